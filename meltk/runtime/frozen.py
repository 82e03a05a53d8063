"""Frozen dataclasses that are quick to define, for the modules that every command imports."""

import dataclasses
from dataclasses import MISSING, Field
from typing import Any, ClassVar, dataclass_transform


@dataclass_transform(frozen_default=True, field_specifiers=(dataclasses.field,))
class Frozen:
    """A subclass behaves as if it were marked `@dataclass(frozen=True)`.

    All share the methods below. Generating them for each of some forty classes, as `dataclass`
    does, would add about 25 ms, or a tenth, to the start of every command.
    """

    _fields: ClassVar[dict[str, Field[Any]]] = {}

    def __init_subclass__(cls) -> None:
        made: Any = dataclasses.dataclass(init=False, repr=False, eq=False)(cls)
        cls._fields = {field.name: field for field in dataclasses.fields(made)}

    def __init__(self, *values: Any, **named: Any) -> None:
        given = dict(zip(self._fields, values, strict=False), **named)
        if len(given) < len(values) + len(named) or not given.keys() <= self._fields.keys():
            raise TypeError(f"{type(self).__name__} takes {', '.join(self._fields)}, once each")
        for name, field in self._fields.items():
            vars(self)[name] = given[name] if name in given else self._default(field)
        self.__post_init__()

    def __post_init__(self) -> None:
        """Check the values, in a subclass."""

    def __setattr__(self, name: str, value: object) -> None:
        raise dataclasses.FrozenInstanceError(f"cannot assign to field {name!r}")

    def __delattr__(self, name: str) -> None:
        raise dataclasses.FrozenInstanceError(f"cannot delete field {name!r}")

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other._values() == self._values()

    def __hash__(self) -> int:
        return hash(self._values())

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={getattr(self, name)!r}" for name in self._fields)
        return f"{type(self).__name__}({values})"

    def _values(self) -> tuple[Any, ...]:
        return tuple([getattr(self, name) for name in self._fields])

    def _default(self, field: Field[Any]) -> Any:
        if field.default_factory is not MISSING:
            return field.default_factory()
        if field.default is MISSING:
            raise TypeError(f"{type(self).__name__} needs a value for {field.name}")
        return getattr(self, field.name)  # a subclass may have put another in its place
