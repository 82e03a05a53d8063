"""Singing-voice detection by two Gaussian mixtures over MFCCs (Han and Chen, Sec. 3)."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from meltk import parallel
from meltk.dsp.mfcc import mfcc
from meltk.errors import MeltkError
from meltk.types import Matrix, Vector

FORMAT_VERSION = 1
HOP = 0.02
SHIPPED = Path(__file__).parent / "weights" / "vocal.npz"
_COEFFICIENTS = 40
_GROUPS = (0, 1, 4, 8, 13, 20, 30)  # the first coefficient of each group whose change is measured
FEATURES = 19 + 2 * len(_GROUPS)


@dataclass(frozen=True)
class Model:
    """Class 0 is non-vocal and class 1 vocal; each has C components with diagonal covariance."""

    weights: Matrix  # 2 x C
    means: Matrix  # 2 x C x FEATURES
    variances: Matrix  # 2 x C x FEATURES

    @classmethod
    def of(cls, arrays: dict[str, Matrix], name: str) -> "Model":
        """Return the model in a file's arrays."""
        if str(arrays.get("format_version", FORMAT_VERSION)) != str(FORMAT_VERSION):
            raise MeltkError(f"{name} is a model of another format version; upgrade meltk")
        weights, means, variances = (arrays.get(k, np.zeros(0)) for k in cls.__dataclass_fields__)
        fits = weights.ndim == 2 and len(weights) == 2 and weights.size > 0
        fits = fits and means.shape == variances.shape == (*weights.shape, FEATURES)
        fits = fits and all(
            a.dtype.kind == "f" and np.isfinite(a).all() for a in (weights, means, variances)
        )
        if fits and (weights > 0).all() and (variances > 0).all():
            return cls(weights, means, variances)
        raise MeltkError(f"{name} is not a voice detector's model; `make train-vad` writes one")

    def log_odds(self, x: Matrix) -> Vector:
        """Return log p(x | vocal) - log p(x | non-vocal) for each frame."""
        means, precision = (
            self.means.reshape(-1, FEATURES),
            1 / self.variances.reshape(-1, FEATURES),
        )
        linear = np.hstack([means * precision, -precision / 2]).T.astype(np.float32)
        offset = (
            np.log(self.weights.ravel()) + (np.log(precision) - means**2 * precision).sum(1) / 2
        )

        def compare(rows: slice) -> Vector:
            joint = np.hstack([x[rows], x[rows] ** 2]) @ linear + offset
            classes = joint.reshape(len(joint), 2, -1)
            top = classes.max(axis=2)
            evidence = top + np.log(np.exp((classes - top[..., None]).clip(-50)).sum(axis=2))
            return evidence[:, 1] - evidence[:, 0]

        return np.concatenate(parallel.blocks(compare, len(x), 1024))


def features(audio: Vector) -> Matrix:
    """Return frames x FEATURES: the envelope's MFCCs, and how fast groups of MFCCs change.

    The high coefficients resolve harmonics, so their change tells a moving pitch from a held one.
    """
    cepstra = mfcc(audio, HOP, _COEFFICIENTS)
    padded = np.pad(cepstra, ((3, 3), (0, 0)), mode="edge")
    columns = [cepstra[:, 1:20]]
    for change in (padded[4:-2] - padded[2:-4], padded[6:] - padded[:-6]):
        power = np.add.reduceat(change**2, _GROUPS, axis=1)
        spread = np.pad(power, ((4, 4), (0, 0)), mode="edge")
        mean = sum(spread[i : i + len(power)] for i in range(9)) / 9
        columns.append(np.log(mean + 0.01))
    return np.hstack(columns).astype(np.float32)
