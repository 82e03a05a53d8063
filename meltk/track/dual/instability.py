"""Which of two contours is sung: a voice's harmonics never hold still (Rao and Rao, Sec. IV-D)."""

import numpy as np

from meltk.candidates.twm.sinusoids import Sinusoids
from meltk.runtime.kernel import kernel
from meltk.types import Matrix, Vector

_NEAR = 2 ** (100 / 1200) - 1  # a sinusoid this close to a harmonic belongs to it
_LINK = 2 ** (200 / 1200)  # a partial's track goes on within this ratio


def unsteady_energy(
    found: Sinusoids, contours: Matrix, length: int, reach: float, steady: float
) -> Matrix:
    """Return frames x 2: the energy of each contour's harmonics that move within their fragment.

    length: frames a fragment. reach: the most Hz from a sinusoid to its harmonic.
    steady: the standard deviation, in Hz, up to which a partial counts as an instrument's.
    """
    energy = np.zeros((2, len(contours)))
    for line in range(2):
        pitch = np.ascontiguousarray(contours[:, line])
        _unsteady_energy(*found[:3], pitch, length, reach, steady, energy[line])
    return energy.T


@kernel
def _unsteady_energy(
    counts: Vector,
    hz: Matrix,
    heights: Matrix,
    pitch: Vector,
    length: int,
    reach: float,
    steady: float,
    out: Vector,
) -> None:
    tracks = np.empty((length * hz.shape[1], 5))  # last Hz, last frame, sums of 1, Hz and Hz^2
    owner = np.empty((length, hz.shape[1]), np.int64)
    for first in range(0, len(pitch), length):
        last, total = min(first + length, len(pitch)), 0
        for t in range(first, last):
            known = total
            for m in range(counts[t]):
                f = np.float64(hz[t, m])
                owner[t - first, m] = -1
                harmonic = max(np.rint(f / max(pitch[t], 1)), 1) * pitch[t]
                if abs(f - harmonic) > min(_NEAR * harmonic, reach):
                    continue
                track, gap = total, min(f - f / _LINK, pitch[t] / 2)
                for i in range(known):
                    if t - 2 <= tracks[i, 1] < t and abs(tracks[i, 0] - f) < gap:
                        track, gap = i, abs(tracks[i, 0] - f)
                if track == total:
                    tracks[track] = 0
                    total += 1
                owner[t - first, m], tracks[track, 0], tracks[track, 1] = track, f, t
                tracks[track, 2] += 1
                tracks[track, 3] += f
                tracks[track, 4] += f * f
        for t in range(first, last):
            for m in range(counts[t]):
                if owner[t - first, m] >= 0:
                    sums = tracks[owner[t - first, m]]
                    variance = sums[4] / sums[2] - (sums[3] / sums[2]) ** 2
                    out[t] += np.float64(heights[t, m]) ** 2 * (variance > steady * steady)
