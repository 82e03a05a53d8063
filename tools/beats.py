"""meltk-beats"""

from typing import Annotated, Any

from meltk import methods
from meltk.batch.recipe import Step
from meltk.export import Format

from . import shell
from .options import (
    Input,
    Output,
    file_option,
    flags,
    format_option,
    layout_flags,
    method_option,
    parameters_of,
    reading_flags,
    with_plugins,
)
from .plan import Plan, given, take_reading


@with_plugins(methods.BEATS)
@layout_flags
@reading_flags
@flags(parameters_of(methods.BEATS))
def command(
    input: Input = "-",
    output: Output = "-",
    format: Annotated[str | None, format_option("npz")] = None,
    method: Annotated[str, method_option(methods.BEATS)] = "net",
    beats: Annotated[
        str | None, file_option("Take these beats: seconds, and perhaps the beat in the bar.")
    ] = None,
    **options: Any,
) -> Plan:
    """Find the beats, the downbeats and the metre.

    Reads audio or a bundle, and writes a bundle with beats; or, to a .beats or .txt file, seconds
    and the beat in the bar. --tempo guides the search; with --downbeat, it is an exact grid.

    \b
    Examples:
      meltk-beats song.mp3 | meltk-track -o bars.mid
      meltk-beats song.mp3 --metre 3/4 --downbeat 1.25 --format beats
    """
    reading, chosen = take_reading(options), Format.or_bundle(format, output, {}, "beats")
    step = Step("beats", given(method=method, beats=beats) | options)
    return Plan(input, output, reading, step, chosen, format)


def main() -> None:
    shell.run("meltk-beats", command)
