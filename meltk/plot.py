"""Pictures of a bundle."""

import io
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from meltk.bundle import Bundle
from meltk.dsp import stft
from meltk.dsp.logspec import log_frequency_power
from meltk.errors import MeltkError, UsageError
from meltk.io.text import note_name, printable
from meltk.runtime import parallel
from meltk.runtime.params import Params, option
from meltk.types import RATE, Matrix, Melody, Vector, hertz, semitones

FORMATS = ("png", "svg", "pdf")
_COLUMNS = 2400  # the most frames in a picture
_LOWEST, _ROWS = 24, 5 * 94  # the spectrogram starts at C1, with five rows a semitone


@dataclass(frozen=True)
class View(Params):
    show: str = option(
        "spectrogram", "What to draw.", choices=("spectrogram", "salience", "likelihood")
    )
    start: float = option(0.0, "First time shown.", (0, 1e7), "s")
    end: float = option(None, "Last time shown.", (0, 1e7), "s")
    fmin: float = option(
        None, "Lowest pitch shown; by default, near the melody's.", (16, 8000), "Hz"
    )
    fmax: float = option(
        None, "Highest pitch shown; by default, near the melody's.", (16, 8000), "Hz"
    )


def draw(
    bundle: Bundle, view: View, reference: Melody | None = None, title: str | None = None
) -> Any:
    """Return a matplotlib figure."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 5), dpi=120, layout="constrained")
    axes = figure.subplots()
    stages = " | ".join(dict.fromkeys(record["method"] for record in bundle.meta["stages"]))
    axes.set_title(printable(title or bundle.source), loc="left", parse_math=False)
    axes.set_title(printable(stages), loc="right", color="0.4", fontsize=10, parse_math=False)
    if view.show == "likelihood":
        _likelihood(axes, bundle)
        return figure
    whole = bundle.start, bundle.start + len(bundle.audio) / RATE
    start, end = max(view.start, whole[0]), min(np.inf if view.end is None else view.end, whole[1])
    if start >= end:
        raise UsageError(f"--start and --end must leave some of {whole[0]:g} to {whole[1]:g} s")
    (_salience if view.show == "salience" else _spectrogram)(axes, bundle, start, end)
    shown = _lines(axes, bundle.melody, reference, start, end)
    low, high = axes.get_ylim()
    if len(shown):
        low, high = np.percentile(shown, 1) - 9, np.percentile(shown, 99) + 15
    low = float(semitones(np.array(view.fmin))) if view.fmin else low
    high = float(semitones(np.array(view.fmax))) if view.fmax else high
    if low >= high:
        raise UsageError("--fmin and --fmax leave no pitches to show")
    marked = (0, 2, 4, 5, 7, 9, 11) if high - low < 42 else (0, 4, 7) if high - low < 72 else (0,)
    keys = [key for key in range(int(np.ceil(low)), int(high) + 1) if key % 12 in marked]
    axes.set_yticks(keys, [f"{note_name(key)} {hertz(np.array(key)):4.0f}" for key in keys])
    axes.set(xlim=(start, end), ylim=(low, high), xlabel="time (s)", ylabel="note and Hz")
    return figure


def encode(figure: Any, form: str) -> bytes:
    import matplotlib

    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(form)
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "meltk"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")  # a script without a font
        figure.savefig(buffer, format=form, metadata=undated)
    return buffer.getvalue()


def _likelihood(axes: Any, bundle: Bundle) -> None:
    if bundle.candidates is None or (curve := bundle.candidates.likelihood) is None:
        raise MeltkError(
            "the bundle has no likelihood; meltk-f0cands -m imm or -m gsmm records one"
        )
    axes.plot(np.arange(1, len(curve) + 1), curve, "o-", markersize=3)
    axes.set(xlabel="iteration", ylabel="log-likelihood per bin")
    axes.grid(alpha=0.3)


def _image(axes: Any, values: Matrix, extent: tuple[float, ...], depth: float) -> None:
    top = np.percentile(values, 99.9)
    style = {"origin": "lower", "aspect": "auto", "cmap": "Greys", "vmin": top - depth}
    axes.imshow(values.T, extent=extent, vmax=top + 0.1 * depth, **style)


def _spectrogram(axes: Any, bundle: Bundle, start: float, end: float) -> None:
    times = np.linspace(start, end, min(int((end - start) / 0.005) + 2, _COLUMNS))
    at = np.round((times - bundle.start) * RATE).astype(np.int64)
    audio, fmin = (
        bundle.audio / np.float32(stft.level(bundle.audio)),
        float(hertz(np.array(_LOWEST))),
    )
    parts = parallel.blocks(
        lambda r: log_frequency_power(audio, at[r], 1536, fmin, 60, _ROWS), len(at), 256
    )
    decibels = 10 * np.log10(np.concatenate(parts) + 1e-9)
    _image(axes, decibels, (start, end, _LOWEST - 0.1, _LOWEST + _ROWS / 5 - 0.1), 45)


def _salience(axes: Any, bundle: Bundle, start: float, end: float) -> None:
    if (found := bundle.candidates) is None:
        raise MeltkError("the bundle has no candidates; pass it through meltk-f0cands")
    times = bundle.times(len(found.scores))
    first, last = np.searchsorted(times, [start, end])
    rows = slice(min(first, len(times) - 1), last + 1, (last - first) // _COLUMNS + 1)
    scores = found.scores[rows] - found.scores[rows].max(axis=1, keepdims=True)
    if found.frequencies.ndim == 1:
        low, high = semitones(found.frequencies[[0, -1]])
        half = (high - low) / max(2 * len(found.frequencies) - 2, 1) or 0.5
        _image(axes, scores, (start, end, low - half, high + half), max(-np.median(scores), 1e-3))
        return
    real = found.frequencies[rows] > 0
    when = np.broadcast_to(times[rows, None], real.shape)[real]
    keys = semitones(found.frequencies[rows][real])
    axes.scatter(when, keys, c=scores[real], s=3, cmap="Greys", linewidths=0, rasterized=True)
    if not real.any():
        axes.set_ylim(36, 84)


def _lines(
    axes: Any, melody: Melody | None, reference: Melody | None, start: float, end: float
) -> Vector:
    """Draw the contours, and return the voiced pitches in view."""
    shown = [np.zeros(0)]

    def line(of: Melody, hz: Vector, where: Vector, label: str, **style: Any) -> Vector:
        keys = np.where(where & (hz > 0), semitones(np.maximum(hz, 1)), np.nan)
        visible = (of.times >= start) & (of.times <= end)
        leaps = np.flatnonzero(np.abs(np.diff(keys[visible])) > 2) + 1  # drawn as breaks
        points = (np.insert(values[visible], leaps, np.nan) for values in (of.times, keys))
        axes.plot(*points, label=label, **style)
        return keys[visible & np.isfinite(keys)]

    if reference is not None:
        style = {"color": "#56b4e9", "linewidth": 5, "alpha": 0.8}
        shown.append(line(reference, reference.pitch, reference.voiced, "reference", **style))
    if melody is not None:
        if melody.contours is not None:
            for i, colour in enumerate(("#009e73", "#cc79a7")):
                hz = melody.contours[:, i]
                shown.append(
                    line(melody, hz, hz > 0, f"contour {i + 1}", color=colour, linewidth=3)
                )
        line(melody, melody.pitch, ~melody.voiced, "unvoiced guess", color="#e69f00", linestyle=":")
        shown.append(line(melody, melody.pitch, melody.voiced, "melody", color="#d92b04"))
    if axes.lines:
        axes.legend(loc="upper right", ncols=5, fontsize=9)
    return np.concatenate(shown)
