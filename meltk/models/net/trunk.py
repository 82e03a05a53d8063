"""The layers that score each pitch, run as a stream so that their activations stay in the cache.

A chunk of frames passes through all the layers. Each layer lags behind the one before by as many
frames as it looks ahead. Fine layers have a row for each frame, and coarse ones for each pair.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from meltk.models.layers import Convolution, Plane, Residual, Slab, down, two_layers, up
from meltk.models.net import features
from meltk.models.net.features import CENTRE, PITCHES
from meltk.models.weights import Weights
from meltk.runtime import tiles
from meltk.runtime.kernel import kernel
from meltk.runtime.tiles import WIDTH
from meltk.types import Matrix, Vector

COARSE_DILATIONS = ((1, 1), (2, 2), (4, 1), (8, 5), (3, 12))  # (time, pitch)
# The receptive field on each side, in pairs of frames.
CONTEXT = 2 + 2 * sum(time for time, _ in COARSE_DILATIONS)
CHUNK = 64  # pairs
_ROOM = 5 * 2**20  # float32 values: enough for one thread's activations
_SEMITONES = PITCHES // 3  # the coarse layers' pitches
_BLOCKS = 2  # of channels, in the stem and the coarse layers

# The summary of a frame: the last layers' activations, the features at the likeliest pitch's
# harmonics, and then these columns.
_TIMBRE = slice(-4 - features.TIMBRES, -4)
_STEP, _STEP_SIZE = -4, -3  # of the likeliest pitch, since the frame before
_CERTAINTY = -2  # the probability near that pitch
_PEAK = -1  # that pitch as a fractional column, from which the steps are made
SUMMARY = (1 + 2 * _BLOCKS) * WIDTH + 4 * len(features.OFFSETS) + features.TIMBRES + 4


class Layers(NamedTuple):
    stem: Convolution
    narrow: Convolution
    fine: Residual
    down: Convolution
    coarse: list[Residual]
    pitch_max_pool: list[Convolution]
    up: Convolution
    sharpen: Residual
    register: Matrix
    w: Weights

    @classmethod
    def of(cls, w: Weights) -> "Layers":
        def layer(name: str, blocks: int) -> Convolution:
            taps = [(block, 0) for block in range(blocks)]
            return Convolution.of(w[f"{name}.weight"], w[f"{name}.bias"], taps)

        def residual(name: str, time: int = 1, pitch: int = 1) -> Residual:
            return Residual.of(w[f"{name}.weight"], w[f"{name}.bias"], time, pitch)

        centred = w["stem.bias"] - CENTRE * w["stem.weight"].sum(axis=1)
        spread = w["up.weight"].T
        return cls(
            stem=Convolution.of(w["stem.weight"], centred, [(0, i) for i in features.OFFSETS]),
            narrow=layer("narrow", _BLOCKS),
            fine=residual("fine"),
            down=layer("down", 2),
            coarse=[residual(f"coarse.{i}", *d) for i, d in enumerate(COARSE_DILATIONS)],
            pitch_max_pool=[layer(f"pitch_max_pool.{i}", 0) for i in range(len(COARSE_DILATIONS))],
            up=Convolution.of(spread, 0 * spread[:, 0], [(block, 0) for block in range(_BLOCKS)]),
            sharpen=residual("sharpen"),
            register=w["register"].reshape(_SEMITONES, _BLOCKS, WIDTH).transpose(1, 0, 2).copy(),
            w=w,
        )


def run(
    layers: Layers,
    fill_features: Callable[[int, Matrix], None],
    start: int,
    stop: int,
    salience: Matrix,
    summary: Matrix,
) -> None:
    """Fill frames `start` to `stop` of the salience, and of the summary but for its motion.

    fill_features(first, out) fills `out` with the features of the frames from `first` on.
    """
    stream = _Stream(layers, start // 2, stop // 2, len(salience) // 2)
    for front in range(max(start // 2 - CONTEXT, 0), stop // 2 + CONTEXT, CHUNK):
        stream.front = front
        stream.harmonics(fill_features)
        stream.context()
        stream.pitch(salience, summary)


def with_motion(summary: Matrix) -> Matrix:
    """Return the head's input: the summary, with the peak's change in place of its position."""
    peaks = summary[:, _PEAK]
    summary[:, _STEP] = 2 * np.tanh(np.diff(peaks, prepend=peaks[0]) / 2)
    summary[:, _STEP_SIZE] = np.abs(summary[:, _STEP])
    return summary[:, :_PEAK]


class _Stream:
    """One thread's activations. A `state` is a running sum, and an `active` is max(state, 0)."""

    def __init__(self, layers: Layers, start: int, stop: int, total: int) -> None:
        self.layers, self.start, self.stop, self.total, self.front = layers, start, stop, total, 0
        origin, zeros = max(start - CONTEXT, 0), Slab(_ROOM).take

        def fine(history: int, *shape: int) -> Plane:
            return Plane(2 * (origin - history), 2 * total, zeros(2 * (CHUNK + history), *shape))

        def coarse(history: int, margin: int) -> Plane:
            shape = _BLOCKS, _SEMITONES + 2 * margin, WIDTH
            return Plane(origin - history, total, zeros(CHUNK + history, *shape))

        self.inputs = fine(CONTEXT, 1, features.COLUMNS, 4)
        self.fine_state = fine(CONTEXT, 1, PITCHES, WIDTH)
        self.narrowed, self.informed = (fine(2, 1, PITCHES + 2, WIDTH) for _ in range(2))
        self.coarse_state = coarse(CONTEXT, 0)
        self.coarse = [*(coarse(4 * t, p) for t, p in COARSE_DILATIONS), coarse(1, 0)]
        self.scratch = zeros(2 * CHUNK, 1, PITCHES, WIDTH)

    def due(self, lag: int) -> tuple[int, int]:
        """Return the pairs that a layer computes now: no more than the result depends on."""
        first = max(self.front - lag, self.start - CONTEXT + lag, 0)
        last = min(self.front - lag + CHUNK, self.stop + CONTEXT - lag, self.total)
        return first, max(last, first)

    def harmonics(self, fill_features: Callable[[int, Matrix], None]) -> None:
        layers, (a, b) = self.layers, self.due(0)
        if a < b:
            inputs = self.inputs.rows(2 * a, 2 * b)
            fill_features(2 * a, inputs[:, 0])
            state, active = self.fine_state.rows(2 * a, 2 * b), self.narrowed.rows(2 * a, 2 * b)
            two_layers(layers.stem, layers.narrow, inputs, state, active)
        a, b = self.due(1)
        if a < b:
            state, active = self.fine_state.rows(2 * a, 2 * b), self.scratch[: 2 * (b - a)]
            layers.fine.apply(self.narrowed.rows(2 * a - 1, 2 * b + 1), 2 * a, state, active)
            state = self.coarse_state.rows(a, b)
            down(layers.down, active, layers.register, state, self.coarse[0].rows(a, b))

    def context(self) -> None:
        lag = 1
        for i, (time, _) in enumerate(COARSE_DILATIONS):
            lag += (reach := 2 * time)
            a, b = self.due(lag)
            if a < b:
                x, state = self.coarse[i].rows(a - reach, b + reach), self.coarse_state.rows(a, b)
                layer, pooled = self.layers.coarse[i], self.layers.pitch_max_pool[i]
                top, bias = np.empty((2, len(x), _BLOCKS, WIDTH), np.float32)
                own_bias = layer.products.bias + pooled.bias
                _pitch_max_pool(x, pooled.weights, own_bias, reach, top, bias[: b - a])
                layer.apply(x[time:], a, state, self.coarse[i + 1].rows(a, b), bias)

    def pitch(self, salience: Matrix, summary: Matrix) -> None:
        layers, (a, b) = self.layers, self.due(CONTEXT - 1)
        if a < b:
            state, active = self.fine_state.rows(2 * a, 2 * b), self.informed.rows(2 * a, 2 * b)
            up(layers.up, self.coarse[-1].rows(a, b), state, active)
        a, b = self.due(CONTEXT)
        if a < b:
            state, active = self.fine_state.rows(2 * a, 2 * b), self.scratch[: 2 * (b - a)]
            layers.sharpen.apply(self.informed.rows(2 * a - 1, 2 * b + 1), 2 * a, state, active)
            rows, inputs = slice(2 * a, 2 * b), self.inputs.rows(2 * a, 2 * b)[:, 0]
            outputs = salience[rows], summary[rows]
            _read_out(active[:, 0], self.coarse[-1].rows(a, b), inputs, layers.w, *outputs)


