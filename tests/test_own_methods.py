"""Functions in place of methods, and other programs' salience."""

import re
from pathlib import Path

import numpy as np
import pytest

import meltk
from meltk import stages
from meltk.plugins import Candidates, Frames, Method, Params, Separation, option
from tests.helpers import RATE, scores, tone


class Steady(Frames):
    hz: float = option(200.0, "The pitch.")


def steady(audio, p: Steady):
    frames = len(p.times(audio))
    return Candidates(np.zeros((frames, 1)), np.full((frames, 1), p.hz))


def test_a_function_makes_candidates_with_its_own_options(bundle, tmp_path):
    stages.f0cands(bundle, steady, hz=300, hop=0.02).save(tmp_path / "x.npz")
    found = stages.track(tmp_path / "x.npz")
    assert found.melody.pitch.tolist() == [300] * 200
    assert found.log[0]["method"] == "tests.test_own_methods:steady"
    with pytest.raises(meltk.UsageError, match="did you mean hop"):
        stages.f0cands(bundle, steady, hops=0.02)


def test_a_faulty_result_is_refused_with_the_shape_that_is_wanted(bundle):
    with pytest.raises(meltk.MeltkError, match=r"<lambda> gave a faulty result: .*400"):
        stages.f0cands(bundle, lambda audio, p: steady(audio[:800], Steady()))


def test_the_manuals_tracker_works(folder, song):
    page = (Path(__file__).parent.parent / "docs/python.md").read_text()
    code = re.findall(r"```python\n(.*?)```", page, re.S)[-1]
    exec(code.replace("song.mp3", "song.wav"), names := {"meltk": meltk})
    assert scores(song.hz, names["melody"])["raw_pitch_accuracy"] > 0.93


def test_a_separation_needs_no_guide(bundle):
    def half(song, guide, p):
        return Separation(song.audio / 2, lambda: song.recording.samples / 2)

    after, lead, backing = stages.sep_stems(bundle, Method(Params, half, "half of it", guide=""))
    assert [record["stage"] for record in after.log] == ["sep"]
    np.testing.assert_allclose(lead.samples, backing.samples)


def salience(times, hz):
    """A peak at 330 Hz, which after 2 s is too weak to be a melody."""
    peak = np.exp(-0.5 * (1200 * np.log2(np.maximum(hz, 1) / 330) / 25) ** 2)
    return 0.001 + np.where(times < 2, 0.9, 0.04)[:, None] * peak


@pytest.mark.parametrize("tracker", ["viterbi", "dual"])
@pytest.mark.parametrize("kind", ["deep", "frames first", "crepe", "linear and loud"])
def test_another_programs_salience_gives_the_pitch_and_the_voicing(tmp_path, kind, tracker):
    times, hz = np.arange(345) * 256 / 22050, 32.7 * 2 ** (np.arange(360) / 60)
    if kind == "crepe":
        levels = salience(np.arange(401) / 100, 31.7 * 2 ** (np.arange(360) / 60))
        np.save(path := tmp_path / "x.activation.npy", levels)
    else:
        hz = np.arange(0, 2000, 2.0) if "linear" in kind else hz
        levels = salience(times, hz) * (500 if "loud" in kind else 1)
        levels = levels.T if kind == "deep" else levels
        np.savez(path := tmp_path / "x.npz", salience=levels, times=times, freqs=hz)
    song = meltk.load(tone(330, 4), RATE, start=1)
    melody = meltk.extract(stages.f0cands(song, salience=path), method=tracker)
    assert melody.pitch[5:95] == pytest.approx(330, abs=2)
    assert melody.voiced_segments() == pytest.approx(np.array([[1, 2]]), abs=0.03)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"salience": np.ones((3, 5))}, "is 3 x 5, for 4 times and 3 freqs"),
        ({"salience": -np.ones((3, 4))}, "is negative"),
        ({"salience": np.full((3, 4), np.nan)}, "finite numbers"),
        ({"times": [0, 2, 1, 3]}, "times that rise"),
    ],
)
def test_a_faulty_map_is_refused(bundle, tmp_path, change, message):
    sound = {"salience": np.ones((3, 4)), "times": np.arange(4), "freqs": [100, 200, 400]}
    np.savez(tmp_path / "x.npz", **sound | change)
    with pytest.raises(meltk.MeltkError, match=message):
        stages.f0cands(bundle, salience=tmp_path / "x.npz")


@pytest.mark.parametrize("method", ["net", "cqt", "imm", "gsmm"])
def test_frames_with_next_to_no_salience_are_drawn_pale(method):
    audio = np.r_[tone(220, 1), np.random.default_rng(0).normal(0, 1e-4, RATE)]
    figure = meltk.draw(stages.f0cands(meltk.load(audio, RATE), method), show="salience")
    (image,) = figure.axes[0].images
    darkness = image.norm(image.get_array())
    assert image.colorbar is not None
    assert darkness[:, 20:80].max() > 0.8
    assert darkness[:, 120:180].mean() < 0.1
