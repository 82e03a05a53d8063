import io
import xml.etree.ElementTree as ElementTree

import jams
import matplotlib.image
import mido
import numpy as np
import parselmouth
import pytest
import soundfile
from matplotlib import font_manager
from parselmouth.praat import call

import meltk
from meltk import plot, stages
from meltk.export import Format, writers
from meltk.io import readers
from meltk.types import hertz
from tests.helpers import RATE, cents, fails, melody_of, sh


@pytest.fixture
def export(tracked, tmp_path):
    def write(name, **options):
        (tmp_path / name).write_bytes(
            writers.of_bundle(Format.choose(None, name, options), tracked)
        )
        return str(tmp_path / name)

    return write


def played(path):
    """Return (seconds, message) for each of a MIDI file's messages."""
    messages = list(mido.MidiFile(path))
    return list(zip(np.cumsum([m.time for m in messages]), messages, strict=True))


def test_csv_has_a_header_and_the_confidence(export, tracked):
    table = np.genfromtxt(export("x.CSV"), delimiter=",", names=True)
    assert table.dtype.names == ("time", "frequency", "confidence")
    np.testing.assert_allclose(table["confidence"], tracked.melody.confidence, atol=1e-3)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_jams_validates(export, tracked):
    (contour,) = jams.load(export("x.jams"), validate=True, strict=True).search(
        namespace="pitch_contour"
    )
    assert [o.value["voiced"] for o in contour.data] == tracked.melody.voiced.tolist()


def test_praat_opens_the_pitch_tier(export, tracked):
    tier = parselmouth.read(export("x.PitchTier"))
    assert call(tier, "Get number of points") == tracked.melody.voiced.sum()
    assert call(tier, "Get value at time", 1.25) == pytest.approx(
        tracked.melody.pitch[125], abs=0.01
    )


def test_labels_name_the_notes_in_audacitys_three_columns(export):
    with open(export("x.lab")) as file:
        rows = [line.rstrip("\n").split("\t") for line in file]
    assert [name for _, _, name in rows] == ["E4", "G4", "A4", "G4", "E4"]
    np.testing.assert_allclose([float(row[0]) for row in rows], [1, 1.5, 2, 2.75, 3], atol=0.05)
    np.testing.assert_allclose(readers.read_segments(export("x.segments"))[0, 0], 1, atol=0.03)


@pytest.mark.parametrize("tempo", [120, 77.5])
def test_midi_holds_the_sung_notes_at_their_times(export, tempo):
    events = played(export("x.mid", tempo=tempo))
    onsets = [(time, m.note) for time, m in events if m.type == "note_on"]
    assert [key for _, key in onsets] == [64, 67, 69, 67, 64]
    np.testing.assert_allclose([time for time, _ in onsets], [1, 1.5, 2, 2.75, 3], atol=0.05)
    assert [m.tempo for _, m in events if m.type == "set_tempo"] == [mido.bpm2tempo(tempo)]
    assert not any(m.type == "pitchwheel" for _, m in events)


def test_pitch_bends_restore_the_contour(export, tracked):
    bends = [(t, m.pitch) for t, m in played(export("x.mid", bends=True)) if m.type == "pitchwheel"]
    times, wheel = np.array([bend for bend in bends if 2.1 < bend[0] < 2.6]).T
    assert len(times) > 40
    assert cents(hertz(69 + wheel / 4096), tracked.melody.at(times)).max() < 1


@pytest.mark.parametrize("name", ["x.mid", "x.lab", "x.segments", "x.PitchTier", "x.wav", "x.jams"])
def test_a_melody_that_never_sounds_can_be_exported(name):
    data = writers.of_line(Format.choose(None, name, {}), readers.transcription(melody_of([0])))
    assert bool(len(data)) == (name not in ("x.lab", "x.segments"))


def test_the_tone_has_the_melodys_pitch(export, tracked):
    heard, melody = (
        meltk.extract(stages.f0cands(meltk.load(export("x.flac")), "acf")),
        tracked.melody,
    )
    assert np.mean(heard.voiced == melody.voiced) > 0.95
    assert np.median(cents(heard.pitch, melody.pitch)[melody.voiced]) < 5


