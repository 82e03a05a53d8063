"""meltk-lyrics"""

from typing import Annotated, Any

from meltk.batch.recipe import Step
from meltk.candidates.net import Net
from meltk.export import Export, Format
from meltk.io.layout import Layout
from meltk.lyrics.settings import DraftParams
from meltk.runtime.params import take

from . import shell
from .options import Input, Lyrics, Output, flags, format_option, reading_flags
from .plan import Plan, given, take_reading


@reading_flags
@flags(Layout, ["part"], group="Reading a score")
@flags(Export, group="Karaoke files and lead sheets")
@flags(Net, ["target", "fmin", "fmax", "weights"], group="The melody, if it has to be found")
@flags(DraftParams)
def command(
    input: Input = "-",
    output: Output = "-",
    format: Annotated[str | None, format_option("npz")] = None,
    lyrics: Lyrics = None,
    **options: Any,
) -> Plan:
    """Time a song's words, and each of their syllables.

    Reads audio or a bundle, and writes a bundle with the words; or a karaoke file, by the output's
    suffix. Without --lyrics, the words come from the song's tags. Plain text needs the lyrics
    extra, and a model of 378 MB that is fetched once.

    \b
    Examples:
      meltk-lyrics song.mp3 --lyrics words.txt -o song.lrc
      meltk-lyrics song.mp3 --lyrics words.txt --format words
      meltk-lyrics song.mp3 --transcribe -o draft.lrc
    """
    reading = take_reading(options)
    chosen = Format.or_bundle(format, output, take(options, Export.specs()), "words")
    return Plan(
        input, output, reading, Step("lyrics", given(lyrics=lyrics) | options), chosen, format
    )


def main() -> None:
    shell.run("meltk-lyrics", command)
