"""The stage that scores each frame's possible pitches."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack

from meltk import methods
from meltk.bundle import Bundle
from meltk.candidates import salience as maps
from meltk.io.files import PathLike
from meltk.methods import Choice
from meltk.options import F0candsOptions
from meltk.runtime import report
from meltk.runtime.params import Params, refuse
from meltk.runtime.spelling import flag
from meltk.stages.shared import check_any, checked, record_of, say_if_paper_is_moot


def check(
    method: Choice | None = None, salience: object = None, paper: bool = False, **options: Any
) -> None:
    if salience is not None:
        refuse(["method"] * bool(method) + ["paper"] * paper, flag("salience"))
        maps.Salience.make(options, flag("salience"))
        return
    usual = [method] if method else ["net", *methods.CANDIDATES_AFTER.values()]
    check_any(lambda name: _parameters(name, options, paper), usual)


def repeat(bundle: Bundle, record: Mapping[str, Any]) -> Bundle:
    if record["method"] == "salience":
        report.warn("the candidates came from a file of salience; these are meltk's own")
        return f0cands(bundle)
    kind = methods.choose(methods.CANDIDATES, record["method"]).params
    return f0cands(bundle, record["method"], **kind.repeating(record["parameters"]))


def f0cands(
    bundle: Bundle,
    method: Choice | None = None,
    *,
    salience: PathLike | None = None,
    paper: bool = False,
    **options: Unpack[F0candsOptions],
) -> Bundle:
    """Add pitch candidates.

    Parameters
    ----------
    bundle
        A bundle, or a file.
    method
        "net", "cqt", "imm", "gsmm", "twm" or "acf"; by default, the one that suits the audio. Or an
        installed method's name, or a function of your own.
    salience
        A map that another program has saved, to take in place of any method.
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
    if salience is not None:
        check(method, salience, paper, **options)
        given = maps.Salience.make(options)
        found = maps.candidates(Path(salience), bundle.audio, bundle.start, given)
        record = record_of("f0cands", "salience", given, salience=Path(salience).name)
        return bundle.after(record, "candidates", found)
    replaced_by = bundle.last("hpss", "sep").get("method", "")
    method = method or methods.CANDIDATES_AFTER.get(replaced_by, "net")
    p = _parameters(method, options, paper)
    say_if_paper_is_moot(type(p), "f0cands", method, paper)
    found = methods.choose(methods.CANDIDATES, method).run(bundle.audio, p)
    after = bundle.after(record_of("f0cands", method, p), "candidates", found)
    return checked(after, methods.CANDIDATES, method)


def _parameters(method: Choice, options: Mapping[str, Any], paper: bool) -> Params:
    kind = methods.choose(methods.CANDIDATES, method).params
    return methods.parameters(kind, "f0cands", method, options, paper)
