"""The mask network in PyTorch. `meltk.models.mask` runs the same layers without it."""

import torch
from torch import Tensor, nn

from experiments.training.network import Layer, dense, in_context
from meltk.models.mask import CONTEXT_DILATIONS, DILATIONS, POOLED
from meltk.models.mask.features import BAND_OF_BIN, COLUMNS, NAMES, PER_BIN, SLOTS

STEM, STATE, CONTEXT, HEAD = 64, 32, 64, 48  # channels


class Network(nn.Module):
    """Activations are batch x time x columns x channels."""

    def __init__(self) -> None:
        super().__init__()
        pooled = COLUMNS // POOLED * STATE
        self.stem = Layer(len(NAMES) * SLOTS, STEM, gain=2)
        self.narrow = Layer(STEM, STATE)
        self.stacks = nn.ModuleList(
            nn.ModuleList(Layer(STATE, STATE, (3, 3), 0.5) for _ in stack) for stack in DILATIONS
        )
        self.summary = Layer(pooled + 2, CONTEXT)
        self.context = nn.ModuleList(
            Layer(CONTEXT, CONTEXT, (3, 1), 0.4) for _ in CONTEXT_DILATIONS
        )
        self.spread = Layer(CONTEXT, pooled, gain=0.3)
        self.head, self.skip = Layer(STATE, HEAD), Layer(len(NAMES) * SLOTS, HEAD)
        self.mask = Layer(HEAD, SLOTS + PER_BIN, gain=0.2)
        bands = torch.tensor(BAND_OF_BIN)
        self.register_buffer("bands", bands, persistent=False)

    def forward(self, columns: Tensor, bins: Tensor, pitch: Tensor) -> Tensor:
        """Return the log-odds of the mask, batch x time x bins."""
        state = self._residuals(dense(dense(columns, self.stem).relu(), self.narrow), 0)
        groups = state.unflatten(2, (-1, POOLED))
        summary = torch.cat([groups.relu().mean(3).flatten(2), pitch.to(state.dtype)], 2)
        context = in_context(dense(summary, self.summary), self.context, CONTEXT_DILATIONS)
        groups = groups + dense(context.relu(), self.spread).unflatten(2, (-1, 1, STATE))
        active = self._residuals(groups.flatten(2, 3), 1).relu()
        hidden = dense(active, self.head) + dense(columns, self.skip)
        out = dense(hidden.relu(), self.mask).float()
        slopes = out[..., SLOTS:].mT.index_select(3, self.bands // SLOTS)
        return out[..., :SLOTS].flatten(2).index_select(2, self.bands) + (slopes * bins).sum(2)

    def _residuals(self, state: Tensor, stack: int) -> Tensor:
        state = state.permute(0, 3, 1, 2)
        for layer, dilation in zip(self.stacks[stack], DILATIONS[stack], strict=True):
            state = state + layer(state.relu(), dilation)
        return state.permute(0, 2, 3, 1)
