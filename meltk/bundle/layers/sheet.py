"""The layers that only a person gives: the key, the score's settings, and the corrections."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from meltk.bundle.layers.layer import Layer
from meltk.theory.key import Key, KeyChanges, key_names
from meltk.types import Move

if TYPE_CHECKING:
    from meltk.bundle import Bundle


def keys_as_json(keys: KeyChanges) -> str | list[list[Any]]:
    """Return the name of one key throughout, rows of time and name, or an empty text for none."""
    if len(keys) > 1:
        return [[time, key.name] for time, key in keys]
    return keys[0][1].name if keys else ""


def _keys_of_json(described: str | list[list[Any]]) -> KeyChanges:
    rows: Any = [[0, described]] if isinstance(described, str) and described else described
    return tuple(sorted(((float(row[0]), Key.parse(row[1])) for row in rows), key=lambda c: c[0]))


def _moved_keys(keys: KeyChanges, move: Move) -> KeyChanges:
    return tuple((move.times(time), key.transposed(move.semitones)) for time, key in keys)


def _overlay_key(bundle: "Bundle", described: Any) -> tuple["Bundle", Any]:
    changed = bundle.with_layer("key", _keys_of_json(described) or None)
    return changed, keys_as_json(bundle.layer("key") or ())


def _overlay_score(bundle: "Bundle", settings: Mapping[str, Any]) -> tuple["Bundle", Any]:
    """A setting of None goes back to its default."""
    old = bundle.layer("score") or {}
    new = {name: value for name, value in {**old, **settings}.items() if value is not None}
    return bundle.with_layer("score", new or None), {name: old.get(name) for name in settings}


KEY = Layer(
    entries={},
    read=lambda _, described: _keys_of_json(described),
    store=lambda keys: ({}, keys_as_json(keys)),
    describe=key_names,
    corrected_as="key",
    overlay=_overlay_key,
    moved=_moved_keys,
    moved_field=lambda described, move: keys_as_json(_moved_keys(_keys_of_json(described), move)),
)

# Options of `meltk.write`, such as the title and the clef, that every export starts from.
SCORE = Layer(
    entries={},
    read=lambda _, settings: dict(settings),
    store=lambda settings: ({}, dict(settings)),
    describe=lambda settings: " ".join(f"{name}={value}" for name, value in settings.items()),
    corrected_as="score",
    overlay=_overlay_score,
    moved=lambda settings, _: settings,
    moved_field=lambda settings, _: settings,
)

# A row for each, in order: its `edit`, its `result`, and what that `replaced`.
CORRECTIONS = Layer(
    entries={},
    read=lambda _, rows: [*rows],
    store=lambda rows: ({}, [*rows]),
    describe=lambda rows: str(len(rows)),
)
