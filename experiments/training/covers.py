"""Covers of the arrangements: the tune on any instrument or voice, over its own accompaniment."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from experiments import datasets
from experiments.training import arrangements, render, score, syllables
from experiments.training.arrangements import Arrangement, humanised, transposed
from experiments.training.clips import UNSURE, Clip
from experiments.training.sampler import Instrument
from experiments.training.score import SECONDS, Note, Track

SOURCES = {"rwc": 0.3, "pop909": 0.26, "lieder": 0.2, "mma_band": 0.19, "nottingham": 0.05}

# General MIDI programs from 0, by family, with each family's share of the leads.
FAMILIES = {
    "piano": (0.13, [0, 0, 0, 1, 2, 3, 4, 4, 5, 6, 7]),
    "struck": (0.1, [8, 9, 10, 11, 11, 11, 12, 12, 13, 13, 15, 108, 114]),
    "plucked": (0.14, [24, 24, 25, 25, 26, 26, 27, 27, 28, 45, 46, 46, 104, 105, 106, 107]),
    "distorted": (0.06, [29, 30]),
    "organ": (0.13, [16, 16, 17, 18, 19, 19, 20, 21, 21, 22, 22, 23]),
    "bowed": (0.1, [40, 40, 40, 41, 42, 42, 44, 48, 110]),
    "brass": (0.09, [56, 56, 56, 57, 57, 59, 60, 60, 61]),
    "wind": (0.17, [*range(64, 76), 65, 66, 71, 73, 77, 78, 79, 111]),
    "synthesiser": (0.08, [62, 63, 80, 80, 81, 81, 82, 83, 84, 85, 87, 88, 90, 98]),
}  # fmt: skip
_STEADY = {*range(21), 45, 46, 108, 114}  # programs that cannot bend a note
_CHORDAL = score.PIANOS + score.GUITARS * 2 + score.ORGANS + score.STRINGS + [6, 46, 46, 89]
_LONGEST_REST = 3.0  # seconds; in a longer one, another instrument probably has the tune


class Library:
    """The arrangements of one part of the data, training or validation."""

    def __init__(self, folder: Path, rng: Generator) -> None:
        if not (folder / "rwc").is_dir():
            raise datasets.missing(folder)
        self.paths = {source: list(arrangements.index(folder / source)) for source in SOURCES}
        self.rng = rng

    def excerpt(self) -> Arrangement:
        """Return a new performance of a stretch in which the tune mostly sounds."""
        rng = self.rng
        paths = self.paths[rng.choice(list(SOURCES), p=list(SOURCES.values()))]
        piece, speed = arrangements.read(paths[rng.integers(len(paths))]), rng.uniform(0.8, 1.2)
        for _ in range(10):
            start = piece.melody[rng.integers(len(piece.melody))].start - rng.uniform(0.05, 1.5)
            cut = piece.excerpt(start, SECONDS * speed).retimed(lambda times: times / speed)
            sounding = sum(min(note.end, SECONDS) - note.start for note in cut.melody)
            if cut.band and sounding > 0.4 * SECONDS and 5 < len(cut.melody) < 80:
                return _performed(cut, rng)
        return self.excerpt()


def _performed(piece: Arrangement, rng: Generator) -> Arrangement:
    """Transpose, change some instruments, and loosen the timing."""
    shift, spread = int(rng.integers(-4, 5)), rng.choice([0, 0.006, 0.015])
    band = []
    for part in piece.band[:14]:
        notes = humanised(part.notes, spread / 2, rng)
        part = replace(part, notes=notes if part.drums else transposed(notes, shift))
        if not part.drums and part.program < 32 and rng.random() < 0.25:
            part.program = int(rng.choice(_CHORDAL))
        part.volume = int(rng.integers(90, 128))
        band.append(part)
    melody = sorted(humanised(transposed(piece.melody, shift), spread, rng), key=lambda n: n.start)
    legato, velocity = rng.choice([1, 1, 1, 0.9, 0.75]), rng.uniform(70, 115)
    for note, following in zip(melody, [n.start for n in melody[1:]] + [SECONDS], strict=True):
        note.end = min(note.start + max(legato * (note.end - note.start), 0.05), following)
        note.velocity = int(np.clip(rng.normal(velocity, 7), 40, 127))
    return replace(piece, melody=[n for n in melody if n.end - n.start > 0.03], band=band)


def _in_range(notes: list[Note], low: float, high: float, rng: Generator) -> list[Note]:
    """Move a tune by octaves until its middle lies between two MIDI note numbers."""
    middle = np.median([note.pitch for note in notes])
    wanted = np.clip(middle + rng.normal(2, 5), low + 3, high - 3)
    return transposed(notes, 12 * round((wanted - middle) / 12))


def general_midi_lead(notes: list[Note], rng: Generator) -> Track:
    shares, programs = zip(*FAMILIES.values(), strict=True)
    program = int(rng.choice(programs[rng.choice(len(shares), p=shares)]))
    notes = _in_range(notes, *score.LEADS.get(program, (58, 86)), rng)
    bends = program not in _STEADY and rng.random() < 0.45
    return Track(program, notes, 120, bend=score.expression(notes, rng) * bends)


def _with_interludes_unsure(clip: Clip, notes: list[Note]) -> Clip:
    ends, starts = [0, *(note.end for note in notes)], [*(note.start for note in notes), SECONDS]
    for end, start in zip(ends, starts, strict=True):
        if start - end > _LONGEST_REST:
            for name in ("hz", "onset", "held"):
                clip[name][round(100 * end) + 100 : round(100 * start) - 30] = UNSURE
    return clip


def _over_bands(
    leads: dict[int, Clip], pieces: list[Arrangement], soundfont: Path
) -> Iterator[Clip]:
    bands = render.render([pieces[i].band for i in leads], soundfont)
    for (i, lead), band in zip(leads.items(), bands, strict=True):
        yield _with_interludes_unsure(lead | {"backing": band}, pieces[i].melody)


def played(library: Library, count: int, soundfont: Path, rng: Generator) -> Iterator[Clip]:
    """Yield up to `count` covers by General MIDI instruments; a second one doubles some tunes."""
    pieces = [library.excerpt() for _ in range(count)]
    melodies = [general_midi_lead(piece.melody, rng) for piece in pieces]
    leads = render.labelled(melodies, soundfont)
    doubled = [i for i in leads if rng.random() < 0.12]
    seconds = [
        replace(
            melodies[i],
            program=general_midi_lead(melodies[i].notes, rng).program,
            notes=transposed(melodies[i].notes, int(rng.choice([-12, -12, 0, 0, 12]))),
        )
        for i in doubled
    ]
    for i, second in zip(doubled, render.render([[s] for s in seconds], soundfont), strict=True):
        leads[i]["lead"] += second * leads[i]["lead"].std() / second.std() * rng.uniform(0.2, 0.55)
    return _over_bands(leads, pieces, soundfont)


def sampled(
    library: Library, count: int, players: list[Instrument], soundfont: Path, rng: Generator
) -> Iterator[Clip]:
    """Yield covers whose tune is played from recordings of single notes."""
    pieces, leads = [library.excerpt() for _ in range(count)], {}
    for i, piece in enumerate(pieces):
        player = players[rng.integers(len(players))]
        notes = _in_range(piece.melody, player.keys.min() + 3, player.keys.max() - 3, rng)
        if np.median([note.pitch for note in notes]) > 47:
            leads[i] = player.perform(notes, rng)
    return _over_bands(leads, pieces, soundfont)


def sung(
    library: Library, singers: list[list[syllables.Syllable]], soundfont: Path, rng: Generator
) -> Iterator[Clip]:
    """Yield a cover by each singer."""
    pieces, leads = [library.excerpt() for _ in singers], {}
    for i, (piece, singer) in enumerate(zip(pieces, singers, strict=True)):
        natural = float(np.median([syllable.key for syllable in singer]))
        notes = _in_range(piece.melody, max(natural - 4, 45), min(natural + 10, 78), rng)
        leads[i] = syllables.sing(singer, notes, rng)
    return _over_bands(leads, pieces, soundfont)
