"""Train a voice detector: python -m experiments.training.vocal FOLDER MODEL.npz [mfcc].

FOLDER holds songs with Audacity labels of the singing (NAME.wav and NAME.txt), or is MIR-1K's
training part, whose stems are mixed at random. `mfcc` gives the plain detector of the paper.
"""

import io
import sys
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import numpy as np
import soxr
from scipy.ndimage import binary_closing
from scipy.signal import lfilter
from scipy.special import softmax
from sklearn.mixture import GaussianMixture

from experiments import mir1k
from meltk import MeltkError
from meltk.evaluate.pairing import walk
from meltk.io import archive, audio, files, readers, sources
from meltk.types import RATE, covered
from meltk.vad import detector, features

COMPONENTS, MOST_FRAMES = 24, 40_000  # for each class
STEPS = 8000

Examples = Iterator[tuple[np.ndarray, np.ndarray]]  # features, and whether each frame is sung


def phrases(hz: np.ndarray) -> np.ndarray:
    """Return which 10 ms frames are sung: the pitched ones, and gaps under 0.15 s between them."""
    return binary_closing(hz > 0, np.ones(15)) | (hz > 0)


def mixed(clips: list[mir1k.Clip], kind: str, rng: np.random.Generator) -> Examples:
    """Mix each voice, transposed, with any backing, which is also heard alone."""

    def stem(samples: np.ndarray, speed: float) -> np.ndarray:
        samples = soxr.resample(samples.astype(np.float32), RATE * speed, RATE)
        tilted = lfilter([1, rng.uniform(-0.8, 0.3)], [1, rng.uniform(-0.7, 0.2)], samples)
        return (tilted / (tilted.std() + 1e-9)).astype(np.float32)

    for clip in clips * 3:
        speed = 2 ** (rng.uniform(-2, 4) / 12)
        voice = stem(clip.voice, speed)
        backing = stem(clips[rng.integers(len(clips))].backing, 2 ** (rng.uniform(-3, 3) / 12))
        x = features(np.resize(backing, len(voice)) + voice * 10 ** (rng.uniform(-4, 8) / 20), kind)
        sung = phrases(clip.hz)
        yield x, sung[np.minimum(np.arange(len(x)) * speed * 2, len(sung) - 1).astype(int)]
        if rng.random() < 0.3:
            alone = features(backing, kind)[::2]
            yield alone, np.zeros(len(alone), bool)


def labelled(folder: Path, kind: str) -> Examples:
    if not (songs := walk(folder, audio.FORMATS)):
        raise MeltkError(f"{folder} holds no audio; docs/training.md gives the layout")
    for song in songs:
        label = song.with_suffix(".lab" if song.with_suffix(".lab").exists() else ".txt")
        x = features(sources.load(song).audio, kind)
        yield x, covered(readers.read_segments(label), np.arange(len(x)) * detector.HOP)


def train(examples: Examples, rng: np.random.Generator) -> detector.Model:
    """Fit each class by EM. The full detector is then trained to tell the classes apart."""
    x, sung = map(np.concatenate, zip(*examples, strict=True))
    if (rarer := min(sung.sum(), (~sung).sum())) < 250:
        raise MeltkError("training needs at least 5 s with singing and 5 s without")
    centre, scale = x.mean(axis=0), x.std(axis=0) + 1e-6
    x = (x - centre) / scale
    settings = {"covariance_type": "diag", "reg_covar": 1e-2, "tol": 2e-2, "random_state": 0}
    mixtures = [
        GaussianMixture(min(COMPONENTS, rarer // 200), **settings).fit(
            rng.permutation(x[sung == kind])[:MOST_FRAMES].astype(float)
        )
        for kind in (False, True)
    ]
    parts = ("weights_", "means_", "covariances_")
    start = detector.Model(*(np.array([getattr(m, part) for m in mixtures]) for part in parts))
    model = discriminate(start, x, sung, rng) if start.features == "full" else start
    arrays = model.weights, model.means * scale + centre, model.variances * scale**2
    return detector.Model(*(array.astype(np.float32) for array in arrays))


def discriminate(
    model: detector.Model, x: np.ndarray, sung: np.ndarray, rng: np.random.Generator
) -> detector.Model:
    """Maximise log p(class | frame) by Adam: maximum mutual information training."""
    theta = np.dstack([np.log(model.weights), model.means, -np.log(model.variances)])
    log_weights, means, log_precisions = np.split(theta, [1, 1 + detector.FEATURES], axis=2)
    momentum, power = np.zeros_like(theta), np.zeros_like(theta)
    steps = min(STEPS, len(x) // 20)
    for step in range(steps):
        rows = rng.integers(len(x), size=512)
        moments = np.hstack([np.ones((512, 1)), x[rows], x[rows] ** 2])
        precisions = np.exp(log_precisions)
        offset = log_weights + (log_precisions - means**2 * precisions).sum(2, keepdims=True) / 2
        natural = np.dstack([offset, means * precisions, -precisions / 2])
        joint = natural @ moments.T  # class x component x frame
        truth = np.array([~sung[rows], sung[rows]])[:, None]
        blame = softmax(joint, axis=1) * truth - softmax(joint, axis=(0, 1))
        count, first, second = np.split(blame @ moments, [1, 1 + detector.FEATURES], axis=2)
        spread = second - 2 * means * first + means**2 * count
        gradient = np.dstack(
            [count, precisions * (first - means * count), (count - precisions * spread) / 2]
        )
        momentum += 0.1 * (gradient - momentum)
        power += max(0.01, 1 / (step + 1)) * (gradient**2 - power)
        theta += 0.01 * (1 - step / steps) * momentum / (np.sqrt(power) + 1e-6)
    weights = np.exp(log_weights[..., 0])
    return detector.Model(weights / weights.sum(), means, np.exp(-log_precisions))


def main(folder: Path, out: Path, kind: str = "full") -> None:
    files.check_outputs([out], [])
    rng = np.random.default_rng(0)
    stems = list(mir1k.clips(folder))
    model = train(mixed(stems, kind, rng) if stems else labelled(folder, kind), rng)
    buffer = io.BytesIO()
    archive.write(buffer, {"format_version": np.array(detector.FORMAT_VERSION), **asdict(model)})
    files.write({out: buffer.getvalue()})


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]), Path(sys.argv[2]), *sys.argv[3:])
    except MeltkError as error:
        sys.exit(f"train-vad: {error}")
