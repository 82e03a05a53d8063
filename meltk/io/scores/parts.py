"""A score's parts, and which of them has the tune."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from meltk.types import Matrix, Notes, Vector

Chooser = Callable[[str, list[str], int], int]  # (file name, part names, default index) to index

LOUD = 100  # the velocity that is 0 dB
_RANKS = {  # of names; the first that fits counts
    r"back|\bbg|\bbv|harmon(y|ie)|counter|\bsub|accomp|chord|\bpad|\bbass\b|drum|perc": -1,
    r"melod|\btune\b|旋律|メロ|мелод": 3,
    r"vocal|voice|\bvox|\bvoix|\bvo[cz]e?\b|sing(er|stimme)|gesang|\bcanto|\bchant|ボーカル": 2,
    r"lead|solo|sopran": 1,
}


@dataclass(frozen=True)
class Part:
    name: str
    rows: Matrix  # notes x (start and end in quarter notes, MIDI note number, velocity), in order
    has_words: bool = False

    def notes(self, seconds: Callable[[Vector], Vector]) -> Notes:
        starts, ends, pitch, velocities = self.rows.T
        loudness = 60 * np.log10(velocities / LOUD)
        return Notes(seconds(starts), seconds(ends), pitch, np.round(pitch).astype(int), loudness)


SILENCE = Part("", np.zeros((0, 4)))


def tune(parts: list[Part], file: str, choose: Chooser) -> int:
    """Return the index of the part that the user asks for, or else of the likeliest melody."""
    length = max(part.rows[:, 1].max() for part in parts) - min(p.rows[0, 0] for p in parts)
    ranks = [(_rank(part), _melody_score(part.rows, length)) for part in parts]
    return choose(file, [part.name for part in parts], ranks.index(max(ranks)))


def _rank(part: Part) -> int:
    named = next((rank for sign, rank in _RANKS.items() if re.search(sign, part.name.lower())), 0)
    return max(named, 2) + (named == 1) if part.has_words and named >= 0 else named


def _melody_score(rows: Matrix, length: float) -> float:
    """Score a part as a melody: one note at a time, few rests, a high register, and steps."""
    starts, ends, pitch, _ = rows.T
    follows = np.diff(starts, append=np.inf) > 0.05
    sounding = np.minimum(ends, np.r_[starts[1:], np.inf]) - starts
    steps = np.abs(np.diff(pitch[follows], prepend=pitch[follows][0]))
    return float(
        2 * follows.mean()
        + 4 * min(sounding.clip(max=2).sum() / length, 0.5)
        + 1.5 * ((steps > 0) & (steps < 3)).mean()
        - abs(pitch.mean() - 74) / 12
    )
