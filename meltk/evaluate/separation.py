"""Separation measures in dB: BSS Eval (Vincent, Gribonval and Févotte) and SI-SDR.

An estimate is split into what a 512-tap filter makes of its own source, what such filters make of
the other sources, and the artefacts that remain.
"""

import numpy as np

from meltk.types import Matrix, Vector

TAPS = 512


def score(sources: Matrix, estimates: Matrix, mix: Vector | None = None) -> list[dict[str, float]]:
    """Score estimate i against source i; both are rows of samples. Sources may outnumber them.

    With one source there is no interference to measure. With a `mix`, the gains over it are added.
    """
    import scipy.fft
    import scipy.linalg

    size = scipy.fft.next_fast_len(sources.shape[1] + TAPS, real=True)
    spectra = scipy.fft.rfft(sources.astype(float), size)

    def lags(spectrum: Vector, other: Vector) -> Vector:
        return scipy.fft.irfft(spectrum * other.conj(), size)

    offsets = np.subtract.outer(np.arange(TAPS), np.arange(TAPS))
    gram = np.block([[lags(b, a)[offsets] for b in spectra] for a in spectra])
    gram += np.diag(1e-12 * gram.diagonal() + 1e-30)

    def measures(index: int, signal: Vector) -> dict[str, float]:
        signal, source = signal.astype(float), sources[index].astype(float)
        spectrum = scipy.fft.rfft(signal, size)
        products = np.concatenate([lags(spectrum, other)[:TAPS] for other in spectra])

        def projected(taps: slice) -> float:
            factor = scipy.linalg.cho_factor(gram[taps, taps])
            return products[taps] @ scipy.linalg.cho_solve(factor, products[taps])

        total, target = signal @ signal, projected(slice(index * TAPS, (index + 1) * TAPS))
        scaled = (signal @ source) ** 2 / (source @ source + 1e-30)
        out = {"sdr": _decibels(target, total - target)}
        if len(sources) > 1:
            explained = projected(slice(None))
            out["sir"] = _decibels(target, explained - target)
            out["sar"] = _decibels(explained, total - explained)
        return out | {"si_sdr": _decibels(scaled, total - scaled)}

    rows = [measures(index, estimate) for index, estimate in enumerate(estimates)]
    if mix is not None:
        for index, row in enumerate(rows):
            before = measures(index, mix)
            row |= {f"{name}_gain": row[name] - before[name] for name in ("sdr", "si_sdr")}
    return rows


def _decibels(wanted: float, unwanted: float) -> float:
    """Return the ratio within 100 dB either way; a silent estimate gets the lowest."""
    if wanted <= 1e-10 * unwanted or wanted <= 0:
        return -100.0
    return float(10 * np.log10(wanted / max(unwanted, 1e-10 * wanted)))
