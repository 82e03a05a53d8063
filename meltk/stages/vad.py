"""The stage that finds where someone sings."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from meltk import methods
from meltk.bundle import Bundle
from meltk.io import readers
from meltk.io.files import PathLike
from meltk.io.layout import Layout
from meltk.options import VadOptions
from meltk.runtime import report
from meltk.runtime.params import Params, refuse
from meltk.runtime.spelling import flag
from meltk.stages import making, shared
from meltk.stages.shared import layout_for, record_of
from meltk.types import Matrix, covered
from meltk.vad import Vad, detect, detector


def check(
    segments: object = None, model: object = None, paper: bool = False, **options: Any
) -> tuple[Layout, Vad]:
    layout = layout_for(options, segments)
    if segments is not None:
        refuse([*options, *(["model"] if model else [])], "given segments")
    if model and "features" in options:
        refuse(["features"], "a model of your own")
    return layout, methods.parameters(Vad, "vad", "gmm", options, paper)


def vad(
    bundle: Bundle,
    *,
    segments: PathLike | Matrix | None = None,
    model: PathLike | None = None,
    paper: bool = False,
    **options: Unpack[VadOptions],
) -> Bundle:
    """Add vocal segments: those given, or else those that the detector finds.

    Parameters
    ----------
    bundle
        A bundle, or a file.
    segments
        A file of labels, or rows of start and end in seconds.
    model
        A detector of your own.
    paper
        Start from the paper's settings: the detector over MFCCs alone.
    **options
        `features`, `smoothing` in seconds and `sensitivity` in log-odds; with a file of segments,
        those of `read_melody`.

    Examples
    --------
    >>> stages.vad("song.wav", segments=[[1, 4]]).segments.tolist()
    [[1.0, 4.0]]
    """
    layout, p = check(segments, model, paper, **options)
    if segments is not None:
        if paper:
            report.warn(f"{flag('paper', True)} has nothing to select for given segments")
        spans = readers.read_segments(segments, layout) if readers.is_path(segments) else segments
        after = with_given(bundle, np.array(spans))
    else:
        shared.say_if_paper_is_moot(Vad, "vad", "gmm", paper)
        mixtures = detector.read(model or detector.SHIPPED[p.features])
        origin = os.path.basename(model) if model else "shipped"
        record = record_of("vad", "gmm", p, model=origin, features=mixtures.features)
        after = _with_segments(bundle, detect(bundle.audio, mixtures, p) + bundle.start, record)
    if (melody := bundle.melody) is not None and not (bundle.candidates and bundle.last("track")):
        # Another program's melody cannot be tracked again, but it can be kept to the segments.
        voiced = melody.voiced & covered(after.arrays["segments"] - 1e-5, melody.times)
        after = after.with_layer("melody", replace(melody, voiced=voiced))
    return making.restored(bundle, after)


def with_given(bundle: Bundle, spans: Matrix) -> Bundle:
    """Return the bundle with a user's segments, and without the melody that it may have had."""
    spans = spans.reshape(-1, 2)
    shared.say_if_beyond(bundle, "segments", spans[:, 0].max(initial=0))
    return _with_segments(bundle, spans, record_of("vad", "given", Params()))


def _with_segments(bundle: Bundle, spans: Matrix, record: Mapping[str, Any]) -> Bundle:
    after = bundle.after(record, "segments", spans)
    same = np.array_equal(bundle.arrays.get("segments", ()), after.arrays["segments"])
    if bundle.is_given("segments") and not same:
        report.warn("the new segments replace those that were given")
    return after
