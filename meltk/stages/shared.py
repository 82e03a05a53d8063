"""What every stage does with its options."""

import os
from collections.abc import Mapping
from typing import Any, TypeAlias, TypeGuard, TypeVar

from meltk import methods, systems
from meltk.bundle import Bundle
from meltk.io.files import PathLike
from meltk.io.layout import Layout
from meltk.runtime import report
from meltk.runtime.params import Params, refuse
from meltk.runtime.spelling import flag

Input: TypeAlias = Bundle | PathLike
Kind = TypeVar("Kind", bound=Params)


def is_path(value: object) -> TypeGuard[PathLike]:
    return isinstance(value, str | os.PathLike)


def layout_for(options: dict[str, Any], *given: object) -> Layout:
    """Remove the options for reading a table, and return them. Raise if no input is a file."""
    if not any(map(is_path, given)):
        refuse([name for name in Layout.specs() if name in options], "a stage that reads no table")
    return Layout.taken_from(options)


def parameters(
    kind: type[Kind], name: str, method: str, given: Mapping[str, Any], paper: bool
) -> Kind:
    if paper and methods.parameters(kind, name, method, {}, True) == kind():
        known = systems.paper_values(name, method)
        reason = "the defaults are the paper's" if known else "it is from no paper"
        report.warn(f"{flag('paper', True)} has nothing to select for {method}: {reason}")
    return methods.parameters(kind, name, method, given, paper)


def record_of(stage: str, method: str, p: Params, **more: Any) -> dict[str, Any]:
    return {"stage": stage, "method": method, "parameters": p.recorded() | more}
