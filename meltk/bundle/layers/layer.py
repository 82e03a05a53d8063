"""What the table of layers says about each."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from meltk.types import Move, Vector

if TYPE_CHECKING:
    from meltk.bundle import Bundle

Stored: TypeAlias = tuple[Mapping[str, Any], Any]  # arrays by entry, and the data that is no array


class Entry(NamedTuple):
    """One float32 array of a bundle."""

    # Such as "frames x K", with " or " between alternatives. `samples` and `frames` follow from
    # the audio. Any other name is one size throughout the layer, and only `n` may be 0.
    shape: str
    required: bool = True
    is_hertz: bool = False


class Layer(NamedTuple):
    entries: Mapping[str, Entry]
    read: Callable[["Bundle", Any], Any]  # the value, from the bundle's arrays and the layer's data
    store: Callable[[Any], Stored]
    stage: str = ""  # the one that makes it
    made_from: tuple[str, ...] = ()  # it is dropped when one of these is replaced
    # The first format reserved these entries' names. Any other layer counts only if the bundle
    # declares it, so that a user's own entry is never taken for it.
    reserved: bool = False
    fault: Callable[[Any, "Bundle"], str] = lambda _value, _bundle: ""  # in words, if there is one
    describe: Callable[[Any], str] = lambda _value: ""  # for meltk-info
    corrected_as: str = ""  # the field of a correction's result that holds this layer
    # Lays that field over the bundle. It returns the new bundle, and the field that undoes this.
    overlay: Callable[["Bundle", Any], tuple["Bundle", Any]] | None = None
    # The value, and that field, in another key and at another speed. Without these it is dropped.
    moved: Callable[[Any, Move], Any] | None = None
    moved_field: Callable[[Any, Move], Any] | None = None


def seconds(times: Vector) -> Vector:
    """Return float32 seconds as float64, without the noise in their last digits."""
    return times.astype(float).round(5)