def _read_out(
    fine: Matrix,
    coarse: Matrix,
    inputs: Matrix,
    w: Weights,
    salience: Matrix,
    summary: Matrix,
) -> None:
    """Fill in log p(pitch), and the summary that the head reads."""
    logits = np.empty_like(salience)
    _logits(fine, w["pitch.weight"][0], logits)
    focus = np.exp(np.maximum(logits, -40))
    total = focus.sum(axis=1, keepdims=True)
    focus /= total
    np.subtract(logits, np.log(total), out=salience)
    wide = focus.reshape(len(coarse), 2, -1).mean(axis=1)
    best = logits.argmax(axis=1)
    _summarise(fine, coarse, inputs, focus, wide, best, features.OFFSETS, summary)
    summary[:, _TIMBRE] = 3 * features.timbre(inputs)


@kernel
def _strongest(active: Matrix) -> Matrix:
    """Return each channel's maximum over the pitches, in every row of a tile."""
    top = tiles.zeros()
    for p in range(len(active)):
        top = tiles.maximum(top, tiles.load(active, p * WIDTH, 0))
    return top


@kernel
def _pitch_max_pool(
    x: Matrix, weights: Matrix, bias: Matrix, step: int, top: Matrix, out: Matrix
) -> None:
    """Fill `out` with a layer over the maxima across pitch, now and `step` pairs either side."""
    channels = _BLOCKS * WIDTH
    for t in range(len(x)):
        for block in range(_BLOCKS):
            tiles.store(_strongest(x[t, block]), top[t, block], 0, 0)
    for t in range(len(out)):
        for block in range(_BLOCKS):
            total = tiles.load(bias, block * WIDTH, 0)
            for i in range(3 * channels):
                at = (t + i // channels * step) * channels + i % channels
                total = tiles.add_outer(total, top, at, 0, weights[block], i * WIDTH)
            tiles.store(total, out[t, block], 0, 0)


@kernel
def _logits(fine: Matrix, weight: Vector, out: Matrix) -> None:
    """Fill in each pitch's logit, less the frame's greatest."""
    for t in range(len(out)):
        top = np.float32(-1e30)
        for p in range(PITCHES):
            total = np.float32(0)
            for c in range(WIDTH):
                total += fine[t, p, c] * weight[c]
            out[t, p], top = total, max(top, total)
        for p in range(PITCHES):
            out[t, p] -= top


@kernel
def _summarise(
    fine: Matrix,
    coarse: Matrix,
    inputs: Matrix,
    focus: Matrix,
    wide: Matrix,
    best: Vector,
    offsets: Vector,
    out: Matrix,
) -> None:
    """Fill in each frame's summary, which the head reads.

    It holds the activations averaged under the pitch distribution, their maxima over pitch, and the
    input features at the likeliest pitch's harmonics.
    """
    for t in range(len(fine)):
        row, pair, total = out[t], t // 2, tiles.zeros()
        for p in range(PITCHES):
            total = tiles.add_outer(total, focus[t], p, 0, fine[t], p * WIDTH)
        tiles.store(total, row, 0, 0)
        for block in range(_BLOCKS):
            total = tiles.zeros()
            for p in range(PITCHES):
                at = p // 3 * WIDTH
                total = tiles.add_outer(total, wide[pair], p, 0, coarse[pair, block], at)
            tiles.store(total, row, (1 + block) * WIDTH, 0)
            tiles.store(_strongest(coarse[pair, block]), row, (1 + _BLOCKS + block) * WIDTH, 0)
        for i in range(4 * len(offsets)):
            level = inputs[t, best[t] + offsets[i // 4], i % 4]
            row[(1 + 2 * _BLOCKS) * WIDTH + i] = 3 * (level - CENTRE)
        weight, moment = np.float32(0), np.float32(0)
        for p in range(max(best[t] - 2, 0), min(best[t] + 3, PITCHES)):
            weight += focus[t, p]
            moment += focus[t, p] * np.float32(p - best[t])
        row[_CERTAINTY], row[_PEAK] = 2 * weight, best[t] + moment / weight
