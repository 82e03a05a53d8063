"""The stage that scores each frame's possible pitches."""

from collections.abc import Mapping
from typing import Any, Unpack

from meltk import methods
from meltk.bundle import Bundle
from meltk.options import CandidateOptions
from meltk.runtime.params import Params
from meltk.stages.shared import check_any, record_of, say_if_paper_is_moot


def check(method: str | None = None, paper: bool = False, **options: Any) -> None:
    usual = [method] if method else ["net", *methods.CANDIDATES_AFTER.values()]
    check_any(lambda name: _parameters(name, options, paper), usual)


def repeat(bundle: Bundle, record: Mapping[str, Any]) -> Bundle:
    kind = methods.choose(methods.CANDIDATES, record["method"]).params
    return f0cands(bundle, record["method"], **kind.repeating(record["parameters"]))


def f0cands(
    bundle: Bundle,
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
    replaced_by = bundle.last("hpss", "sep").get("method", "")
    method = method or methods.CANDIDATES_AFTER.get(replaced_by, "net")
    p = _parameters(method, options, paper)
    say_if_paper_is_moot(type(p), "f0cands", method, paper)
    found = methods.CANDIDATES[method].run(bundle.audio, p)
    return bundle.after(record_of("f0cands", method, p), "candidates", found)


def _parameters(method: str, options: Mapping[str, Any], paper: bool) -> Params:
    kind = methods.choose(methods.CANDIDATES, method).params
    return methods.parameters(kind, "f0cands", method, options, paper)
