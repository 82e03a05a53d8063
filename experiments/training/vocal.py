"""Train the singing-voice detector: python -m experiments.training.vocal FOLDER MODEL.npz.

FOLDER holds songs with Audacity labels of the singing (NAME.wav and NAME.txt), or MIR-1K stems
(NAME.voice.ogg, NAME.backing.ogg and NAME.f0.txt), which are mixed at random.
"""

import io
import sys
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy.ndimage import binary_closing
from scipy.signal import lfilter
from sklearn.mixture import GaussianMixture

from meltk import MeltkError, sources
from meltk.evaluate.pairing import walk
from meltk.io import archive, audio, files
from meltk.models import vocal
from meltk.types import RATE, covered

COMPONENTS, MOST_FRAMES = 64, 120_000  # for each class

Examples = Iterator[tuple[np.ndarray, np.ndarray]]  # features, and whether each frame is sung


def phrases(hz: np.ndarray) -> np.ndarray:
    """Return which 10 ms frames are sung: the pitched ones, and gaps under 0.15 s between them."""
    return binary_closing(hz > 0, np.ones(15)) | (hz > 0)


def mixed(labels: list[Path], rng: np.random.Generator) -> Examples:
    """Mix each voice, transposed, with any backing, which is also heard alone."""

    def stem(label: Path, name: str, speed: float) -> np.ndarray:
        samples, rate = soundfile.read(
            str(label).replace(".f0.txt", f".{name}.ogg"), dtype="float32"
        )
        samples = soxr.resample(samples, rate * speed, RATE)
        tilted = lfilter([1, rng.uniform(-0.8, 0.3)], [1, rng.uniform(-0.7, 0.2)], samples)
        return (tilted / (tilted.std() + 1e-9)).astype(np.float32)

    for label in labels * 2:
        speed = 2 ** (rng.uniform(-2, 4) / 12)
        voice = stem(label, "voice", speed)
        backing = stem(labels[rng.integers(len(labels))], "backing", 2 ** (rng.uniform(-3, 3) / 12))
        x = vocal.features(np.resize(backing, len(voice)) + voice * 10 ** (rng.uniform(-4, 8) / 20))
        sung = phrases(np.loadtxt(label)[:, 1])
        yield x, sung[np.minimum(np.arange(len(x)) * speed * 2, len(sung) - 1).astype(int)]
        alone = vocal.features(backing)[::3]
        yield alone, np.zeros(len(alone), bool)


def labelled(folder: Path) -> Examples:
    if not (songs := walk(folder, audio.FORMATS)):
        raise MeltkError(f"{folder} holds no audio; docs/data.md gives the layout")
    for song in songs:
        label = song.with_suffix(".lab" if song.with_suffix(".lab").exists() else ".txt")
        x = vocal.features(sources.load(song).audio)
        yield x, covered(sources.read_segments(label), np.arange(len(x)) * vocal.HOP)


def train(examples: Examples, rng: np.random.Generator) -> vocal.Model:
    x, sung = map(np.concatenate, zip(*examples, strict=True))
    if min(sung.sum(), (~sung).sum()) < 250:
        raise MeltkError("training needs at least 5 s with singing and 5 s without")
    count = int(min(COMPONENTS, sung.sum() // 100, (~sung).sum() // 100))
    mixtures = [
        GaussianMixture(
            count, covariance_type="diag", reg_covar=1e-3, tol=5e-3, random_state=0
        ).fit(rng.permutation(x[sung == kind])[:MOST_FRAMES].astype(float))
        for kind in (False, True)
    ]
    parts = ("weights_", "means_", "covariances_")
    return vocal.Model(
        *(np.array([getattr(m, part) for m in mixtures], np.float32) for part in parts)
    )


def main(folder: Path, out: Path) -> None:
    files.check_outputs([out], [])
    rng = np.random.default_rng(0)
    stems = sorted(path for path in folder.glob("*.f0.txt"))
    model = train(mixed(stems, rng) if stems else labelled(folder), rng)
    buffer = io.BytesIO()
    archive.write(buffer, {"format_version": np.array(vocal.FORMAT_VERSION), **asdict(model)})
    files.write({out: buffer.getvalue()})


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]), Path(sys.argv[2]))
    except MeltkError as error:
        sys.exit(f"train-vad: {error}")
