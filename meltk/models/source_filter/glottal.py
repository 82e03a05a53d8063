"""The source dictionary: spectra of a KLGLOTT88 glottal wave (Durrieu et al. 2010, Appendix I)."""

import numpy as np

from meltk.dsp import stft
from meltk.runtime import parallel
from meltk.runtime.kernel import kernel
from meltk.types import Matrix, Vector


def amplitudes(count: int, open_quotient: float) -> Vector:
    """Return c_h for h = 1..count: the Fourier series of the glottal flow's derivative.

    The paper omits the last division, without which the harmonics do not decay.
    """
    z = 2j * np.pi * np.arange(1, count + 1) * open_quotient
    turn = np.exp(-z)
    return 27 / 4 * (turn + 2 * (1 + 2 * turn) / z - 6 * (1 - turn) / z**2) / z


def dictionary(
    grid: Vector, window: Vector, rate: float, bins: int, open_quotient: float | None
) -> Matrix:
    """Return W^F0, pitches x bins, each with a peak of 1. No open quotient gives flat combs."""
    top = bins * rate / len(window)
    count = int(top / grid.min())
    series = amplitudes(count, open_quotient) if open_quotient else np.ones(count, complex)

    def spectra(rows: slice) -> Matrix:
        waves = np.empty((rows.stop - rows.start, len(window)), np.complex64)
        cosine, sine, re, im = np.empty((4, len(window)), np.float32)
        _waves(grid[rows] / np.float64(rate), series, top / rate, cosine, sine, re, im, waves)
        spectrum = np.fft.fft(waves * window, norm="forward")
        return stft.power(spectrum, bins)

    power = np.concatenate(parallel.blocks(spectra, len(grid), 32))
    return np.maximum(power / power.max(axis=1, keepdims=True), np.float32(1e-10))


@kernel
def _waves(
    cycles: Vector,
    series: Vector,
    top: float,
    cosine: Vector,
    sine: Vector,
    re: Vector,
    im: Vector,
    out: Matrix,
) -> None:
    # e_u(t) is a polynomial in exp(i 2 pi F(u) t), which Horner's rule sums.
    for u in range(len(cycles)):
        turn, step = 1 + 0j, complex(np.cos(2 * np.pi * cycles[u]), np.sin(2 * np.pi * cycles[u]))
        for n in range(len(re)):
            cosine[n], sine[n], re[n], im[n] = turn.real, turn.imag, 0, 0
            turn *= step
        for h in range(min(len(series), max(int(top / cycles[u]), 1)) - 1, -1, -1):
            a, b = np.float32(series[h].real), np.float32(series[h].imag)
            for n in range(len(re)):
                x, y = re[n] + a, im[n] + b
                re[n], im[n] = x * cosine[n] - y * sine[n], x * sine[n] + y * cosine[n]
        for n in range(len(re)):
            out[u, n] = complex(re[n], im[n])
