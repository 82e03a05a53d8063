"""meltk-info"""

import json
import os
import sys
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

import meltk
from meltk.bundle import Bundle
from meltk.bundle.layers import LAYERS
from meltk.chords import keys
from meltk.errors import UsageError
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
    rules: Annotated[
        bool,
        typer.Option("--rules", help="Show where the make rules for studies are, and no more."),
    ] = False,
    python: Annotated[
        bool, typer.Option("--python", help="Show the Python that runs meltk, and no more.")
    ] = False,
) -> None:
    """Show a bundle's layers, and the stages that made it.

    \b
    Examples:
      meltk-hpss song.wav | meltk-f0cands | meltk-info
      include $(shell meltk-info --rules)    (the last line of a study's Makefile)
    """
    if rules or python:
        if as_json or input != "-" or (rules and python):
            raise UsageError("--rules and --python each stand alone")
        # For make, a space in a file's name needs a backslash.
        path = str(Path(meltk.__file__).parent / "studies" / "rules.mk").replace(" ", "\\ ")
        files.write({output: os.fsencode(f"{path if rules else sys.executable}\n")})
        return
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
