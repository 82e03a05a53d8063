"""Edits of the beats and the bars. Each returns the beats that it wants in place."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from meltk.bundle.layers.beats import of_json
from meltk.corrections import Correction, Edit
from meltk.editor.fields import number, text
from meltk.errors import UsageError
from meltk.theory.metre import Metre
from meltk.types import Beats, Vector

_NEAREST = 0.06  # the least seconds between two beats
_PAUSE = 2.5  # a gap of this many beats is a pause, and gets no beat in its middle


def edited(beats: Beats, edit: Edit, done: Sequence[Correction]) -> Beats:
    """Return the beats after an edit. A change of tempo takes back an earlier, opposite one."""
    if edit["kind"] != "tempo":
        return replace(KINDS[edit["kind"]](beats, edit), steady=True, heard=True)
    factor, earlier = number(edit, "factor"), None
    for c in reversed(done):
        if c.edit.get("kind") == "tempo" and c.edit.get("factor") == 1 / (factor or 1):
            if of_json(c.result["beats"]) == beats:
                return replace(of_json(c.replaced["beats"]), steady=True, heard=True)
            earlier = earlier or of_json(c.replaced["beats"])
    choices = [_tempo(beats, edit, odd) for odd in (False, True)[: 1 + bool(earlier)]]
    best = max(choices, key=lambda b: _shared_bar_lines(b, earlier or beats))
    return replace(best, steady=True, heard=True)


def _shared_bar_lines(beats: Beats, other: Beats) -> int:
    return len(np.intersect1d(beats.downbeats.round(2), other.downbeats.round(2)))


def _tempo(beats: Beats, edit: Edit, odd: bool = False) -> Beats:
    """Double or halve the tempo, by a `factor` of 2 or 0.5. A bar keeps its number of beats.

    odd: when two bars become one, whether the first whole bar is the second of its pair.
    """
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
        bar = np.cumsum(beats.numbers == 1) - 1 + odd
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
    name = text(edit, "metre")
    try:
        metre = Metre.parse(name)
    except UsageError:
        raise UsageError(f"{name!r} is not a metre; type one such as 3/4 or 6/8") from None
    downbeats = np.flatnonzero(beats.numbers == 1)
    earlier = downbeats[downbeats <= _nearest(beats, number(edit, "time", 0))]
    first = int(earlier[-1]) if len(earlier) > 1 else 0
    first = first if first - 1 not in earlier[1:] else first - 1  # take in a bar of one beat
    anchor = first or int(np.argmax(beats.numbers == 1))
    numbers = beats.numbers.copy()
    has_single_beats = (np.diff(downbeats[downbeats >= first]) == 1).any()
    if has_single_beats or (_counts(beats)[first:] != metre.beats).any():
        numbers[first:] = (np.arange(first, len(numbers)) - anchor) % metre.beats + 1
    if not first:
        return replace(beats, numbers=numbers, metre=str(metre), changes=())
    changes = tuple(change for change in beats.changes if change[0] < first)
    if str(metre) != (changes[-1][1] if changes else beats.metre):
        changes += ((first, str(metre)),)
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
