"""A singer's s and sh: treble that stands well above its surroundings, just beside a sung vowel.

The source/filter model leaves these to the accompaniment, whose spectra can learn any noise.
"""

import numpy as np

from meltk.types import Matrix, Vector

CONTEXT = 1.5  # seconds on either side that show how loud the accompaniment's treble gets
_REACH = 0.25  # seconds from a vowel
_LOWEST, _BAND = 2500.0, 500.0  # Hz
_USUAL = 0.9  # the quantile of the surroundings that drums stay under


def places(voiced: Matrix, hop: float) -> tuple[Vector, Vector]:
    """Return the frames near the voice, and those of them that a vowel does not fill.

    voiced: at some moments within each frame, moments x frames.
    """
    reach = round(_REACH / hop)
    near = np.convolve(voiced.any(axis=0), np.ones(2 * reach + 1))[reach:][: voiced.shape[1]] > 0
    return near, near & ~voiced.all(axis=0)


def share(power: Matrix, possible: Vector, hop: float, rate: int) -> Matrix:
    """Return the sibilants' share of each bin of a power spectrogram."""
    step = rate / 2 / (power.shape[1] - 1)
    edges = np.unique((np.arange(_LOWEST, rate / 2, _BAND) / step).astype(int))
    out = np.zeros_like(power)
    if not len(edges):
        return out
    bands, reach = np.add.reduceat(power, edges, axis=1), round(CONTEXT / hop)
    widths = np.diff(edges, append=power.shape[1])
    for frame in np.flatnonzero(possible):
        around = slice(max(frame - reach, 0), frame + reach)
        if len(others := bands[around][~possible[around]]):
            usual = np.sort(others, axis=0)[int(_USUAL * len(others))] + 1e-30
            out[frame, edges[0] :] = (1 - usual / np.maximum(bands[frame], usual)).repeat(widths)
    return out
