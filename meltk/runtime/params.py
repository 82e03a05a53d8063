"""Parameters: each one's default, unit, range and paper setting, written once.

A method declares a frozen dataclass of `option` fields. The commands build their flags and help
from those fields, and the Python API takes the same names as keywords.
"""

import dataclasses
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from meltk.errors import UsageError


@dataclass(frozen=True)
class Spec:
    help: str
    kind: type
    unit: str
    limits: tuple[float, float] | None
    choices: Sequence[str]
    paper: Any  # None where the paper's setting is the default
    needs: Sequence[str]  # another field, and those of its values under which this one matters


def option(
    default: Any,
    help: str,
    limits: tuple[float, float] | None = None,
    unit: str = "",
    *,
    paper: Any = None,
    choices: Sequence[str] = (),
    needs: Sequence[str] = (),
) -> Any:
    """Declare a field. A default of None is filled in by the stage, and is a float or a choice."""
    kind = str if choices else float if default is None else type(default)
    spec = Spec(help, kind, unit, limits, tuple(choices), paper, needs)
    return dataclasses.field(default=default, metadata={"spec": spec})


def hop() -> Any:
    return option(0.01, "Time between frames.", (0.001, 0.1), "s")


def fmin(default: float, paper: float | None = None) -> Any:
    return option(default, "Lowest pitch.", (27, 4000), "Hz", paper=paper)


def fmax(default: float, paper: float | None = None) -> Any:
    return option(default, "Highest pitch.", (27, 4000), "Hz", paper=paper)


def window(default: float, paper: float | None = None) -> Any:
    return option(default, "Length of the analysis window.", (0.01, 0.5), "s", paper=paper)


def step(default: float, paper: float | None = None) -> Any:
    return option(default, "Spacing of the pitch grid.", (2, 100), "cents", paper=paper)


def iterations(default: int, paper: int | None = None) -> Any:
    return option(default, "Number of iterations.", (1, 1000), paper=paper)


def seed() -> Any:
    return option(0, "Seed of the random start.", (0, 2**32 - 1))


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def amount(value: Any, unit: str = "") -> str:
    return f"{value:.10g} {unit}".strip() if isinstance(value, float) else f"{value} {unit}".strip()


def refuse(names: Iterable[str], user: str) -> None:
    """Raise for the first of these options, which `user` would ignore."""
    for name in names:
        raise UsageError(f"{flag(name)} has no effect on {user}; leave it out")


@dataclass(frozen=True)
class Params:
    """The base of every method's parameters; it checks them when they are made."""

    @classmethod
    def specs(cls) -> dict[str, Spec]:
        return {field.name: field.metadata["spec"] for field in dataclasses.fields(cls)}

    @classmethod
    def make(
        cls, given: Mapping[str, Any], paper: bool = False, user: str = "", **defaults: Any
    ) -> Self:
        """Return the defaults, or the paper's settings, overridden by what is given.

        user: what to call these parameters' method, when it would ignore a given option.
        """
        specs = cls.specs()
        refuse([name for name in given if name not in specs], user)
        papers = {k: spec.paper for k, spec in specs.items() if paper and spec.paper is not None}
        made = cls(**{**defaults, **papers, **given})
        for name in given:
            if (needs := specs[name].needs) and (choice := getattr(made, needs[0])) not in needs[
                1:
            ]:
                refuse([name], f"{flag(needs[0])} {choice}")
        return made

    def __post_init__(self) -> None:
        for name, spec in self.specs().items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, _checked(name, value, spec))
        self._check_order("fmin", "fmax")
        self._check_order("fmax", "cutoff")

    def _check_order(self, lower: str, upper: str) -> None:
        low, high = getattr(self, lower, None), getattr(self, upper, None)
        if low is not None and high is not None and low >= high:
            relation = "is above" if low > high else "equals"
            raise UsageError(f"{flag(lower)} {low:g} Hz {relation} {flag(upper)} {high:g} Hz")


def _checked(name: str, value: Any, spec: Spec) -> Any:
    wanted: Any = {float: numbers.Real, int: numbers.Integral}.get(spec.kind, spec.kind)
    if spec.choices and value not in spec.choices:
        raise UsageError(f"{flag(name)} {value} is unknown; choose {', '.join(spec.choices)}")
    if not isinstance(value, wanted):
        raise UsageError(f"{flag(name)} takes a value of type {spec.kind.__name__}, not {value!r}")
    low, high = spec.limits or (-math.inf, math.inf)
    if spec.limits and not low <= value <= high:
        allowed = f"{amount(low)} to {amount(high, spec.unit)}"
        raise UsageError(f"{flag(name)} {amount(value)} is out of range; give {allowed}")
    return spec.kind(value)
