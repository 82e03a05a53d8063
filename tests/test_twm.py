import numpy as np
import pytest

import meltk
from meltk import stages, systems
from meltk.candidates.twm import Twm, mismatch, trial_pitches
from meltk.dsp import stft
from meltk.track import dual
from meltk.types import Candidates
from tests.helpers import RATE, cents, tone

PAPER = Twm(**systems.paper_values("f0cands", "twm"))


def equation_5(hz, gaps, shares):
    term = gaps / hz**0.5
    return np.sum(term + shares * (1.4 * term - 0.5))


def plain_error(hz, heights, pitches, rho):
    shares, total = heights / heights.max(), 0
    combs = [f0 * np.arange(1, int(5000 / f0) + 1) for f0 in pitches]
    for comb in combs:
        gaps = np.abs(comb[:, None] - hz)
        total += equation_5(comb, gaps.min(axis=1), shares[gaps.argmin(axis=1)]) / len(comb)
    gaps = np.abs(np.concatenate(combs)[:, None] - hz).min(axis=0)
    return total + rho * equation_5(hz, gaps, shares) / len(hz)


def test_errors_follow_equations_4_5_and_8(bundle):
    found = PAPER.sinusoids(bundle.audio, stft.centres(8, 0.45))
    pitches = np.random.default_rng(0).uniform(80, 500, (8, 4)).astype("f")
    single = mismatch.errors(found, pitches, PAPER, 0.1)
    joint = mismatch.joint_errors(found, pitches, PAPER, 0.25)
    for t, count in enumerate(found.counts):
        peaks = found.hz[t, :count].astype(float), found.magnitudes[t, :count]
        for a, f1 in enumerate(pitches[t]):
            assert single[t, a] == pytest.approx(plain_error(*peaks, [f1], 0.1), abs=1e-3)
            for b, f2 in enumerate(pitches[t]):
                assert joint[t, a, b] == pytest.approx(
                    plain_error(*peaks, [f1, f2], 0.25), abs=1e-3
                )


def test_sinusoids_are_measured_finely_and_side_lobes_are_not_well_formed():
    audio = tone(333.3, 1, harmonics=1) + 0.2 * tone(1234.5, 1, harmonics=1)
    found = PAPER.sinusoids(audio, np.array([8000]))
    clear = found.sinusoidality[0] > 0.95
    np.testing.assert_allclose(found.hz[0, clear], [333.3, 1234.5], atol=0.7)
    assert found.magnitudes[0, clear][1] / found.magnitudes[0, clear][0] == pytest.approx(
        0.2, abs=0.01
    )


def test_a_sinusoids_height_does_not_depend_on_where_it_falls_between_bins():
    def height(hz):
        return PAPER.sinusoids(tone(hz, 1, harmonics=1), np.array([8000])).magnitudes.max()

    on_a_bin, spacing = 1000, RATE / 2048
    assert height(on_a_bin + spacing / 2) == pytest.approx(height(on_a_bin), rel=0.003)


def test_candidates_are_ranked_and_apart(bundle):
    found = stages.f0cands(bundle, "twm", paper=True).candidates
    assert found.scores.shape[1] == 10
    assert np.all(np.diff(found.scores) <= 0)
    for hz in found.frequencies:
        hz = np.sort(hz[hz > 0])
        assert np.all(cents(hz[1:], hz[:-1]) > 24.9)
        assert np.all((hz >= 80) & (hz <= 500))


def test_merging_leaves_one_trial_pitch_near_each_of_the_papers(bundle):
    found = PAPER.sinusoids(bundle.audio, stft.centres(8, 0.45))
    merging = Twm(**systems.paper_values("f0cands", "twm") | {"merge": 5})
    every, merged = trial_pitches(found, PAPER), trial_pitches(found, merging)
    assert 0 < np.count_nonzero(merged) < np.count_nonzero(every)
    for whole, kept in zip(every, merged, strict=True):
        whole, kept = whole[whole > 0], kept[kept > 0]
        assert set(kept) <= set(whole)
        assert all(cents(kept, hz).min() < 5.01 for hz in whole)


def test_harmonically_related_pitches_are_not_paired():
    allowed = dual.allowed_pairs(np.array([[200, 400.5, 402, 100, 300, 0]], "f"), 5)[0]
    assert list(allowed[0]) == [False, False, True, False, True, False]
    assert np.array_equal(allowed, allowed.T)


@pytest.mark.parametrize("paper", [True, False])
def test_dual_tracking_returns_the_voice_beside_a_louder_steady_tone(paper):
    t = np.arange(3 * RATE) / RATE
    sung = 262 * 2 ** (0.5 * np.sin(2 * np.pi * 5.5 * t) / 12)
    mix = tone(sung, harmonics=12) + 2 * tone(370, 3, harmonics=13)
    found = stages.f0cands(meltk.load(mix, RATE), "twm", paper=paper)
    single, both = (stages.track(found, m, paper=paper).melody for m in ("viterbi", "dual"))
    assert np.mean(cents(single.pitch, 370) < 50) > 0.9
    assert np.mean(cents(both.pitch, sung[::160]) < 50) > 0.9
    assert np.mean((cents(both.contours, 370) < 50).any(axis=1)) > 0.9
    assert np.array_equal(both.pitch, both.contours[np.arange(300), both.choice.astype(int)])


def test_the_path_goes_on_after_no_peak_one_candidate_and_no_pair():
    hz = np.tile(np.array([220, 310], "f"), (50, 1))
    hz[10:15], hz[20:25], hz[30:35] = 0, (220, 0), (220, 440)
    audio = tone(220, 0.5)
    audio[1300:2700] = 0
    found = Candidates(np.tile(np.array([0, -1], "f"), (50, 1)), hz)
    line = dual.track(found, audio, 0.01, meltk.methods.tracking("dual", "twm", {}, False))
    assert np.all(line.pitch[10:15] == 0)
    assert np.all(line.pitch[15:] == 220)
