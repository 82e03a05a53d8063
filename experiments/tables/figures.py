"""What the experiments' pictures share."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from experiments.tables.scores import Run
from meltk import plot
from meltk.dsp import stft
from meltk.io import files
from meltk.types import RATE, Melody, Vector

_HOP, _WINDOW = 0.01, 1024  # seconds, samples
_DEPTH = 60  # dB under the loudest bin that a spectrogram shows


def figure(width: float, height: float) -> Any:
    return Figure(figsize=(width, height), dpi=90, layout="constrained")


def picture(drawn: Any, run: Run, name: str, caption: str) -> str:
    files.write({run.out / "tables" / f"{name}.png": plot.encode(drawn, "png")})
    return f"![{caption}]({name}.png)"


def spectrogram(axes: Any, audio: Vector, title: str, top: float = 3000) -> None:
    """Draw the audio's spectrogram up to `top` Hz."""
    at = stft.centres(stft.frame_count(len(audio), _HOP), _HOP)
    power = stft.spectrogram(audio, at, stft.hann_window(_WINDOW), int(top * _WINDOW / RATE))
    decibels = 10 * np.log10(power.T / power.max() + 1e-12)
    extent = 0, len(audio) / RATE, 0, top
    axes.imshow(decibels, "gray_r", vmin=-_DEPTH, aspect="auto", origin="lower", extent=extent)
    axes.set(title=title, ylabel="Hz")


def voiced_pitch(melody: Melody) -> Vector:
    """Return the Hz to draw, with gaps where the melody is unvoiced."""
    return np.where(melody.voiced, melody.pitch, np.nan)


def against_reference(axes: Any, reference: Melody, estimate: Melody, start: float = 0) -> None:
    """Draw an estimate as dots over its reference. The time axis begins at `start`."""
    axes.plot(reference.times - start, voiced_pitch(reference), "k", label="reference")
    axes.plot(
        estimate.times - start, voiced_pitch(estimate), ".", color="tab:red", ms=2, label="estimate"
    )
    axes.set(xlabel="seconds", ylabel="Hz")
    axes.legend(loc="upper right", ncols=2, markerscale=4)
