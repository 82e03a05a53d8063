"""Pictures of a bundle, a melody or notes."""

import io
from typing import Any, Unpack

import numpy as np

from meltk import export, lanes
from meltk.bundle import Bundle
from meltk.dsp import stft
from meltk.dsp.logspec import log_frequency_power
from meltk.errors import MeltkError, UsageError
from meltk.io import readers
from meltk.io.layout import Layout
from meltk.io.readers import MelodySource
from meltk.io.sources import Source
from meltk.options import DrawOptions
from meltk.runtime import fonts, parallel, report
from meltk.runtime.params import Params, option, take
from meltk.runtime.spelling import flag, printable, stage
from meltk.stages import making
from meltk.theory.pitch import note_name
from meltk.types import (
    RATE,
    Beats,
    Candidates,
    Matrix,
    Melody,
    Notes,
    Vector,
    hertz,
    semitones,
)

FORMATS = ("png", "svg", "pdf")
_COLUMNS = 2400  # the most frames in a picture
_LOWEST, _ROWS = 24, 5 * 94  # the spectrogram starts at C1, with five rows a semitone
_REFERENCE_BOXES = {"label": "reference notes", "height": 1.0, "color": "#56b4e9", "alpha": 0.6}
_NOTE_BOXES = {
    "label": "notes",
    "height": 0.7,
    "color": "#f5c26b",
    "alpha": 0.8,
    "edgecolor": "#8a5a00",
}


class View(Params):
    show: str = option(
        "spectrogram",
        "What to draw; notes are a piano roll.",
        choices=("spectrogram", "salience", "notes", "likelihood"),
    )
    start: float = option(0.0, "First time shown.", (0, 1e7), "s")
    end: float = option(None, "Last time shown.", (0, 1e7), "s", unset="the end")
    fmin: float = option(None, "Lowest pitch shown.", (16, 8000), "Hz", unset="near the melody's")
    fmax: float = option(None, "Highest pitch shown.", (16, 8000), "Hz", unset="near the melody's")


def draw(
    source: Source | MelodySource,
    view: View | None = None,
    reference: MelodySource | None = None,
    title: str | None = None,
    **options: Unpack[DrawOptions],
) -> Any:
    """Return a matplotlib figure of the melody, with any notes, bars, chords, words and sections.

    Parameters
    ----------
    source
        Audio, a bundle, a `Melody`, `Notes`, or a file of one. Without audio, it is a piano roll.
    view
        The options as one object.
    reference
        A melody or notes to draw underneath.
    title
        The heading; by default, the source's name.
    **options
        `show`: "spectrogram", "salience", "notes" or "likelihood". `start`, `end`: seconds.
        `fmin`, `fmax`: Hz. Those of `read_melody` apply to the reference, or else to the source.

    Examples
    --------
    >>> figure = meltk.draw(stages.track("song.wav"), reference="songREF.txt", show="notes")
    >>> figure.savefig("song.png")
    """
    from matplotlib.figure import Figure

    given: dict[str, Any] = dict(options)
    layout, reading = Layout.taken_from(given), take(given, ["channel", "max_duration", "salvage"])
    view = view or View.make(given, "a plot")
    found = readers.music_or_line(source, None, reading, layout if reference is None else Layout())
    bundle = found if isinstance(found, Bundle) else None
    if bundle is None and options.get("show", "notes") != "notes":
        raise UsageError(f"{flag('show', view.show)} needs audio or a bundle")
    figure = Figure(figsize=(12, 5), dpi=120, layout="constrained")
    axes = figure.subplots()
    _title(axes, title or (found.source if isinstance(found, Bundle) else found.title), bundle)
    if bundle and view.show == "likelihood":
        _likelihood(axes, bundle)
        return figure
    roll = view.show == "notes" or bundle is None
    if isinstance(found, Bundle):
        found = making.completed(found, "melody") if roll else found
        music = readers.transcription(found) if found.melody is not None else None
    else:
        music = found
    last = music.melody.times[-1] + 0.2 if music else 1
    whole = (bundle.start, bundle.end) if bundle else (0, last)
    start, end = max(view.start, whole[0]), min(np.inf if view.end is None else view.end, whole[1])
    if start >= end:
        raise UsageError(
            f"{flag('start')} and {flag('end')} must leave some of {whole[0]:g} to {whole[1]:g} s"
        )
    if bundle and not roll:
        (_salience if view.show == "salience" else _spectrogram)(axes, bundle, start, end)
    notes = export.notes_of(music) if music and roll else bundle.notes if bundle else None
    truth = None
    if reference is not None:
        truth = readers.transcription(reference, layout, view.show if roll else "melody").line
    lines = [line if isinstance(line, Melody) else None for line in (music and music.line, truth)]
    boxes = _boxes(axes, notes, truth if isinstance(truth, Notes) else None, start, end)
    shown = np.r_[boxes, _lines(axes, lines[0], lines[1], start, end)]
    _bars(axes, found.beats, start, end)
    lanes.draw(axes, found.chords, found.words, found.sections, start, end)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper right", ncols=6, fontsize=9)
    _pitch_axis(axes, view, shown, roll)
    axes.set(xlim=(start, end), xlabel="time (s)")
    return figure


