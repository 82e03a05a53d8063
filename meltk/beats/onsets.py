"""Beats and bars with no network: of audio through librosa, and of notes that have no audio."""

import functools
from dataclasses import replace

from meltk.beats import accents, pulse
from meltk.beats.settings import BeatParams
from meltk.theory.metre import Metre
from meltk.types import RATE, Beats, Notes, Vector


class Tracker:
    tolerance = 0.04

    def __init__(self, music: Vector | Notes, _: BeatParams | None = None) -> None:
        self.music = music

    @functools.cached_property
    def onsets(self) -> Vector:
        music = self.music
        seconds = music.offsets.max(initial=0) if isinstance(music, Notes) else len(music) / RATE
        return pulse.onsets_of(music, seconds)

    def track(self, tempo: float | None, metre: Metre | None) -> Beats | None:
        times, steady = pulse.track(self.onsets, tempo, not isinstance(self.music, Notes))
        return replace(self.number(times, metre), steady=steady) if len(times) > 1 else None

    def phase(self, tempo: float) -> float:
        return pulse.best_phase(self.onsets, tempo)

    def number(self, times: Vector, metre: Metre | None) -> Beats:
        strengths = accents.of(self.music, times)
        metre = metre or Metre(accents.beats_in_a_bar(strengths), 4)
        return Beats(times, accents.places(strengths, metre.beats), str(metre))
