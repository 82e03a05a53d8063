"""An UltraStar song file, in version 1.1.0 of that format."""

import numpy as np

from meltk.export.captions import inert
from meltk.io.lyrics.ultrastar import MIDDLE_C
from meltk.notation import underlay
from meltk.runtime.spelling import printable
from meltk.types import Notes
from meltk.words import UNHEARD, Words

_BEATS = 50  # in a second. They are a clock, and not the song's. The header counts four as one.


def encode(words: Words, notes: Notes, headers: dict[str, str]) -> str:
    """A syllable without a note is rapped. One that was not heard is free, and scores nothing."""
    notes, sung = underlay.laid(notes, words.sung())
    own = iter(sung)
    gap = min(words[0].start, notes.onsets.min(initial=np.inf))
    head = {"VERSION": "1.1.0", **headers, "BPM": f"{15 * _BEATS}", "GAP": f"{1000 * gap:.0f}"}
    rows: list[tuple[str, float, float, int, str, bool]] = []
    for word in words:
        for i, (start, end, text) in enumerate(word.syllables):
            opens, text = bool(word.opens) and not i, inert(text, "~")
            text = text if i or opens else f" {text}"
            under = None if word.timing == UNHEARD else next(own)
            if under is None or under.is_spoken or under.shares_note:
                midi = notes.keys[under.note] if under else MIDDLE_C
                kind = "F" if under is None else "R" if under.is_spoken else ":"
                rows.append((kind, start, end, midi, text, opens))
                continue
            for n in range(under.note, under.last + 1):
                first = n == under.note
                rows.append(
                    (
                        ":",
                        notes.onsets[n],
                        notes.offsets[n],
                        notes.keys[n],
                        text if first else "~",
                        opens and first,
                    )
                )
    wanted = np.round((np.array([row[1:3] for row in rows]) - gap) * _BEATS).astype(int)
    starts = np.maximum.accumulate(wanted[:, 0] - np.arange(len(rows))) + np.arange(len(rows))
    ends = np.minimum(wanted[:, 1], np.r_[starts[1:] - 1, wanted[-1, 1]]).clip(starts + 1)
    lines = [f"#{key}:{printable(value)}" for key, value in head.items() if value]
    for i, (kind, _, _, midi, text, opens) in enumerate(rows):
        lines += [f"- {ends[i - 1]}"] * (opens and i > 0)
        lines.append(f"{kind} {starts[i]} {ends[i] - starts[i]} {midi - MIDDLE_C} {text}")
    return "\n".join([*lines, "E", ""])
