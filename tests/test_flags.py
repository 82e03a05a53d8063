"""No flag is ignored in silence, and no file is other than it seems."""

import json
from pathlib import Path

import jams
import numpy as np
import pytest
import soundfile

import meltk
from meltk import Chords, stages
from tests.helpers import RATE, fails, notes_of, sh


@pytest.fixture
def files(folder, tracked):
    stages.beats(tracked, tempo=120, downbeat=1, metre=4).save("x.npz")
    Path("x.beats").write_text("".join(f"{i / 2}\t{i % 4 + 1}\n" for i in range(8)))
    meltk.write(notes_of([(0.07, 0.4, 60), (0.56, 0.9, 62), (1.1, 2, 64)]), "x.mid")


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("meltk-batch 'track --format midi | notes' song.wav -o out", "--format has no effect"),
        ("meltk-batch 'track -q' song.wav -o out", "--quiet has no effect"),
        ("meltk-beats song.wav --beats x.beats -m librosa", "--method has no effect"),
        ("meltk-export x.npz --grid 8 --no-quantize -o y.mid", "--grid has no effect"),
        ("meltk-export x.npz --part 2", "--part has no effect"),
        ("meltk-export x.mid --time-unit ms", "--time-unit has no effect"),
        ("meltk-notes x.npz --columns time,hz", "--columns has no effect"),
        ("meltk-notes songREF.txt --target voice", "--target has no effect"),
        ("meltk-beats x.npz -o y.csv", "tabs between its columns"),
        ("meltk-chords x.npz -o y.csv", "tabs between its columns"),
        ("meltk-notes x.npz -o y.tsv", "commas between its columns"),
        ("meltk-hpss song.wav -o voice.wav", "voice.wav is a bundle"),
        ("meltk-f0cands song.wav -o y.txt", "y.txt is a bundle"),
        ("meltk-vad song.wav -o y.csv", "y.csv is a bundle"),
    ],
)
def test_what_a_release_accepted_still_works_and_gets_a_message(files, command, words):
    assert sum(words in line for line in sh(command).messages) == 1


@pytest.mark.parametrize(
    "command",
    ["track x.npz -o y.csv", "track x.npz -o y.tsv", "notes x.npz -o y.txt",
     "hpss x.npz -o y.bundle", "vad x.npz -o y.txt", "track x.npz -o y.flac",
     "track x.npz -o y.xml", "notes x.npz -o y.lab"],
)  # fmt: skip
def test_a_fitting_suffix_gets_no_message(files, command):
    assert sh(f"meltk-{command}").messages == []


def test_no_quantize_wins_over_a_grid(files):
    meltk.write("x.mid", "y.mid", grid=8, quantize=False)
    np.testing.assert_allclose(meltk.read_notes("y.mid").onsets, [0.07, 0.56, 1.1], atol=2e-3)


@pytest.mark.parametrize(("stage", "namespace"), [("beats", "beat"), ("notes", "note_midi")])
def test_a_stages_jams_file_holds_its_own_layer(files, stage, namespace):
    sh(f"meltk-{stage} x.npz -o y.jams")
    (annotation,) = jams.load("y.jams", validate=True).annotations
    assert annotation.namespace == namespace
    assert (
        sh(f"meltk-{stage} x.npz -o y.npz; meltk-eval y.npz y.jams --task {stage}").stdout.count(
            b"100.00"
        )
        > 2
    )


@pytest.mark.parametrize("gain", [0, 0.01], ids=["silence", "hiss"])
def test_what_is_no_music_lists_no_beats(folder, gain):
    soundfile.write("x.wav", gain * np.random.default_rng(0).normal(size=10 * RATE), RATE)
    done = sh("meltk-beats x.wav | meltk-export --format beats; meltk-beats x.wav --format beats")
    assert done.stdout == b""
    assert "no beat was heard" in done.messages[-1]


@pytest.mark.parametrize("name", ["x.musicxml", "x.mxl", "x.mid", "x.jams", "x.npz"])
def test_a_score_of_no_bytes_is_refused(folder, name):
    fails(f"touch {name}; meltk-export {name} -o y.pdf", 1, f"{name} is empty")
    assert not Path("y.pdf").exists()


def test_a_separation_records_its_target(bundle):
    after = stages.sep(bundle, target="voice", iterations=1)
    assert after.last("sep")["parameters"]["target"] == "voice"


@pytest.mark.parametrize(
    ("task", "measure"),
    [("melody", "raw_pitch_accuracy"), ("candidates", "top1_presence"), ("notes", "onset_recall"),
     ("beats", "f_measure"), ("chords", "majmin"), ("segments", "accuracy")],
)  # fmt: skip
def test_an_excerpts_bundle_is_scored_against_its_own_part(folder, caplog, task, measure):
    def analysed(**cut):
        song = stages.vad(meltk.load("song.wav", **cut), segments=[[1, 4]])
        song = stages.beats(song, tempo=120, downbeat=0, metre=4)
        return stages.notes(stages.chords(song, chords=Chords.of([(0, 4, "C")])))

    analysed(start=0.7, end=2.3).save("part.npz")
    assert meltk.score(analysed(), "part.npz", task).mean()[measure] > 0.95
    assert task == "chords" or "scoring only 0.7 to 2.3 s" in caplog.text


@pytest.mark.parametrize("flag", ["--start 2", "--end 2"])
def test_an_excerpts_table_is_said_to_cover_only_a_part(folder, flag):
    done = sh(f"meltk-track song.wav {flag} | meltk-eval songREF.txt --json")
    assert json.loads(done.stdout)["raw_pitch_accuracy"] < 0.7
    assert "covers only" in done.messages[0]
    assert sh("meltk-track song.wav | meltk-eval songREF.txt").messages == []
