"""Beats and bars from the rhythm network's outputs: the default method."""

import functools
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from meltk.beats import decoder
from meltk.beats.settings import BeatParams
from meltk.models import rhythm
from meltk.models.rhythm.features import HOP, POOLED
from meltk.runtime import params
from meltk.runtime.frozen import Frozen
from meltk.theory.metre import Metre
from meltk.types import Beats, Matrix, Vector

_TEMPI = 46.0, 220.0  # beats a minute
_EIGHTHS = 92.0, 420.0  # beats a minute, where a beat is an eighth
_SLOWEST_GROUPED = 150.0  # the same, where they come in groups, as in 5/8 and 7/8
_TEMPO_TOLERANCE = 0.04  # a tracked tempo within this fraction of a given one agrees with it
_TEMPO_RANGE = 1.12  # the search reaches this ratio above and below a given tempo
_RATIOS, _RATIO_TOLERANCE = (4 / 3, 3 / 2, 2), 0.025  # between two ways of counting one pulse
_PASSAGE = 8  # beats over which a tempo is measured
_MOST_LOST = 2.0  # log-odds a beat, by keeping the usual tempo at a song's start or end


class Scoring(Frozen):
    """How the outputs become the decoder's scores, in log-likelihood."""

    beat: float = 1.75  # added to the log-odds of every beat
    least: float = -4.0  # the floor on a beat's log-odds
    downbeat: float = 0.7  # the weight of the downbeat output
    two_four: float = 0.25  # the cost of each beat in 2/4, which is more often written as 4/4
    three: float = 0.07  # the cost of each beat in a bar of three
    compound: float = 0.25  # the mean probability of triplet eighths that marks compound time
    music: float = 4.0  # the cost of a second of pause, per unit of the log-odds of music
    unheard: float = -0.2  # the floor on the score of an eighth within a bar, as in 7/8
    steady: float = 0.25  # the least mean probability of the beats, if they are to count as steady


SCORING, COSTS = Scoring(), decoder.Costs()


class NetBeats(BeatParams):
    weights: Path | None = params.weights()

    def recorded(self) -> dict[str, Any]:
        return super().recorded() | {"weights": rhythm.load(self.weights).label}


class Tracker:
    tolerance = _TEMPO_RANGE - 1

    def __init__(self, audio: Vector, p: NetBeats) -> None:
        self.audio, self.weights = audio, p.weights

    @functools.cached_property
    def prediction(self) -> rhythm.Prediction:
        return rhythm.predict(self.audio, rhythm.load(self.weights))

    def track(self, tempo: float | None, metre: Metre | None) -> Beats | None:
        outputs, s = self.prediction, SCORING
        slowest, quickest = (tempo / _TEMPO_RANGE, tempo * _TEMPO_RANGE) if tempo else _TEMPI
        if metre and metre.quarters < 1 and not tempo:
            slowest, quickest = _SLOWEST_GROUPED if metre.count > 4 else _EIGHTHS[0], _EIGHTHS[1]
        periods = np.arange(round(60 / HOP / quickest), round(60 / HOP / slowest) + 1)
        lengths, odds = _bar_lengths(metre), np.maximum(outputs.beat, s.least)
        scores = (odds + s.beat)[:, None] + self._place_scores(slice(None), lengths)
        if metre and metre.quarters < 1:
            # The network hears groups of two or three eighths, so the other eighths cost nothing.
            scores[:, 1:] = np.maximum(scores[:, 1:], s.unheard)
        # While music plays, a pause costs more than even the weakest beats.
        rate = max(s.music, -s.least * tempo / 60 / 2) if tempo else s.music
        pause = -rate * HOP * outputs.music.clip(-4, 4)
        path = decoder.best_path(scores, pause, periods, lengths, COSTS)
        if usual := _steady_period(path.frames):
            near = periods[np.abs(np.log(periods / usual)) < np.log(_TEMPO_RANGE)]
            steadier = decoder.best_path(scores, pause, near, lengths, COSTS)
            if _is_no_true_change(path.frames, steadier.frames, odds + s.beat, usual):
                path = steadier
        times = (path.frames + _peak_offsets(outputs.beat, path.frames)) * HOP
        # After a pause, a path may take up the beat again sooner than any tempo allows.
        kept = (np.diff(times, append=np.inf) > HOP * periods[0] / 2) & (path.frames < len(odds))
        if kept.sum() < 2:
            return None
        # A tempo that disagrees with the user's is kept only if its beats are strong.
        strays = tempo and abs(np.median(np.diff(times)) * tempo / 60 - 1) > _TEMPO_TOLERANCE
        if strays and np.quantile(odds[path.frames], 0.25) < -1:
            return None
        strengths = _probability(odds[path.frames])
        steady = strengths.mean() * (2 if metre and metre.quarters < 1 else 1) >= s.steady
        found = metre or self._metre(path.lengths)
        beats = Beats(times[kept].clip(0), path.numbers[kept], str(found), bool(steady))
        return self._in_longer_bars(beats) if tempo and not metre else beats

    def phase(self, tempo: float) -> float:
        phases = np.arange(len(odds := self.prediction.beat)) % (60 / HOP / tempo)
        return float(np.bincount(phases.astype(int), np.exp(odds.clip(-20, 0))).argmax() * HOP)

    def number(self, times: Vector, metre: Metre | None) -> Beats:
        frames = np.round(times / HOP).astype(int).clip(0, len(self.prediction.beat) - 1)
        scores = self._place_scores(frames, lengths := _bar_lengths(metre))
        never = np.full(len(frames), -100.0)
        path = decoder.best_path(scores, never, np.array([1]), lengths, decoder.Costs(pause=200))
        numbers = np.ones(len(frames), int)
        numbers[path.frames] = path.numbers
        beats = Beats(times, numbers, str(metre or self._metre(path.lengths)))
        return beats if metre else self._in_longer_bars(beats)

    def _in_longer_bars(self, beats: Beats) -> Beats:
        """Join bars of 2/4 in pairs, if the chords change on every other bar line.

        When a user counts half as fast as the network, its bars are two of the user's beats long.
        """
        if beats.metre != "2/4" or len(beats.downbeats) < 5:
            return beats
        lines = np.round(beats.downbeats / (HOP * POOLED)).astype(int)
        lines = lines.clip(0, len(self.prediction.chords) - 1)
        heard = np.add.reduceat(np.exp(self.prediction.chords), lines)
        change = np.abs(np.diff(heard / heard.sum(axis=1, keepdims=True), axis=0)).sum(axis=1)
        on_odd, on_even = change[::2].mean(), change[1::2].mean()
        if max(on_odd, on_even) < 2 * min(on_odd, on_even):
            return beats
        is_second = (np.cumsum(beats.numbers == 1) - 1) % 2 != int(on_odd > on_even)
        return replace(beats, numbers=beats.numbers + 2 * is_second, metre="4/4")

    def _place_scores(self, frames: Vector | slice, lengths: list[int]) -> Matrix:
        """Return frames x positions: how well a beat there suits each place in a bar."""
        length, number = decoder.positions(lengths)
        odds = self.prediction.downbeat[frames].clip(-5, 5)[:, None]
        as_other, as_first = -SCORING.downbeat * np.logaddexp(0, [odds, -odds])
        scores = np.where(number == 1, as_first, as_other)
        two_four = (length == 2) & (not self._compound)
        prior_cost = SCORING.two_four * two_four + SCORING.three * (length == 3)
        return scores - prior_cost * (len(lengths) > 1)

    def _metre(self, lengths: Vector) -> Metre:
        count = int(np.bincount(lengths).argmax()) if len(lengths) else 4
        return Metre(3 * count, 8) if self._compound else Metre(count, 4)

    @functools.cached_property
    def _compound(self) -> bool:
        """Whether the beats are divided in three. Then there are two `triplet`s for each `beat`."""
        triplets, beats = (
            _probability(x).sum() for x in (self.prediction.triplet, self.prediction.beat)
        )
        return bool(triplets > 2 * SCORING.compound * beats)


