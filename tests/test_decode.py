import itertools

import numpy as np
import pytest

from meltk.dsp import decode
from meltk.track import dual, viterbi
from meltk.track.settings import NO_CAP, TRANSITIONS, Tracking
from meltk.types import Candidates, pitch_grid, semitones


def cost_of(shape, cap=NO_CAP, smoothness=0.7):
    return Tracking(shape, smoothness, cap).jump_cost(0.01)


def path_score(path, scores, notes, cost, silence=None, switch=0):
    total = sum(silence[t] if k < 0 else scores[t, k] for t, k in enumerate(path))
    for t, (a, b) in enumerate(itertools.pairwise(path)):
        if a >= 0 and b >= 0:
            total -= cost(np.round(abs(notes[t, a] - notes[t + 1, b]), 2))
        elif a != b:
            total -= switch
    return total


@pytest.mark.parametrize("shape", TRANSITIONS)
@pytest.mark.parametrize("on_grid", [True, False])
@pytest.mark.parametrize("with_silence", [True, False])
def test_no_path_beats_the_decoders(shape, on_grid, with_silence):
    rng = np.random.default_rng(0)
    for cap in (NO_CAP, 1.0):
        scores = rng.normal(0, 2, (5, 4)).astype("f")
        hz = (
            pitch_grid(200, 240, 100)
            if on_grid
            else 440 * 2 ** (rng.integers(400, size=(5, 4)) / 1200)
        )
        silence = rng.normal(1, 2, 5).astype("f") if with_silence else None
        problem = scores, np.broadcast_to(semitones(hz), (5, 4)), cost_of(shape, cap), silence, 0.4
        paths = itertools.product(range(-with_silence, 4), repeat=5)
        found = decode.best_path(scores, hz, cost_of(shape, cap), silence, 0.4)
        best = max(path_score(path, *problem) for path in paths)
        assert path_score(found, *problem) == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("shape", TRANSITIONS)
@pytest.mark.parametrize("cap", [NO_CAP, 3.0])
def test_the_band_loses_nothing_on_a_wide_grid(shape, cap):
    grid, cost = pitch_grid(100, 800, 20), cost_of(shape, cap)
    scores = np.random.default_rng(1).exponential(3, (80, len(grid))).astype("f")
    notes = semitones(grid.astype(float))
    jumps, totals = cost(np.abs(notes[:, None] - notes).round(2)), scores[0]
    for frame in scores[1:]:
        totals = (totals - jumps).max(axis=1) + frame
    found = decode.best_path(scores, grid, cost)
    problem = scores, np.broadcast_to(notes, scores.shape), cost
    assert path_score(found, *problem) == pytest.approx(totals.max(), abs=1e-2)


def test_transitions_are_the_papers():
    def paper(shape):
        return cost_of(shape, smoothness=TRANSITIONS[shape][1])(np.array(2.3))

    assert paper("gaussian") == pytest.approx(2.3**2 / (2 * 0.2 * 10))
    assert paper("linear") == pytest.approx(23)
    assert paper("rounded") == pytest.approx(20)
    assert paper("saturating") == pytest.approx(1 - np.exp(-((2.3 / 12) ** 2) / 0.2))


def test_floored_jumps_are_free_within_a_semitone():
    cost = cost_of("floored", smoothness=10)
    assert cost(np.array([0.75, 1, 2.75])).tolist() == [0, 10, 20]
    vibrato = 20 + np.array([0, 3, 0, -3] * 5)  # three quarters of a semitone a frame
    scores = np.zeros((len(vibrato), 40), "f")
    scores[np.arange(len(vibrato)), vibrato] = 1
    grid = pitch_grid(100, 800, 25)[:40]
    assert decode.best_path(scores, grid, cost).tolist() == vibrato.tolist()
    assert (
        decode.best_path(scores, grid, cost_of("rounded", smoothness=10)).tolist()
        != vibrato.tolist()
    )


def test_the_path_goes_on_after_frames_without_candidates():
    hz = np.array([[0, 0], [200, 300], [0, 0], [0, 0], [310, 0], [205, 305]], "f")
    scores = np.array([[0, -0.1]] * 6, "f")
    assert list(decode.best_path(scores, hz, cost_of("linear"))) == [-1, 0, -1, -1, 0, 1]


def test_a_jump_beyond_the_table_of_costs_costs_the_most():
    hz, scores = np.array([[20, 7000], [7000, 7000]], "f"), np.array([[0, -5], [0, -1]], "f")
    assert list(decode.best_path(scores, hz, cost_of("linear", smoothness=0.06))) == [1, 0]


def test_decisions_equal_brute_force():
    for seed in range(10):
        odds = np.random.default_rng(seed).normal(0, 2, 9)
        choices = np.array(list(itertools.product([0, 1], repeat=9)))
        best = choices[np.argmax(choices @ odds - 1.5 * np.abs(np.diff(choices)).sum(axis=1))]
        assert list(decode.decisions(odds, 1.5)) == list(best)


def test_pairs_equal_brute_force():
    rng, cost = np.random.default_rng(2), cost_of("saturating")
    costs = rng.random((4, 3, 3)).astype("f")
    hz = 440 * 2 ** (rng.integers(-900, 900, (4, 3)) / 1200)

    def total(path):
        path = np.array(path)
        notes = semitones(np.take_along_axis(hz, path, axis=1))
        return costs[np.arange(4), path[:, 0], path[:, 1]].sum() + cost(abs(np.diff(notes.T))).sum()

    best = min(map(total, itertools.product(itertools.product(range(3), repeat=2), repeat=4)))
    assert total(dual.best_pairs(costs, hz, cost)) == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize(
    ("shares", "place"),
    [({10: 0.6, 11: 0.2, 12: 0.2}, 10.6), ({10: 0.6, 30: 0.4}, 10), ({0: 0.6, 1: 0.4}, 0)],
)
def test_the_networks_pitch_is_the_mean_of_its_peak(shares, place):
    grid = (100 * 2 ** (np.arange(40) / 36)).astype("f")
    scores = np.log([[shares.get(i, 1e-9) for i in range(40)]], dtype="f")
    found = Candidates(scores, grid, voicing=np.ones(1, "f"))
    assert viterbi.pitch_of(found, scores.argmax(1)) == pytest.approx(100 * 2 ** (place / 36), 1e-4)
