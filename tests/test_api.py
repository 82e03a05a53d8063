"""The public Python API: its examples, its docs, its errors, and what earlier releases wrote."""

import dataclasses
import doctest
import inspect
import pickle
import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import mir_eval
import numpy as np
import pytest

import meltk
from meltk import UsageError, methods, options, stages
from meltk.beats.settings import BeatParams
from meltk.candidates.net import Net
from meltk.chords import ChordParams
from meltk.export import Export
from meltk.io.audio import Reading
from meltk.io.layout import Layout
from meltk.lyrics.settings import LyricParams
from meltk.separate.hpss import Hpss
from meltk.stages.multif0 import MultiF0
from meltk.vad import Vad, detector
from tests.helpers import sh

ROOT = Path(__file__).parent.parent
RELEASED = Path(__file__).with_name("released")
STAGES = [*stages.BY_NAME, "hpss_stems", "sep_stems"]
PUBLIC = {
    name: getattr(meltk, name) for name in meltk.__all__ if name != "stages" and "Error" not in name
}
PUBLIC |= {f"stages.{name}": getattr(stages, name) for name in STAGES}


@pytest.mark.parametrize("name", PUBLIC)
def test_each_name_is_documented_and_its_example_runs(name, folder, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(folder))
    text = inspect.getdoc(PUBLIC[name])
    assert f"`{name}" in (ROOT / "docs/python.md").read_text()
    if not inspect.isclass(PUBLIC[name]):
        listed = re.findall(r"\w+", " ".join(re.findall(r"^\S.*(?=\n    )", text, re.MULTILINE)))
        assert set(inspect.signature(PUBLIC[name]).parameters) <= set(listed)
    example = doctest.DocTestParser().get_doctest(
        text, {"meltk": meltk, "stages": stages}, name, None, 0
    )
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried > failed == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda b: meltk.extract(b, fmin=900, fmax=800), "fmin=900 Hz is above fmax=800 Hz"),
        (lambda b: meltk.extract(b, sensitivty=1), r"did you mean sensitivity\?"),
        (lambda b: meltk.extract(b, fmx=900), r"did you mean fmax\?"),
        (lambda b: meltk.extract(b, system="durieu2010"), r"did you mean durrieu2010\?"),
        (lambda b: stages.f0cands(b, "cqt", seed=1), "seed has no effect on method='cqt'"),
        (lambda b: meltk.load(b, strat=1), r"did you mean start\?"),
        (lambda b: meltk.write(b, "x.csv", tempo=90), "tempo has no effect on format='csv'"),
        (lambda b: meltk.score(b, b, "note"), r"did you mean notes\?"),
    ],
)
def test_errors_name_keywords_and_suggest_the_near_one(bundle, call, message):
    with pytest.raises(UsageError, match=message) as error:
        call(bundle)
    assert "--" not in str(error.value)


def test_a_melody_compares_and_suits_mir_eval(tracked):
    melody = tracked.melody
    assert melody == meltk.extract(tracked) != meltk.extract(tracked, sensitivity=-10)
    assert melody != "melody"
    assert (
        mir_eval.melody.evaluate(*melody.to_arrays(), *melody.to_arrays())["Overall Accuracy"] == 1
    )


@pytest.mark.parametrize("name", ["net.npz", "dual.npz"])
def test_a_released_bundle_opens_whole_and_gives_notes(name, tmp_path):
    meltk.load(RELEASED / name).save(tmp_path / name)
    old, new = np.load(RELEASED / name), np.load(tmp_path / name)
    assert old.files == new.files
    assert all(np.array_equal(old[key], new[key]) for key in old)
    assert meltk.extract_notes(RELEASED / name).keys.tolist() == [57, 64]


def test_a_users_own_entries_are_not_taken_for_ours():
    bundle = stages.track(RELEASED / "dual.npz")
    assert bundle.beats is None
    assert bundle.arrays["beat_times"].tolist() == [0, 1, 2]


