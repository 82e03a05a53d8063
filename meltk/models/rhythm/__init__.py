"""Inference of the network for beats, bars and chords; docs/model-card.md describes its layers.

The harmony branch shares its weights among the twelve roots. The beat branch reads onsets, and
what the harmony branch has found, since chords tend to change where bars begin.
"""

import functools
import hashlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from meltk.dsp.products import aligned_zeros
from meltk.io.files import PathLike
from meltk.models import weights
from meltk.models.layers import add_context, dense
from meltk.models.rhythm import features, harmony
from meltk.models.rhythm.features import HOP, POOLED, SEMITONES
from meltk.models.weights import Weights
from meltk.runtime import parallel
from meltk.runtime.tiles import WIDTH
from meltk.types import Matrix, Vector

QUALITIES = ("maj", "min", "7", "maj7", "min7")  # in Harte's notation
NO_CHORD = 12 * len(QUALITIES)  # its column; the others are root * len(QUALITIES) + quality
BEAT_DILATIONS = (1, 2, 4, 8, 16, 32, 64, 128, 3, 24, 48, 96, 1)
BAND = 5  # semitones of onsets that are pooled


class Prediction(NamedTuple):
    """The network's outputs. All but the chords are log-odds, every 20 ms."""

    chords: Matrix  # frames of 80 ms x chords: log p(chord)
    beat: Vector  # a beat falls here
    downbeat: Vector  # if one does, it begins a bar
    triplet: Vector  # the second or third eighth of a beat falls here, in compound time such as 6/8
    music: Vector  # music plays, rather than silence, noise or applause


OUTPUTS = Prediction._fields[1:]  # of the beat branch
ARCHITECTURE = {
    "hop": HOP,
    "harmony_taps": list(features.HARMONY_TAPS),
    "chord_dilations": [list(stack) for stack in harmony.DILATIONS],
    "beat_dilations": list(BEAT_DILATIONS),
    "qualities": list(QUALITIES),
    "outputs": list(Prediction._fields),
}


@functools.cache
def shipped() -> Weights:
    return weights.read(Path(__file__).with_name("rhythm.npz"))


def load(path: PathLike | None) -> Weights:
    """Return a user's weights, or without a path the shipped ones."""
    return shipped() if path is None else weights.read_like(path, shipped())


def chords(audio: Vector, w: Weights) -> Matrix:
    """Return the `chords` of `predict` alone, which takes a third of the time."""
    return heard_in(audio, w).chords


def predict(audio: Vector, w: Weights) -> Prediction:
    heard = heard_in(audio, w)
    heard.outputs = heard.outputs or Prediction(heard.chords, *_beat_branch(audio, heard, w))
    return heard.outputs


class Heard:
    """What the harmony branch makes of one recording, and all the outputs once they are known."""

    def __init__(self, audio: Vector, w: Weights) -> None:
        def head(roots: Matrix) -> Matrix:
            return np.hstack([harmony.chords(roots, w), harmony.summary(roots)])

        self.level = harmony.level_of(audio)
        self.spectrogram = harmony.spectrogram_of(audio, self.level)
        both = harmony.outputs(self.spectrogram, w, head)
        self.summary = both[:, NO_CHORD + 1 :]
        self.chords = np.ascontiguousarray(both[:, : NO_CHORD + 1])
        self.outputs: Prediction | None = None


_kept: dict[tuple[bytes, str], Heard] = {}  # by the checksums of the audio and the weights


def heard_in(audio: Vector, w: Weights) -> Heard:
    """The latest recording's results are kept, as the beats, chords and notes each ask for them."""
    key = hashlib.sha256(np.ascontiguousarray(audio).data).digest(), w.label
    if (heard := _kept.get(key)) is None:
        heard = Heard(audio, w)
        _kept.clear()
        _kept[key] = heard
    return heard


def _beat_branch(audio: Vector, heard: Heard, w: Weights) -> Matrix:
    """Return OUTPUTS x frames."""
    level, summary, slow = heard.level, heard.summary, len(heard.summary)

    def state_of(rows: slice) -> Matrix:
        own = level[harmony.fast(rows)]
        onsets = _onset_bands(features.onsets(audio, own, POOLED * rows.start), w)
        return dense(onsets, w, "bands") + dense(summary[rows], w, "changes").repeat(POOLED, axis=0)

    state = np.concatenate(parallel.blocks(state_of, slow, 64))

    def outputs_of(rows: slice) -> Matrix:
        add_context(block := state[rows].copy(), w, "context", BEAT_DILATIONS)
        return dense(np.maximum(block, 0), w, "beats")

    size = -(-len(state) // (2 * (len(state) // 16384 + 1)))  # an even number of equal blocks
    outputs = parallel.overlapping_blocks(outputs_of, len(state), size, sum(BEAT_DILATIONS))
    return np.ascontiguousarray(outputs.T)


def _onset_bands(onsets: Matrix, w: Weights) -> Matrix:
    """Return frames x features: each channel's maximum in each band."""
    active = aligned_zeros(len(onsets), 1, SEMITONES, WIDTH)
    harmony.stem(onsets, w, "onsets", features.ONSET_TAPS, active)
    bands = functools.reduce(np.maximum, (active[:, 0, i::BAND] for i in range(BAND)))
    return bands.reshape(len(onsets), -1)
