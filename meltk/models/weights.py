"""A network's weights, and the file that holds them. docs/bundle.md defines its format."""

import hashlib
import io
import json
from collections.abc import Mapping
from dataclasses import field
from pathlib import Path
from typing import Any

import numpy as np

from meltk.errors import MeltkError
from meltk.io import archive, files
from meltk.io.files import PathLike
from meltk.runtime.frozen import Frozen
from meltk.types import Matrix

FORMAT_VERSION = 1
_LARGEST = 2**26  # bytes, unpacked


class Weights(Frozen):
    """Arrays by layer, such as `stem.weight`, and what the file says about them."""

    arrays: Mapping[str, Matrix]
    about: Mapping[str, Any] = field(default_factory=dict)
    name: str = "shipped"

    def __getitem__(self, layer: str) -> Matrix:
        return self.arrays[layer]

    @property
    def label(self) -> str:
        """The file's name and a checksum of its numbers, for a bundle's record."""
        digest = hashlib.sha256()
        for layer in sorted(self.arrays):
            digest.update(self.arrays[layer].astype("<f4").tobytes())
        return f"{self.name} {digest.hexdigest()[:12]}"

    def save(self, path: PathLike) -> None:
        meta = json.dumps({"format_version": FORMAT_VERSION, **self.about})
        halved: Any = {layer: values.astype(np.float16) for layer, values in self.arrays.items()}
        np.savez_compressed(buffer := io.BytesIO(), meta=meta, **halved)
        files.write({path: buffer.getbuffer()})


def read(path: PathLike, name: str = "shipped") -> Weights:
    shown = files.display(path)
    with files.open_input(path) as file:
        arrays = archive.read(file, shown, _LARGEST) if archive.is_archive(file) else {}
    try:
        about = dict(json.loads(arrays.pop("meta").item())) if "meta" in arrays else {}
        newer = about.pop("format_version", FORMAT_VERSION) > FORMAT_VERSION
        numbers = {_renamed(layer): values.astype(np.float32) for layer, values in arrays.items()}
    except (ValueError, TypeError, AttributeError, RecursionError):
        numbers = {}
    if not any(layer.endswith(".weight") for layer in numbers):
        raise MeltkError(f"{shown} holds no network's weights; `make train` writes such a file")
    if newer:
        raise MeltkError(f"{shown} holds weights in a newer format; upgrade meltk")
    return Weights(numbers, about, name)


def _renamed(layer: str) -> str:
    """Return today's name of a layer in the melody weights of meltk 0.2."""
    return layer.replace("rivals.", "pitch_max_pool.")


def read_like(path: PathLike, shipped: Weights) -> Weights:
    """Return a user's weights, if they can stand in for the shipped ones."""
    own, shown = read(path, Path(path).name), files.display(path)
    wanted = shipped.about["network"]
    # The first files of weights had no description, and all were the melody network's.
    if (network := own.about.get("network", "melody")) != wanted:
        raise MeltkError(
            f"{shown} holds the {network} network, and this stage needs the {wanted} one"
        )
    if own.about.get("architecture") not in (None, shipped.about["architecture"]):
        raise MeltkError(f"{shown} is for another architecture of the {wanted} network")
    for layer, values in shipped.arrays.items():
        if layer not in own.arrays:
            raise MeltkError(f"{shown} lacks {layer}, so it is not the {wanted} network")
        if own[layer].shape != values.shape:
            raise MeltkError(f"{shown} has {layer} of shape {own[layer].shape}, not {values.shape}")
        if not np.abs(own[layer]).max() < 1e5:
            raise MeltkError(f"{shown} holds NaN or infinity in {layer}; did training diverge?")
    return own
