"""Inference of the network for beats, bars and chords; docs/model-card.md describes its layers.

The harmony branch shares its weights among the twelve roots. The beat branch reads onsets, and
what the harmony branch has found, since chords tend to change where bars begin.
"""

import functools
import hashlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from meltk.dsp import stft
from meltk.dsp.level import local_level
from meltk.dsp.products import aligned_zeros
from meltk.io.files import PathLike
from meltk.models import weights
from meltk.models.layers import Convolution, Residual, add_context, dense, two_layers
from meltk.models.rhythm import features
from meltk.models.rhythm.features import HOP, POOLED, SEMITONES
from meltk.models.weights import Weights
from meltk.runtime import parallel
from meltk.runtime.tiles import WIDTH
from meltk.types import Matrix, Vector

QUALITIES = ("maj", "min", "7", "maj7", "min7")  # in Harte's notation
NO_CHORD = 12 * len(QUALITIES)  # its column; the others are root * len(QUALITIES) + quality
CHORD_DILATIONS = ((1, 2, 4), (8, 16, 1))  # after each of the two layers across the roots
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
    "chord_dilations": [list(stack) for stack in CHORD_DILATIONS],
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
    return _latest(audio, w).chords


def predict(audio: Vector, w: Weights) -> Prediction:
    heard = _latest(audio, w)
    heard.outputs = heard.outputs or Prediction(heard.chords, *_beat_branch(audio, heard, w))
    return heard.outputs


class _Heard:
    """What the harmony branch makes of one recording, and all the outputs once they are known."""

    def __init__(self, audio: Vector, w: Weights) -> None:
        slow = stft.frame_count(len(audio), HOP) // POOLED + 1  # frames of harmony
        level, tuning = local_level(audio, POOLED * slow, HOP), features.detuning(audio)

        def classes_of(rows: slice) -> Matrix:
            spectrogram = features.harmony(audio, level[_fast(rows)], POOLED * rows.start, tuning)
            return _pitch_classes(spectrogram, w)

        classes = parallel.overlapping_blocks(classes_of, slow, 128, 1)
        reach = sum(map(sum, CHORD_DILATIONS))
        both = parallel.overlapping_blocks(
            lambda rows: _harmony(classes[rows], w), slow, 512, reach
        )
        self.level, self.summary = level, both[:, NO_CHORD + 1 :]
        self.chords = np.ascontiguousarray(both[:, : NO_CHORD + 1])
        self.outputs: Prediction | None = None


_kept: dict[tuple[bytes, str], _Heard] = {}  # by the checksums of the audio and the weights


def _latest(audio: Vector, w: Weights) -> _Heard:
    """The latest recording's results are kept, as the beats, chords and notes each ask for them."""
    key = hashlib.sha256(np.ascontiguousarray(audio).data).digest(), w.label
    if (heard := _kept.get(key)) is None:
        heard = _Heard(audio, w)
        _kept.clear()
        _kept[key] = heard
    return heard


def _fast(rows: slice) -> slice:
    """Return the frames of the beat branch that lie in these frames of harmony."""
    return slice(POOLED * rows.start, POOLED * rows.stop)


def _beat_branch(audio: Vector, heard: _Heard, w: Weights) -> Matrix:
    """Return OUTPUTS x frames."""
    level, summary, slow = heard.level, heard.summary, len(heard.summary)

    def state_of(rows: slice) -> Matrix:
        onsets = _onset_bands(features.onsets(audio, level[_fast(rows)], POOLED * rows.start), w)
        return dense(onsets, w, "bands") + dense(summary[rows], w, "changes").repeat(POOLED, axis=0)

    state = np.concatenate(parallel.blocks(state_of, slow, 64))

    def outputs_of(rows: slice) -> Matrix:
        add_context(block := state[rows].copy(), w, "context", BEAT_DILATIONS)
        return dense(np.maximum(block, 0), w, "beats")

    size = -(-len(state) // (2 * (len(state) // 16384 + 1)))  # an even number of equal blocks
    outputs = parallel.overlapping_blocks(outputs_of, len(state), size, sum(BEAT_DILATIONS))
    return np.ascontiguousarray(outputs.T)


def _stem(x: Matrix, w: Weights, name: str, taps: tuple[int, ...], active: Matrix) -> Matrix:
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


def _onset_bands(onsets: Matrix, w: Weights) -> Matrix:
    """Return frames x features: each channel's maximum in each band."""
    active = aligned_zeros(len(onsets), 1, SEMITONES, WIDTH)
    _stem(onsets, w, "onsets", features.ONSET_TAPS, active)
    bands = functools.reduce(np.maximum, (active[:, 0, i::BAND] for i in range(BAND)))
    return bands.reshape(len(onsets), -1)


def _pitch_classes(spectrogram: Matrix, w: Weights) -> Matrix:
    """Return frames x 12 x channels, from C up."""
    frames = len(spectrogram)
    padded = aligned_zeros(frames + 2, 1, SEMITONES + 2, WIDTH)
    state = _stem(spectrogram, w, "partials", features.HARMONY_TAPS, padded[1:-1])
    active = aligned_zeros(*state.shape)
    Residual.of(w["pitches.weight"], w["pitches.bias"], 1, 1).apply(padded, 0, state, active)
    octaves = active[:, 0, :84].reshape(frames, 7, 12, WIDTH).transpose(0, 2, 1, 3)
    return dense(octaves.reshape(frames, 12, -1), w, "octaves")


def _harmony(classes: Matrix, w: Weights) -> Matrix:
    """Return, side by side, log p(chord) and the summary over the roots for the beat branch."""
    state, above = classes.copy(), (np.arange(12)[:, None] + np.arange(12)) % 12
    for i, dilations in enumerate(CHORD_DILATIONS):
        narrow = np.maximum(dense(np.maximum(state, 0), w, f"narrow.{i}"), 0)
        state += dense(narrow.take(above, axis=1).reshape(len(state), 12, -1), w, f"intervals.{i}")
        add_context(state, w, f"progression.{i}", dilations)
    active = np.maximum(state, 0)
    summary = np.hstack([active.mean(axis=1), active.max(axis=1)])
    chords = dense(active, w, "chords").reshape(len(state), -1)
    logits = np.hstack([chords, dense(summary, w, "no_chord")])
    logits -= logits.max(axis=1, keepdims=True)
    return np.hstack([logits - np.log(np.exp(logits).sum(axis=1, keepdims=True)), summary])
