"""Each task of `meltk-eval`: how its two sides are read, and which measures compare them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from meltk import export
from meltk.bundle import Bundle
from meltk.errors import MeltkError, UsageError
from meltk.evaluate import (
    arrays,
    candidates,
    chords,
    events,
    excerpts,
    lyrics,
    melody,
    multipitch,
    segments,
    separation,
)
from meltk.evaluate.excerpts import Stretch
from meltk.evaluate.settings import Scoring
from meltk.io import readers, sources
from meltk.io.files import PathLike
from meltk.io.layout import Layout
from meltk.io.transcription import Transcription
from meltk.runtime import report
from meltk.runtime.spelling import stage
from meltk.types import Beats, Matrix
from meltk.words import Syllable

Scores = dict[str, float]


class Side(NamedTuple):
    """A reference or an estimate."""

    source: Any  # a file that has been read, one of meltk's values, or arrays
    layout: Layout

    @classmethod
    def of(cls, source: Any, layout: Layout) -> "Side":
        return cls(readers.held(source) if readers.is_path(source) else source, layout)

    @property
    def bundle(self) -> Bundle | None:
        content = self.source.content if isinstance(self.source, readers.Held) else self.source
        return content if isinstance(content, Bundle) else None


def _lines(reference: Side, estimate: Side, wanted: str) -> tuple[Transcription, Transcription]:
    truth, found = (
        readers.transcription(arrays.line(source, wanted), layout, wanted)
        for source, layout in (reference, estimate)
    )
    if truth.performed != found.performed:
        score = readers.display((estimate if truth.performed else reference).source)
        report.warn(
            f"{score} is sheet music, timed by its tempo marks and not by a recording, so these "
            "figures mean little; compare it with another score, or use MIDI"
        )
    return truth, found


def _melody(reference: Side, estimate: Side, **options: Any) -> Scores:
    truth, found = (side.melody for side in _lines(reference, estimate, "melody"))
    part = Stretch.shared([estimate.bundle], truth.times)
    if not estimate.bundle and not found.sparse and not found.voiced.all():
        excerpts.say_if_frames_lack(truth.times[truth.voiced], found.filled_until, found.times[-1])
    return melody.score(part.of_melody(truth), found, **options)


def _notes(reference: Side, estimate: Side, **options: Any) -> Scores:
    truth, found = map(export.notes_of, _lines(reference, estimate, "notes"))
    part = _stretch(reference, estimate, truth.onsets, found.onsets)
    return events.score_notes(part.of_notes(truth), part.of_notes(found), Scoring(**options))


def _stretch(reference: Side, estimate: Side, truth: Matrix, found: Matrix) -> Stretch:
    """Return the time in which two lists of events are compared."""
    if not estimate.bundle:
        excerpts.say_if_events_lack(truth, found)
    return Stretch.shared([reference.bundle, estimate.bundle], np.r_[truth, found])


def _beats(reference: Side, estimate: Side) -> Scores:
    def pulse(source: Any, layout: Layout) -> events.Pulse:
        if arrays.is_arrays(source):
            return arrays.beats(source)
        found = readers.read_beats(source, layout)
        return (found.times, found.numbers) if isinstance(found, Beats) else found

    def cut(times: Matrix, numbers: Matrix | None) -> events.Pulse:
        rows = part.holds(times)
        return times[rows] - part.start, None if numbers is None else numbers[rows]

    truth, found = pulse(*reference), pulse(*estimate)
    part = _stretch(reference, estimate, truth[0], found[0])
    return events.score_beats(cut(*truth), cut(*found))


def _chords(reference: Side, estimate: Side) -> Scores:
    truth = readers.read_chords(arrays.chords(reference.source), reference.layout)
    until = float(truth.ends.max(initial=0))
    found = readers.read_chords(arrays.chords(estimate.source), estimate.layout, until)
    part = _stretch(reference, estimate, *(np.r_[c.starts, c.ends] for c in (truth, found)))
    return chords.score(part.of_chords(truth), found)


def _lyrics(reference: Side, estimate: Side) -> Scores:
    """A reference whose name ends in .syllables is compared by syllable."""
    by_syllable = readers.display(reference.source).lower().endswith(".syllables")

    def rows(side: Side) -> list[Syllable]:
        if (table := readers.word_rows(side.source)) is not None:
            return table
        words = readers.read_words(*side)
        if words.are_plain:
            raise MeltkError(f"{readers.display(side.source)} has no times for its words")
        whole = [Syllable(word.start, word.end, word.text) for word in words]
        return words.syllables() if by_syllable else whole

    truth, found = rows(reference), rows(estimate)
    part = _stretch(
        reference, estimate, *(np.array([r.start for r in own]) for own in (truth, found))
    )
    truth = [row for row in truth if part.start <= row.start < part.end]
    return (lyrics.score_syllables if by_syllable else lyrics.score_words)(truth, found)


def _candidates(reference: Side, estimate: Side, **options: Any) -> Scores:
    truth = readers.transcription(arrays.line(reference.source, "melody"), reference.layout).melody
    if (bundle := estimate.bundle) is None or bundle.candidates is None:
        name = readers.display(estimate.source)
        raise MeltkError(f"{name} holds no candidates; {stage('f0cands')} makes them")
    truth = Stretch.shared([bundle], truth.times).of_melody(truth)
    return candidates.score(truth, bundle.candidates, bundle.start, bundle.hop, **options)


def _segments(reference: Side, estimate: Side) -> Scores:
    def spans(side: Side) -> tuple[Matrix, float]:
        if arrays.is_arrays(side.source):
            return arrays.spans(side.source), 0.0
        return readers.segments_and_end(*side)

    (truth, end), (found, other_end) = spans(reference), spans(estimate)
    times = np.r_[0, truth.ravel(), found.ravel(), end or other_end]
    part = Stretch.shared([reference.bundle, estimate.bundle], times)
    duration = min(max(end, other_end), part.end) - part.start
    return segments.score(part.of_spans(truth), part.of_spans(found), duration)


def _multipitch(reference: Side, estimate: Side, **options: Any) -> Scores:
    def frames(side: Side) -> multipitch.Frames:
        is_arrays = arrays.is_arrays(side.source)
        return arrays.frames(side.source) if is_arrays else readers.read_multipitch(*side)

    truth, found = frames(reference), frames(estimate)
    if len(found[0]):
        sounding = np.array([len(hz) > 0 for hz in truth[1]], bool)
        excerpts.say_if_frames_lack(truth[0][sounding], found[0][0], found[0][-1])
    return multipitch.score(truth, found, **options)


def _separation(reference: Side, estimate: Side, mix: PathLike | None = None) -> Scores:
    if arrays.is_arrays(reference.source) or arrays.is_arrays(estimate.source):
        raise UsageError(
            "a separation is scored on files or bundles; give arrays to meltk.load first"
        )
    signals = signals_of([reference.source, estimate.source, *([mix] if mix else [])], 1)
    if not mix:
        return separation.score(signals[:1], signals[1:])[0]
    source, separated, mixture = signals
    truth, found = (np.array([lead, mixture - lead]) for lead in (source, separated))
    lead, backing = separation.score(truth, found, mixture)
    return lead | {"backing_sdr_gain": backing["sdr_gain"]}


TASKS: dict[str, Callable[..., Scores]] = {
    "melody": _melody,
    "notes": _notes,
    "beats": _beats,
    "chords": _chords,
    "lyrics": _lyrics,
    "candidates": _candidates,
    "segments": _segments,
    "separation": _separation,
    "multipitch": _multipitch,
}


def signals_of(paths: list[PathLike], references: int) -> Matrix:
    """Return the files in mono at the lowest of their rates, a row each."""
    import soxr

    recordings = [sources.load(path, keep=True).recording for path in paths]
    rate = min(recording.rate for recording in recordings)
    rows = [soxr.resample(r.samples.mean(axis=1), r.rate, rate) for r in recordings]
    for index, (path, row) in enumerate(zip(paths, rows, strict=True)):
        if index < references and not row.any():
            raise MeltkError(
                f"{readers.display(path)} is silent, so nothing can be scored against it"
            )
        if abs(len(row) - len(rows[0])) > 0.1 * rate:
            lengths = f"{len(row) / rate:.2f} s, and {paths[0]} {len(rows[0]) / rate:.2f} s"
            raise MeltkError(f"{readers.display(path)} lasts {lengths}; they must be equally long")
    return np.array([row[: min(map(len, rows))] for row in rows])
