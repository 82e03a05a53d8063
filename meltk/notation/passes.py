"""What is gained by printing one bar for another: a bar's room, less what the two differ in."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from meltk.notation.score import Measure
from meltk.theory import pitch
from meltk.theory.chord import Chord
from meltk.types import Matrix, Vector

NEVER = -1000.0
_POINTS = 16  # at which two bars are compared
_TUNE, _CHORDS = 0.72, 0.85  # the differences, from 0 to 1, that cost a whole bar's room
_UNSUNG = 0.2  # the cost of each note of a bar that the other leaves empty
_VARIANT = 0.88  # Bars with several notes that differ so much are another tune.
_SAME_TEMPO = 0.08  # in log tempo


class Differences(NamedTuple):
    """Each is bars x bars."""

    tune: Matrix  # from 0 to 1
    chords: Matrix
    gain: Matrix


def between(measures: list[Measure], exact: Vector) -> Differences:
    """exact: which bars a person has written or corrected. Those fold only if they are the same."""
    counts, sounding = np.zeros((2, len(measures), 12, _POINTS), np.float32)
    triads = np.zeros((len(measures), _POINTS, 25), np.float32)
    for i, measure in enumerate(measures):
        scale = _POINTS / float(measure.length)
        for symbol in measure.symbols:
            if symbol.pitch:
                row, start = symbol.pitch.midi % 12, scale * float(symbol.start)
                sounding[i, row, round(start) : round(start + scale * float(symbol.length)) + 1] = 1
                counts[i, row, min(int(counts[i, row].sum()), _POINTS - 1)] = (
                    1 - 0.6 * symbol.tied_back
                )
        for place, found in [(Fraction(0), measure.held), *measure.chords]:
            triads[i, int(scale * float(place)) :] = np.arange(25) == _triad(found)
    notes = np.array([sum(symbol.is_onset for symbol in m.symbols) for m in measures])
    tune = (_unlike(np.sqrt(counts), 1.5) + _unlike(sounding, 4)) / 2
    chords = _unlike(triads, 0)
    fewer, more = np.minimum.outer(notes, notes), np.maximum.outer(notes, notes)

    tempi = np.log([m.tempo.per_minute if m.tempo else np.nan for m in measures])
    tempi = tempi[np.maximum.accumulate(np.arange(len(tempi)) * np.isfinite(tempi))]
    allowed = _same([(m.metre, m.key.sharps, m.symbols[0].start) for m in measures])
    allowed &= np.abs(tempi[:, None] - tempi) < _SAME_TEMPO
    if exact.any():
        allowed &= ~(exact[:, None] | exact) | _same([_content(measure) for measure in measures])
    allowed &= (tune < _VARIANT) | (fewer < 3)
    gain = 1 - (tune / _TUNE) ** 2 - (chords / _CHORDS) ** 2 - _UNSUNG * more * (fewer == 0)
    return Differences(tune, chords, np.where(allowed, gain, NEVER))


def _triad(found: Chord | None) -> int:
    return pitch.pitch_class(found.root) + 12 * ("b3" in found.degrees) if found else 24


def _unlike(marks: Matrix, slack: float) -> Matrix:
    """Return the share of two bars' marks that they do not have in common."""
    rows = marks.reshape(len(marks), -1)
    common = rows @ rows.T
    total = common.diagonal()[:, None] + common.diagonal()
    return (total - 2 * common) / (total + slack)


def _same(values: Sequence[object]) -> Matrix:
    kinds: dict[object, int] = {}
    numbers = np.array([kinds.setdefault(value, len(kinds)) for value in values])
    return numbers[:, None] == numbers


def _content(measure: Measure) -> object:
    chords = {Fraction(0): measure.held} | dict(measure.chords)
    return (*(replace(symbol, accidental=False) for symbol in measure.symbols), *chords.items())
