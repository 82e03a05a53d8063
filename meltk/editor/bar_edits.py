"""Edits of the beats and the bars. Each returns the beats that it wants in place."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from meltk.corrections import Edit
from meltk.editor.fields import number, text
from meltk.errors import UsageError
from meltk.theory.metre import METRE, Metre
from meltk.types import Beats, Vector

_NEAREST = 0.06  # the least seconds between two beats
_PAUSE = 2.5  # a gap of this many beats is a pause, and gets no beat in its middle


def _tempo(beats: Beats, edit: Edit) -> Beats:
    """Double or halve the tempo, by a `factor` of 2 or 0.5. A bar keeps its number of beats."""
    if (factor := number(edit, "factor")) not in (2, 0.5):
        raise UsageError("the tempo can be doubled or halved; give a factor of 2 or 0.5")
    if not 10 <= (tempo := beats.tempo * factor) <= 500:
        raise UsageError(f"that would be {tempo:.0f} beats a minute; keep to 10 to 500")
    count, indices = _counts(beats), np.arange(len(beats.times))
    if factor == 2:
        halves = indices[:-1][np.diff(beats.times) < _PAUSE * 60 / beats.tempo] + 0.5
        places = np.sort(np.r_[indices, halves])
        old = places.astype(int)
        since = 2 * (beats.numbers[old] - 1) + (places > old)
    else:  # two bars become one
        bar = np.cumsum(beats.numbers == 1) - 1
        within = beats.numbers - 1 + count * (bar % 2)
        places = old = indices[within % 2 == 0]
        since = within[old] // 2
    if len(places) < 2:
        raise UsageError("that would leave fewer than two beats")
    changes = tuple((int(np.searchsorted(places, i)), metre) for i, metre in beats.changes)
    times = np.interp(places, indices, beats.times)
    return replace(beats, times=times, numbers=since % count[old] + 1, changes=changes)


def _metre(beats: Beats, edit: Edit) -> Beats:
    """Set the `metre` of the whole song, or from the bar that holds `time` on."""
    if not METRE.fullmatch(name := text(edit, "metre")):
        raise UsageError(f"{name!r} is not a metre; type one such as 3/4 or 6/8")
    metre, downbeats = Metre.parse(name), np.flatnonzero(beats.numbers == 1)
    earlier = downbeats[downbeats <= _nearest(beats, number(edit, "time", 0))]
    first = int(earlier[-1]) if len(earlier) > 1 else 0
    anchor = first or int(np.argmax(beats.numbers == 1))
    numbers = beats.numbers.copy()
    if (_counts(beats)[first:] != metre.beats).any():
        numbers[first:] = (np.arange(first, len(numbers)) - anchor) % metre.beats + 1
    if not first:
        return replace(beats, numbers=numbers, metre=str(metre), changes=())
    changes = (*(change for change in beats.changes if change[0] < first), (first, str(metre)))
    return replace(beats, numbers=numbers, changes=changes)


def _downbeat(beats: Beats, edit: Edit) -> Beats:
    """Start a bar on the beat at `time`, and move the regular bars around it along.

    With `onward`, the bars before it stay, and the last of them changes its length.
    """
    here, count = _nearest(beats, number(edit, "time")), _counts(beats)
    regular = (beats.numbers[1:] == beats.numbers[:-1] % count[:-1] + 1) & (np.diff(count) == 0)
    breaks = np.r_[0, np.flatnonzero(~regular) + 1, len(count)]
    first = here if edit.get("onward") else breaks[breaks <= here][-1]
    last = breaks[breaks > here][0]
    numbers = beats.numbers.copy()
    numbers[first:last] = (np.arange(first, last) - here) % count[here] + 1
    for i in range(max(first, 1), len(numbers)):  # renumber an irregular bar at either end
        numbers[i] = 1 if numbers[i] == 1 else numbers[i - 1] + 1
    return replace(beats, numbers=numbers)


def _beat(beats: Beats, edit: Edit) -> Beats:
    """Move the beat at `time` `to` another time."""
    here, to = _nearest(beats, number(edit, "time")), number(edit, "to")
    before, _, after = np.r_[-_NEAREST, beats.times, 1e6][here : here + 3]
    if not before + _NEAREST <= to <= after - _NEAREST:
        raise UsageError("a beat must stay between its neighbours")
    return replace(beats, times=np.where(np.arange(len(beats.times)) == here, to, beats.times))


def _nearest(beats: Beats, time: float) -> int:
    return int(np.abs(beats.times - time).argmin())


def _counts(beats: Beats) -> Vector:
    """Return the beats in a full bar, at each beat."""
    counts = np.full(len(beats.times), Metre.parse(beats.metre).beats)
    for first, metre in beats.changes:
        counts[first:] = Metre.parse(metre).beats
    return counts


KINDS: dict[str, Callable[[Beats, Edit], Beats]] = {
    kind.__name__.lstrip("_"): kind for kind in (_tempo, _metre, _downbeat, _beat)
}
