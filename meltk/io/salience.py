"""Maps of pitch salience that other programs have saved."""

import io
from typing import Any, NamedTuple

import numpy as np

from meltk.errors import MeltkError
from meltk.io import archive, files
from meltk.types import Matrix, Vector

_LARGEST = 2**33  # bytes, unpacked
_CREPE_BINS, _CREPE_HOP = 360, 0.01
_CREPE_LOWEST = 1997.3794084376191  # cents above 10 Hz; its bins are 20 cents apart


class Map(NamedTuple):
    salience: Matrix  # times x frequencies
    times: Vector  # seconds, rising
    frequencies: Vector  # Hz, rising
    threshold: float  # the level from which its program takes a frame to be voiced


def read(path: files.PathLike) -> Map:
    """Read an .npz of `salience`, `times` and `freqs`, as Deep Salience writes, or CREPE's .npy."""
    name = files.display(path)
    with files.open_input(path) as file:
        if archive.is_archive(file):
            return _checked(name, archive.read(file, name, _LARGEST), threshold=0.3)
        file.seek(0)
        try:
            activation = np.lib.format.read_array(io.BytesIO(file.read()), allow_pickle=False)
        except (ValueError, MemoryError):
            raise MeltkError(
                f"{name} is neither an .npz nor a whole .npy file of salience"
            ) from None
    if activation.ndim != 2 or activation.shape[1] != _CREPE_BINS:
        raise MeltkError(
            f"{name} is not CREPE's activation, which is frames x {_CREPE_BINS}; "
            "save other maps as an .npz with salience, times and freqs"
        )
    cents = _CREPE_LOWEST + 20 * np.arange(_CREPE_BINS)
    axes = {"times": np.arange(len(activation)) * _CREPE_HOP, "freqs": 10 * 2 ** (cents / 1200)}
    return _checked(name, {"salience": activation.T, **axes}, threshold=0.5)


def _checked(name: str, entries: dict[str, Any], threshold: float) -> Map:
    for entry in ("salience", "times", "freqs"):
        values = entries.get(entry)
        if not isinstance(values, np.ndarray):
            raise MeltkError(
                f"{name} has no array called {entry}; it needs salience, times and freqs"
            )
        if values.dtype.kind not in "fiub" or not values.size or not np.isfinite(values).all():
            raise MeltkError(f"{entry} in {name} is not an array of finite numbers")
    salience, times, hz = entries["salience"], entries["times"].ravel(), entries["freqs"].ravel()
    if salience.shape == (len(hz), len(times)):
        salience = salience.T
    elif salience.shape != (len(times), len(hz)):
        shape = " x ".join(map(str, salience.shape))
        raise MeltkError(
            f"salience in {name} is {shape}, for {len(times)} times and {len(hz)} freqs"
        )
    if salience.min() < 0:
        raise MeltkError(f"salience in {name} is negative; give levels, not logarithms or dB")
    hz, columns = np.unique(hz, return_index=True)
    if len(times) < 2 or (np.diff(times) <= 0).any() or (hz > 0).sum() < 2:
        raise MeltkError(f"{name} needs two or more times that rise, and as many freqs above 0 Hz")
    return Map(salience[:, columns[hz > 0]].astype(np.float32), times, hz[hz > 0], threshold)
