"""Frames, their spectra, and the way back. The signal is zero beyond its ends."""

import bisect
import functools
from collections.abc import Callable

import numpy as np

from meltk.runtime import parallel, spool
from meltk.runtime.kernel import kernel
from meltk.types import RATE, Matrix, Vector


def frame_count(samples: int, hop: float) -> int:
    """Return how many frames, `hop` seconds apart, lie within the audio."""
    return int(max(samples - 1, 0) / (hop * RATE) + 1e-9) + 1


def centres(count: int, hop: float, rate: float = RATE) -> Vector:
    """Return each frame's sample, placed from its time so that nothing drifts."""
    return np.round(np.arange(count) * (hop * rate)).astype(np.int64)


def window_size(seconds: float, rate: float = RATE) -> int:
    """Return the nearest even number of samples whose FFT is fast."""
    half, sizes = max(round(seconds * rate / 2), 2), _fast_sizes()
    above = bisect.bisect_left(sizes, half)
    return 2 * min(sizes[above - 1 : above + 1], key=lambda size: abs(size - half))


def fast_size(least: int) -> int:
    """Return the first number from `least` on whose FFT is fast."""
    return next(size for size in _fast_sizes() if size >= least)


@functools.cache
def _fast_sizes() -> list[int]:
    return sorted(2**a * 3**b * 5**c for a in range(22) for b in range(13) for c in range(9))


def rfft(x: Matrix, size: int | None = None) -> Matrix:
    """Return the spectra of the rows, divided by their length.

    Without that division NumPy computes in float64, which takes seven times as long.
    """
    return np.fft.rfft(x, size, norm="forward")


@functools.lru_cache(32)
def sine_window(size: int) -> Vector:
    window = np.sin(np.pi * np.arange(size) / size).astype(np.float32)
    window.flags.writeable = False
    return window


def hann_window(size: int) -> Vector:
    return sine_window(size) ** 2


def level(audio: Vector) -> float:
    """Return the RMS, or 1 for silence: dividing by it removes the recording's level."""
    blocks = (audio[rows] for rows in spool.blocks(audio))
    energy = sum(np.einsum("i,i", block, block, dtype=np.float64) for block in blocks)
    return float(np.sqrt(energy / len(audio))) or 1.0


def frames(audio: Vector, at: Vector, window: Vector, size: int = 0) -> Matrix:
    """Return windowed frames centred on the samples `at`, padded with zeros to `size`."""
    out = np.empty((len(at), size or len(window)), np.float32)
    _cut(audio, at, window, out)
    spool.release(audio)
    return out


def spectra(audio: Vector, at: Vector, window: Vector, size: int = 0) -> Matrix:
    """Return the complex spectrum of each frame, frames x bins."""
    return rfft(frames(audio, at, window * np.float32(size or len(window)), size))


def power(spectrum: Matrix, bins: int = 0) -> Matrix:
    """Return the squared magnitude of the first `bins` bins."""
    out = np.empty((len(spectrum), bins or spectrum.shape[1]), np.float32)
    _square(spectrum.view(np.float32), out)
    return out


def local_offsets(audio: Vector, at: Vector, size: int) -> Vector:
    """Return the DC offset around each of the samples `at`, or 0 where there is no clear one.

    It is the median of the means of seven blocks of this size, which follows a step without a ramp.
    Low notes make those means scatter; an offset that is no larger than the scatter is left alone.
    """
    if not (count := len(audio) // size):
        return np.zeros(len(at), np.float32)
    means = audio[: count * size].reshape(count, size).mean(axis=1)
    spool.release(audio)
    around = np.sort(np.lib.stride_tricks.sliding_window_view(np.pad(means, 3, "reflect"), 7))
    median = around[:, 3]
    scatter = np.sort(np.abs(around - median[:, None]))[:, 3]
    return np.where(np.abs(median) > 8 * scatter, median, 0)[(at // size).clip(0, count - 1)]


def spectrogram(
    audio: Vector, at: Vector, window: Vector, bins: int = 0, offsets: Vector | None = None
) -> Matrix:
    """Return the power spectrogram, frames x bins. offsets: what to subtract from each frame."""
    out = np.empty((len(at), bins or len(window) // 2 + 1), np.float32)
    window = window * np.float32(len(window))  # which `rfft` divides by

    def fill(rows: slice) -> None:
        cut = frames(audio, at[rows], window)
        if offsets is not None:
            cut -= offsets[rows, None] * window
        out[rows] = power(rfft(cut), bins)

    parallel.blocks(fill, len(at), 256)
    return out


def masked(
    audio: Vector,
    at: Vector,
    window: Vector,
    mask: Callable[[slice, Matrix], Matrix],
    context: int = 0,
    out: Vector | None = None,
) -> Vector:
    """Return the audio with each bin scaled and its phase kept.

    mask(rows, spectrum) gives the gains of those frames; it sees `context` frames to spare on
    either side. The frames must overlap, and reach to the last sample. out: zeros to fill.
    """
    out = np.zeros_like(audio) if out is None else out

    def scale(rows: slice, spectra: list[Matrix]) -> None:
        spectra[0] *= mask(rows, spectra[0])

    filtered(audio[:, None], at, window, scale, out[:, None], context)
    return out


def filtered(
    samples: Matrix,
    at: Vector,
    window: Vector,
    change: Callable[[slice, list[Matrix]], None],
    out: Matrix,
    context: int = 0,
) -> None:
    """As `masked`, for samples x channels. change(rows, spectra) works in place on all channels."""
    half = len(window) // 2

    def fill(span: slice) -> None:
        first, last = np.searchsorted(at, [span.start - half + 1, span.stop + half])
        rows = slice(max(first - context, 0), min(last + context, len(at)))
        change(rows, channels := [spectra(audio, at[rows], window) for audio in samples.T])
        for spectrum, own in zip(channels, out.T, strict=True):
            grains = np.fft.irfft(spectrum[first - rows.start : last - rows.start], len(window))
            weight = np.full_like(own[span], 1e-12)
            _paste(grains, at[first:last] - span.start, window, own[span], weight)
            own[span] /= weight
        spool.release(out)

    parallel.blocks(fill, len(samples), max(128, 4 * context) * len(window))


@kernel
def _cut(audio: Vector, at: Vector, window: Vector, out: Matrix) -> None:
    for t in range(len(at)):
        start = at[t] - len(window) // 2
        low, high = max(0, -start), min(len(window), len(audio) - start)
        samples, weights, frame = audio[start + low :], window[low:], out[t, low:]
        for n in range(high - low):
            frame[n] = samples[n] * weights[n]
        out[t, :low], out[t, max(high, 0) :] = 0, 0


@kernel
def _paste(grains: Matrix, at: Vector, window: Vector, out: Vector, weight: Vector) -> None:
    for t in range(len(at)):
        start = at[t] - len(window) // 2
        low, high = max(0, -start), min(len(window), len(out) - start)
        samples, total = out[start + low :], weight[start + low :]
        taper, grain = window[low:], grains[t, low:]
        for n in range(high - low):
            samples[n] += grain[n] * taper[n]
            total[n] += taper[n] * taper[n]


@kernel
def _square(pairs: Matrix, out: Matrix) -> None:
    for t in range(out.shape[0]):
        for f in range(out.shape[1]):
            out[t, f] = pairs[t, 2 * f] ** 2 + pairs[t, 2 * f + 1] ** 2
