"""Performances with the chords that the arrangements seldom have, and with held endings."""

from dataclasses import replace

from numpy.random import Generator

from experiments.training import score
from experiments.training.arrangements import Arrangement
from experiments.training.rhythm import combo, performances
from experiments.training.rhythm.performances import SECONDS
from experiments.training.score import Note, Track

Span = tuple[float, float, str]

_COLOURS = {  # what a band may play in place of a plain chord
    "maj": ["sus4", "sus4", "sus2", "sus2", "maj6", "maj6", "aug"],
    "7": ["sus4(b7)", "sus4(b7)", "aug", "dim7"],
    "min": ["min6", "dim", "sus2", "sus4", "hdim7"],
    "min7": ["hdim7", "hdim7", "min6", "sus4(b7)"],
    "maj7": ["maj6", "sus2"],
}
_BASSES = {
    "maj": ["3", "3", "3", "5", "5", "b7", "7", "2"],
    "7": ["3", "5", "b7"],
    "min": ["b3", "5", "b7"],
    "min7": ["b3", "5", "b7"],
}
_PASSING = ["dim7", "dim7", "dim", "hdim7"]  # on the semitone under the next chord's root


class Performances(performances.Performances):
    def _kinds(self) -> dict[performances.Maker, float]:
        return {self._as_written: 0.3, self._recoloured: 0.58, self._song: 0.12}

    def draw(self) -> Arrangement:
        piece = super().draw()
        if not any(label not in "NX" for _, _, label in piece.chords) and self.rng.random() < 0.8:
            return self.draw()
        return _with_ending(piece, self.rng) if self.rng.random() < 0.2 else piece

    def _recoloured(self) -> Arrangement | None:
        piece, share = (
            self._stretch(performances.CHORD_SOURCES, True),
            self.rng.choice([0, 0.3, 0.6]),
        )
        following = [label for _, _, label in piece.chords[1:]] + ["N"]
        chords = [
            new
            for chord, after in zip(piece.chords, following, strict=False)
            for new in (self._varied(chord, after, piece) if self.rng.random() < share else [chord])
        ]
        return self._played_by_combo(replace(piece, chords=chords), keeps_band=not share)

    def _varied(self, chord: Span, following: str, piece: Arrangement) -> list[Span]:
        """Return another chord in place of all of this one, or of one half."""
        rng, (start, end, label) = self.rng, chord
        root, _, quality = label.split("/")[0].partition(":")
        if (chance := rng.random()) < 0.2 and following not in "NX":
            new = f"{following.split('/')[0].partition(':')[0]}b:{rng.choice(_PASSING)}"
            new = new.replace("#b", "")
        elif chance < 0.6 and quality in _BASSES:
            new = f"{root}:{quality}/{rng.choice(_BASSES[quality])}"
        elif quality in _COLOURS:
            new = f"{root}:{rng.choice(_COLOURS[quality])}"
        else:
            return [chord]
        beats = piece.beats[(piece.beats > start + 0.05) & (piece.beats < end - 0.05)]
        if len(beats) < 3 or rng.random() < 0.5:
            return [(start, end, new)]
        middle = float(beats[len(beats) // 2])
        first, second = (new, label) if ":sus" in new else (label, new)
        return [(start, middle, first), (middle, end, second)]


def _with_ending(piece: Arrangement, rng: Generator) -> Arrangement:
    """The band stops on a chord that one instrument holds, perhaps under a long note."""
    late = [c for c in piece.chords if 8 < c[0] < SECONDS - 5 and c[2] not in "NX"]
    if not late:
        return piece
    start, _, label = late[rng.integers(len(late))]
    end, tones = min(start + rng.uniform(3, 7), SECONDS), combo.pitch_classes(label)
    lowest = int(rng.integers(50, 60))
    held = [36 + combo.bass_class(label), *(lowest + (tone - lowest) % 12 for tone in tones)]
    program = int(rng.choice([*score.PIANOS, 4, 5, *score.ORGANS, *score.GUITARS, *score.STRINGS]))
    parts = [Track(program, [Note(start, end, pitch, 95) for pitch in held], 115)]
    if rng.random() < 0.6:
        note = Note(start, end, 64 + int(rng.choice(tones) - 64) % 12, 95)
        parts.append(Track(int(rng.integers(52, 80)), [note], int(rng.integers(85, 125))))
    band = [
        replace(part, notes=[replace(n, end=min(n.end, start)) for n in part.notes])
        for part in piece.excerpt(0, start).band[:13]
    ]
    chords = [chord for chord in piece.chords if chord[0] < start]
    chords += [(start, end, label), (end + 1, max(SECONDS, end + 1), "N")]
    return replace(piece, band=[*band, *parts], chords=chords)
