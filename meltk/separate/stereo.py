"""A Wiener filter over both channels, which also uses where the lead and the backing stand.

It is the model of Duong, Vincent and Gribonval, "Under-determined reverberant audio source
separation using a full-rank spatial covariance model", written for the mid and the side. A source's
side is its mid times a `pan`, plus unrelated sound whose power is the mid's times a `width`. Both
are measured in the bins that the mask gives to that source, over the two seconds around a frame.
"""

import numpy as np

from meltk.runtime.kernel import kernel
from meltk.types import Matrix

_GROUP = 16  # frames that share a pan and a width
_REACH = 2  # groups on either side
CONTEXT = (_REACH + 1) * _GROUP  # frames
_BINS = 30, 1  # on either side: a lead keeps its place, and each note of a backing has its own


def keep_lead(left: Matrix, right: Matrix, share: Matrix, first: int) -> None:
    """Filter two spectrograms in place. share: the lead's, of the mid. first: their first frame."""
    pairs, skipped = (left.view(np.float32), right.view(np.float32)), int(first % _GROUP)
    sums = np.zeros((2, 3, (skipped + len(share) - 1) // _GROUP + 1, share.shape[1]), np.float32)
    _measure(*pairs, share, skipped, sums)
    places = []
    for own, reach in zip(sums, _BINS, strict=True):
        mid, side, both = _around(_around(own.astype(float), _REACH, 1), reach, 2)
        mid = np.maximum(mid, 1e-3 * np.abs(side)) + 1e-30
        places += [pan := (both / mid).clip(-30, 30), (side / mid - pan**2).clip(1e-4, 1e3)]
    _filter(*pairs, share, skipped, np.array(places, np.float32))


def _around(values: Matrix, reach: int, axis: int) -> Matrix:
    """Return the sums of the values within `reach` along an axis."""
    totals = np.insert(values.cumsum(axis), 0, 0, axis)
    places = np.arange(size := values.shape[axis])
    ends = (places + reach + 1).clip(max=size), (places - reach).clip(0)
    return totals.take(ends[0], axis) - totals.take(ends[1], axis)


@kernel
def _measure(left: Matrix, right: Matrix, share: Matrix, skipped: int, sums: Matrix) -> None:
    """Sum |M|^2, |S|^2 and Re(S M*) for the lead and for the backing."""
    for t in range(len(share)):
        a, b, group = left[t], right[t], (t + skipped) // _GROUP
        for source in range(2):
            mid, side, both = sums[source, 0, group], sums[source, 1, group], sums[source, 2, group]
            for k in range(share.shape[1]):
                m, n = a[2 * k] + b[2 * k], a[2 * k + 1] + b[2 * k + 1]
                s, u = a[2 * k] - b[2 * k], a[2 * k + 1] - b[2 * k + 1]
                own = max(share[t, k], np.float32(0.02))  # whose power must not be denormal
                weight = (np.float32(1.001) - own) ** 2 if source else own**6
                mid[k] += weight * (m * m + n * n)
                side[k] += weight * (s * s + u * u)
                both[k] += weight * (m * s + n * u)


@kernel
def _filter(left: Matrix, right: Matrix, share: Matrix, skipped: int, places: Matrix) -> None:
    """Replace the mix by the lead's expected value, given its mid and its side."""
    half = np.float32(0.5)
    for t in range(len(share)):
        a, b, group = left[t], right[t], (t + skipped) // _GROUP
        pan, width = places[0, group], places[1, group]
        other_pan, other_width = places[2, group], places[3, group]
        for k in range(share.shape[1]):
            own, other, apart = share[t, k], np.float32(1) - share[t, k], pan[k] - other_pan[k]
            variance = apart * apart * own * other + width[k] * own + other_width[k] * other
            to_mid, to_side = own * other * apart / variance, width[k] * own / variance
            for part in (2 * k, 2 * k + 1):  # real and imaginary
                mid, side = half * (a[part] + b[part]), half * (a[part] - b[part])
                surprise = side - (own * pan[k] + other * other_pan[k]) * mid
                mid = own * mid + to_mid * surprise
                side = pan[k] * mid + to_side * surprise
                a[part], b[part] = mid + side, mid - side
