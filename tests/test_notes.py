import io
import itertools
import json
from pathlib import Path

import mido
import mir_eval
import numpy as np
import pytest

import meltk
from meltk import Chords, Melody, Notes, notes, stages
from meltk.chords import keys as key_finding
from meltk.notes import decoder, intended
from meltk.notes.vibrato import without_vibrato
from meltk.theory import pitch
from meltk.types import hertz
from tests.helpers import RATE, fails, melody_of, notes_of, sh, tone

SCALE = [60, 62, 64, 65, 67, 69, 71, 72]


def from_contour(line):
    return meltk.extract_notes(melody_of(hertz(np.array(line)))).keys.tolist()


def meant(pitch, seconds):
    """Return the MIDI note numbers of level notes, each after a short rest."""
    rows = np.repeat(hertz(np.array(pitch))[:, None], round(100 * seconds), axis=1)
    return meltk.extract_notes(melody_of(np.pad(rows, ((0, 0), (10, 0))).ravel())).keys


@pytest.fixture(params=["net", "acf"])
def heard(request):
    """The keys in some audio: with the network's onsets, and from a contour and its loudness."""

    def keys(audio):
        found = stages.f0cands(meltk.load(np.pad(audio, RATE // 2), RATE), request.param)
        return stages.notes(found).notes.keys.tolist()

    return keys


def test_the_decoder_finds_the_best_of_all_segmentations():
    rng = np.random.default_rng(0)
    for _ in range(20):
        line = rng.integers(0, 3, 7) + 60.0
        e = decoder.Evidence(line, *rng.uniform([[0], [-1], [-2]], [[2], [2], [1]], (3, 7)))

        def worth(spans, e=e):
            levels = np.arange(60, 63, 0.25)[:, None]
            fits = e.sounding - e.misfit * np.minimum(np.abs(e.line - levels), 1.5)
            return sum(e.onset[a] + fits[:, a:b].sum(axis=1).max() for a, b in spans)

        every = [(a, b) for a in range(7) for b in range(a + 2, 8)]
        choices = [c for n in range(4) for c in itertools.combinations(every, n)]
        best = max(worth(c) for c in choices if all(x[1] <= y[0] for x, y in itertools.pairwise(c)))
        assert worth(decoder.spans(e, shortest=2, far=1.5)) == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("depth", [0.3, 0.8, 1.5])
def test_a_note_holds_through_vibrato(depth):
    vibrato = depth * np.sin(2 * np.pi * 5.5 * np.arange(300) / 100)
    assert from_contour(np.repeat([60, 62], 150) + vibrato) == [60, 62]


def test_a_vibrato_that_swells_is_averaged_out_where_it_is_widest():
    depth = np.interp(np.arange(300), [0, 120, 150, 180, 300], [0.6, 0.6, 1.6, 0.6, 0.6])
    line = 60 + depth * np.sin(2 * np.pi * 5.5 * np.arange(300) / 100)
    assert np.abs(without_vibrato(line, 0.01) - 60).max() < 0.3


def test_a_glide_makes_no_notes_of_its_own():
    assert from_contour([*[60] * 50, *np.linspace(60, 67, 15), *[67] * 50]) == [60, 67]


def test_a_note_that_is_scooped_for_most_of_its_length_is_the_one_that_it_reaches():
    rng = np.random.default_rng(0)
    contours = [key + rng.normal(0, 0.12) + rng.normal(0, 0.15, 25) for key in SCALE * 5]
    contours[20] = 67 - 2.5 * np.cos(np.linspace(0, 1.4, 20)) ** 2
    assert np.quantile(contours[20], 0.65) < 66.5
    spans = np.arange(40)[:, None] * 0.3 + [0, 0.22]
    assert intended.find(contours, spans, None).tolist() == SCALE * 5


def test_a_fast_chromatic_run_keeps_its_notes():
    assert from_contour(np.repeat([60, 61, 62, 61, 62, 63], 12)) == [60, 61, 62, 61, 62, 63]


def test_the_recordings_tuning_is_allowed_for():
    assert from_contour(np.repeat([60.38, 62.56, 64.4, 65.55, 67.36], 40)) == [60, 62, 64, 65, 67]


@pytest.mark.parametrize(
    ("scatter", "sung", "right"), [(0.2, 66.4, 67), (0.2, 66.1, 66), (0.02, 66.4, 66)]
)
def test_only_a_doubtful_note_of_an_inexact_singer_leans_to_the_scale(scatter, sung, right):
    pitch = SCALE * 10 + np.resize([-scatter, 0, scatter], 80)
    pitch[40] = sung
    assert meant(pitch, 0.2)[40] == right


@pytest.mark.parametrize(("label", "right"), [("A:min", 64), ("F:maj", 65)])
def test_a_note_between_two_semitones_leans_to_the_chord(label, right):
    rng = np.random.default_rng(0)
    contours = [key + rng.normal(0, 0.15) + rng.normal(0, 0.15, 25) for key in SCALE * 5]
    contours[22] = 64.45 + rng.normal(0, 0.15, 25)
    spans = np.arange(40)[:, None] * 0.3 + [0, 0.22]
    assert intended.find(contours, spans, Chords.of([(6.6, 6.9, label)]))[22] == right


def test_a_note_does_not_vote_for_its_own_pitch_class():
    usage = intended._usage(np.array([60, 62, 62]), np.ones(3), np.array([[60, 61, 62]] * 3))
    assert usage[0, 0] == usage[0, 1] < usage[0, 2]


def test_a_chromatic_line_keeps_its_keys():
    keys = np.resize(np.arange(60, 72), 96)
    pitch = keys + np.random.default_rng(0).uniform(-0.3, 0.3, 96)
    assert meant(pitch, 0.1).tolist() == keys.tolist()


@pytest.mark.parametrize("drift", [-1.3, -0.8, 0.9])
def test_the_keys_follow_a_tuning_that_drifts(drift):
    keys = np.tile(SCALE, 6)
    sung = keys + np.linspace(0, drift, 48) + np.random.default_rng(0).normal(0, 0.08, 48)
    assert meant(sung, 0.3).tolist() == keys.tolist()


def test_a_careless_singer_does_not_drag_the_tuning_along():
    keys = np.tile(SCALE, 40)
    sung = keys + np.random.default_rng(0).normal(0, 0.3, len(keys))
    assert np.mean(meant(sung, 0.3) == keys) > 0.87


def test_a_held_note_with_tremolo_is_one(heard):
    swing = np.sin(2 * np.pi * 5.5 * np.arange(3 * RATE) / RATE)
    assert heard(tone(hertz(69 + 0.3 * swing)) * 10 ** (3 * swing / 20)) == [69]


def test_sixteenths_at_180_bpm(heard):
    keys = SCALE + SCALE[-2::-1]
    assert heard(tone(hertz(np.repeat(keys, round(0.083 * RATE))))) == keys


@pytest.mark.parametrize(("key", "fade"), [(60, 16), (60, 8), (50, 8), (72, 8)])
def test_a_string_that_is_plucked_again_while_it_rings(heard, key, fade):
    loudness = 10 ** (-fade / 20 * np.arange(8000) / 8000)  # by so many dB in half a second
    assert heard(tone(hertz(key), 4) * np.tile(loudness, 8)) == [key] * 8


def test_split_trades_merged_notes_for_split_ones(tracked):
    counts = [len(stages.notes(tracked, split=split).notes) for split in (-10, 0, 10)]
    assert counts[0] <= counts[1] == 5 < counts[2]


def test_a_softer_note_has_a_lower_velocity(tmp_path):
    audio = np.concatenate([np.pad(gain * tone(440, 0.5), 1600) for gain in (1, 0.25, 1)])
    meltk.write(bundle := stages.notes(meltk.load(audio, RATE)), tmp_path / "x.mid")
    np.testing.assert_allclose(bundle.notes.loudness, [0, -12, 0], atol=0.5)
    velocities = [m.velocity for m in mido.MidiFile(tmp_path / "x.mid") if m.type == "note_on"]
    assert velocities == pytest.approx([100, 63, 100], abs=2)


def test_a_notes_loudness_counts_its_harmonics_and_not_the_bass():
    bright = tone(220, 0.5) - tone(220, 0.5, harmonics=1)
    audio = np.concatenate([np.pad(gain * bright, 1600) for gain in (1, 0.25, 1)])
    audio += tone(55, 2.1, harmonics=1)
    melody = melody_of(np.tile(np.pad(np.full(40, 220.0), 15), 3))
    found = notes.find(melody, notes.NoteParams(), audio=audio.astype(np.float32))
    np.testing.assert_allclose(found.loudness, [0, -12, 0], atol=1)


def test_a_stretch_that_is_decoded_again_gives_the_notes_that_it_had(tracked):
    whole, rows = stages.notes(tracked).notes, slice(90, 400)
    line = tracked.melody
    part = Melody(line.times[rows], line.pitch[rows], line.voiced[rows], line.confidence[rows])
    again = notes.within(part, tracked, rows, whole)
    assert again.keys.tolist() == whole.keys.tolist()
    np.testing.assert_allclose(again.onsets, whole.onsets, atol=0.011)
    np.testing.assert_allclose(again.loudness, whole.loudness, atol=1)


def test_notes_are_dropped_with_the_melody_that_they_were_made_from(tracked):
    noted = stages.beats(stages.notes(tracked), tempo=120, downbeat=0, metre=4)
    again = stages.track(noted, smoothness=1)
    assert again.notes is None
    assert not any(name.startswith("note_") for name in again.arrays)
    assert stages.hpss(noted).beats == noted.beats


def test_the_command_takes_audio_a_bundle_or_a_contour(folder):
    table = sh("meltk-track song.wav --format notes").stdout
    assert table.startswith(b"onset,offset,midi\n")
    sh("meltk-notes song.wav -o x.csv")
    assert Path("x.csv").read_bytes() == table
    assert (
        sh("meltk-track song.wav --format npz | meltk-notes | meltk-export --format notes").stdout
        == table
    )
    rows = np.loadtxt(io.BytesIO(sh("meltk-notes < songREF.txt").stdout), delimiter=",", skiprows=1)
    assert rows[:, 2].round().tolist() == [64, 67, 69, 67, 64]
    fails("meltk-notes songREF.txt -o x.npz", 1, "cannot become a bundle")


@pytest.mark.parametrize("count", [30, 1500])
def test_scores_are_mir_evals(count):
    rng = np.random.default_rng(0)
    onsets, keys = np.cumsum(rng.uniform(0.04, 0.4, count)), rng.integers(50, 70, count)
    truth = notes_of(np.c_[onsets, onsets + 0.2, keys])
    rows = np.c_[onsets + 0.1, onsets + 0.3, keys] + rng.normal(
        [-0.1, -0.1, 0], [0.03, 0.03, 0.4], (count, 3)
    )
    found = notes_of(np.abs(rows[rng.random(count) < 0.9]))
    ours = meltk.score(truth, found, "notes").mean()
    theirs = mir_eval.transcription.evaluate(*truth.to_arrays(), *found.to_arrays())
    assert ours["onset_recall"] == pytest.approx(theirs["Onset_Recall"])
    assert ours["onset_pitch_f_measure"] == pytest.approx(theirs["F-measure_no_offset"])
    assert ours["onset_pitch_offset_precision"] == pytest.approx(theirs["Precision"])


def test_folders_of_notes_are_scored_against_midi(folder):
    sh("mkdir ref est && meltk-notes songREF.txt -o ref/a.txt && meltk-track song.wav -o est/a.mid")
    sh("meltk-export songREF.txt -o est/a.txt")  # a contour beside the notes is no twin
    scores = json.loads(sh("meltk-eval ref est --task notes --keys --json").stdout)
    assert scores["clips"]["a"]["onset_pitch_f_measure"] == 1


def test_a_midi_file_gives_its_leading_track_under_its_tempo_changes(tmp_path, caplog):
    def track(name, key, channel):
        on, off = (
            mido.Message("note_on", note=key, velocity=v, time=480, channel=channel)
            for v in (64, 0)
        )
        return mido.MidiTrack([mido.MetaMessage("track_name", name=name), on, off])

    slower = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=10**6, time=480)])
    tracks = [slower, track("flute", 80, 0), track("Vocals", 60, 1), track("drums", 36, 9)]
    mido.MidiFile(tracks=tracks).save(tmp_path / "x.mid")
    notes = meltk.read_notes(tmp_path / "x.mid")
    assert (*notes.onsets, *notes.offsets, *notes.keys) == pytest.approx((0.5, 1.5, 60))
    assert "1 flute, 2 Vocals" in caplog.text
    assert meltk.read_notes(tmp_path / "x.mid", part=1).keys.tolist() == [80]


