"""meltk-info"""

import json
from typing import Annotated

import numpy as np
import typer

from meltk.bundle import Bundle
from meltk.bundle.layers import LAYERS
from meltk.chords import keys
from meltk.io import files, sources
from meltk.runtime.params import amount
from meltk.runtime.spelling import printable
from meltk.theory.key import key_names
from meltk.types import RATE

from . import shell
from .options import Input, Output
from .plan import check_files


def command(
    input: Input = "-",
    output: Output = "-",
    as_json: Annotated[bool, typer.Option("--json", help="Write one JSON object.")] = False,
) -> None:
    """Show a bundle's layers, and the stages that made it.

    \b
    Example:
      meltk-hpss song.wav | meltk-f0cands | meltk-info
    """
    check_files([input], [output], binary=False)
    bundle = sources.load(input)
    layers = {name: list(np.shape(values)) for name, values in bundle.arrays.items()}
    facts = {**bundle.meta, "duration": len(bundle.audio) / RATE, "layers": layers}
    lines = [json.dumps(facts)] if as_json else map(printable, _describe(bundle, layers))
    files.write({output: "".join(f"{line}\n" for line in lines).encode()})


def _describe(bundle: Bundle, layers: dict[str, list[int]]) -> list[str]:
    lines = [f"source: {bundle.source}, {bundle.start:.2f} to {bundle.end:.2f} s"]
    lines += [f"{tag}: {bundle.meta[tag]}" for tag in ("title", "composer") if tag in bundle.meta]
    lines += [f"format version: {bundle.meta['format_version']}", "layers:"]
    lines += [f"  {name:24}{' x '.join(map(str, shape))}" for name, shape in layers.items()]
    lines.append("stages:" if bundle.log else "stages: none")
    for record in bundle.log:
        values = {k: len(v) if isinstance(v, list) else v for k, v in record["parameters"].items()}
        settings = " ".join(f"{key}={amount(v)}" for key, v in values.items() if v is not None)
        lines.append(f"  {record['stage']} ({record['method']}) {settings}".rstrip())
    for name, layer in LAYERS.items():
        if bundle.has(name) and (text := layer.describe(bundle.layer(name))):
            lines.append(f"{name}: {text}")
    if (bundle.notes or bundle.chords) and not bundle.has("key"):
        found = keys.find(bundle.notes, bundle.chords, keys.edges(bundle.beats, bundle.end))
        lines.append(f"key: {key_names(found)}")
    return lines


def main() -> None:
    shell.run("meltk-info", command)
