"""Plain `.npz` files, read without trusting them."""

import math
import zipfile
from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from meltk.errors import MeltkError
from meltk.runtime.spelling import flag


def is_archive(file: BinaryIO) -> bool:
    file.seek(0)
    return file.read(4) in (b"PK\x03\x04", b"PK\x05\x06")


def write(file: BinaryIO, entries: Mapping[str, Any]) -> None:
    """Write arrays as `numpy.savez` does, and bytes as they are."""
    with zipfile.ZipFile(file, "w") as zipped:
        for name, value in entries.items():
            raw = isinstance(value, bytes)
            with zipped.open(name if raw else f"{name}.npy", "w", force_zip64=True) as entry:
                if raw:
                    entry.write(value)
                else:
                    npy.write_array(entry, value, allow_pickle=False)


def read(file: BinaryIO, name: str, limit: float) -> dict[str, Any]:
    """Return the arrays, and other entries as bytes, if all unpack to at most `limit` bytes."""
    try:
        with zipfile.ZipFile(file) as zipped:
            if (total := sum(info.file_size for info in zipped.infolist())) > limit:
                raise MeltkError(
                    f"{name} claims {total / 2**30:.1f} GiB, which is too large; "
                    f"if that is right, raise {flag('max_duration')}"
                )
            return dict(_entry(zipped, info, name) for info in zipped.infolist())
    except (MeltkError, MemoryError):
        raise
    except Exception:  # zipfile, its codecs and NumPy's header parser raise a dozen kinds
        raise MeltkError(f"{name} is damaged or cut short; make it again") from None


def _entry(zipped: zipfile.ZipFile, info: zipfile.ZipInfo, name: str) -> tuple[str, Any]:
    if not info.filename.endswith(".npy"):
        return info.filename, zipped.read(info)
    key = info.filename.removesuffix(".npy")
    with zipped.open(info) as entry:
        first = npy.read_magic(entry) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(entry)
        if dtype.hasobject:
            raise MeltkError(f"{name} holds pickled objects in {key!r}, which meltk never loads")
        if math.prod(shape) * dtype.itemsize != info.file_size - entry.tell():
            raise MeltkError(f"{name} is damaged: {key!r} claims a size that it does not have")
        entry.seek(0)
        return key, np.asarray(npy.read_array(entry, allow_pickle=False), order="C")
