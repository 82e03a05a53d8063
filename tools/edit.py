"""meltk-edit"""

from typing import Annotated, Any

import typer

import meltk
from meltk.candidates.net import Net
from meltk.export import BINARY, Export, Form
from meltk.io import files, sources
from meltk.runtime.params import take

from . import shell
from .options import Input, Output, file_option, flags, format_option, reading_flags
from .plan import check_files, take_reading


@reading_flags
@flags(Export, Export.specs().keys() - {"split"}, group="MIDI and lead sheets")
@flags(Net, ["target", "fmin", "fmax", "weights"])
def command(
    input: Input = "-",
    output: Output = "-",
    format: Annotated[str | None, format_option("npz")] = None,
    port: Annotated[int, typer.Option(metavar="N", help="The port; 0 is any that is free.")] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page in the browser.")] = True,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Put aside this song's saved corrections.")
    ] = False,
    replay: Annotated[
        str | None, file_option("Make the corrections that this bundle records, and open no page.")
    ] = None,
    **options: Any,
) -> None:
    """See, hear and correct the melody, the bars and the chords in a browser.

    Reads audio or a bundle, and shows its page's address on standard error. When you press Finish
    there, it writes the corrected bundle, or the format that the output's suffix names. Every
    correction is saved at once, and is there again when the same song is opened.

    \b
    Examples:
      meltk-edit song.mp3 -o sheet.pdf
      meltk-beats song.mp3 --metre 3 | meltk-edit | meltk-export -o melody.mid
    """
    reading, search = take_reading(options), take(options, Net.specs())
    Net.make(search)
    form = Form.or_bundle(format, output, options)
    check_files([input, *([replay] if replay else [])], [output], form.name in BINARY)
    bundle = sources.load(input, keep=True, **reading)
    if search:
        bundle = meltk.stages.track(bundle, **search)

    def save(corrected: meltk.Bundle) -> None:
        files.write({output: form.of_bundle(corrected)})

    def announce(address: str) -> None:
        shell.complain("meltk-edit", [f"the page is at {address}"])

    if replay:
        save(meltk.correct(bundle, replay))
    else:
        meltk.edit(
            bundle, port=port, browser=browser, fresh=fresh, on_ready=announce, on_finish=save
        )


def main() -> None:
    shell.run("meltk-edit", command)
