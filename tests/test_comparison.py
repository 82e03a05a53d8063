"""Paired comparisons, tolerances, kinds of error, and LaTeX."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import meltk
from meltk.evaluate.comparison import compare
from tests.helpers import fails, sh

TIMES = np.arange(100) / 100


def test_the_interval_is_scipys_bootstrap_of_the_paired_differences():
    rng = np.random.default_rng(1)
    hard, gain = rng.uniform(0.1, 0.9, 40), rng.normal(0.01, 0.01, 40)
    a, b = (
        {f"c{i}": {"sdr": value} for i, value in enumerate(side)} for side in (hard + gain, hard)
    )
    found = compare(a | {"lone": {"sdr": 9}}, dict(reversed(b.items())))
    theirs = stats.bootstrap((gain,), np.mean, method="percentile", random_state=rng)
    assert found.measures["sdr"].difference == pytest.approx(gain.mean())
    assert found.measures["sdr"].interval == pytest.approx(theirs.confidence_interval, abs=2e-4)
    assert list(found.clips) == [f"c{i}" for i in np.argsort(-np.abs(gain))]


def test_every_wrong_frame_has_one_kind_of_error():
    counts = {"octave_up": 1, "octave_down": 2, "semitone_off": 3, "other_pitch": 4, "missed": 5}
    guesses = np.r_[np.repeat([880, 110, 466, 660, -440], [*counts.values()]), np.full(85, 440)]
    truth = np.where(TIMES < 0.935, 440, 0)
    scores = meltk.score((TIMES, truth), (TIMES, guesses), errors=True).mean()
    expected = counts | {"falsely_voiced": 6, "overall_accuracy": 79}
    assert {name: round(100 * scores[name]) for name in expected} == expected


@pytest.mark.parametrize(
    ("task", "measure", "shaped"),
    [
        ("melody", "overall_accuracy", lambda hz: (TIMES, np.full(100, hz))),
        ("melody", "f_measure", lambda hz: (TIMES, np.full(100, hz))),
        ("notes", "onset_pitch_f_measure", lambda hz: ([[0, 1]], [hz])),
        ("multipitch", "accuracy", lambda hz: (TIMES, [[hz]] * 100)),
    ],
)
def test_the_tolerance_in_cents_holds_for_every_task_with_pitches(task, measure, shaped):
    sides = shaped(440), shaped(440 * 2 ** (30 / 1200))
    assert [meltk.score(*sides, task, cents=c).mean()[measure] for c in (20, 40)] == [0, 1]


def test_two_folders_are_compared_in_any_task_and_any_name_compiles(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    odd = r"[50%] a_b & $c# {d}^~"
    for folder, late in (("ref", 0), ("a", 0), ("b", 0.2)):
        Path(folder).mkdir()
        for name, shift in (("same", 0), (odd, late)):
            np.savetxt(f"{folder}/{name}.beats", np.arange(1, 9) / 2 + shift)
    command = "meltk-eval ref a --against b --task beats"
    found = json.loads(sh(f"{command} --json").stdout)
    expected = {"estimate": 1, "against": 0.5, "difference": 0.5, "interval": [0, 1]}
    assert (found["measures"]["f_measure"], list(found["clips"])) == (expected, [odd, "same"])
    sh(f"{command} -o t.tex")
    assert r"{[}50\%{]} a\_b \& \$c\# \{d\}" in Path("t.tex").read_text()
    if shutil.which("pdflatex"):
        Path("p.tex").write_text(r"\documentclass{article}\begin{document}\input{t}\end{document}")
        sh("pdflatex -halt-on-error p.tex")
    fails(f"{command} --cents 20", 2, "--cents has no effect on --task beats")
