"""The base architecture of wav2vec 2.0, through BLAS.

Baevski, Zhou, Mohamed and Auli, "wav2vec 2.0: a framework for self-supervised learning of speech
representations". Transformers gives the same numbers, but it takes about as long to import as a
song takes here, and PyTorch's products are slower on many processors.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.fft import irfft, rfft
from numpy.lib.stride_tricks import sliding_window_view

from meltk.runtime.kernel import kernel
from meltk.types import Matrix, Vector

_BASE = {
    "model_type": "wav2vec2",
    "feat_extract_norm": "group",
    "do_stable_layer_norm": False,
    "conv_bias": False,
    "feat_extract_activation": "gelu",
    "hidden_act": "gelu",
}
_EPSILON = 1e-5  # of every normalisation
_FEWEST_PAIRED = 500  # frames, below which three smaller products are slower than one
_BLOCK = 48  # frames that go through the convolutions together, so that they stay in the cache


def can_run(folder: Path, config: Mapping[str, Any]) -> bool:
    is_base = all(config.get(name) == value for name, value in _BASE.items())
    is_plain = config.get("architectures") == ["Wav2Vec2ForCTC"] and not config.get("add_adapter")
    is_single = config.get("dtype", config.get("torch_dtype")) in (None, "float32")
    return is_base and is_plain and is_single and (folder / "model.safetensors").exists()


class Wav2Vec2:
    def __init__(self, folder: Path, config: Mapping[str, Any]) -> None:
        from safetensors.numpy import load_file

        saved = load_file(folder / "model.safetensors")
        self.w = {name.removeprefix("wav2vec2."): values for name, values in saved.items()}
        self.heads, self.layers = config["num_attention_heads"], config["num_hidden_layers"]
        self.strides, self.sizes = config["conv_stride"], config["conv_kernel"]
        names = (f"feature_extractor.conv_layers.{i}.conv.weight" for i in range(len(self.sizes)))
        self.filters = [_by_tap(self.w.pop(name)) for name in names]
        self.position = self._position_filters(config["num_conv_pos_embedding_groups"])
        if not {"lm_head.weight", f"encoder.layers.{self.layers - 1}.layer_norm.bias"} <= {*self.w}:
            raise ValueError("some of its layers are missing")

    def __call__(self, audio: Vector) -> Matrix:
        """Return frames x tokens of logits."""
        x = self._normalised(self._features(audio), "feature_projection.layer_norm")
        x = self._dense(x, "feature_projection.projection")
        x = self._normalised(x + self._positions(x), "encoder.layer_norm")
        for name in (f"encoder.layers.{i}" for i in range(self.layers)):
            x = self._normalised(x + self._attention(x, f"{name}.attention"), f"{name}.layer_norm")
            wide = _activated(self._dense(x, f"{name}.feed_forward.intermediate_dense"))
            x += self._dense(wide, f"{name}.feed_forward.output_dense")
            x = self._normalised(x, f"{name}.final_layer_norm")
        return self._dense(x, "lm_head")

    def _features(self, audio: Vector) -> Matrix:
        # The first layer is normalised over all time. Its mean and variance follow from those of
        # the windows, so the normalisation is folded into its filters.
        windows = np.ascontiguousarray(
            sliding_window_view(audio, self.sizes[0])[:: self.strides[0]]
        )
        first, name = self.filters[0], "feature_extractor.conv_layers.0.layer_norm"
        variance = ((np.cov(windows.T, bias=True) @ first) * first).sum(axis=0)
        first = (first * self.w[f"{name}.weight"] / np.sqrt(variance + _EPSILON)).astype(np.float32)
        bias = self.w[f"{name}.bias"] - windows.mean(axis=0) @ first
        step, reach = 1, 1  # of the last layer, in frames of the first
        for size, stride in zip(self.sizes[1:], self.strides[1:], strict=True):
            step, reach = step * stride, reach + (size - 1) * step
        blocks = []
        for start in range(0, len(windows) - reach + 1, _BLOCK * step):
            x = _activated(windows[start : start + (_BLOCK - 1) * step + reach] @ first + bias)
            for filters, size, stride in [
                *zip(self.filters, self.sizes, self.strides, strict=True)
            ][1:]:
                x = _activated(_convolved(x, filters, size, stride))
            blocks.append(x)
        return np.concatenate(blocks)

    def _position_filters(self, groups: int) -> tuple[Matrix, int]:
        """Return their spectra, as bins x groups x inputs x outputs; and their length.

        The file has their lengths and directions apart.
        """
        name = "encoder.pos_conv_embed.conv"
        length, direction = (
            self.w[old] if (old := f"{name}.weight_{letter}") in self.w else self.w[new]
            for i, letter in enumerate("gv")
            for new in [f"{name}.parametrizations.weight.original{i}"]
        )
        filters = direction * (length / np.sqrt((direction**2).sum(axis=(0, 1), keepdims=True)))
        by_tap = filters.reshape(groups, -1, *filters.shape[1:]).transpose(3, 0, 2, 1)
        return np.ascontiguousarray(rfft(by_tap[::-1], 2 * len(by_tap), axis=0)), len(by_tap)

    def _positions(self, x: Matrix) -> Matrix:
        """The filters are long, so this convolves blocks of twice their length by overlap-save."""
        spectra, size = self.position
        padded = np.pad(x, ((size // 2 + 1, 2 * size), (0, 0)))
        blocks = sliding_window_view(padded, 2 * size, axis=0)[: len(x) : size]
        by_group = rfft(blocks).reshape(len(blocks), spectra.shape[1], -1, size + 1)
        mixed = np.ascontiguousarray(by_group.transpose(3, 1, 0, 2)) @ spectra
        out = irfft(mixed, axis=0)[size:].transpose(2, 0, 1, 3).reshape(-1, x.shape[1])[: len(x)]
        return _activated(out + self.w["encoder.pos_conv_embed.conv.bias"])

    def _attention(self, x: Matrix, name: str) -> Matrix:
        queries, keys, values = (
            self._dense(x, f"{name}.{part}_proj").reshape(len(x), self.heads, -1).swapaxes(0, 1)
            for part in "qkv"
        )
        weights = (queries / np.float32(np.sqrt(keys.shape[2]))) @ keys.swapaxes(1, 2)
        weights -= weights.max(axis=2, keepdims=True)
        np.exp(weights.clip(-60, out=weights), out=weights)  # less would be slow denormal numbers
        mixed = weights @ values / weights.sum(axis=2, keepdims=True)
        return self._dense(mixed.swapaxes(0, 1).reshape(x.shape), f"{name}.out_proj")

    def _dense(self, x: Matrix, name: str) -> Matrix:
        out = x @ self.w[f"{name}.weight"].T
        out += self.w[f"{name}.bias"]
        return out

    def _normalised(self, x: Matrix, name: str) -> Matrix:
        """Return x, which is changed in place."""
        x -= x.mean(axis=1, keepdims=True)
        x /= np.sqrt(np.einsum("tc,tc->t", x, x) / x.shape[1] + _EPSILON)[:, None]
        x *= self.w[f"{name}.weight"]
        x += self.w[f"{name}.bias"]
        return x


def _by_tap(filters: Matrix) -> Matrix:
    """Return PyTorch's outputs x inputs x taps as a matrix for the rows of `_windows`."""
    return np.ascontiguousarray(filters.transpose(2, 1, 0).reshape(-1, len(filters)))


