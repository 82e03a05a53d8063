"""The harmony branch, whose weights the twelve roots share. The chord network has it too."""

from collections.abc import Callable

import numpy as np

from meltk.dsp import stft
from meltk.dsp.level import local_level
from meltk.dsp.products import aligned_zeros
from meltk.models.layers import Convolution, Residual, add_context, dense, two_layers
from meltk.models.rhythm import features
from meltk.models.rhythm.features import HOP, POOLED, SEMITONES
from meltk.models.weights import Weights
from meltk.runtime import parallel
from meltk.runtime.tiles import WIDTH
from meltk.types import Matrix, Vector

DILATIONS = ((1, 2, 4), (8, 16, 1))  # after each of the two layers across the roots


def level_of(audio: Vector) -> Vector:
    """Return the level every HOP, for a whole number of frames of harmony."""
    return local_level(audio, POOLED * (stft.frame_count(len(audio), HOP) // POOLED + 1), HOP)


def fast(rows: slice) -> slice:
    """Return the frames of the level that lie in these frames of harmony."""
    return slice(POOLED * rows.start, POOLED * rows.stop)


def spectrogram_of(audio: Vector, level: Vector) -> Matrix:
    """Return the branch's input, in the recording's own tuning."""
    tuning = features.detuning(audio)

    def block(rows: slice) -> Matrix:
        return features.harmony(audio, level[fast(rows)], POOLED * rows.start, tuning)

    return np.concatenate(parallel.blocks(block, len(level) // POOLED, 128))


def outputs(spectrogram: Matrix, w: Weights, head: Callable[[Matrix], Matrix]) -> Matrix:
    """Return what `head` makes of the last layer, which is frames x 12 roots x channels."""

    def classes_of(rows: slice) -> Matrix:
        return _pitch_classes(spectrogram[rows], w)

    frames, reach = len(spectrogram), sum(map(sum, DILATIONS))
    classes = parallel.overlapping_blocks(classes_of, frames, 128, 1)
    return parallel.overlapping_blocks(lambda r: head(_roots(classes[r], w)), frames, 512, reach)


def summary(roots: Matrix) -> Matrix:
    return np.hstack([roots.mean(axis=1), roots.max(axis=1)])


def chords(roots: Matrix, w: Weights) -> Matrix:
    """Return log p of each root and quality, and last of no chord."""
    named = dense(roots, w, "chords").reshape(len(roots), -1)
    return log_softmax(np.hstack([named, dense(summary(roots), w, "no_chord")]))


def log_softmax(logits: Matrix) -> Matrix:
    logits = logits - logits.max(axis=1, keepdims=True)
    return logits - np.log(np.exp(logits).sum(axis=1, keepdims=True))


def stem(x: Matrix, w: Weights, name: str, taps: tuple[int, ...], active: Matrix) -> Matrix:
    """Return the state after a branch's first two layers, and fill `active`."""
    first = Convolution.of(
        w[f"{name}.0.weight"], w[f"{name}.0.bias"], [(0, tap - taps[0]) for tap in taps]
    )
    blocks = [(block, 0) for block in range(len(first.weights))]
    second = Convolution.of(w[f"{name}.1.weight"], w[f"{name}.1.bias"], blocks)
    two_layers(
        first, second, x[:, None], state := aligned_zeros(len(x), 1, SEMITONES, WIDTH), active
    )
    return state


def _pitch_classes(spectrogram: Matrix, w: Weights) -> Matrix:
    """Return frames x 12 x channels, from C up."""
    frames = len(spectrogram)
    padded = aligned_zeros(frames + 2, 1, SEMITONES + 2, WIDTH)
    state = stem(spectrogram, w, "partials", features.HARMONY_TAPS, padded[1:-1])
    active = aligned_zeros(*state.shape)
    Residual.of(w["pitches.weight"], w["pitches.bias"], 1, 1).apply(padded, 0, state, active)
    octaves = active[:, 0, :84].reshape(frames, 7, 12, WIDTH).transpose(0, 2, 1, 3)
    return dense(octaves.reshape(frames, 12, -1), w, "octaves")


def _roots(classes: Matrix, w: Weights) -> Matrix:
    state, above = classes.copy(), (np.arange(12)[:, None] + np.arange(12)) % 12
    for i, dilations in enumerate(DILATIONS):
        narrow = np.maximum(dense(np.maximum(state, 0), w, f"narrow.{i}"), 0)
        state += dense(narrow.take(above, axis=1).reshape(len(state), 12, -1), w, f"intervals.{i}")
        add_context(state, w, f"progression.{i}", dilations)
    return np.maximum(state, 0)