def test_a_released_detector_opens(bundle):
    model = detector.read(RELEASED / "detector.npz")
    assert np.array_equal(model.means, np.load(RELEASED / "detector.npz")["means"])
    assert stages.vad(bundle, model=RELEASED / "detector.npz").segments.shape[1] == 2


def test_threads_leave_the_hosts_warnings_as_they_were(tracked):
    meltk.score(tracked, tracked)  # imports add filters of their own
    before = [*warnings.filters]
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(meltk.score, [tracked] * 200, [tracked] * 200))
    assert {result.mean()["overall_accuracy"] for result in results} == {1}
    assert warnings.filters == before


@pytest.mark.parametrize(
    ("typed", "kinds"),
    [
        (options.ReadingOptions, [Reading]),
        (options.LayoutOptions, [Layout]),
        (options.ExportOptions, [Export]),
        (options.CandidateOptions, [row.params for row in methods.CANDIDATES.values()]),
        (options.SepOptions, [Layout, *(row.params for row in methods.SEPARATIONS.values())]),
        (
            options.TrackOptions,
            [Layout, Net, LyricParams, *(row.params for row in methods.TRACKERS.values())],
        ),
        (options.BeatOptions, [Layout, *(row.params for row in methods.BEATS.values())]),
        (options.ChordOptions, [Layout, BeatParams, ChordParams]),
        (options.HpssOptions, [Hpss]),
        (options.VadOptions, [Layout, Vad]),
        (options.MultiF0Options, [Reading, MultiF0]),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_the_typed_options_are_those_that_are_taken(typed, kinds):
    taken = {name for kind in kinds for name in kind.specs()}
    assert typed.__annotations__.keys() == taken | ({"lyrics"} if LyricParams in kinds else set())


def test_arrays_are_scored_as_mir_eval_takes_them(tracked):
    notes, beats = meltk.extract_notes(tracked), np.arange(1, 9) / 2
    contour = tracked.melody.to_arrays()
    for arrays in (contour, np.transpose(contour)):
        assert meltk.score(arrays, tracked).mean()["overall_accuracy"] == 1
    assert meltk.score(notes.to_arrays(), notes, "notes").mean()["onset_pitch_f_measure"] == 1
    assert meltk.score(beats, [*beats[:4]], "beats").mean()["f_measure"] == pytest.approx(2 / 3)
    with pytest.raises(UsageError, match="same length"):
        meltk.score((beats, beats[1:]), tracked)
    with pytest.raises(meltk.MeltkError, match="cannot score"):
        meltk.score(beats + 40_000, beats, "beats")


def test_a_users_own_title_field_of_any_kind_still_opens(tmp_path):
    bundle = meltk.load(RELEASED / "net.npz")
    meltk.Bundle(bundle.arrays, {**bundle.meta, "title": {"en": "x"}}).save(tmp_path / "x.npz")
    again = meltk.load(tmp_path / "x.npz")
    assert (again.title, again.meta["title"]) == ("array", {"en": "x"})


def test_tracking_audio_loads_no_slow_library_and_no_reader_of_tables(folder):
    sh("meltk-track song.wav")  # so that the kernels are compiled
    program = (
        "import sys, meltk; meltk.write(meltk.extract('song.wav'), 'x.txt'); print(*sys.modules)"
    )
    loaded = set(sh(f'python -c "{program}"').stdout.decode().split())
    assert "meltk.models.net" in loaded
    assert not loaded & {"scipy", "numba", "av", "meltk.io.annotations", "meltk.io.scores"}


def test_parameters_are_frozen_values():
    p = Hpss(0.1, iterations=5)
    assert p == Hpss(long_window=0.1, iterations=5) != Hpss()
    assert len({p, dataclasses.replace(p, iterations=5), pickle.loads(pickle.dumps(p))}) == 1
    assert repr(p) == "Hpss(long_window=0.1, short_window=0.032, iterations=5)"
    with pytest.raises(dataclasses.FrozenInstanceError):
        p.iterations = 6
    for values, named in [((0.1,), {"long_window": 0.2}), ((), {"window": 1}), ((1, 1, 1, 1), {})]:
        with pytest.raises(TypeError):
            Hpss(*values, **named)