def _convolved(x: Matrix, filters: Matrix, size: int, stride: int) -> Matrix:
    if (size, stride) != (3, 2) or len(x) < _FEWEST_PAIRED:
        return _windows(x, size, stride) @ filters
    # Two windows share a frame, and by Winograd's method they need five products and not six.
    count, channels = (len(x) - 1) // 2, x.shape[1]
    x = np.pad(x, ((0, -(len(x) - 1) % 4), (0, 0))) if (len(x) - 1) % 4 else x
    middle, out = x[2::4], np.empty((len(x) // 4, 2, filters.shape[1]), np.float32)
    shared = middle @ (filters[:channels] + filters[2 * channels :])
    np.add(np.hstack([x[:-1:4] - middle, x[1::4]]) @ filters[: 2 * channels], shared, out[:, 0])
    np.add(np.hstack([x[3::4], x[4::4] - middle]) @ filters[channels:], shared, out[:, 1])
    return out.reshape(-1, filters.shape[1])[:count]


def _windows(x: Matrix, size: int, stride: int) -> Matrix:
    """Return each window's frames side by side."""
    channels = x.shape[1]
    return np.ascontiguousarray(
        sliding_window_view(x.ravel(), size * channels)[:: stride * channels]
    )


def _activated(x: Matrix) -> Matrix:
    _gelu(x.reshape(-1))
    return x


@kernel
def _gelu(x: Vector) -> None:
    # Abramowitz and Stegun's formula 7.1.28 for erf, which is within 3e-7 and has no exponential.
    for i in range(len(x)):
        size = abs(x[i])
        z = min(size * np.float32(0.70710678), np.float32(4))
        series = np.float32(0.0002765672) + z * np.float32(0.0000430638)
        series = np.float32(0.0092705272) + z * (np.float32(0.0001520143) + z * series)
        series = np.float32(0.0705230784) + z * (np.float32(0.0422820123) + z * series)
        power = np.float32(1) + z * series
        for _ in range(4):
            power *= power
        x[i] = max(x[i], np.float32(0)) - np.float32(0.5) * size / power
