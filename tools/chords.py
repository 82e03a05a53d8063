"""meltk-chords"""

from typing import Annotated, Any

from meltk.batch.recipe import Step
from meltk.beats.settings import BeatParams
from meltk.chords import ChordParams
from meltk.export import Format

from . import shell
from .options import Input, Output, file_option, flags, format_option, layout_flags, reading_flags
from .plan import Plan, given, take_reading


@layout_flags
@reading_flags
@flags(BeatParams, group="The beats, on which chords change")
@flags(ChordParams)
def command(
    input: Input = "-",
    output: Output = "-",
    format: Annotated[str | None, format_option("npz")] = None,
    chords: Annotated[
        str | None, file_option("Take these chords: a .lab, JAMS or MusicXML file.")
    ] = None,
    **options: Any,
) -> Plan:
    """Find the chords: major and minor triads, three kinds of seventh, and no chord.

    Reads audio or a bundle, and writes a bundle with beats and chords; or, to a .lab, .txt or .jams
    file, each chord's start, end and label, such as A:min7.

    \b
    Examples:
      meltk-chords song.mp3 --format chords
      meltk-chords song.mp3 --chords mine.lab | meltk-track -o sheet.pdf
    """
    reading, chosen = take_reading(options), Format.or_bundle(format, output, {}, "chords")
    step = Step("chords", given(chords=chords) | options)
    return Plan(input, output, reading, step, chosen, format)


def main() -> None:
    shell.run("meltk-chords", command)