def _steady_period(frames: Vector) -> float | None:
    """Return the usual period, if passages at another tempo only count the same pulse otherwise.

    A cross-rhythm or a half-time groove draws the path to a simple ratio of the song's tempo.
    """
    if len(frames) < 4 * _PASSAGE:
        return None
    windows = np.lib.stride_tricks.sliding_window_view(np.diff(frames), _PASSAGE)
    local = np.log(np.sort(windows)[:, 1:-1].mean(axis=1))
    usual = np.median(np.repeat(local, np.exp(local).astype(int)))
    others = np.abs(local - usual)[np.abs(local - usual) > np.log(_TEMPO_RANGE)]
    is_simple = (np.abs(others[:, None] - np.log(_RATIOS)) < _RATIO_TOLERANCE).any(axis=1)
    return float(np.exp(usual)) if is_simple.sum() > max(0.6 * len(others), _PASSAGE) else None


def _is_no_true_change(frames: Vector, steadier: Vector, scores: Vector, usual: float) -> bool:
    """Tell whether the usual tempo comes back after the other one, or fits nearly as well there."""
    steps = np.diff(frames)
    is_other = np.abs(np.log(steps / usual)) > np.log(_TEMPO_RANGE)
    middle = int(np.median(np.flatnonzero(is_other)))
    comes_back = min((~is_other[:middle]).sum(), (~is_other[middle:]).sum()) > 3 * _PASSAGE
    loss = scores[frames].sum() - scores[steadier].sum()
    return bool(comes_back or loss < _MOST_LOST * steps[is_other].sum() / usual)


def _probability(odds: Vector) -> Vector:
    return 1 / (1 + np.exp(-odds.clip(-30)))


def _bar_lengths(metre: Metre | None) -> list[int]:
    return [metre.beats] if metre else [2, 3, 4]


def _peak_offsets(odds: Vector, frames: Vector) -> Vector:
    """Return the fraction of a frame by which each beat's peak lies later: a parabola's vertex."""
    before, here, after = (odds[(frames + i).clip(0, len(odds) - 1)] for i in (-1, 0, 1))
    return ((after - before) / 2 / np.maximum(2 * here - before - after, 0.2)).clip(-1, 1)