def test_the_tone_can_be_mixed_with_the_song(folder):
    sh("meltk-export songREF.txt -o tone.wav")
    sh("meltk-export songREF.txt -o both.wav --mix song.wav")
    song, alone, both = (soundfile.read(f"{name}.wav")[0] for name in ("song", "tone", "both"))
    assert np.corrcoef(both - alone, song)[0, 1] > 0.999
    assert np.abs(both).max() <= 1


def test_track_writes_what_export_writes(folder):
    sh("meltk-track song.wav -o a.mid --bends")
    sh("meltk-track song.wav --format npz | meltk-export --format midi --bends > b.mid")
    assert (folder / "a.mid").read_bytes() == (folder / "b.mid").read_bytes()
    fails("meltk-export songREF.txt -o x.csv --tempo 90", 2, "--tempo", "no effect")
    fails("meltk-export songREF.txt -o x.doc", 2, "x.doc", "--format")


@pytest.mark.parametrize("show", ["spectrogram", "salience"])
@pytest.mark.parametrize("method", ["twm", "cqt"])
def test_a_plot_has_note_names_and_every_line(bundle, song, show, method):
    both = stages.track(stages.f0cands(bundle, method), "dual")
    figure = plot.draw(both, plot.View(show, start=1, end=3), melody_of(song.hz))
    (axes,) = figure.axes
    names = ["reference", "contour 1", "contour 2", "unvoiced guess", "melody"]
    assert [line.get_label() for line in axes.lines] == names
    assert axes.get_xlim() == (1, 3)
    assert np.nanmedian(axes.lines[-1].get_ydata()) == pytest.approx(67, abs=1)
    assert any(label.get_text().startswith(("G4", "C4")) for label in axes.get_yticklabels())
    assert matplotlib.image.imread(io.BytesIO(plot.encode(figure, "png"))).std() > 0.1


def test_a_users_title_stays_text(tracked):
    svg = plot.encode(plot.draw(tracked, plot.View(), title=r"$\nope{$ <b>&歌"), "svg")
    assert ElementTree.fromstring(svg).tag.endswith("svg")


def test_the_plot_command_draws_the_likelihood(folder):
    sh("meltk-f0cands -m imm --iterations 3 song.wav | meltk-plot --show likelihood -o x.pdf")
    assert (folder / "x.pdf").read_bytes().startswith(b"%PDF")
    fails("meltk-plot song.wav --show likelihood -o y.png", 1, "no likelihood")
    assert not (folder / "y.png").exists()


def test_silence_can_be_plotted():
    silent = stages.track(stages.f0cands(meltk.load(np.zeros(RATE), RATE), "twm"))
    for show in ("spectrogram", "salience"):
        assert plot.encode(plot.draw(silent, plot.View(show)), "png").startswith(b"\x89PNG")


def test_a_piano_roll_has_the_notes_and_the_bars(tracked):
    barred = stages.beats(tracked, tempo=120, downbeat=1, metre=3)
    (axes,) = meltk.draw(barred, show="notes", reference=meltk.extract_notes(tracked)).axes
    reference, ours = axes.containers
    assert [box.get_y() + box.get_height() / 2 for box in ours] == pytest.approx(
        [64, 67, 69, 67, 64]
    )
    assert len(reference) == 5
    assert [line[0, 0] for line in axes.collections[0].get_segments()] == [1, 2.5]


def test_a_file_of_notes_is_drawn_as_a_piano_roll(folder):
    sh("meltk-export songREF.txt -o x.mid && meltk-plot x.mid -o x.png")
    coloured = np.ptp(matplotlib.image.imread("x.png")[..., :3], axis=2) > 0.3
    assert coloured.any(axis=0).mean() > 0.4  # the notes fill most of the time


@pytest.mark.parametrize("title", ["歌", "\U00016a40"])
def test_a_titles_script_gets_a_font_that_has_it_or_is_told(tracked, title, caplog):
    (axes,) = plot.draw(tracked, title=title).axes
    families = axes._left_title.get_fontfamily()
    fonts = [
        font_manager.get_font(font_manager.findfont(font_manager.FontProperties(family=[f])))
        for f in families
    ]
    assert any(font.get_char_index(ord(title)) for font in fonts) != (
        "no installed font" in caplog.text
    )
