"""Making the layers that a bundle lacks, as the table of layers says.

A stage's module is found by its name. It has three functions: the stage itself; `check`, which
takes the same options and raises if they are wrong; and `repeat`, which runs it as a record says.
One that gives stems also names them in `STEMS`, and has `with_stems`.
"""

import importlib
from collections.abc import Mapping
from typing import Any

from meltk.bundle import Bundle
from meltk.bundle.layers import LAYERS


def module_of(stage: str) -> Any:
    return importlib.import_module(f"meltk.stages.{stage}")


def run(stage: str, bundle: Bundle, /, **options: Any) -> Bundle:
    return getattr(module_of(stage), stage)(bundle, **options)


def repeated(bundle: Bundle, record: Mapping[str, Any]) -> Bundle:
    return module_of(record["stage"]).repeat(bundle, record)


def completed(bundle: Bundle, *layers: str) -> Bundle:
    """Return the bundle with these layers. Any that it lacks is made by its stage's defaults."""
    for name in layers:
        if not bundle.has(name):
            bundle = run(LAYERS[name].stage, bundle)
    return bundle


def restored(before: Bundle, after: Bundle) -> Bundle:
    """Make the melody and the notes again if they have been dropped, as they were made before.

    That is quick, so a stage which only guides them, such as `vad` or `chords`, leaves them there.
    """
    for name in ("melody", "notes"):
        if before.has(name) and not after.has(name):
            stage = LAYERS[name].stage
            after = repeated(after, record) if (record := before.last(stage)) else run(stage, after)
    return after
