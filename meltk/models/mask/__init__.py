"""Inference of the network that masks a spectrum along a melody; see docs/model-card.md."""

import functools
from pathlib import Path

import numpy as np

from meltk.dsp import stft
from meltk.dsp.level import local_level
from meltk.dsp.products import aligned_zeros
from meltk.io.files import PathLike
from meltk.models import weights
from meltk.models.layers import Residual, add_context, dense
from meltk.models.mask import features
from meltk.models.mask.features import BAND_OF_BIN, BINS, COLUMNS, HOP, PER_BIN, SLOTS, Features
from meltk.models.weights import Weights
from meltk.runtime import parallel, spool
from meltk.runtime.kernel import kernel
from meltk.runtime.tiles import WIDTH
from meltk.types import Matrix, Melody, Vector

# The 3 x 3 layers before and after the context: their dilations in frames and in columns.
DILATIONS = (((1, 1), (2, 2), (4, 4)), ((8, 1), (1, 2)))
CONTEXT_DILATIONS = (1, 2, 4, 8, 16)
POOLED = 5  # columns that the context takes as one
ARCHITECTURE = {
    "hop": HOP,
    "window": features.WINDOW,
    "features": list(features.NAMES),
    "dilations": [[list(pair) for pair in stack] for stack in DILATIONS],
    "context_dilations": list(CONTEXT_DILATIONS),
}
_BLOCK, _CACHED_FRAMES = 1200, 16  # frames for a thread, and for the dense layers at a time
_NETWORK_REACH = sum(CONTEXT_DILATIONS) + sum(time for stack in DILATIONS for time, _ in stack)
_FEATURE_REACH = 100  # frames, beyond which the features' averages have faded
_LONGEST_TAIL = 1.5  # seconds from the melody, beyond which the lead is silent


@functools.cache
def shipped() -> Weights:
    return weights.read(Path(__file__).with_name("mask.npz"))


def load(path: PathLike | None) -> Weights:
    """Return a user's weights, or without a path the shipped ones."""
    return shipped() if path is None else weights.read_like(path, shipped())


def predict(audio: Vector, melody: Melody, w: Weights) -> Matrix:
    """Return the lead's share of each bin, frames x BINS; a long recording's is in a file."""
    frames = stft.frame_count(len(audio), HOP) + 1  # to reach past the last sample
    line, level = features.guide(melody, frames), local_level(audio, frames, HOP)
    out, allowed = spool.zeros(BINS, frames).T, _near_melody(line[:, 0] > 0)

    def fill(rows: slice) -> None:
        if not allowed[rows].any():
            return
        seen, heard = (_widened(rows, by, frames) for by in (_FEATURE_REACH, _NETWORK_REACH))
        found = features.of(audio, line[seen], level[seen], seen.start)
        odds = log_odds(Features._make(x[_within(heard, seen)] for x in found), w)
        out[rows] = allowed[rows, None] / (1 + np.exp(-odds[_within(rows, heard)].clip(-30, 30)))
        spool.release(out)

    parallel.blocks(fill, frames, _BLOCK, "separating")
    return out


def applied(audio: Vector, share: Matrix) -> Vector:
    """Return the lead of the audio that `predict` was given."""

    def mask(rows: slice, _: Matrix) -> Matrix:
        gains = np.pad(share[rows], ((0, 0), (0, 1)))
        spool.release(share)
        return gains

    return stft.masked(audio, stft.centres(len(share), HOP), stft.hann_window(features.SIZE), mask)


def _near_melody(voiced: Vector) -> Vector:
    """Return 1 for the frames near a voiced one, fading to 0 at `_LONGEST_TAIL` from it."""
    frames, sung = np.arange(len(voiced)), np.r_[-1e9, np.flatnonzero(voiced), 1e9]
    following = np.searchsorted(sung, frames)
    seconds = HOP * np.minimum(sung[following] - frames, frames - sung[following - 1])
    return (2 * (_LONGEST_TAIL - seconds)).clip(0, 1).astype(np.float32)


