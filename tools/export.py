"""meltk-export"""

from typing import Annotated, Any

import typer

from meltk.io import files, sources
from meltk.io.export import BINARY, Export, Form
from meltk.runtime.params import refuse

from . import shell
from .options import Format, Output, file_option, flags
from .plan import check_files


@flags(Export)
def command(
    input: Annotated[
        str,
        typer.Argument(
            metavar="[INPUT]", help="A melody as text or a bundle; - is standard input."
        ),
    ] = "-",
    output: Output = "-",
    format: Format = None,
    mix: Annotated[str | None, file_option("Put this song under an audio tone.")] = None,
    **options: Any,
) -> None:
    """Write a melody as MIDI, a table, labels, or a tone to listen to.

    A bundle gives better notes than text, because its audio tells where a note is repeated.

    \b
    Examples:
      meltk-export melody.npz -o melody.mid --tempo 96 --bends
      meltk-export melody.txt -o check.wav --mix song.mp3
    """
    form = Form.choose(format, output, options)
    refuse(["mix"] if mix and form.name != "audio" else [], f"--format {form.name}")
    check_files([input, *([mix] if mix else [])], [output], form.name in BINARY)
    melody, bundle = sources.melody_or_bundle(input)
    song = sources.load(mix, keep=True) if mix else None
    files.write({output: form.render(melody, bundle, song)})


def main() -> None:
    shell.run("meltk-export", command)
