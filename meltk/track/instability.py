"""Which of two contours is sung: a voice's harmonics never hold still (Rao and Rao, Sec. IV-D)."""

import numpy as np

from meltk.dsp.peaks import Sinusoids
from meltk.kernel import kernel
from meltk.types import Matrix, Vector

_NEAR = 2 ** (100 / 1200) - 1  # a sinusoid this close to a harmonic belongs to it
_LINK = 2 ** (200 / 1200)  # a partial's track goes on within this ratio


def choose(found: Sinusoids, contours: Matrix, length: int, reach: float, steady: float) -> Vector:
    """Return 0 or 1 for each frame: the contour with more unsteady energy in its fragment."""
    energy = np.zeros((2, -(-len(contours) // length)))
    for line in range(2):
        pitch = np.ascontiguousarray(contours[:, line])
        _unsteady_energy(*found[:3], pitch, length, reach, steady, energy[line])
    return energy.argmax(axis=0).repeat(length)[: len(contours)]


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
    # A track is its last Hz and frame, and its sums of 1, Hz, Hz^2 and energy.
    tracks = np.empty((length * hz.shape[1], 6))
    for fragment in range(len(out)):
        total = 0
        for t in range(fragment * length, min((fragment + 1) * length, len(pitch))):
            known = total
            for m in range(counts[t] if pitch[t] > 0 else 0):
                f = np.float64(hz[t, m])
                harmonic = max(np.rint(f / pitch[t]), 1) * pitch[t]
                if abs(f - harmonic) > min(_NEAR * harmonic, reach):
                    continue
                track, gap = total, min(f - f / _LINK, pitch[t] / 2)
                for i in range(known):
                    if t - 2 <= tracks[i, 1] < t and abs(tracks[i, 0] - f) < gap:
                        track, gap = i, abs(tracks[i, 0] - f)
                if track == total:
                    tracks[track] = 0
                    total += 1
                tracks[track, 0], tracks[track, 1] = f, t
                tracks[track, 2] += 1
                tracks[track, 3] += f
                tracks[track, 4] += f * f
                tracks[track, 5] += np.float64(heights[t, m]) ** 2
        for i in range(total):
            mean = tracks[i, 3] / tracks[i, 2]
            if tracks[i, 4] / tracks[i, 2] - mean * mean > steady * steady:
                out[fragment] += tracks[i, 5]
