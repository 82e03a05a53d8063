"""The public sets as they are downloaded, through the rules' step and through `meltk.score`."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.io import savemat

import meltk
from meltk.studies import sets
from tests.helpers import RATE, tone

SARAGA = "saraga1.5_carnatic/An Album/Raag A/Raag A"
STEM = "Band_Song_STEM_08"
# A layout: its clip's name, audio and reference; its other annotations; and its other files.
DOWNLOADS = {
    "ADC2004": ("daisy1", "daisy1.wav", "daisy1REF.txt", {}, ["README.txt"]),
    "MIREX05": ("train13", "train13MIDI.wav", "train13REF.txt", {}, []),
    "MedleyDB, melody2": (
        "Band_Song",
        "Audio/Band_Song/Band_Song_MIX.wav",
        "Annotations/MELODY2/Band_Song_MELODY2.csv",
        {"melody1": "Annotations/MELODY1/Band_Song_MELODY1.csv"},
        [f"Audio/Band_Song/STEMS/{STEM}.wav", f"Pitch/{STEM}.csv", "ID/Band_Song_SOURCEID.lab"],
    ),
    "MedleyDB-Pitch, pitch": (
        STEM, f"audio/{STEM}.wav", f"pitch/{STEM}.csv",
        {"notes": f"notes/{STEM}_vamp_pyin_pyin_notes.csv"}, [],
    ),
    "MDB-stem-synth": (
        STEM, f"audio_stems/{STEM}.RESYN.wav", f"annotation_stems/{STEM}.RESYN.csv", {}, [],
    ),
    "Orchset, melody": (
        "Grieg-I-ex1", "audio/mono/Grieg-I-ex1.wav", "GT/Grieg-I-ex1.mel", {},
        ["audio/stereo/Grieg-I-ex1.wav", "midi/Grieg-I-ex1.mid", "Orchset - Instruments.csv"],
    ),
    "MIR-1K": (
        "amy_1_01", "Wavfile/amy_1_01.wav", "PitchLabel/amy_1_01.pv", {},
        ["Lyrics/amy_1_01.txt", "UndividedWavfile/amy_1.wav", "LyricsWav/amy_1_01.wav"],
    ),
    "iKala, pitch": (
        "10161_chorus", "Wavfile/10161_chorus.wav", "PitchLabel/10161_chorus.pv", {},
        ["Lyrics/10161_chorus.lab", "id_mapping.txt", "n/10161_chorus_vamp_pyin_pyin_notes.csv"],
    ),
    "vocadito, f0": (
        "vocadito_1", "Audio/vocadito_1.wav", "Annotations/F0/vocadito_1_f0.csv",
        {"notesA2": "Annotations/Notes/vocadito_1_notesA2.csv"},
        ["Annotations/Lyrics/vocadito_1_lyrics.txt", "vocadito_metadata.csv"],
    ),
    "TONAS, f0": (
        "01-D_A", "Deblas/01-D_A.wav", "Deblas/01-D_A.f0.Corrected",
        {"notes": "Deblas/01-D_A.notes.Corrected"}, ["TONAS-Metadata.txt"],
    ),
    "cante100, f0": (
        "008_Paco", "cante100audio/008_Paco.mp3", "cante100midi_f0/008_Paco.f0.csv",
        {"notes": "cante100_automaticTranscription/008_Paco.notes.csv"},
        ["cante100_spectrum/008_Paco.spectrum.csv", "cante100_README.txt"],
    ),
    "Saraga, pitch": (
        "Raag A", f"{SARAGA}.mp3.mp3", f"{SARAGA}.pitch.txt",
        {"pitch-vocal": f"{SARAGA}.pitch-vocal.txt"},
        [f"{SARAGA}.{end}" for end in ("ctonic.txt", "sama-manual.txt", "multitrack-vocal.mp3")],
    ),
    "Saraga-Carnatic-Melody-Synth, melody": (
        "Enta_2", "SCMS/audio/Enta_2.wav", "SCMS/annotations/melody/Enta_2.csv",
        {"segments": "SCMS/annotations/activations/Enta_2.lab"}, [],
    ),
}  # fmt: skip


def put(path, hz=330):
    (path := Path(path)).parent.mkdir(parents=True, exist_ok=True)
    if path.suffix in (".wav", ".mp3"):
        soundfile.write(path, 0.3 * tone(hz, 0.2), RATE)
    elif path.suffix == ".pv":
        path.write_text("57\n" * 49)
    else:
        path.write_text("".join(f"{i / 100},{hz}\n" for i in range(100)))


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("layout", DOWNLOADS)
def test_a_download_gives_its_clips_with_their_usual_references(layout, caplog):
    name, audio, reference, choices, others = DOWNLOADS[layout]
    for path in (*choices.values(), *others):
        put(f"set/{path}")
    for path in (f"set/{audio}", f"set/{reference}", f"est/{Path(audio).stem}.txt"):
        put(path, 220)
    assert sets.find(Path("set")) == ({name: (Path("set", audio), Path("set", reference))}, layout)
    results = meltk.score("set", "est")
    assert (list(results.clips), results.unpaired, results.layout) == ([name], [], layout)
    assert results.mean()["raw_pitch_accuracy"] > 0.95
    assert caplog.messages == [f"the references are laid out as {layout}: 1 clip"]
    for choice, path in choices.items():
        assert sets.find(Path("set"), "annotation", choice)[0][name].reference == Path("set", path)
        assert meltk.score("set", "est", annotation=choice).mean()["raw_pitch_accuracy"] == 0


def test_bach10_is_scored_by_its_matlab_files():
    for name in ("01-A.wav", "01-A-violin.wav", "01-A.txt", "01-A.mid"):
        put(f"set/01-A/{name}")
    savemat("set/01-A/01-A-GTF0s.mat", {"GTF0s": [[69.0, 0], [57, 57]]})
    Path("est").mkdir()
    Path("est/01-A.txt").write_text("0.023 440 220\n0.033 220\n")
    assert meltk.score("set", "est", "multipitch").clips["01-A"]["accuracy"] == 1
    sets.prepare(Path("out"), Path("set"), "top")
    assert np.loadtxt("out/references/01-A.txt").tolist() == [[0.023, 440], [0.033, 220]]


def test_a_batch_over_all_of_orchset_is_scored_on_its_mono_audio():
    for path, hz in {
        "set/GT/a.mel": 220,
        "est/audio/mono/a.txt": 220,
        "est/audio/stereo/a.txt": 330,
    }.items():
        put(path, hz)
    assert meltk.score("set", "est").clips["a"]["raw_pitch_accuracy"] == 1


def test_the_same_name_in_two_albums_is_two_clips():
    for album in "AB":
        for end in ("mp3.mp3", "pitch.txt"):
            put(f"set/{album}/Raag/Raag.{end}")
    clips = sets.find(Path("set"))[0]
    assert {name: clip.audio.parts[1] for name, clip in clips.items()} == {
        "A_Raag_Raag": "A",
        "B_Raag_Raag": "B",
    }


@pytest.mark.parametrize(
    "twins",
    [("a.csv", "a.txt"), ("one/a.txt", "two/a.txt"), ("a_MELODY1.csv", "a_MELODY3.csv")],
)
def test_in_doubt_both_files_are_named(twins):
    for path in ("set/audio/a.wav", "est/a.txt", *(f"set/{name}" for name in twins)):
        put(path)
    for pair in (lambda: sets.find(Path("set")), lambda: meltk.score("set", "est")):
        with pytest.raises(meltk.MeltkError, match=f"set/{twins[0]} and set/{twins[1]}"):
            pair()
