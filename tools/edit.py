"""meltk-edit"""

import itertools
import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import meltk
from meltk.candidates.net import Net
from meltk.export import BINARY, Export, Format, writers
from meltk.export.settings import NOT_IN_EDITOR
from meltk.io import files, sources
from meltk.runtime import report
from meltk.runtime.params import take
from meltk.stages.lyrics import take_lyric_options

from . import shell
from .options import (
    Input,
    Lyrics,
    Output,
    file_option,
    flags,
    format_option,
    lyric_flags,
    reading_flags,
)
from .plan import check_files, take_reading


@reading_flags
@flags(Export, Export.specs().keys() - NOT_IN_EDITOR, group="MIDI and lead sheets")
@lyric_flags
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
    lyrics: Lyrics = None,
    **options: Any,
) -> None:
    """See, hear and correct the melody, bars, chords, words and sections in a browser.

    Reads audio or a bundle, and shows its page's address on standard error. When you press Finish
    there, it writes the corrected bundle, or the format that the output's suffix names; at a
    terminal without -o, that is SONG.edited.npz. Every correction is saved at once, and is there
    again when the same song is opened. The page's fields start from the flags for lead sheets.

    \b
    Examples:
      meltk-edit song.mp3 --lyrics words.txt -o sheet.pdf
      meltk-beats song.mp3 --metre 3 | meltk-edit | meltk-export -o melody.mid
    """
    reading, search = take_reading(options), take(options, Net.specs())
    Net.make(search)
    options["lyrics"] = lyrics
    sung = take_lyric_options(options)
    chosen = Format.or_bundle(format, output, options if replay else {})
    Export.make(options)
    needs_name = output == "-" and chosen.name in BINARY and sys.stdout.isatty() and not replay
    reads = [input, *filter(None, [replay, lyrics])]
    check_files(reads, [] if needs_name else [output], chosen.name in BINARY)
    bundle = sources.load(input, keep=True, **reading)
    if search:
        bundle = meltk.stages.track(bundle, **search, **sung)
    elif sung:
        bundle = meltk.stages.lyrics(bundle, **sung)

    def save(corrected: meltk.Bundle) -> str | None:
        path = _free_name(corrected, chosen) if needs_name else output
        files.write({path: writers.of_bundle(chosen, corrected)})
        if needs_name:
            shell.complain("meltk-edit", [f"wrote {path}"])
        elif not format:
            chosen.say_if_misnamed(path)
        return os.path.abspath(path) if files.descriptor(path, 1) is None else None

    def announce(address: str) -> None:
        shell.complain("meltk-edit", [f"the page is at {address}"])

    if replay:
        for name in ["--port"] * bool(port) + ["--fresh"] * fresh:
            report.warn(f"{name} has no effect on --replay, which opens no page")
        save(meltk.correct(bundle, replay))
    else:
        page: dict[str, Any] = {"port": port, "browser": browser, "fresh": fresh}
        meltk.edit(bundle, on_ready=announce, on_finish=save, **page, **options)


def _free_name(song: meltk.Bundle, chosen: Format) -> str:
    """Return a name in the current folder that no file has."""
    stem = Path(song.source).stem.lstrip("-")[:200]
    marks = itertools.chain(["edited"], (f"edited-{n}" for n in itertools.count(2)))
    return next(name for m in marks if not os.path.lexists(name := f"{stem}.{m}{chosen.suffix}"))


def main() -> None:
    shell.run("meltk-edit", command)