def _pitch_axis(axes: Any, view: View, shown: Vector, roll: bool) -> None:
    """Fit the axis around the MIDI note numbers that are shown; a piano roll gets black keys."""
    low, high = (48, 84) if roll else axes.get_ylim()
    if len(shown):
        below, above = (3, 5) if roll else (9, 15)
        low, high = np.percentile(shown, 1) - below, np.percentile(shown, 99) + above
    low = float(semitones(view.fmin)) if view.fmin else low
    high = float(semitones(view.fmax)) if view.fmax else high
    if low >= high:
        raise UsageError(f"{flag('fmin')} and {flag('fmax')} leave no pitches to show")
    for note in range(int(low), int(high) + 2) if roll else ():
        if note % 12 in (1, 3, 6, 8, 10):
            axes.axhspan(note - 0.5, note + 0.5, color="0.94", linewidth=0, zorder=0)
    marked = (0, 2, 4, 5, 7, 9, 11) if high - low < 42 else (0, 4, 7) if high - low < 72 else (0,)
    midi = [note for note in range(int(np.ceil(low)), int(high) + 1) if note % 12 in marked]
    axes.set_yticks(midi, [f"{note_name(note)} {hertz(note):4.0f}" for note in midi])
    axes.set(ylim=(low, high), ylabel="note and Hz")


def _title(axes: Any, title: str, bundle: Bundle | None) -> None:
    text = printable(title)
    axes.set_title(text, loc="left", parse_math=False, fontfamily=fonts.families_for(text))
    used = " | ".join(dict.fromkeys(r["method"] for r in bundle.log)) if bundle else ""
    axes.set_title(printable(used), loc="right", color="0.4", fontsize=10, parse_math=False)


def _boxes(
    axes: Any, notes: Notes | None, reference: Notes | None, start: float, end: float
) -> Vector:
    """Draw the notes, and return the MIDI note numbers in view."""
    shown = [np.zeros(0)]
    for found, style in ((reference, _REFERENCE_BOXES), (notes, _NOTE_BOXES)):
        if found is None:
            continue
        if len(inside := found[(found.offsets > start) & (found.onsets < end)]):
            widths = inside.offsets - inside.onsets
            axes.barh(inside.keys, widths, left=inside.onsets, linewidth=0.6, **style)
            shown.append(inside.keys)
    return np.concatenate(shown)


def _bars(axes: Any, beats: Beats | None, start: float, end: float) -> None:
    if beats is not None:
        style = {"transform": axes.get_xaxis_transform(), "color": "0.5", "zorder": 0.5}
        for times, width in ((beats.downbeats, 1), (beats.times, 0.3)):
            if len(times := times[(times >= start) & (times <= end)]) < 150:
                axes.vlines(times, 0, 1, linewidth=width, **style)


def encode(figure: Any, form: str) -> bytes:
    import matplotlib

    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(form)
    buffer = io.BytesIO()
    glyphs = report.without_warnings("Glyph|Matplotlib currently")  # `families_for` has said so
    with glyphs, matplotlib.rc_context({"svg.hashsalt": "meltk"}):
        figure.savefig(buffer, format=form, metadata=undated)
    return buffer.getvalue()


def _likelihood(axes: Any, bundle: Bundle) -> None:
    if bundle.candidates is None or (curve := bundle.candidates.likelihood) is None:
        raise MeltkError(
            f"the bundle has no likelihood; {stage('f0cands')} records one for imm and gsmm"
        )
    axes.plot(np.arange(1, len(curve) + 1), curve, "o-", markersize=3)
    axes.set(xlabel="iteration", ylabel="log-likelihood per bin")
    axes.grid(alpha=0.3)


def _image(axes: Any, values: Matrix, extent: tuple[float, ...], depth: float) -> Any:
    top = np.percentile(values, 99.9)
    style = {"origin": "lower", "aspect": "auto", "cmap": "Greys", "vmin": top - depth}
    return axes.imshow(values.T, extent=extent, vmax=top + 0.1 * depth, **style)


