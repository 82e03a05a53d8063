"""meltk-sections"""

from typing import Annotated, Any

from meltk.batch.recipe import Step
from meltk.candidates.net import Net
from meltk.export import Export, Format
from meltk.runtime.params import take

from . import shell
from .options import (
    Input,
    Lyrics,
    Output,
    file_option,
    flags,
    format_option,
    layout_flags,
    lyric_flags,
    reading_flags,
)
from .plan import Plan, given, take_reading


@layout_flags
@reading_flags
@lyric_flags
@flags(Export, group="MIDI and lead sheets")
@flags(Net, ["target", "fmin", "fmax", "weights"], group="The melody, if it has to be found")
def command(
    input: Input = "-",
    output: Output = "-",
    format: Annotated[str | None, format_option("npz")] = None,
    sections: Annotated[
        str | None, file_option("Take these sections: a start, an end and a name in each row.")
    ] = None,
    lyrics: Lyrics = None,
    **options: Any,
) -> Plan:
    """Find the sections, and give those that are alike one letter.

    Reads audio or a bundle, and writes a bundle with sections; or, to a .txt file, each one's
    start, end and name. The headings in the words name them.

    \b
    Examples:
      meltk-sections song.mp3 --format sections
      meltk-sections song.mp3 --sections mine.txt -o sheet.pdf
    """
    reading = take_reading(options)
    chosen = Format.or_bundle(format, output, take(options, Export.specs()), "sections")
    step = Step("sections", given(sections=sections, lyrics=lyrics) | options)
    return Plan(input, output, reading, step, chosen, format)


def main() -> None:
    shell.run("meltk-sections", command)
