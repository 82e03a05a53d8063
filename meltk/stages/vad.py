"""The stage that finds where someone sings."""

import os
from typing import Unpack

import numpy as np

from meltk.bundle import Bundle
from meltk.io import sources
from meltk.io.files import PathLike
from meltk.options import VadOptions
from meltk.runtime import report
from meltk.runtime.params import Params, refuse
from meltk.runtime.spelling import flag
from meltk.stages.shared import Input, is_path, layout_for, parameters, record_of
from meltk.types import Matrix
from meltk.vad import Vad, detect, detector


def vad(
    bundle: Input,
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
    bundle, given = sources.load(bundle), dict(options)
    layout = layout_for(given, segments)
    if segments is not None:
        refuse([*given, *(["model"] if model else [])], "given segments")
        if paper:
            report.warn(f"{flag('paper', True)} has nothing to select for given segments")
        spans = sources.read_segments(segments, layout) if is_path(segments) else segments
        record = record_of("vad", "given", Params())
        return bundle.with_segments(np.array(spans).reshape(-1, 2), record)
    if model and "features" in given:
        refuse(["features"], "a model of your own")
    p = parameters(Vad, "vad", "gmm", given, paper)
    mixtures = detector.read(model or detector.SHIPPED[p.features])
    origin = os.path.basename(model) if model else "shipped"
    record = record_of("vad", "gmm", p, model=origin, features=mixtures.features)
    return bundle.with_segments(detect(bundle.audio, mixtures, p) + bundle.start, record)
