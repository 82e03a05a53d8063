"""Where a user's input enters the stages. It is loaded and upgraded here, and nowhere after."""

import functools
from collections.abc import Callable
from typing import Concatenate, ParamSpec, Protocol, TypeVar, Unpack

from meltk.bundle import Bundle
from meltk.io import sources
from meltk.io.files import PathLike
from meltk.options import ReadingOptions

P = ParamSpec("P")
Result = TypeVar("Result", covariant=True)


class PublicStage(Protocol[P, Result]):
    def __call__(self, bundle: Bundle | PathLike, *args: P.args, **kwargs: P.kwargs) -> Result: ...


def load_bundle(
    source: sources.Source,
    rate: float | None = None,
    *,
    keep: bool = False,
    **options: Unpack[ReadingOptions],
) -> Bundle:
    """Return what `meltk.load` does, with the corrections of an earlier release upgraded."""
    return upgraded(sources.load(source, rate, keep=keep, **options))


def upgraded(bundle: Bundle) -> Bundle:
    if bundle.has("corrections") or not bundle.last("edit"):
        return bundle
    from meltk.stages import version_0_2

    return version_0_2.upgraded(bundle)


def loading(
    stage: Callable[Concatenate[Bundle, P], Result], keep: bool = False
) -> PublicStage[P, Result]:
    """Return the stage as users call it. keep: whether it needs a file's own rate and channels."""

    @functools.wraps(stage)
    def public(bundle: Bundle | PathLike, *args: P.args, **kwargs: P.kwargs) -> Result:
        return stage(load_bundle(bundle, keep=keep), *args, **kwargs)

    public.__module__ = "meltk.stages"  # where pickle looks for it
    return public
