"""Parameters: each one's default, unit and range, written once.

A method subclasses `Params` with `option` fields. The commands build their flags and help
from those fields, and the Python API takes the same names as keywords.
"""

import dataclasses
import math
import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

from meltk.errors import IgnoredOption, UsageError
from meltk.runtime.frozen import Frozen
from meltk.runtime.spelling import flag, nearest, unknown

_ACCEPTED = {float: numbers.Real, int: numbers.Integral, Path: str | os.PathLike}


class Spec(NamedTuple):
    help: str
    kind: type
    unit: str
    limits: tuple[float, float] | None
    choices: Sequence[str]
    needs: Sequence[str]  # a field, then the values of it for which this option applies
    unset: str


def option(
    default: Any,
    help: str,
    limits: tuple[float, float] | None = None,
    unit: str = "",
    *,
    choices: Sequence[str] = (),
    needs: Sequence[str] = (),
    kind: type = float,
    unset: str = "",
) -> Any:
    """Declare a field. With a default of None it is of this `kind`, and `unset` is for the help."""
    kind = str if choices else kind if default is None else type(default)
    spec = Spec(help, kind, unit, limits, tuple(choices), needs, unset)
    return dataclasses.field(default=default, metadata={"spec": spec})


def hop() -> Any:
    return option(0.01, "Time between frames.", (0.001, 0.1), "s")


def fmin(default: float) -> Any:
    return option(default, "Lowest pitch.", (27, 4000), "Hz")


def fmax(default: float) -> Any:
    return option(default, "Highest pitch.", (27, 4000), "Hz")


def window(default: float) -> Any:
    return option(default, "Length of the analysis window.", (0.01, 0.5), "s")


def step(default: float) -> Any:
    return option(default, "Spacing of the pitch grid.", (2, 100), "cents")


def iterations(default: int) -> Any:
    return option(default, "Number of iterations.", (1, 1000))


def seed() -> Any:
    return option(0, "Seed of the random start.", (0, 2**32 - 1))


def weights() -> Any:
    return option(None, "A network that you have trained.", kind=Path, unset="the shipped one")


def amount(value: Any, unit: str = "") -> str:
    return f"{value:.10g} {unit}".strip() if isinstance(value, float) else f"{value} {unit}".strip()


def refuse(names: Iterable[str], user: str, known: Iterable[str] = ()) -> None:
    """Raise for the first of these options, because the method or stage `user` would ignore it.

    known: the options that it does take, from which a near match is suggested.
    """
    for name in names:
        advice = f"did you mean {flag(near)}?" if (near := nearest(name, known)) else "leave it out"
        raise IgnoredOption(f"{flag(name)} has no effect on {user}; {advice}")


def take(options: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """Remove these options, and return them."""
    return {name: options.pop(name) for name in names if name in options}


class Params(Frozen):
    """The base of every method's parameters, which are checked when they are made."""

    _specs: ClassVar[dict[str, Spec]] = {}

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls._specs = {name: field.metadata["spec"] for name, field in cls._fields.items()}

    @classmethod
    def specs(cls) -> Mapping[str, Spec]:
        return cls._specs

    @classmethod
    def make(cls, given: Mapping[str, Any], user: str = "this method", /, **defaults: Any) -> Self:
        """Return the class's defaults, overridden by `defaults` and then by what is given.

        user: what to call these parameters' method, when it would ignore a given option.
        """
        specs = cls.specs()
        refuse([name for name in given if name not in specs], user, specs)
        made = cls(**{**defaults, **given})
        for name in given:
            if specs[name].needs:
                other, *values = specs[name].needs
                if getattr(made, other) not in values:
                    refuse([name], flag(other, getattr(made, other)))
        return made

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> Self:
        """Remove this class's own options from the others, and return them checked."""
        return cls.make(take(options, cls.specs()))

    @classmethod
    def among(cls, options: Mapping[str, Any]) -> dict[str, Any]:
        """Return this class's own options, and leave the others."""
        return {name: value for name, value in options.items() if name in cls.specs()}

    @classmethod
    def repeating(cls, recorded: Mapping[str, Any]) -> dict[str, Any]:
        """Return the options that reproduce a stage's recorded parameters, except files."""
        specs = {name: spec for name, spec in cls.specs().items() if spec.kind is not Path}
        return {
            name: recorded[name]
            for name, spec in specs.items()
            if recorded.get(name) is not None
            and (not spec.needs or recorded.get(spec.needs[0]) in spec.needs[1:])
        }

    def recorded(self) -> dict[str, Any]:
        """Return the values for a bundle's record."""
        return dict(vars(self))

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
            raise UsageError(f"{flag(lower, low)} Hz {relation} {flag(upper, high)} Hz")


def _checked(name: str, value: Any, spec: Spec) -> Any:
    wanted: Any = _ACCEPTED.get(spec.kind, spec.kind)
    if spec.choices and value not in spec.choices:
        raise UsageError(unknown(name, value, spec.choices))
    if not isinstance(value, wanted):
        raise UsageError(f"{flag(name)} takes a value of type {spec.kind.__name__}, not {value!r}")
    low, high = spec.limits or (-math.inf, math.inf)
    if spec.limits and not low <= value <= high:
        allowed = f"{amount(low)} to {amount(high, spec.unit)}"
        raise UsageError(f"{flag(name, value)} is out of range; give {allowed}")
    return spec.kind(value)
