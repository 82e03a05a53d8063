"""The chord symbols that are printed: where each stands, and how it is spelt."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from meltk.notation.grid import Grid
from meltk.notation.measures import Change
from meltk.notation.rhythm import TICKS
from meltk.theory import chord
from meltk.theory.chord import Chord
from meltk.theory.key import Key
from meltk.types import Chords

_SHORTEST_BREAK = 3 * TICKS  # A shorter gap between chords is printed only if someone typed it.


class Harmony(NamedTuple):
    """Chords, and whose they are."""

    chords: Chords
    typed: Chords = Chords.of([])  # those that a person wrote, which are printed as they are
    are_given: bool = False  # whether the others came from a file, and not from our analysis

    def rows(self) -> list[tuple[float, float, str, bool]]:
        """Return each chord's start, end and label, and whether it was typed."""
        rows = []
        for start, end, label in self.chords.rows():
            same = [
                (a, b) for a, b, own in self.typed.rows() if own == label and a < end and b > start
            ]
            if same and label == chord.NO_CHORD:  # only the typed part of a longer silence is shown
                first, last = max(same[0][0], start), min(same[-1][1], end)
                rows += [(start, first, label, False)] * (first > start)
                rows += [(first, last, label, True)] + [(last, end, label, False)] * (end > last)
            else:
                rows.append((start, end, label, bool(same)))
        return rows

    def spelt(
        self, found: Chord, is_typed: bool, key: Key, semitones: int = 0, sharp: bool = False
    ) -> Chord:
        """Return a chord as it is printed. key: the song's, before it is transposed."""
        written = key.transposed(semitones, sharp)
        by_key = found.spelt_in(written, semitones)
        # Programs write all sharps, so a file's root gives way to one that is in the scale.
        if not is_typed and (not self.are_given or by_key.root in written.scale):
            return by_key
        root = found.root + written.sharps - key.sharps
        is_awkward = written != key and root not in written.scale and not -6 <= root <= 10
        return by_key if is_awkward else replace(found, root=root)


def changes(
    harmony: Harmony, grid: Grid, keys: list[Key], semitones: int, sharp: bool = False
) -> list[Change]:
    """Return the changes on beats, or on half beats if that is where they are.

    keys: each bar's, before it is transposed. sharp: as for `Key.transposed`.
    """
    bar_of_beat = np.repeat(np.arange(len(grid.bars)), [bar.beats for bar in grid.bars])

    def tick_at(seconds: float) -> int:
        place = float(grid.place(np.array(seconds)))
        on_half = (
            abs(place % 1 - 0.5) < 0.02 and not grid.bars[bar_of_beat[int(place)]].metre.compound
        )
        return round(2 * place) * TICKS // 2 if on_half else round(place) * TICKS

    by_tick: dict[int, tuple[str, bool]] = {}
    for start, end, label, is_typed in harmony.rows():
        by_tick[tick_at(start)] = label, is_typed
        by_tick[tick_at(end)] = chord.NO_CHORD, False
    ticks, printed = sorted(by_tick), list[Change]()
    after_unknown = False
    for tick, following in zip(ticks, [*ticks[1:], np.inf], strict=False):
        label, is_typed = by_tick[tick]
        if tick >= TICKS * grid.bars[-1].end:
            break
        if label == chord.UNKNOWN:  # it has no symbol, and N.C. would tell the band to stop
            after_unknown = True
            continue
        if found := chord.parse(label):
            found = harmony.spelt(
                found, is_typed, keys[bar_of_beat[tick // TICKS]], semitones, sharp
            )
        elif not is_typed and (not printed or following - tick < _SHORTEST_BREAK):
            continue
        if after_unknown or not printed or found != printed[-1][1]:
            printed.append((tick, found))
        after_unknown = False
    return printed
