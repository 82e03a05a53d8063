"""Excerpts of the arrangements, played anew: other bands, tempi, swing, rubato and human timing."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from experiments import datasets
from experiments.training import arrangements, covers, score
from experiments.training.arrangements import Arrangement, humanised, transposed
from experiments.training.rhythm import accompanist, combo
from experiments.training.score import Track

Maker = Callable[[], Arrangement | None]

SECONDS = 26.0
_BEATS = 100  # enough for SECONDS at the quickest tempo
CHORD_SOURCES = {"pop909": 0.4, "rwc": 0.15, "mma_band": 0.25, "nottingham": 0.15, "lieder": 0.05}
_ORCHESTRA = [0, 0, 0, 0, 1, 6, 19, 24, 40, 45, 46, 48, 48, 48, 49, 60, 71]  # General MIDI


class Performances:
    def __init__(self, folder: Path, rng: Generator) -> None:
        if not (folder / "groove").is_dir():
            raise datasets.missing(folder)
        rows = {name: arrangements.index(folder / name) for name in (*CHORD_SOURCES, "groove")}
        self.paths = {
            name: [path for path, row in found.items() if row.get("bars_ok", "1") == "1"]
            for name, found in rows.items()
        }
        self.drummers = [path for path, row in rows["groove"].items() if row["metre"] == "4/4"]
        self.rng = rng

    def draw(self) -> Arrangement:
        """Return SECONDS of a performance, with the tune among the band."""
        kinds = self._kinds()
        make = list(kinds)[self.rng.choice(len(kinds), p=list(kinds.values()))]
        while True:
            if (piece := make()) and piece.beats[-1] > 8:
                piece = self._with_new_timing(piece).excerpt(0, SECONDS)
                if sum(len(part.notes) for part in piece.band) > 20:
                    return self._with_tune(piece)

    def _kinds(self) -> dict[Maker, float]:
        """Return the ways to play a piece, each with its share."""
        return {self._as_written: 0.3, self._accompanied: 0.23, self._combo: 0.34, self._song: 0.13}

    def _stretch(self, sources: dict[str, float], with_chords: bool = False) -> Arrangement:
        rng = self.rng
        paths = self.paths[rng.choice(list(sources), p=list(sources.values()))]
        piece = arrangements.read(paths[rng.integers(len(paths))])
        if len(piece.beats) < 40 or (with_chords and not piece.chords):
            return self._stretch(sources, with_chords)
        first = int(rng.integers(max(len(piece.beats) - 70, 1)))
        beats, numbers = piece.beats[first:][:_BEATS], piece.numbers[first:][:_BEATS]
        return replace(piece, beats=beats, numbers=numbers).excerpt(beats[0], beats[-1] - beats[0])

    def _as_written(self) -> Arrangement:
        sources = {
            "rwc": 0.58,
            "mma_band": 0.14,
            "pop909": 0.17,
            "nottingham": 0.06,
            "groove": 0.05,
        }
        piece = self._stretch(sources)
        return piece.at_tempo(np.clip(piece.tempo * self.rng.uniform(0.88, 1.14), 55, 215))

    def _accompanied(self) -> Arrangement | None:
        return accompanist.accompanied(self._stretch(CHORD_SOURCES, True), self.rng)

    def _combo(self) -> Arrangement | None:
        return self._played_by_combo(self._stretch(CHORD_SOURCES, True))

    def _played_by_combo(self, piece: Arrangement, keeps_band: bool = True) -> Arrangement:
        """keeps_band: whether the piece's own accompaniment may stand in for the chordal parts."""
        rng = self.rng
        style = str(rng.choice(list(combo.STYLES)))
        tempi = (48, 125) if piece.compound else combo.STYLES[style].tempi
        tempo, drummer = np.exp(rng.uniform(*np.log(tempi))), None
        in_four = (np.diff(np.flatnonzero(piece.numbers == 1)) == 4).all() and not piece.compound
        if in_four and style != "shuffle" and rng.random() < 0.4:
            drummer = arrangements.read(self.drummers[rng.integers(len(self.drummers))])
            tempo = np.clip(drummer.tempo * rng.uniform(0.9, 1.1), 58, 215)
        piece = piece.at_tempo(tempo)
        players = combo.Combo(piece, style, rng)
        band = [players.bass(), players.chordal(thirds=rng.random() < 0.3 or not keeps_band)]
        band += [players.chordal(thirds=True)] * (rng.random() < 0.6)
        if keeps_band and len(piece.band) < 3 and rng.random() < 0.3:
            band[1:] = piece.band
        band += [_along(drummer, piece, rng)] if drummer else [players.drums()]
        piece = replace(piece, band=band)
        if not piece.compound and not drummer and (style == "shuffle" or rng.random() < 0.08):
            piece = arrangements.with_swing(piece, rng.uniform(0.58, 0.7))
        return piece

    def _song(self) -> Arrangement:
        """A song with piano, in free time; at times an orchestra plays it."""
        rng, piece = self.rng, self._stretch({"lieder": 1})
        piece = piece.at_tempo(np.clip(piece.tempo * rng.uniform(0.8, 1.25), 50, 180))
        band = [replace(part, program=int(rng.choice(_ORCHESTRA))) for part in piece.band]
        return arrangements.with_rubato(replace(piece, band=band), rng.uniform(0.01, 0.08), rng)

    def _with_new_timing(self, piece: Arrangement) -> Arrangement:
        rng, steps = self.rng, np.diff(piece.beats)
        chance, beat = rng.random(), int(np.searchsorted(piece.beats, rng.uniform(6, 20)))
        if chance < 0.07:  # a new tempo, from a bar line on
            beat -= piece.numbers[min(beat, len(steps))] - 1
            steps[beat:] = np.clip(steps[beat:] * rng.uniform(0.68, 1.45), 0.28, 1.1)
        elif chance < 0.15:  # a ritardando, and then the first tempo again
            slowing = steps[beat:][: rng.integers(4, 13)]
            slowing /= np.linspace(1, rng.uniform(0.5, 0.85), len(slowing))
        piece = arrangements.with_beat_lengths(piece, steps)
        return arrangements.with_rubato(piece, rng.choice([0, 0.005, 0.012, 0.02]), rng)

    def _with_tune(self, piece: Arrangement) -> Arrangement:
        rng, band = self.rng, piece.band[:14]
        if len(piece.melody) > 3 and rng.random() < 0.8:
            late = rng.choice([0, 0.015, 0.03])
            tune = covers.general_midi_lead(humanised(piece.melody, late, rng), rng)
            tune = replace(tune, bend=np.zeros(0), volume=int(rng.integers(80, 125)))
            if rng.random() < 0.05:
                return replace(piece, band=[tune], chords=[(0, SECONDS, "N")])
            band = [*band, tune]
        spread = rng.choice([0, 0.005, 0.01, 0.016])
        band = [replace(part, notes=humanised(part.notes, spread, rng)) for part in band]
        for part in band:
            part.volume = int(np.clip(part.volume * rng.uniform(0.75, 1.15), 1, 127))
            if not part.drums and part.program < 8 and rng.random() < 0.25:
                part.program = int(rng.choice(score.GUITARS + score.PIANOS + score.ORGANS))
                part.notes = transposed(part.notes, 12 * int(rng.random() < 0.1))
        if all(part.drums for part in band):
            return replace(piece, band=band, chords=[(0, SECONDS, "N")])
        return replace(piece, band=band)


def _along(drummer: Arrangement, piece: Arrangement, rng: Generator) -> Track:
    """Return some bars of a recorded drummer, repeated along the piece's beats."""
    bars = max(len(drummer.beats) // 4 - 2, 1)
    first, length = 4 * int(rng.integers(max(bars - 16, 1))), 4 * min(bars, 16)
    in_beats = drummer.retimed(lambda t: np.interp(t, drummer.beats, range(len(drummer.beats))))
    loop = [
        n for part in in_beats.band for n in part.notes if -0.1 < n.start - first < length - 0.1
    ]
    notes = []
    for start in range(1 - piece.numbers[0], len(piece.beats), length):
        places = np.array([note.start - first + start for note in loop])
        times = np.interp(places, np.arange(len(piece.beats)), piece.beats, -1, -1).tolist()
        notes += [
            replace(n, start=t, end=t + 0.1) for n, t in zip(loop, times, strict=True) if t >= 0
        ]
    return Track(int(rng.choice([0, 0, 8, 16, 32])), notes, 127, drums=True)
