"""What a user can say about an annotation file whose columns, units or parts are ambiguous."""

import re
from typing import ClassVar

from meltk.errors import MeltkError, UsageError
from meltk.runtime import report
from meltk.runtime.params import Params, option
from meltk.runtime.spelling import flag

_PLAIN = "time", "end", "duration", "hz", "midi", "pitch", "confidence", "voiced", "label", "frame"
# Each name that --columns accepts, and the role that it means; a skipped column has none.
ROLES = {name: name for name in _PLAIN} | {"onset": "time", "start": "time", "offset": "end"}
ROLES |= {"frequency": "hz", "f0": "hz", "-": "", "_": "", "": ""}
_UNITS = {"s": 1.0, "ms": 1e-3}


class Layout(Params):
    """Options that say how to read an ambiguous annotation file."""

    PREFIX: ClassVar[str] = ""  # of the options, where a command reads two files

    columns: str = option(
        None,
        "What a table's columns are, in order and with commas between: time, end, duration, hz, "
        "midi, confidence, voiced, label, or - to skip one.",
        kind=str,
        unset="by its header",
    )
    time_unit: str = option(
        None,
        "The table's unit of time: s, ms, or a sample rate.",
        kind=str,
        unset="by its header, else s",
    )
    time_step: float = option(
        None,
        "Time between the table's rows, or between its frame numbers.",
        (1e-5, 10),
        "s",
        unset="none",
    )
    min_confidence: float = option(
        None,
        "Frames with less confidence than this are unvoiced.",
        (0, 1),
        unset="0.5 if the table marks none as unvoiced",
    )
    part: int = option(
        None,
        "Which of the file's annotations, tiers or tracks to read.",
        (1, 999),
        kind=int,
        unset="the likeliest",
    )

    def __post_init__(self) -> None:
        if isinstance(self.time_unit, int | float):
            object.__setattr__(self, "time_unit", str(self.time_unit))
        super().__post_init__()
        for name in self.names():
            if name not in ROLES:
                known = "time, end, duration, hz, midi, confidence, voiced, label or -"
                raise UsageError(f"{self.flag('columns')} names {name!r}; use {known}")
        unit = self.time_unit
        if unit and unit not in _UNITS and not re.fullmatch(r"[1-9]\d*(\.\d+)?", unit):
            raise UsageError(f"{self.flag('time_unit', unit)} is unknown; give s, ms or a rate")
        if unit and self.time_step:
            raise UsageError(f"give {self.flag('time_unit')} or {self.flag('time_step')}, not both")

    def names(self) -> list[str]:
        return [name.strip() for name in self.columns.lower().split(",")] if self.columns else []

    def flag(self, name: str, value: object = None) -> str:
        return flag(self.PREFIX + name, value)

    def seconds(self) -> float | None:
        """Return the seconds in a unit of the file's times, if the user has said."""
        if not self.time_unit:
            return self.time_step
        return _UNITS.get(self.time_unit) or 1 / float(self.time_unit)

    def say_if_unused(self, name: str, reason: str, but: str = "") -> None:
        """Warn of the options that are set, for a file to which they do not apply."""
        for option_name, value in vars(self).items():
            if value is not None and option_name != but:
                report.warn(f"{self.flag(option_name)} has no effect, because {name} {reason}")

    def choose(self, name: str, parts: list[str], usual: int = 0) -> int:
        """Return which of a file's parts to read, and say so if there was a choice."""
        if self.part and self.part > len(parts):
            raise MeltkError(f"{name} has no part {self.part}; it has {len(parts)}")
        if not self.part and len(parts) > 1:
            listed = ", ".join(f"{i} {part}".strip() for i, part in enumerate(parts, 1))
            report.warn(
                f"{name} has several parts ({listed}); reading {usual + 1}; see {self.flag('part')}"
            )
        return self.part - 1 if self.part else usual


class EstimateLayout(Layout):
    PREFIX = "estimate_"