def _spectrogram(axes: Any, bundle: Bundle, start: float, end: float) -> None:
    times = np.linspace(start, end, min(int((end - start) / 0.005) + 2, _COLUMNS))
    at = np.round((times - bundle.start) * RATE).astype(np.int64)
    audio, fmin = bundle.audio / np.float32(stft.level(bundle.audio)), float(hertz(_LOWEST))
    parts = parallel.blocks(
        lambda r: log_frequency_power(audio, at[r], 1536, fmin, 60, _ROWS), len(at), 256
    )
    decibels = 10 * np.log10(np.concatenate(parts) + 1e-9)
    _image(axes, decibels, (start, end, _LOWEST - 0.1, _LOWEST + _ROWS / 5 - 0.1), 45)


def _salience(axes: Any, bundle: Bundle, start: float, end: float) -> None:
    if (found := bundle.candidates) is None:
        raise MeltkError(f"the bundle has no candidates; pass it through {stage('f0cands')}")
    times = bundle.times(len(found.scores))
    first, last = np.searchsorted(times, [start, end])
    rows = slice(min(first, len(times) - 1), last + 1, (last - first) // _COLUMNS + 1)
    levels, label, depth = _salience_levels(found, rows)
    if found.frequencies.ndim == 1:
        low, high = semitones(found.frequencies[[0, -1]])
        half = (high - low) / max(2 * len(found.frequencies) - 2, 1) or 0.5
        drawn = _image(axes, levels, (start, end, low - half, high + half), depth)
    else:
        real = found.frequencies[rows] > 0
        when = np.broadcast_to(times[rows, None], real.shape)[real]
        midi, style = semitones(found.frequencies[rows][real]), {"s": 3, "linewidths": 0}
        drawn = axes.scatter(when, midi, c=levels[real], cmap="Greys", rasterized=True, **style)
        if not real.any():
            axes.set_ylim(36, 84)
    axes.figure.colorbar(drawn, cax=axes.inset_axes((1.01, 0, 0.012, 1)), label=label)


def _salience_levels(found: Candidates, rows: slice) -> tuple[Matrix, str, float]:
    """Return levels that compare across frames, their name, and how far below the top they fade."""
    scores, name = found.scores[rows], "score"
    if found.silence is not None:
        scores, name = scores - found.silence[rows, None], "score over that of no melody"
    elif found.energy is not None:  # the IMM's scores are shares of their own frame
        return 10 * np.log10(found.energy[rows] + 1e-20), "power explained (dB)", 40
    if found.voicing is not None:
        voiced = -np.logaddexp(0, -found.voicing[rows, None])
        levels = scores - np.logaddexp.reduce(scores, axis=1, keepdims=True) + voiced
        return levels, "log probability of a melody at this pitch", 7
    return scores, name, max(np.percentile(scores, 99.9) - np.median(scores), 1e-3)


def _lines(
    axes: Any, melody: Melody | None, reference: Melody | None, start: float, end: float
) -> Vector:
    """Draw the contours, and return the voiced pitches in view."""
    shown = [np.zeros(0)]

    def line(of: Melody, hz: Vector, where: Vector, label: str, **style: Any) -> Vector:
        midi = np.where(where & (hz > 0), semitones(np.maximum(hz, 1)), np.nan)
        visible = (of.times >= start) & (of.times <= end)
        leaps = np.flatnonzero(np.abs(np.diff(midi[visible])) > 2) + 1  # drawn as breaks
        points = (np.insert(values[visible], leaps, np.nan) for values in (of.times, midi))
        axes.plot(*points, label=label, **style)
        return midi[visible & np.isfinite(midi)]

    if reference is not None:
        style = {"color": "#56b4e9", "linewidth": 5, "alpha": 0.8}
        shown.append(line(reference, reference.pitch, reference.voiced, "reference", **style))
    if melody is not None:
        if melody.contours is not None:
            for i, colour in enumerate(("#009e73", "#cc79a7")):
                hz = melody.contours[:, i]
                drawn = line(melody, hz, hz > 0, f"contour {i + 1}", color=colour, linewidth=3)
                shown.append(drawn)
        line(melody, melody.pitch, ~melody.voiced, "unvoiced guess", color="#e69f00", linestyle=":")
        shown.append(line(melody, melody.pitch, melody.voiced, "melody", color="#d92b04"))
    return np.concatenate(shown)
