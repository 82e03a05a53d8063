"""What a MIDI channel plays: notes from its note-ons and note-offs, and its pitch bends."""

from collections import defaultdict, deque
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from meltk.io.scores.smf import BEND, CONTROL, NOTE_OFF, NOTE_ON
from meltk.types import Matrix, Vector

Message = tuple[int, int, int, int]  # tick, status and two data bytes

_BANK, _DATA, _DATA_FINE, _RESET = 0, 6, 38, 121  # controllers
_RPN, _NRPN, _ALL_OFF = (101, 100), (99, 98), (120, 123)
_BEND_RANGE, _FINE_TUNING, _COARSE_TUNING, _MPE = (0, 0), (0, 1), (0, 2), (0, 6)  # RPNs
_DRUM_BANK = 120  # in General MIDI 2


def notes(messages: list[Message], end: int) -> Matrix:
    """Return notes x (start, end, MIDI note number, velocity). One left on lasts to `end`."""
    by_pitch: dict[int, list[tuple[int, int]]] = defaultdict(list)
    silences = []
    for tick, status, first, second in messages:
        if status & 0xF0 in (NOTE_ON, NOTE_OFF):
            by_pitch[first].append((tick, second if status & 0xF0 == NOTE_ON else 0))
        elif status & 0xF0 == CONTROL and first in _ALL_OFF:
            silences.append(tick)
    found = [
        (on, off, pitch, velocity)
        for pitch, events in by_pitch.items()
        for on, off, velocity in _paired(events, end)
    ]
    rows = np.array(sorted(found), float).reshape(-1, 4)
    silenced = np.r_[silences, np.inf][np.searchsorted(silences, rows[:, 0], side="right")]
    rows[:, 1] = np.minimum(rows[:, 1], silenced)
    return rows[rows[:, 1] > rows[:, 0]]


def _paired(events: list[tuple[int, int]], end: int) -> list[list[int]]:
    """Return the start, end and velocity of one pitch's notes; an event's velocity 0 is an off.

    If every note-on has its own note-off, each off ends the oldest note. Otherwise it ends all.
    """
    balanced = 2 * sum(velocity > 0 for _, velocity in events) <= len(events)
    found, sounding = list[list[int]](), deque[list[int]]()
    for tick, velocity in events:
        if velocity:
            found.append([tick, end, velocity])
            sounding.append(found[-1])
        elif sounding:
            sounding.popleft()[1] = tick
            while not balanced and sounding and sounding[0][0] < tick:
                sounding.popleft()[1] = tick
    for note, following in pairwise(found):
        if following[0] == note[0]:  # struck twice at once
            following[1] = max(note[1], following[1])
        note[1] = min(note[1], following[0])
    return found


class Channel:
    """What a channel's controllers do, in whichever tracks they stand."""

    def __init__(self, messages: Iterable[Message]) -> None:
        self.messages = sorted(messages, key=lambda message: message[0])
        self.starts_mpe = any(rpn == _MPE and value for _, rpn, value, _ in self._settings())
        controls = (m[2:] for m in self.messages if m[1] & 0xF0 == CONTROL)
        self.is_drums = (_BANK, _DRUM_BANK) in controls

    def bends(self, usual_range: float) -> tuple[Vector, Vector]:
        """Return the ticks at which the pitch moves, from 0, and its semitones from each on."""
        wheel = [(0, 0.0)]
        for tick, status, first, second in self.messages:
            if status & 0xF0 == BEND:
                wheel.append((tick, (second << 7 | first) / 8192 - 1))
            elif first == _RESET:
                wheel.append((tick, 0.0))
        reach, fine_tuning, coarse_tuning = [(0, usual_range)], [(0, 0.0)], [(0, 0.0)]
        for tick, parameter, coarse, fine in self._settings():
            if parameter == _BEND_RANGE:
                reach.append((tick, coarse + fine / 100))
            elif parameter == _FINE_TUNING:
                fine_tuning.append((tick, (coarse << 7 | fine) / 8192 - 1))
            elif parameter == _COARSE_TUNING:
                coarse_tuning.append((tick, coarse - 64))
        curves = [np.array(curve).T for curve in (wheel, reach, fine_tuning, coarse_tuning)]
        ticks = np.unique(np.concatenate([curve[0] for curve in curves]))
        held = [values[np.searchsorted(at, ticks, side="right") - 1] for at, values in curves]
        share, semitones, *tuning = held
        return ticks, share * semitones + sum(tuning)

    def _settings(self) -> Iterable[tuple[int, tuple[int, ...], int, int]]:
        """Yield each tick, registered parameter, and coarse and fine value that is set."""
        parameter, coarse = [127, 127], 0
        for tick, status, controller, value in self.messages:
            if status & 0xF0 != CONTROL:
                continue
            if controller in _RPN:
                parameter[_RPN.index(controller)] = value
            elif controller in (*_NRPN, _RESET):
                parameter = [127, 127]
            elif controller == _DATA:
                yield tick, tuple(parameter), (coarse := value), 0
            elif controller == _DATA_FINE:
                yield tick, tuple(parameter), coarse, value
