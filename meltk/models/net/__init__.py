"""Inference of the salience network; docs/model-card.md describes its layers.

Activations are frames x channels x pitches. The trunk runs on blocks with enough context on each
side that the block size cannot matter. The voicing head then runs over the whole recording.
"""

import functools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from meltk.dsp import stft
from meltk.models.net import hearing
from meltk.runtime import parallel
from meltk.runtime.kernel import kernel
from meltk.types import Matrix, Vector

COARSE_DILATIONS = ((1, 1), (2, 2), (4, 1), (8, 5), (3, 12))  # (time, pitch)
VOICING_DILATIONS = (1, 2, 4, 8, 16, 32, 1)
CONTEXT = 4 + 4 * sum(time for time, _ in COARSE_DILATIONS)  # frames that reach an output

Weights = dict[str, Matrix]
Taps = tuple[int, Sequence[int]]  # the step between three frames, or 0 for one; pitch offsets


@functools.cache
def shipped() -> Weights:
    with np.load(Path(__file__).with_name("net.npz")) as file:
        return {name: file[name].astype(np.float32) for name in file}


def predict(
    audio: Vector, melodic: Vector, weights: Weights, block: int = 2048
) -> tuple[Matrix, Matrix]:
    """Return, every 20 ms, log p(pitch) and the log-odds of (a melody, a singing voice).

    melodic: the audio after two-stage HPSS with the paper's settings.
    """
    frames = 2 * (stft.frame_count(len(audio), hearing.HOP) // 2 + 1)
    level = hearing.local_level(audio, frames)
    salience = np.empty((frames, hearing.PITCHES), np.float32)

    def run(pairs: slice) -> Matrix:
        start, stop = 2 * pairs.start, 2 * pairs.stop
        first, last = max(start - CONTEXT, 0), min(stop + CONTEXT, frames)
        pitch, summary = _trunk(hearing.features(audio, melodic, level[first:last], first), weights)
        salience[start:stop] = pitch[start - first : stop - first]
        return summary[start - first : stop - first]

    count = 2 * -(-frames // (2 * block))  # pairs of equal blocks, so that no core waits
    summary = np.concatenate(
        parallel.blocks(run, frames // 2, -(-frames // 2 // count), "listening")
    )
    return salience, _voicing(summary, weights)


def _trunk(features: Matrix, w: Weights) -> tuple[Matrix, Matrix]:
    """Return log p(pitch), and the features at that pitch from which voicing is decided."""
    frames, pitches = len(features), hearing.PITCHES
    fine = _harmonics(features, w)
    fine = _convolve(fine, w, "fine", _square(1, 1), residual=True)

    coarse = np.empty((frames // 2, len(w["down.bias"]), pitches // 3), np.float32)
    _down(fine, w["down.weight"], coarse)
    coarse += w["down.bias"][:, None] + w["register"].T
    for i, (time, pitch) in enumerate(COARSE_DILATIONS):
        strongest = _strongest(coarse)[None]
        rivals = _convolve(strongest, w, f"rivals.{i}", _line(2 * time))[0]
        coarse = _convolve(coarse, w, f"coarse.{i}", _square(time, pitch), residual=True)
        _add_to_pitches(coarse, rivals)
    np.maximum(coarse, 0, out=coarse)

    _add_up(coarse, np.ascontiguousarray(w["up.weight"].T), fine)
    fine = _convolve(fine, w, "sharpen", _square(1, 1), residual=True)
    logits = _read_out(fine, w["pitch.weight"][0])
    logits -= logits.max(axis=1, keepdims=True)
    focus = np.exp(np.maximum(logits, -40))
    total = focus.sum(axis=1, keepdims=True)
    focus /= total

    wide = focus.reshape(frames // 2, 2, pitches // 3, 3).sum(axis=(1, 3)) / 2
    slow = np.hstack([np.einsum("tcp,tp->tc", coarse, wide), _strongest(coarse).T])
    summary = np.hstack([np.einsum("tcp,tp->tc", fine, focus), slow.repeat(2, axis=0)])
    return logits - np.log(total), summary


def _harmonics(features: Matrix, w: Weights) -> Matrix:
    """Return the first two layers, which see each pitch's harmonics side by side."""
    centred = w["stem.bias"] - hearing.CENTRE * w["stem.weight"].sum(axis=1)
    w = {**w, "stem.bias": centred}
    taps = 0, hearing.OFFSETS.tolist()
    out = np.empty((len(features), len(w["narrow.bias"]), hearing.PITCHES), np.float32)
    for start in range(0, len(features), 32):  # few enough frames to stay in the cache
        rows = np.ascontiguousarray(features[start : start + 32].transpose(0, 2, 1))
        stem = _convolve(rows, w, "stem", taps, width=hearing.PITCHES)
        out[start : start + 32] = _convolve(stem, w, "narrow", (0, [0]))
    return out


def _voicing(summary: Matrix, w: Weights) -> Matrix:
    state = _convolve(np.ascontiguousarray(summary.T)[None], w, "summary", (0, [0]))
    for i, step in enumerate(VOICING_DILATIONS):
        state = _convolve(state, w, f"context.{i}", _line(step), residual=True)
    return _convolve(state, w, "voicing", (0, [0]))[0].T


def _square(time: int, pitch: int) -> Taps:
    return time, (-pitch, 0, pitch)


def _line(step: int) -> Taps:
    """Return three taps along the last axis, which is time for features without a pitch."""
    return 0, (-step, 0, step)


def _convolve(
    x: Matrix, w: Weights, name: str, taps: Taps, *, residual: bool = False, width: int = 0
) -> Matrix:
    """Return a layer applied to max(x, 0), with zeros beyond the edges; plus x, if residual."""
    weight, bias = w[f"{name}.weight"], w[f"{name}.bias"]
    out = np.empty((len(x), len(bias), width or x.shape[2]), np.float32)
    _layer(x, weight, bias, taps[0], np.array(taps[1], np.int64), residual, out)
    return out


@kernel
def _read_out(x: Matrix, weight: Vector) -> Matrix:
    """Replace x with max(x, 0), and return its weighted sum over the channels."""
    out = np.zeros((len(x), x.shape[2]), np.float32)
    for t in range(len(x)):
        for c in range(x.shape[1]):
            share = weight[c]
            for p in range(x.shape[2]):
                x[t, c, p] = max(x[t, c, p], np.float32(0))
                out[t, p] += share * x[t, c, p]
    return out


@kernel
def _add_to_pitches(x: Matrix, values: Matrix) -> None:
    """Add values, channels x frames, at every pitch."""
    for t in range(len(x)):
        for c in range(x.shape[1]):
            value = values[c, t]
            for p in range(x.shape[2]):
                x[t, c, p] += value


@kernel
def _strongest(x: Matrix) -> Matrix:
    """Return channels x frames: the most of max(x, 0) over the pitches."""
    out = np.empty((x.shape[1], len(x)), np.float32)
    for t in range(len(x)):
        for c in range(x.shape[1]):
            top = np.float32(0)
            for p in range(x.shape[2]):
                top = max(top, x[t, c, p])
            out[c, t] = top
    return out


@kernel
def _down(fine: Matrix, weight: Matrix, coarse: Matrix) -> None:
    """Map each cell of 2 frames x 3 pitches of max(fine, 0) to one place of `coarse`."""
    channels, width = fine.shape[1], coarse.shape[2]
    cells = np.empty((6 * channels, width), np.float32)
    for t in range(len(coarse)):
        for i in range(2):
            for c in range(channels):
                row, k = fine[2 * t + i, c], 3 * i * channels + c
                low, middle, high = cells[k], cells[k + channels], cells[k + 2 * channels]
                for p in range(width):
                    low[p] = max(row[3 * p], np.float32(0))
                    middle[p] = max(row[3 * p + 1], np.float32(0))
                    high[p] = max(row[3 * p + 2], np.float32(0))
        np.dot(weight, cells, coarse[t])


@kernel
def _add_up(coarse: Matrix, weight: Matrix, fine: Matrix) -> None:
    """The transpose of `_down`: add each place of `coarse` to its cell."""
    channels, width = fine.shape[1], coarse.shape[2]
    cells = np.empty((6 * channels, width), np.float32)
    for t in range(len(coarse)):
        np.dot(weight, coarse[t], cells)
        for i in range(2):
            for c in range(channels):
                row, k = fine[2 * t + i, c], 3 * i * channels + c
                low, middle, high = cells[k], cells[k + channels], cells[k + 2 * channels]
                for p in range(width):
                    row[3 * p] += low[p]
                    row[3 * p + 1] += middle[p]
                    row[3 * p + 2] += high[p]


@kernel
def _layer(
    x: Matrix, weight: Matrix, bias: Vector, step: int, shifts: Vector, residual: bool, out: Matrix
) -> None:
    # Frames `step` apart are laid one after another, each with its shifted copies. Any three of
    # them in a row are then the matrix that the weights multiply, so each is copied only once.
    frames, channels, size = x.shape
    width, zero = out.shape[2], np.float32(0)
    height, ahead, stride = len(shifts) * channels, 2 if step else 0, max(step, 1)
    batch = 14 if step else 1
    laid = np.zeros(((batch + ahead) * height, width), np.float32)
    for phase in range(stride):
        for first in range(phase, frames, batch * stride):
            count = min(batch, (frames - first - 1) // stride + 1)
            for slot in range(count + ahead):
                source = first + slot * stride - step
                if not 0 <= source < frames:
                    laid[slot * height : (slot + 1) * height] = 0
                for i in range(len(shifts) if 0 <= source < frames else 0):
                    low, high = max(0, -shifts[i]), min(width, size - shifts[i])
                    to, start = np.uint64(low), np.uint64(low + shifts[i])  # unsigned: vectorises
                    for c in range(channels):
                        row = slot * height + i * channels + c
                        for p in range(np.uint64(max(high - low, 0))):
                            laid[row, to + p] = max(x[source, c, start + p], zero)
                if slot >= ahead:
                    t = first + (slot - ahead) * stride
                    np.dot(weight, laid[(slot - ahead) * height : (slot + 1) * height], out[t])
                    for c in range(len(bias)):
                        offset = bias[c]
                        for p in range(width):
                            out[t, c, p] += offset + (x[t, c, p] if residual else zero)