def _widened(rows: slice, by: int, total: int) -> slice:
    return slice(max(rows.start - by, 0), min(rows.stop + by, total))


def _within(inner: slice, outer: slice) -> slice:
    return slice(inner.start - outer.start, inner.stop - outer.start)


def log_odds(x: Features, w: Weights) -> Matrix:
    """Return frames x BINS."""
    frames = len(x.columns)
    state = aligned_zeros(frames, len(w["narrow.bias"]) // WIDTH, COLUMNS, WIDTH)
    for rows in _chunks(frames):
        stem = dense(np.maximum(dense(x.columns[rows], w, "stem"), 0), w, "narrow")
        state[rows] = _in_blocks(stem)
    groups = _residuals(state, w, 0).reshape(*state.shape[:2], -1, POOLED, WIDTH)
    summary = np.full(POOLED, 1 / POOLED, np.float32) @ groups
    context = dense(np.hstack([_in_rows(summary).reshape(frames, -1), x.pitch]), w, "summary")
    add_context(context, w, "context", CONTEXT_DILATIONS)
    spread = dense(np.maximum(context, 0), w, "spread").reshape(frames, COLUMNS // POOLED, -1)
    state += _in_blocks(spread).repeat(POOLED, axis=2)
    active, odds = _residuals(state, w, 1), np.empty((frames, BINS), np.float32)
    for rows in _chunks(frames):
        hidden = dense(_in_rows(active[rows]), w, "head") + dense(x.columns[rows], w, "skip")
        _for_each_bin(
            dense(np.maximum(hidden, 0), w, "mask"), x.bins[rows], BAND_OF_BIN, odds[rows]
        )
    return odds


def _chunks(frames: int) -> list[slice]:
    return [slice(first, first + _CACHED_FRAMES) for first in range(0, frames, _CACHED_FRAMES)]


def _in_blocks(x: Matrix) -> Matrix:
    """Return frames x columns x channels in the layout of the 3 x 3 layers."""
    return x.reshape(*x.shape[:2], -1, WIDTH).transpose(0, 2, 1, 3)


def _in_rows(x: Matrix) -> Matrix:
    return x.transpose(0, 2, 1, 3).reshape(len(x), x.shape[2], -1)


@kernel
def _for_each_bin(outputs: Matrix, bins: Matrix, bands: Vector, odds: Matrix) -> None:
    """A column's outputs are a value for each of its bands, and weights for its bins' features."""
    for t in range(len(odds)):
        for k in range(BINS):
            column, slot = divmod(np.uint32(bands[k]), np.uint32(SLOTS))
            total = outputs[t, column, slot]
            for i in range(PER_BIN):
                total += outputs[t, column, SLOTS + i] * bins[t, i, k]
            odds[t, k] = total


def _residuals(state: Matrix, w: Weights, stack: int) -> Matrix:
    """Add one stack of 3 x 3 layers to the state, in place. Return max(state, 0)."""
    frames, blocks = state.shape[:2]

    def room(time: int, column: int) -> tuple[Matrix, Matrix]:
        """Return zeros for a layer's input, and those of their frames that are to be filled."""
        padded = aligned_zeros(frames + 2 * time, blocks, COLUMNS + 2 * column, WIDTH)
        return padded, padded[time : time + frames]

    dilations = [*DILATIONS[stack], (0, 0)]
    x, active = room(*dilations[0])
    np.maximum(state, 0, out=active[:, :, dilations[0][1] :][:, :, :COLUMNS])
    for i, dilation in enumerate(DILATIONS[stack]):
        following, active = room(*dilations[i + 1])
        weight, bias = (w[f"stacks.{stack}.{i}.{name}"] for name in ("weight", "bias"))
        Residual.of(weight, bias, *dilation).apply(x, 0, state, active)
        x = following
    return x
