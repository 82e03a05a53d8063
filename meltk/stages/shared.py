"""What every stage does with its options and its result."""

from collections.abc import Callable, Iterable
from typing import Any

from meltk import corrections, methods, systems
from meltk.bundle import Bundle, faults
from meltk.errors import IgnoredOption, MeltkError, UsageError
from meltk.io.layout import Layout
from meltk.io.readers import is_path
from meltk.methods import Choice
from meltk.runtime import report
from meltk.runtime.params import Params, refuse
from meltk.runtime.spelling import flag

_MOST_BEYOND = 10.0  # seconds by which a user's times may pass the audio's end without a message


def layout_for(options: dict[str, Any], *given: object) -> Layout:
    """Remove the options for reading a table, and return them. Raise if no input is a file."""
    if not any(map(is_path, given)):
        refuse([name for name in Layout.specs() if name in options], "a stage that reads no table")
    return Layout.taken_from(options)


def check_any(check: Callable[[Any], object], names: Iterable[Choice]) -> None:
    """Raise for options that no method accepts, when the method depends on the input."""
    errors = []
    for method in names:
        try:
            check(method)
        except UsageError as error:
            errors.append(error)
        else:
            return
    raise next((error for error in errors if not isinstance(error, IgnoredOption)), errors[0])


def say_if_paper_is_moot(kind: type[Params], stage: str, method: Choice, paper: bool) -> None:
    method = methods.name_of(method)
    if paper and methods.parameters(kind, stage, method, {}, True) == kind():
        known = systems.paper_values(stage, method)
        reason = "the defaults are the paper's" if known else "it is from no paper"
        report.warn(f"{flag('paper', True)} has nothing to select for {method}: {reason}")


def say_if_beyond(bundle: Bundle, what: str, last: float) -> None:
    """last: the latest time at which one of the given beats, chords or segments starts."""
    if last > bundle.end + _MOST_BEYOND:
        report.warn(
            f"the given {what} go on to {last:.0f} s, and the audio ends at {bundle.end:.0f} s; "
            "unless this is an excerpt, they are of another recording"
        )


def record_of(stage: str, method: Choice, p: Params, **more: Any) -> dict[str, Any]:
    return {"stage": stage, "method": methods.name_of(method), "parameters": p.recorded() | more}


def checked(bundle: Bundle, table: methods.Table, method: Choice) -> Bundle:
    """Return a stage's result, unless a method from outside has made a layer that is not sound."""
    if (name := methods.name_of(method)) not in table.built_in and (fault := faults.first(bundle)):
        raise MeltkError(f"the method {name} gave a faulty result: {fault}")
    return bundle


def stored(bundle: Bundle, record: dict[str, Any], layer: str, value: Any) -> Bundle:
    """Return the bundle with a stage's new layer, and with a person's corrections over that."""
    return corrections.redone(bundle.after(record, layer, value), layer)
