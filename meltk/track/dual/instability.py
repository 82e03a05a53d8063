"""Which of two contours is sung: a voice's harmonics never hold still (Rao and Rao, Sec. IV-D)."""

import numpy as np

from meltk.candidates.twm.sinusoids import Sinusoids
from meltk.runtime.kernel import kernel
from meltk.types import Matrix, Vector

_NEAR = 2 ** (100 / 1200) - 1  # a sinusoid this close to a harmonic belongs to it
_LINK = 2 ** (200 / 1200)  # a partial's track goes on within this ratio


def unsteady_harmonics(
    found: Sinusoids, pitch: Vector, length: int, reach: float, steady: float
) -> Matrix:
    """Return frames x sinusoids: which are harmonics of the pitch, and move.

    length: frames a fragment. reach: the most Hz from a sinusoid to its harmonic.
    steady: the standard deviation, in Hz, up to which a partial counts as an instrument's.
    """
    numbers = np.maximum(np.rint(found.hz / np.maximum(pitch, 1)[:, None]), 1)
    harmonics = numbers * pitch[:, None]
    near = np.abs(found.hz - harmonics) <= np.minimum(_NEAR * harmonics, reach)
    return deviations(found.hz * near, pitch / 2, length) > steady


def energies(found: Sinusoids, contours: Matrix, moving: list[Matrix], fair: bool) -> Matrix:
    """Return frames x 2: the energy in each contour's moving harmonics.

    By the paper's rule a contour far below the voice wins. Its harmonics lie so close together that
    it collects the voice's, and any other moving partial. A `fair` count allows for that.
    """
    magnitudes = found.magnitudes.astype(float)
    if not fair:
        return np.column_stack([(magnitudes**2 * own).sum(axis=1) for own in moving])
    totals = []
    for own, other in ((0, 1), (1, 0)):
        # A partial that is near a harmonic only by chance has an alignment of 0 on average.
        alignment = np.cos(2 * np.pi * found.hz / np.maximum(contours[own], 1)[:, None])
        shared = moving[other] & (contours[other] > 1.8 * contours[own])[:, None]
        weights = moving[own] * alignment * np.where(shared, 0.5, 1)
        totals.append((magnitudes**1.5 * weights).sum(axis=1).clip(0))  # no one partial decides
    return np.column_stack(totals)


def deviations(hz: Matrix, most: Vector, length: int) -> Matrix:
    """Link sinusoids into partials within each fragment; return each one's standard deviation.

    hz: frames x sinusoids, with 0 for none. most: the furthest link in each frame, in Hz.
    """
    partials = np.empty((length * hz.shape[1], 5))
    owner, out = np.empty((length, hz.shape[1]), np.int64), np.zeros_like(hz)
    _track_partials(hz, most, partials, owner, out)
    return out


@kernel
def _track_partials(hz: Matrix, most: Vector, partials: Matrix, owner: Matrix, out: Matrix) -> None:
    # A row of `partials` holds the last Hz, the last frame, and the sums of 1, Hz and Hz^2.
    for first in range(0, len(hz), max(len(owner), 1)):
        last, total = min(first + len(owner), len(hz)), 0
        for t in range(first, last):
            known = total
            for m in range(hz.shape[1]):
                f = np.float64(hz[t, m])
                if f == 0:
                    continue
                chosen, gap = total, min(f - f / _LINK, most[t])
                for i in range(known):
                    if t - 2 <= partials[i, 1] < t and abs(partials[i, 0] - f) < gap:
                        chosen, gap = i, abs(partials[i, 0] - f)
                if chosen == total:
                    partials[chosen] = 0
                    total += 1
                owner[t - first, m], partials[chosen, 0], partials[chosen, 1] = chosen, f, t
                partials[chosen, 2] += 1
                partials[chosen, 3] += f
                partials[chosen, 4] += f * f
        for t in range(first, last):
            for m in range(hz.shape[1]):
                if hz[t, m] > 0:
                    sums = partials[owner[t - first, m]]
                    out[t, m] = np.sqrt(max(sums[4] / sums[2] - (sums[3] / sums[2]) ** 2, 0))
