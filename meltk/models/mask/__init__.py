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
from meltk.models.mask.features import BAND_OF_BIN, BINS, COLUMNS, HOP, SLOTS, Features
from meltk.models.weights import Weights
from meltk.runtime import parallel, spool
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
_BLOCK = 800  # frames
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
    """Return frames x BINS. Each band has a value, and each column weighs its bins' features."""
    state = _residuals(dense(np.maximum(dense(x.columns, w, "stem"), 0), w, "narrow"), w, 0)
    groups = state.reshape(len(state), -1, POOLED, state.shape[2])
    summary = np.maximum(groups, 0).mean(axis=2).reshape(len(state), -1)
    context = dense(np.hstack([summary, x.pitch]), w, "summary")
    add_context(context, w, "context", CONTEXT_DILATIONS)
    groups += dense(np.maximum(context, 0), w, "spread").reshape(len(state), -1, 1, state.shape[2])
    active = np.maximum(_residuals(state, w, 1), 0)
    out = dense(np.maximum(dense(active, w, "head") + dense(x.columns, w, "skip"), 0), w, "mask")
    odds = out[..., :SLOTS].reshape(len(out), -1).take(BAND_OF_BIN, axis=1)
    for i in range(features.PER_BIN):
        odds += out[..., SLOTS + i].take(BAND_OF_BIN // SLOTS, axis=1) * x.bins[:, i]
    return odds


def _residuals(state: Matrix, w: Weights, stack: int) -> Matrix:
    """Return the state, frames x COLUMNS x channels, after one stack of 3 x 3 layers."""
    frames, blocks = len(state), state.shape[2] // WIDTH

    def room(time: int, column: int) -> tuple[Matrix, Matrix]:
        """Return zeros for a layer's input, and those of their frames that are to be filled."""
        padded = aligned_zeros(frames + 2 * time, blocks, COLUMNS + 2 * column, WIDTH)
        return padded, padded[time : time + frames]

    dilations = [*DILATIONS[stack], (0, 0)]
    blocked = aligned_zeros(frames, blocks, COLUMNS, WIDTH)
    blocked[:] = state.reshape(frames, COLUMNS, blocks, WIDTH).transpose(0, 2, 1, 3)
    x, active = room(*dilations[0])
    np.maximum(blocked, 0, out=active[:, :, dilations[0][1] :][:, :, :COLUMNS])
    for i, (time, column) in enumerate(DILATIONS[stack]):
        following, active = room(*dilations[i + 1])
        name = f"stacks.{stack}.{i}"
        Residual.of(w[f"{name}.weight"], w[f"{name}.bias"], time, column).apply(
            x, 0, blocked, active
        )
        x = following
    return blocked.transpose(0, 2, 1, 3).reshape(state.shape)
