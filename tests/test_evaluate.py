import csv
import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from meltk import MeltkError
from meltk.evaluate import candidates, melody, pairing, scoring, segments, separation
from meltk.types import Candidates
from tests.helpers import RATE, melody_of, sh


def test_measures_on_frames_that_can_be_counted():
    found = melody.score(
        melody_of([0, 0, 0, 100, 100, 100, 100, 100]),
        melody_of([0, -90, 90, 100, 101, -100, 200, 150]),
    )
    expected = {
        "raw_pitch_accuracy": 3 / 5,
        "raw_chroma_accuracy": 4 / 5,
        "overall_accuracy": 4 / 8,
        "voicing_recall": 4 / 5,
        "voicing_false_alarm": 1 / 3,
        "precision": 2 / 5,
        "recall": 2 / 5,
        "f_measure": 2 / 5,
    }
    assert found == pytest.approx(expected)


def test_either_or_accuracy():
    contours = np.array([[100, 300], [300, 100], [300, 300], [100, 100]])
    found = melody.score(
        melody_of([100, 100, 100, 0]), replace(melody_of(contours[:, 0]), contours=contours)
    )
    assert found["either_or_accuracy"] == pytest.approx(2 / 3)


def test_either_or_chroma_accuracy_forgives_octaves_in_both_contours():
    contours = np.array([[200, 300], [300, 49], [300, 150], [100, 0]])
    found = melody.score(
        melody_of([100] * 4), replace(melody_of(contours[:, 0]), contours=contours)
    )
    assert (found["either_or_accuracy"], found["either_or_chroma_accuracy"]) == (1 / 4, 3 / 4)


def test_the_backings_gain_is_that_of_the_mix_less_the_estimate(folder):
    voice, backing = 0.1 * np.random.default_rng(0).standard_normal((2, 10 * RATE))
    signals = {"voice": voice, "mix": voice + backing, "found": 0.9 * voice + 0.5 * backing}
    for name, samples in signals.items():
        soundfile.write(f"{name}.wav", samples, RATE, "FLOAT")
    found = scoring.score("voice.wav", "found.wav", "separation", "mix.wav").mean()
    assert found["sdr_gain"] == pytest.approx(20 * np.log10(0.9 / 0.5), abs=0.1)
    assert found["backing_sdr_gain"] == pytest.approx(20 * np.log10(0.5 / 0.1), abs=0.1)


def test_an_estimate_is_unvoiced_outside_its_own_times():
    part = melody_of([100] * 10)
    found = melody.score(melody_of([100] * 100), replace(part, times=part.times + 0.5))
    assert found["raw_pitch_accuracy"] == pytest.approx(0.1)


def test_presence_counts_ranks():
    hz = np.tile(100 * 1.1 ** np.arange(12, dtype="f"), (4, 1))
    found = Candidates(np.tile(-np.arange(12, dtype="f"), (4, 1)), hz)
    presence = candidates.score(melody_of(hz[0, [0, 4, 9, 10]]), found, 0, 0.01)
    assert presence == {"top1_presence": 0.25, "top5_presence": 0.5, "top10_presence": 0.75}


def test_segment_measures():
    found = segments.score(np.array([[1, 3]]), np.array([[2, 5]]), duration=10)
    assert (found["vocal_precision"], found["vocal_recall"]) == pytest.approx((1 / 3, 1 / 2))
    assert (found["nonvocal_precision"], found["accuracy"]) == pytest.approx((6 / 7, 0.7))


def test_separation_measures_of_a_known_mixture():
    voice, music, noise = np.random.default_rng(0).normal(size=(3, 400_000))
    estimate = voice + 0.1 * music + 0.01 * noise
    (found,) = separation.score(np.array([voice, music]), estimate[None], voice + music)
    expected = {"sdr": 19.96, "sir": 20, "sar": 40.04, "si_sdr": 19.96, "sdr_gain": 19.96}
    assert found == pytest.approx({**expected, "si_sdr_gain": 19.96}, abs=0.1)


