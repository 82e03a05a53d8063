"""meltk-export"""

from typing import Annotated, Any

import typer

import meltk
from meltk.export import BINARY, Export, Format

from . import shell
from .options import Lyrics, Output, file_option, flags, format_option, layout_flags, lyric_flags
from .plan import check_files


@layout_flags
@lyric_flags
@flags(Export, group="Notes, MIDI and lead sheets")
def command(
    input: Annotated[
        str,
        typer.Argument(
            metavar="INPUT", help="A melody, notes, MIDI or a bundle; - is standard input."
        ),
    ] = "-",
    output: Output = "-",
    format: Annotated[str | None, format_option("txt")] = None,
    mix: Annotated[
        str | None, file_option("In audio output, mix this song with the melody.")
    ] = None,
    lyrics: Lyrics = None,
    **options: Any,
) -> None:
    """Write a melody as a lead sheet, MIDI, a table, labels, or a tone to listen to.

    A bundle gives better notes than text, because it has the network's onsets and the audio.

    \b
    Examples:
      meltk-export song.npz --title "My song" --transpose 2 -o sheet.pdf
      meltk-export melody.npz -o melody.mid --tempo 96 --bends
      meltk-export melody.txt -o check.wav --mix song.mp3
    """
    chosen = Format.choose(format, output, Export.among(options))
    check_files([input, *filter(None, [mix, lyrics])], [output], chosen.name in BINARY)
    meltk.write(input, output, format, mix=mix, lyrics=lyrics, **options)


def main() -> None:
    shell.run("meltk-export", command)
