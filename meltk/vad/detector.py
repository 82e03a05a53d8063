"""Singing-voice detection by two Gaussian mixtures over MFCCs (Han and Chen, Sec. 3)."""

from pathlib import Path

import numpy as np

from meltk.dsp import stft
from meltk.dsp.mfcc import mfcc
from meltk.errors import MeltkError
from meltk.io import archive, files
from meltk.io.files import PathLike
from meltk.runtime import parallel
from meltk.runtime.frozen import Frozen
from meltk.types import Matrix, Vector

FORMAT_VERSION = 1
HOP = 0.02
SHIPPED = {  # by the features that they take
    "full": Path(__file__).with_name("vocal.npz"),
    "mfcc": Path(__file__).with_name("plain.npz"),
}
_COEFFICIENTS = 60
_GROUPS = (0, 1, 4, 8, 16, 28, 42)  # the first coefficient of each group whose change is measured
FEATURES = 62
PLAIN_FEATURES = 13


class Model(Frozen):
    """Class 0 is non-vocal and class 1 vocal; each has C components with diagonal covariance."""

    weights: Matrix  # 2 x C
    means: Matrix  # 2 x C x features
    variances: Matrix  # 2 x C x features

    @classmethod
    def of(cls, arrays: dict[str, Matrix], name: str) -> "Model":
        """Return the model in a file's arrays."""
        if str(arrays.get("format_version", FORMAT_VERSION)) != str(FORMAT_VERSION):
            raise MeltkError(f"{name} is a model of another format version; upgrade meltk")
        weights, means, variances = (arrays.get(k, np.zeros(0)) for k in cls.__dataclass_fields__)
        parts = weights, means, variances
        two_classes = weights.ndim == 2 and len(weights) == 2 and weights.size > 0
        shapes = [(*weights.shape, count) for count in (FEATURES, PLAIN_FEATURES)]
        fits = two_classes and means.shape == variances.shape in shapes
        finite = all(part.dtype.kind == "f" and np.isfinite(part).all() for part in parts)
        if fits and finite and (weights > 0).all() and (variances > 0).all():
            return cls(*parts)
        raise MeltkError(f"{name} is not a voice detector's model; `make train-vad` writes one")

    @property
    def features(self) -> str:
        return "full" if self.means.shape[2] == FEATURES else "mfcc"

    def log_odds(self, x: Matrix) -> Vector:
        """Return log p(x | vocal) - log p(x | non-vocal) for each frame."""
        means = self.means.reshape(-1, x.shape[1])
        precision = 1 / self.variances.reshape(means.shape)
        linear = np.hstack([means * precision, -precision / 2]).T.astype(np.float32)
        constants = (np.log(precision) - means**2 * precision).sum(1) / 2
        offset = np.log(self.weights.ravel()) + constants

        def compare(rows: slice) -> Vector:
            joint = np.hstack([x[rows], x[rows] ** 2]) @ linear + offset
            classes = joint.reshape(len(joint), 2, -1)
            top = classes.max(axis=2)
            evidence = top + np.log(np.exp((classes - top[..., None]).clip(-50)).sum(axis=2))
            return evidence[:, 1] - evidence[:, 0]

        return np.concatenate(parallel.blocks(compare, len(x), 1024))


def read(path: PathLike) -> Model:
    with files.open_input(path) as file:
        arrays = archive.read(file, files.display(path), 2**28) if archive.is_archive(file) else {}
    return Model.of({k: np.asarray(v) for k, v in arrays.items()}, files.display(path))


def plain_features(mix: Vector) -> Matrix:
    """Return frames x PLAIN_FEATURES: the MFCCs alone, as in the paper."""
    return mfcc(mix, stft.level(mix), HOP, PLAIN_FEATURES)


def features(mix: Vector, melodic: Vector) -> Matrix:
    """Return frames x FEATURES, from the MFCCs of the mix and of its melodic part.

    They are the envelopes, the melodic envelope against the seconds around it, and how fast groups
    of coefficients change. High coefficients resolve harmonics, so their change tells a moving
    pitch from a held one.
    """
    level = stft.level(mix)
    whole, part = (mfcc(audio, level, HOP, _COEFFICIENTS) for audio in (mix, melodic))
    energy = np.log(np.add.reduceat(part**2, _GROUPS, axis=1)[:, 3:] + 0.01)
    share = part[:, :8] - whole[:, :8]
    columns = [whole[:, 1:13], share, _smooth(share[:, :4], 5), energy]
    columns += [cepstra[:, :8] - _smooth(cepstra[:, :8], 100) for cepstra in (whole, part)]
    for cepstra in (whole, part):
        padded = np.pad(cepstra, ((2, 2), (0, 0)), mode="edge")
        change = np.add.reduceat((padded[4:] - padded[:-4]) ** 2, _GROUPS, axis=1)
        columns.append(np.log(_smooth(change, 3) + 0.01))
    around = np.pad(_smooth(share[:, :2], 2), ((6, 6), (0, 0)), mode="edge")
    columns += [around[12:], around[:-12]]
    return np.hstack(columns).astype(np.float32)


def _smooth(x: Matrix, reach: int) -> Matrix:
    """Return the mean of the frames within `reach` of each."""
    sums = np.cumsum(np.pad(x, ((1, 0), (0, 0))), axis=0, dtype=float)
    low, high = (np.clip(np.arange(len(x)) + shift, 0, len(x)) for shift in (-reach, reach + 1))
    return (sums[high] - sums[low]) / (high - low)[:, None]
