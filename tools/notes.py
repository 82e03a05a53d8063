"""meltk-notes"""

from pathlib import Path
from typing import Annotated, Any

import typer

from meltk.batch.recipe import Step
from meltk.candidates.net import Net
from meltk.export import Export, Format
from meltk.io.layout import Layout
from meltk.lyrics.settings import LyricParams
from meltk.notes import NoteParams
from meltk.runtime.params import take

from . import shell
from .options import Lyrics, Output, flags, format_option, layout_flags, lyric_flags, reading_flags
from .plan import Plan, given, take_reading


@layout_flags
@reading_flags
@lyric_flags
@flags(Export, Export.specs().keys() - {"split"}, group="MIDI and lead sheets")
@flags(Net, ["target", "fmin", "fmax", "weights"])
@flags(NoteParams)
def command(
    input: Annotated[
        str,
        typer.Argument(
            metavar="INPUT", help="Audio, a bundle or a melody's file; - is standard input."
        ),
    ] = "-",
    output: Output = "-",
    format: Annotated[str | None, format_option("npz; for a melody's file, notes")] = None,
    lyrics: Lyrics = None,
    **options: Any,
) -> Plan:
    """Cut the melody into notes, each with an onset, an offset, a pitch and a loudness.

    Reads audio or a bundle, and writes a bundle with notes; or, to a .csv or .txt file, the notes
    as a table. A melody from a file is cut by its contour alone.

    \b
    Examples:
      meltk-notes song.mp3 --split 1 -o notes.csv
      meltk-track --system rao song.wav --format npz | meltk-notes -o melody.mid
    """
    reading, layout = take_reading(options), Layout.taken_from(options)
    split, search = (
        take(options, NoteParams.specs()),
        take(options, [*Net.specs(), *LyricParams.specs()]),
    )
    chosen = Format.or_bundle(format, output, options, "notes")
    # A melody's file cannot become a bundle, so there a pipe gets the table of notes.
    of_text = chosen if format or Path(output).suffix else Format.choose("notes", output, {})
    of_text = Format(of_text.name, of_text.suffix, options | split)
    step = Step("notes", split | search | given(lyrics=lyrics))
    return Plan(input, output, reading, step, chosen, format, of_text=(layout, of_text))


def main() -> None:
    shell.run("meltk-notes", command)
