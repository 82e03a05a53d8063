"""De-soloing: a second fit, guided by the melody, then Wiener masks (Durrieu 2010, Sec. V-D1)."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from meltk.dsp import stft
from meltk.models import source_filter
from meltk.models.source_filter import Filters, SourceFilter, gsmm, imm, normalised_power
from meltk.runtime import params
from meltk.runtime.params import option
from meltk.separate import masking, sibilants
from meltk.separate.masking import Separation, Song
from meltk.types import RATE, Matrix, Melody, Vector, pitch_grid, semitones

# Above the analysed band, the accompaniment's spectra start at this share of their top bins. That
# lets the lead claim its high harmonics before the accompaniment can.
_TREBLE_START = 0.01
_OVERLAP = 3  # Each sample lies in this many frames.
_MIN_REFIT_FRAMES = 600  # A channel's refit skips overlapping frames only if this many remain.


class Desolo(SourceFilter):
    window: float = params.window(0.1)
    cutoff: float = source_filter.cutoff_option(8000.0)
    step: float = params.step(15.0)
    filters: int = source_filter.filters_option(10)
    smooth_filters: bool = source_filter.smooth_option(True)
    iterations: int = params.iterations(15)
    tolerance: float = option(35.0, "How far the lead may lie from the melody.", (10, 600), "cents")
    unvoiced: bool = option(False, "Add a pass that gives breath and consonants to the lead.")


def with_imm(song: Song, melody: Melody, p: Desolo) -> Separation:
    return _separate(song, melody, p, _fit_imm)


def with_gsmm(song: Song, melody: Melody, p: Desolo) -> Separation:
    return _separate(song, melody, p, _fit_gsmm)


def _fit_imm(power: Matrix, sources: Matrix, near: Matrix, p: Desolo) -> imm.Model:
    model = imm.Model.random(sources, len(power), p)
    model.pitches *= near
    model.pitches *= len(sources) / np.maximum(near.sum(axis=1, keepdims=True), 1)
    imm.fit(model, power, p.iterations)
    return model


def _fit_gsmm(power: Matrix, sources: Matrix, near: Matrix, p: Desolo) -> imm.Model:
    model = gsmm.Model.random(sources, power, p)
    allowed = np.column_stack([near.repeat(p.filters, axis=1), ~near.any(axis=1)])
    return gsmm.as_mixture(model, gsmm.fit(model, power, p.iterations, allowed=allowed))


def _separate(
    song: Song,
    melody: Melody,
    p: Desolo,
    fit: Callable[[Matrix, Matrix, Matrix, Desolo], imm.Model],
) -> Separation:
    audio, hop = song.audio, p.window / _OVERLAP
    frames = masking.frame_count(audio, hop)
    within_frame = np.linspace(-0.5, 0.5, 5)
    guide = np.array([melody.at((np.arange(frames) + part) * hop) for part in within_frame])
    guide[(guide < 27) | (guide > p.cutoff)] = 0
    if not guide.any():
        return masking.without_melody(song)
    margin = 2 ** (p.tolerance / 1200)
    grid = pitch_grid(guide[guide > 0].min() / margin, guide.max() * margin, p.step)
    near = np.zeros((frames, len(grid)), bool)
    for midi in semitones(np.maximum(guide, 1)):
        near |= np.abs(semitones(grid) - midi[:, None]) <= max(p.tolerance, p.step / 2) / 100

    @functools.cache
    def sources(bins: int, rate: int) -> Matrix:
        # Each source is the mean of five pitches across its step of the grid. With one exact pitch,
        # the high harmonics of a voice between two steps would miss the source's peaks.
        detunings = 2 ** (np.linspace(-0.4, 0.4, 5) * p.step / 1200)
        pitched = np.mean([p.sources(grid * d, bins, rate) for d in detunings], axis=0)
        return np.vstack([pitched, np.full_like(pitched[:1], 0.01)]) if p.unvoiced else pitched

    beside_voice, between_vowels = sibilants.places(guide > 0, hop)

    def lead(model: imm.Model, samples: Vector, rate: int, out: Vector | None = None) -> Vector:
        def mask(rows: slice, spectrum: Matrix) -> Matrix:
            share = model.wiener(rows)
            share = np.pad(share, ((0, 0), (0, spectrum.shape[1] - share.shape[1])))
            if not p.unvoiced:
                return share
            hiss = sibilants.share(stft.power(spectrum), between_vowels[rows], hop, rate)
            return np.maximum(share, hiss)

        context = round(sibilants.CONTEXT / hop) if p.unvoiced else 0
        at = stft.centres(frames, hop, rate)
        return stft.masked(samples, at, p.taper(rate), mask, context, out)

    power = p.power(audio, stft.centres(frames, hop))
    everything = sources(power.shape[1], RATE)
    model = fit(power, everything[: len(grid)], near, p)
    if p.unvoiced:
        # Breath is one more source, with a flat spectrum. It may sound only near the voice, and the
        # vocal-tract filters stay as they were fitted.
        breath = model.pitches.sum(axis=1, keepdims=True) + model.pitches.sum() / frames
        pitches = np.hstack([model.pitches, breath * beside_voice[:, None] / 100])
        model = replace(model, sources=everything, pitches=pitches)
        imm.fit(model, power, max(p.iterations // 3, 1), filters=False)

    def of_channel(samples: Vector, rate: int, out: Vector) -> Vector:
        window = p.taper(rate)
        sizes = len(p.taper()), len(window), rate
        shapes = masking.widened(model.filters.shapes, *sizes)
        spectra = masking.widened(model.spectra, *sizes, level=_TREBLE_START)
        wide = imm.Model(
            sources(shapes.shape[1], rate),
            model.pitches.copy(),
            Filters(shapes),
            model.vowels * shapes.sum(axis=1),
            spectra,
            model.gains.copy(),
        )
        every = masking.stride(frames, min(max(frames // _MIN_REFIT_FRAMES, 1), _OVERLAP))
        power = normalised_power(samples, stft.centres(frames, hop, rate)[::every], window)
        imm.fit(wide, power, masking.REFIT_ITERATIONS, activations=False, every=every)
        return lead(wide, samples, rate, out)

    return Separation.by_channel(song, lead(model, audio, RATE), of_channel)
