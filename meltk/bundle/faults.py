"""What can be wrong in a bundle that is read. Each check returns the fault in words, or nothing."""

from typing import TYPE_CHECKING, Any

import numpy as np

from meltk.bundle.layers import LAYERS
from meltk.bundle.layers.layer import Entry
from meltk.dsp.stft import frame_count
from meltk.errors import MeltkError
from meltk.types import RATE

if TYPE_CHECKING:
    from meltk.bundle import Bundle

# What reading raises when JSON has another form than it should.
MALFORMED = KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError


def first(bundle: "Bundle") -> str:
    if not _has_sound_meta(bundle):
        return "its record of stages is malformed"
    if "audio" not in bundle.arrays:
        return "audio is missing"
    return next(filter(None, (_in_layer(bundle, name) for name in LAYERS)), "")


def _has_sound_meta(bundle: "Bundle") -> bool:
    try:
        valid = bundle.meta["format_version"] in (1, 2) and bundle.source is not None
        valid &= 0 <= bundle.start < 1e9 and 0.001 <= bundle.hop <= 0.1
        for record in [*bundle.meta["stages"]]:
            valid &= isinstance(record["stage"], str) and isinstance(record["method"], str)
            valid &= isinstance(record["parameters"], dict)
        return valid and isinstance(bundle.meta["stages"], list) and isinstance(bundle.data, dict)
    except (*MALFORMED, MeltkError):
        return False


def _in_layer(bundle: "Bundle", name: str) -> str:
    layer, arrays = LAYERS[name], bundle.arrays
    required = [entry for entry, about in layer.entries.items() if about.required]
    if not (any(entry in arrays for entry in required) if layer.reserved else name in bundle.data):
        return ""
    if missing := [entry for entry in required if entry not in arrays]:
        return f"{missing[0]} is missing"
    samples = np.size(arrays["audio"])
    sizes = {"samples": samples or 1, "frames": frame_count(samples, bundle.hop)}
    for entry, about in layer.entries.items():
        if entry in arrays and (fault := _in_entry(arrays[entry], about, sizes)):
            return f"{entry} {fault}"
    try:
        return layer.fault(bundle.layer(name), bundle)
    except MALFORMED:
        return f"its layer of {name} is malformed"


def _in_entry(values: Any, about: Entry, sizes: dict[str, int]) -> str:
    """sizes: those that are known, by name. This adds the ones that the entry is first to have."""
    if not isinstance(values, np.ndarray) or values.dtype != np.float32:
        return "is not float32"
    shapes = [shape.split(" x ") for shape in about.shape.split(" or ")]
    if not any(_fits(values.shape, shape, sizes) for shape in shapes):
        wanted = (" x ".join(str(sizes.get(axis, axis)) for axis in shape) for shape in shapes)
        return f"has the shape {values.shape}, and should be {' or '.join(wanted)}"
    if values.size and not -1e20 < values.min() <= values.max() < 1e20:
        return "holds NaN or infinity"
    if about.is_hertz and not 0 <= values.min() <= values.max() <= RATE:
        return "holds impossible frequencies"
    return ""


def _fits(shape: tuple[int, ...], axes: list[str], sizes: dict[str, int]) -> bool:
    if len(shape) != len(axes):
        return False
    for size, axis in zip(shape, axes, strict=True):
        if size != (int(axis) if axis.isdecimal() else sizes.get(axis, size)):
            return False
        if not size and axis != "n":
            return False
    sizes.update(zip(axes, shape, strict=True))
    return True