@pytest.mark.parametrize("case", range(10))
def test_mir_evals_melody_cases(data, case):
    cases = data / "mir_eval/melody"
    found = scoring.evaluate(cases / f"ref{case:02}.txt", cases / f"est{case:02}.txt").mean()
    for name, value in json.loads((cases / f"output{case:02}.json").read_text()).items():
        assert found[name.lower().replace(" ", "_")] == pytest.approx(value, abs=1e-9)


@pytest.mark.parametrize("case", ["01", "02", "03", "05", "07", "08", "09"])
def test_mir_evals_separation_cases(data, case):
    cases = data / "mir_eval/separation"
    expected = json.loads((cases / f"output{case}.json").read_text())["Sources"]
    truth, estimates = (
        np.array(
            [soundfile.read(path)[0] for path in sorted((cases / f"{side}{case}").glob("*.wav"))]
        )
        for side in ("ref", "est")
    )
    found = separation.score(truth, estimates[expected["Source permutation"]])
    names = {"sdr": "Distortion", "sir": "Interference", "sar": "Artifact"}
    for key, name in names.items() if len(truth) > 1 else [("sdr", "Distortion")]:
        assert [row[key] for row in found] == pytest.approx(expected[f"Source to {name}"], abs=0.01)


def touch(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text("0 100\n0.01 100\n")


def test_folders_pair_the_data_sets_layouts(tmp_path):
    medley = [f"ref/MELODY{n}/A_Song_MELODY{n}.csv" for n in (1, 2, 3)]
    touch(
        tmp_path, "ref/daisy1REF.txt", "ref/train13REF.txt", "ref/PitchLabel/amy_1_01.pv", *medley
    )
    touch(tmp_path, "ref/midi1REF.txt", "ref/README.txt", "ref/daisy1.wav", "ref/._midi1REF.txt")
    touch(tmp_path, "est/daisy1.txt", "est/train13MIDI.npz", "est/Wavfile/amy_1_01.csv")
    touch(tmp_path, "est/A_Song/A_Song_MIX.txt", "est/other.txt")
    found = pairing.pair(tmp_path / "ref", tmp_path / "est")
    assert set(found.pairs) == {"daisy1", "train13", "amy_1_01", "A_Song"}
    assert found.pairs["A_Song"][0].name == "A_Song_MELODY2.csv"
    assert [p.name for p in found.lone_references + found.lone_estimates] == [
        "midi1REF.txt",
        "other.txt",
    ]


@pytest.mark.parametrize(
    ("task", "name"), [("melody", "a.txt"), ("notes", "a.mid"), ("beats", "a.beats")]
)
def test_of_a_clips_files_the_one_for_the_task_is_paired(tmp_path, task, name):
    touch(tmp_path, "ref/a.txt", "est/a.txt", "est/a.mid", "est/a.beats", "est/a.chords")
    assert pairing.pair(tmp_path / "ref", tmp_path / "est", task=task).pairs["a"][1].name == name


def test_names_that_recur_pair_by_folder_and_twins_are_refused(tmp_path):
    touch(tmp_path, "ref/a/1.txt", "ref/b/1.txt", "est/a/1.txt", "est/b/1.txt")
    assert set(pairing.pair(tmp_path / "ref", tmp_path / "est").pairs) == {"a/1", "b/1"}
    touch(tmp_path, "est/a/1.csv")
    with pytest.raises(MeltkError, match="the same clip"):
        pairing.pair(tmp_path / "ref", tmp_path / "est")


def test_an_estimate_that_ends_early_is_unvoiced_from_its_end_on():
    found = melody.score(melody_of([100] * 50 + [0] * 50), melody_of([100] * 25))
    assert (found["voicing_recall"], found["voicing_false_alarm"]) == (0.5, 0)


def test_each_estimate_is_measured_against_its_own_source():
    a, b, c = sources = np.random.default_rng(0).normal(size=(3, 200_000))
    found = separation.score(sources, np.array([a + 0.1 * b, b + 0.01 * c, c + a]))
    assert [row["sir"] for row in found] == pytest.approx([20, 40, 0], abs=0.1)


SPANS = np.array([[0, 1], [1, 2], [2, 4.0]])


@pytest.mark.parametrize(
    ("task", "reference", "estimate", "measure", "right"),
    [
        ("beats", np.arange(8) / 2, np.arange(4.0), "f_measure", 2 / 3),
        (
            "beats",
            np.c_[np.arange(8) / 2, np.arange(8) % 4 + 1],
            (np.arange(8) / 2, np.arange(8) % 2 + 1),
            "downbeat_f_measure",
            2 / 3,
        ),
        ("chords", (SPANS, ["C", "F", "G"]), (SPANS, ["C", "D:min", "G"]), "majmin", 0.75),
        ("segments", SPANS[1:], SPANS[2:], "vocal_recall", 2 / 3),
        ("multipitch", ([0, 1], [[99, 200], [99]]), ([0, 1], [[99, 0], [99]]), "recall", 2 / 3),
        (
            "notes",
            np.c_[SPANS, [99, 200, 300]],
            (SPANS[::-2], [300, 99]),
            "onset_pitch_recall",
            2 / 3,
        ),
    ],
)
def test_arrays_are_scored_for_every_task(task, reference, estimate, measure, right):
    assert scoring.score(reference, estimate, task).mean()[measure] == pytest.approx(right)


@pytest.mark.parametrize(
    ("task", "arrays", "cause"),
    [
        ("beats", [1, 3, 2], "times in seconds that rise"),
        ("beats", [-1, 0, 1], "times in seconds that rise"),
        ("beats", [0, np.inf, 2], "finite numbers"),
        ("melody", ([0, 1, 2], [100, 100]), "two arrays of the same length"),
        ("segments", [[2, 1]], "a start and a later end"),
        ("separation", np.zeros(9), "files or bundles"),
    ],
)
def test_faulty_arrays_are_refused(task, arrays, cause):
    with pytest.raises(MeltkError, match=cause):
        scoring.score(arrays, arrays, task)


def test_each_side_has_its_own_options_and_only_notes_have_a_tolerance(tmp_path):
    (tmp_path / "ms.txt").write_text("0 100\n10 100\n20 200\n")
    pair = melody_of([100, 100, 200]), tmp_path / "ms.txt"
    assert scoring.score(*pair, estimate_time_unit="ms").mean()["overall_accuracy"] == 1
    with pytest.raises(MeltkError, match="tolerance has no effect on task='melody'"):
        scoring.score(*pair, tolerance=0.1)


def test_a_folder_is_not_scored_against_a_file(tmp_path):
    touch(tmp_path, "x.txt")
    for name, cause in (("x.txt", "x.txt is not a folder"), ("y.txt", "y.txt: no such file")):
        with pytest.raises(MeltkError, match=cause):
            scoring.score(tmp_path, tmp_path / name)


def test_the_command_gives_a_row_a_clip_and_names_the_unpaired(folder):
    touch(folder, "ref/=cmd()REF.txt", "ref/bREF.txt", "ref/cREF.txt", "est/=cmd().txt")
    (folder / "est/b.txt").write_text("0 100\n0.01 300\n")
    done = sh("meltk-eval ref est --csv")
    rows = [
        (r["clip"], float(r["overall_accuracy"]))
        for r in csv.DictReader(done.stdout.decode().splitlines())
    ]
    assert rows == [("'=cmd()", 1), ("b", 0.5), ("mean", 0.75)]
    assert "cREF.txt" in done.messages[0]
    assert sh("meltk-eval ref est").stdout.decode().splitlines()[-1].split()[:2] == [
        "mean",
        "75.00",
    ]


def test_separation_and_multipitch_from_files(folder, song):
    for side, leak in (("ref", 0), ("est", 0.1)):
        (folder / side).mkdir()
        soundfile.write(
            f"{side}/a.voice.wav", (song.lead + leak * song.backing)[::3], RATE, "FLOAT"
        )
    soundfile.write("ref/a.backing.wav", song.backing[::3], RATE, "FLOAT")
    results = scoring.evaluate("ref", "est", "separation")
    assert results.mean()["si_sdr_gain"] == pytest.approx(20, abs=0.5)
    assert results.unpaired == []
    (folder / "a.txt").write_text("0\n0.01 100 200\n0.02 100\n")
    (folder / "b.txt").write_text("0 100\n0.01 200\n0.02 100\n")
    assert scoring.evaluate("a.txt", "b.txt", "multipitch").mean()["accuracy"] == 0.5