def test_chords_become_their_top_line():
    line = notes_of([(0, 1, 60), (0, 1, 64), (0.5, 0.8, 55), (0.9, 2, 62)]).top_line()
    assert np.c_[line.onsets, line.offsets, line.keys].tolist() == [[0, 0.9, 64], [0.9, 2, 62]]
    assert isinstance(line, Notes)


@pytest.mark.parametrize(
    ("keys", "name", "spelt"),
    [
        ([62, 66, 69, 73, 74, 67, 64, 62], "D", "D F# A C# D G E D"),
        ([63, 67, 70, 68, 65, 62, 63], "Eb", "Eb G Bb Ab F D Eb"),
        ([62, 65, 69, 70, 69, 67, 64, 61, 62], "Dm", "D F A Bb A G E C# D"),
        ([60, 64, 66, 67, 71, 72, 65, 64, 63, 62, 67, 65, 60], "C", "C E F# G B C F E Eb D G F C"),
    ],
)
def test_the_key_and_its_spelling(keys, name, spelt):
    notes = notes_of([(i, i + 1, k) for i, k in enumerate(keys)])
    ((_, key),) = key_finding.find(notes, None, np.array([0, 99]))
    names = [key.spell(k, after) for k, after in itertools.zip_longest(keys, keys[1:])]
    assert key.name == name
    assert " ".join(map(pitch.name_of, names)) == spelt


@pytest.mark.parametrize("suffix", ["npz", "lab", "notes.csv", "mid", "musicxml", "txt", "jams"])
def test_a_file_without_notes_opens_again(suffix, tmp_path):
    silence = stages.notes(meltk.load(np.zeros(RATE), RATE))
    meltk.write(silence, path := tmp_path / f"x.{suffix}")
    assert len(meltk.read_notes(path)) == 0
    assert not meltk.read_melody(path).voiced.any()
