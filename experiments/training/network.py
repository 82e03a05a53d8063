"""The salience network in PyTorch. `meltk.models.net` runs the same layers without it.

Activations are batch x channels x time x pitch. Every weight is a matrix whose columns run over
(time tap, pitch tap, input channel).
"""

from contextlib import AbstractContextManager, nullcontext
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from meltk.models.net import COARSE_DILATIONS, OUTPUTS, VOICING_DILATIONS, features

STEM, FINE, COARSE, VOICING = 32, 16, 32, 64  # channels
# Where the processor has no bfloat16 arithmetic, PyTorch's emulation is far slower than float32.
_CPU_HAS_BFLOAT16 = any(
    torch.cpu.get_capabilities().get(name) for name in ("avx512_bf16", "amx_bf16", "bf16")
)
_OFFSETS = features.OFFSETS.tolist()


def precision(device: torch.device) -> torch.dtype:
    """Return bfloat16 where the device computes in it."""
    has_it = device.type == "cuda" or (device.type == "cpu" and _CPU_HAS_BFLOAT16)
    return torch.bfloat16 if has_it else torch.float32


def autocast(device: torch.device) -> AbstractContextManager[Any]:
    if precision(device) == torch.float32:
        return nullcontext()
    return torch.autocast(device.type, torch.bfloat16)


class Layer(nn.Module):
    def __init__(self, inputs: int, outputs: int, taps: tuple[int, int] = (1, 1), gain: float = 1):
        super().__init__()
        self.taps = taps
        columns = inputs * taps[0] * taps[1]
        self.weight = nn.Parameter(torch.randn(outputs, columns) * gain / columns**0.5)
        self.bias = nn.Parameter(torch.zeros(outputs))

    def forward(self, x: Tensor, dilation: tuple[int, int] = (1, 1), pool: bool = False) -> Tensor:
        weight = self.weight.view(len(self.weight), *self.taps, -1).permute(0, 3, 1, 2)
        if pool:
            return functional.conv2d(x, weight, self.bias, stride=self.taps)
        padding = [d * (n // 2) for d, n in zip(dilation, self.taps, strict=True)]
        return functional.conv2d(x, weight, self.bias, padding=padding, dilation=dilation)


def dense(x: Tensor, layer: nn.Module) -> Tensor:
    """Apply a layer to a last axis that already holds all its taps."""
    assert isinstance(layer, Layer)
    return functional.linear(x, layer.weight, layer.bias)


def in_context(state: Tensor, stack: nn.Module, dilations: tuple[int, ...]) -> Tensor:
    """Add dilated layers over time, axis 1. Plain products train faster than convolutions."""
    for layer, step in zip(stack.children(), dilations, strict=True):
        padded = functional.pad(state.relu(), (0, 0) * (state.ndim - 2) + (step, step))
        taps = [padded[:, i * step :][:, : state.shape[1]] for i in range(3)]
        state = state + dense(torch.cat(taps, -1), layer)
    return state


class Network(nn.Module):
    def __init__(self, spectrograms: int = len(features.WINDOWS) + 1) -> None:
        super().__init__()
        self.stem = Layer(spectrograms * len(features.OFFSETS), STEM, gain=2)
        self.narrow = Layer(STEM, FINE, gain=1.4)
        self.fine = Layer(FINE, FINE, (3, 3), 0.7)
        self.down = Layer(FINE, COARSE, (2, 3), 1.4)
        self.register = nn.Parameter(torch.zeros(features.PITCHES // 3, COARSE))
        self.coarse = nn.ModuleList(Layer(COARSE, COARSE, (3, 3), 0.5) for _ in COARSE_DILATIONS)
        self.pitch_max_pool = nn.ModuleList(
            Layer(COARSE, COARSE, (3, 1), 0.2) for _ in COARSE_DILATIONS
        )
        self.up = Layer(FINE, COARSE, (2, 3), 0.8)  # applied transposed
        self.sharpen = Layer(FINE, FINE, (3, 3), 0.7)
        self.pitch = Layer(FINE, 1)
        harmonics = spectrograms * len(features.OFFSETS)
        self.summary = Layer(FINE + 2 * COARSE + harmonics + features.TIMBRES + 3, VOICING)
        self.context = nn.ModuleList(
            Layer(VOICING, VOICING, (3, 1), 0.4) for _ in VOICING_DILATIONS
        )
        self.voicing = Layer(VOICING, len(OUTPUTS), gain=0.3)

    def forward(self, stacked: Tensor, timbre: Tensor) -> tuple[Tensor, Tensor]:
        """Return the logits of the pitches and of the OUTPUTS, each batch x time x n."""
        fine = self.narrow(self.stem(stacked.permute(0, 3, 1, 2)).relu())
        fine = fine + self.fine(fine.relu())
        coarse = self.down(fine.relu(), pool=True) + self.register.T[:, None].to(fine.dtype)
        for i, dilation in enumerate(COARSE_DILATIONS):
            active = coarse.relu()
            pooled = self.pitch_max_pool[i](active.amax(3, keepdim=True), (2 * dilation[0], 1))
            coarse = coarse + self.coarse[i](active, dilation) + pooled
        coarse = coarse.relu()
        batch, _, frames, pitches = fine.shape
        spread = self.up.weight.view(COARSE, 2, 3, FINE).permute(0, 3, 1, 2)
        fine = fine + functional.conv_transpose2d(coarse, spread, stride=(2, 3))
        fine = (fine + self.sharpen(fine.relu())).relu()
        logits = (fine * self.pitch.weight[..., None, None].to(fine.dtype)).float().sum(1)

        focus = logits.detach().softmax(2)[:, None].to(fine.dtype)
        wide = focus.reshape(batch, 1, frames // 2, 2, pitches // 3, 3).sum((3, 5)) / 2
        slow = torch.cat([(coarse * wide).sum(3), coarse.amax(3)], 1).repeat_interleave(2, 2)
        best = logits.detach().argmax(2)
        at_best = best[..., None, None].expand(-1, -1, 1, stacked.shape[3])
        harmonics = stacked.gather(2, at_best)[:, :, 0]
        direct = torch.cat([3 * harmonics, 3 * timbre, _motion(logits.detach(), best)], 2)
        direct = direct.transpose(1, 2).to(fine.dtype)
        return logits, self.head(torch.cat([(fine * focus).sum(3), slow, direct], 1))

    def head(self, summary: Tensor) -> Tensor:
        """Return the logits of the OUTPUTS, batch x time x n. summary: batch x channels x time."""
        state = dense(summary.transpose(1, 2), self.summary)
        state = in_context(state, self.context, VOICING_DILATIONS)
        return dense(state.relu(), self.voicing).float()


def _motion(logits: Tensor, best: Tensor) -> Tensor:
    """Return the likeliest pitch's step since the last frame, its size, and the pitch's weight."""
    columns = torch.arange(features.PITCHES, device=logits.device)
    near = logits.softmax(2) * ((columns - best[..., None]).abs() <= 2)
    place = (near * columns).sum(2) / near.sum(2)
    step = torch.tanh(place.diff(dim=1, prepend=place[:, :1]) / 2)
    return 2 * torch.stack([step, step.abs(), near.sum(2)], 2)


def stack(spectrograms: Tensor) -> Tensor:
    """Put the harmonics of each pitch side by side: batch x time x pitch x channels."""
    centred = (spectrograms - features.CENTRE).to(precision(spectrograms.device))
    return torch.cat([centred[:, :, i : i + features.PITCHES] for i in _OFFSETS], 3)
