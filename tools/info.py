"""meltk-info"""

import json
from collections import Counter
from typing import Annotated

import numpy as np
import typer

from meltk import corrections
from meltk.bundle import Bundle
from meltk.chords import keys
from meltk.io import files, sources
from meltk.runtime.params import amount
from meltk.runtime.spelling import printable
from meltk.theory.chord import parse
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
    lines.append("stages:" if bundle.meta["stages"] else "stages: none")
    for record in bundle.meta["stages"]:
        values = {k: len(v) if isinstance(v, list) else v for k, v in record["parameters"].items()}
        settings = " ".join(f"{key}={amount(v)}" for key, v in values.items() if v is not None)
        lines.append(f"  {record['stage']} ({record['method']}) {settings}".rstrip())
    if (melody := bundle.melody) is not None and melody.voiced.any():
        low, high = np.percentile(melody.pitch[melody.voiced], [2, 98])
        share = melody.voiced.mean()
        lines.append(f"melody: {share:.0%} voiced, mostly {low:.0f} to {high:.0f} Hz")
    if (notes := bundle.notes) is not None:
        lines.append(f"notes: {len(notes)}")
    if (beats := bundle.beats) is not None:
        doubt = "" if beats.steady else ", not steady"
        lines.append(f"beats: {beats.metre} at {beats.tempo:.0f} bpm{doubt}")
    if (chords := bundle.chords) is not None:
        found = Counter(chord.symbol for chord in map(parse, chords.labels) if chord)
        commonest = " ".join(symbol for symbol, _ in found.most_common(8))
        lines.append(f"chords: {found.total()}" + (f", most often {commonest}" if found else ""))
    if notes or chords:
        lines.append(f"key: {_key(bundle)}")
    return lines


def _key(bundle: Bundle) -> str:
    if chosen := corrections.chosen_key(bundle):
        return chosen.name
    first, *later = keys.find(bundle.notes, bundle.chords, keys.edges(bundle.beats, bundle.end))
    return ", ".join([first[1].name, *(f"{key.name} from {time:.0f} s" for time, key in later)])


def main() -> None:
    shell.run("meltk-info", command)
