"""The rhythm network in PyTorch. `meltk.models.rhythm` runs the same layers without it."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from experiments.training.network import Layer, dense, in_context
from meltk.models.rhythm import BAND, BEAT_DILATIONS, OUTPUTS, QUALITIES
from meltk.models.rhythm.features import HARMONY_TAPS, ONSET_TAPS, POOLED, SEMITONES
from meltk.models.rhythm.harmony import DILATIONS as CHORD_DILATIONS

STEM, ROOT, NARROW, BEAT = 16, 32, 16, 64  # channels
_DROPOUT = 0.1


class Harmony(nn.Module):
    """The harmony branch. Activations are batch x time x ... x channels."""

    def __init__(self, qualities: int) -> None:
        super().__init__()
        self.partials = _stem(HARMONY_TAPS, 2 * STEM)
        self.pitches = Layer(STEM, STEM, (3, 3), 0.7)
        self.octaves = Layer(7 * STEM, ROOT)
        self.narrow = nn.ModuleList(Layer(ROOT, NARROW, gain=1.4) for _ in CHORD_DILATIONS)
        self.intervals = nn.ModuleList(Layer(12 * NARROW, ROOT, gain=0.7) for _ in CHORD_DILATIONS)
        self.progression = nn.ModuleList(_stack(ROOT, len(stack)) for stack in CHORD_DILATIONS)
        self.chords = Layer(ROOT, qualities, gain=0.3)
        self.no_chord = Layer(2 * ROOT, 1, gain=0.3)

    def branch(self, harmony: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return the logits of the chords, the last layer, and its summary over the roots."""
        pitches = _through_stem(harmony, self.partials, HARMONY_TAPS)
        pitches = pitches + self.pitches(pitches.relu().permute(0, 3, 1, 2)).permute(0, 2, 3, 1)
        octaves = pitches.relu()[:, :, :84].unflatten(2, (7, 12)).transpose(2, 3).flatten(3)
        roots = dense(octaves, self.octaves)
        for i, dilations in enumerate(CHORD_DILATIONS):
            narrow = dense(roots.relu(), self.narrow[i]).relu()
            twice = torch.cat([narrow, narrow], 2)
            above = torch.cat([twice[:, :, step : step + 12] for step in range(12)], 3)
            roots = in_context(
                roots + dense(above, self.intervals[i]), self.progression[i], dilations
            )
        roots = roots.relu()
        summary = torch.cat([roots.mean(2), roots.amax(2)], 2)
        chords = torch.cat([dense(roots, self.chords).flatten(2), dense(summary, self.no_chord)], 2)
        return chords.float(), roots, summary


class Network(Harmony):
    def __init__(self) -> None:
        super().__init__(len(QUALITIES))
        self.onsets = _stem(ONSET_TAPS, STEM)
        self.bands = Layer(SEMITONES // BAND * STEM, BEAT)
        self.changes = Layer(2 * ROOT, BEAT, gain=0.3)
        self.context = _stack(BEAT, len(BEAT_DILATIONS))
        self.beats = Layer(BEAT, len(OUTPUTS), gain=0.3)

    def forward(self, onsets: Tensor, harmony: Tensor) -> tuple[Tensor, Tensor]:
        """Return the logits of the chords and of the OUTPUTS, each batch x time x n."""
        chords, _, summary = self.branch(harmony)
        bands = _through_stem(onsets, self.onsets, ONSET_TAPS).unflatten(2, (-1, BAND)).amax(3)
        bands = functional.dropout1d(bands.relu().flatten(2).mT, _DROPOUT, self.training).mT
        state = dense(bands, self.bands) + dense(summary, self.changes).repeat_interleave(POOLED, 1)
        state = in_context(state, self.context, BEAT_DILATIONS)
        return chords, dense(state.relu(), self.beats).float()


def _stem(taps: tuple[int, ...], hidden: int) -> nn.ModuleList:
    return nn.ModuleList([Layer(4 * len(taps), hidden, gain=1.4), Layer(hidden, STEM, gain=1.4)])


def _stack(channels: int, layers: int) -> nn.ModuleList:
    return nn.ModuleList(Layer(channels, channels, (3, 1), 0.35) for _ in range(layers))


def _through_stem(x: Tensor, stem: nn.ModuleList, taps: tuple[int, ...]) -> Tensor:
    stacked = torch.cat([x[:, :, tap - taps[0] :][:, :, :SEMITONES] for tap in taps], 3)
    return dense(dense(stacked, stem[0]).relu(), stem[1])
