"""The tutorial's commands, as they are typed."""

import re
import shlex
import shutil
import sys
import types
from pathlib import Path

import mir_eval
import numpy as np
import pytest

import meltk
from experiments import editing
from meltk import methods
from tests import test_stages
from tests.helpers import needs_ffmpeg, press_finish, sh

ROOT = Path(__file__).parent.parent
TEXT = (ROOT / "docs/tutorial.md").read_text()


def commands(heading):
    section = TEXT.split(f"## {heading}")[1].split("\n## ")[0]
    found = re.findall(
        r"^ *((?:meltk-|make ).*)", "".join(re.findall(r"```sh(.*?)```", section, re.S)), re.M
    )
    assert len(found) >= 5
    return found


@needs_ffmpeg
def test_a_song_becomes_a_lead_sheet(folder):
    sh("ffmpeg -v error -i song.wav song.mp3")
    for command in commands("From a song"):
        if command.startswith("meltk-edit"):
            with editing.serving(*shlex.split(command)[1:], state=folder) as (process, address):
                press_finish(address)
                assert process.wait(60) == 0
        else:
            sh(command)
    assert Path("sheet.pdf").read_bytes().startswith(b"%PDF")
    assert meltk.read_notes("band.mid").keys.tolist() == [64, 67, 69, 67, 64]
    assert meltk.read_notes("clarinet.musicxml").keys.tolist() == [64, 67, 69, 67, 64]
    assert "<chromatic>-2</chromatic>" in Path("clarinet.musicxml").read_text()
    assert Path("guitar.chart.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
@pytest.mark.slow
def test_an_ablation(folder):
    """Each printed figure is checked against mir_eval, on melodies that are made in Python."""
    Path("clips").mkdir()
    for name in ("x", "clips/a", "clips/b"):
        shutil.copy("song.wav", f"{name}.wav")
        shutil.copy("songREF.txt", f"{name}REF.txt")
    Path("Makefile").write_text(re.findall(r"```make\n(.*?)```", TEXT, re.S)[0])
    one, one_enhanced, study, sweep, compared = (
        sh(f"MAKEFLAGS= {command}").stdout.decode() for command in commands("An ablation")
    )
    times, hz = np.loadtxt("songREF.txt").T

    def accuracy(source, **options):
        found = meltk.extract(meltk.stages.f0cands(source, "twm", **options))
        scores = mir_eval.melody.evaluate(times, hz, found.times, found.frequencies)
        return 100 * scores["Raw Pitch Accuracy"]

    def printed(label, text):
        return float(re.search(rf"^(?:\| )?{label}(?: \| 2 \|)? +([\d.]+)", text, re.M)[1])

    plain, enhanced = accuracy("song.wav"), accuracy(front := meltk.stages.hpss("song.wav"))
    assert min(plain, enhanced) > 93
    figures = [printed("raw pitch accuracy", text) for text in (one, one_enhanced)]
    figures += [printed(run, study) for run in ("twm/viterbi", "hpss/twm/viterbi")]
    assert figures == pytest.approx([plain, enhanced] * 2, abs=0.051)
    gain = f"{round(enhanced - plain, 1) + 0:+.1f}"  # the two clips are the same
    assert f"| hpss/twm/viterbi | {gain} [{gain}, {gain}] |" in study
    assert printed("300", sweep) == pytest.approx(100 * np.mean(hz[hz > 0] < 300), abs=3)
    assert printed("1000", sweep) == pytest.approx(accuracy(front, fmax=1000), abs=0.051)
    assert re.search(rf"RPA +{enhanced:.2f} +{plain:.2f} ", compared)
    assert {path.suffix for path in Path("out/tables").glob("range.*")} >= {".tex", ".csv", ".pdf"}


def test_the_example_of_adding_a_method_works_as_printed(bundle, song, monkeypatch):
    section = (ROOT / "docs/architecture.md").read_text().split("## Adding a method")[1]
    source, row = re.findall(r"```python\n(.*?)```", section, re.S)
    module = types.ModuleType("meltk.candidates.comb")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setitem(methods.CANDIDATES, "comb", None)  # so that the row is taken out again
    exec(source, vars(module))
    exec(row, dict(vars(methods)))
    monkeypatch.setitem(test_stages.PIPELINES, "comb", lambda b: meltk.stages.f0cands(b, "comb"))
    for tracker in methods.TRACKERS:
        test_stages.test_every_method_finds_the_demos_melody(bundle, song, "comb", tracker)
    test_stages.test_another_hop_keeps_the_times(song, "comb")
