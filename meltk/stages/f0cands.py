"""The stage that scores each frame's possible pitches."""

from typing import Unpack

from meltk import methods
from meltk.bundle import Bundle
from meltk.options import CandidateOptions
from meltk.stages.shared import Input, parameters, record_of
from meltk.stages.upgrade import opened


def f0cands(
    bundle: Input,
    method: str | None = None,
    *,
    paper: bool = False,
    **options: Unpack[CandidateOptions],
) -> Bundle:
    """Add pitch candidates.

    Parameters
    ----------
    bundle
        A bundle, or a file.
    method
        "net", "cqt", "imm", "gsmm", "twm" or "acf"; by default, the one that suits the audio.
    paper
        Start from the paper's settings.
    **options
        `hop` in seconds, `fmin` and `fmax` in Hz, and the method's own, as `meltk-f0cands --help`
        lists them.

    Examples
    --------
    >>> stages.f0cands("song.wav", "twm", count=5).candidates.scores.shape
    (400, 5)
    """
    bundle = opened(bundle)
    replaced_by = bundle.last("hpss", "sep").get("method", "")
    method = method or methods.CANDIDATES_AFTER.get(replaced_by, "net")
    row = methods.choose(methods.CANDIDATES, method)
    p = parameters(row.params, "f0cands", method, options, paper)
    return bundle.with_candidates(row.run(bundle.audio, p), record_of("f0cands", method, p))
