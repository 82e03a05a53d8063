"""Several lines: extract a melody, remove it, and start again (Durrieu 2010, Sec. V-D2)."""

from typing import Any

import numpy as np

from meltk.bundle import Bundle
from meltk.runtime import params
from meltk.runtime.params import Params, option
from meltk.stages.f0cands import f0cands
from meltk.stages.sep import sep
from meltk.stages.track import track
from meltk.types import Matrix, Vector, semitones


class MultiF0(Params):
    voices: int = option(4, "J, the number of lines; the last is the bass.", (1, 16))
    hop: float = params.hop()
    fmin: float = params.fmin(130.0)
    fmax: float = params.fmax(1000.0)
    bass_fmin: float = option(55.0, "Lowest pitch of the bass.", (27, 4000), "Hz")
    bass_fmax: float = option(300.0, "Highest pitch of the bass.", (27, 4000), "Hz")
    window: float = params.window(0.08)
    bass_window: float = option(0.128, "Length of the bass's window.", (0.01, 0.5), "s")
    iterations: int = params.iterations(15)
    seed: int = params.seed()

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_order("bass_fmin", "bass_fmax")


def lines(bundle: Bundle, p: MultiF0, paper: bool = False) -> tuple[Vector, Matrix]:
    """Return the times, and frames x voices of Hz with 0 where a line rests or repeats another."""
    rest = Bundle.of_audio(bundle.audio, bundle.source, bundle.start)
    shared: dict[str, Any] = {"paper": paper, "iterations": p.iterations, "seed": p.seed}
    pitches: list[Vector] = []
    for voice in range(1, p.voices + 1):
        search: dict[str, Any] = {"fmin": p.fmin, "fmax": p.fmax, "window": p.window}
        if voice == p.voices > 1:
            search = {"fmin": p.bass_fmin, "fmax": p.bass_fmax, "window": p.bass_window}
        found = f0cands(rest, "imm", hop=p.hop, **search, **shared)
        melody = track(found, paper=paper, voicing="energy").melody
        assert melody is not None
        pitch = melody.pitch * melody.voiced
        for earlier in pitches:
            pitch[np.abs(semitones(pitch + 1e-3) - semitones(earlier + 1e-3)) < 0.5] = 0
        pitches.append(pitch)
        if voice < p.voices and melody.voiced.any():
            lead = sep(rest, melody=melody, **shared).audio
            rest = Bundle.of_audio(rest.audio - lead, bundle.source, bundle.start)
    return found.times(len(pitches[0])), np.column_stack(pitches)
