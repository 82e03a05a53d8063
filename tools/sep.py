"""meltk-sep"""

from typing import Annotated, Any

from meltk import methods
from meltk.batch.recipe import Step
from meltk.candidates.net import Net
from meltk.export.stems import Quality
from meltk.stages.sep import Practice

from . import shell
from .options import (
    Input,
    Output,
    Paper,
    file_option,
    flags,
    layout_flags,
    method_option,
    parameters_of,
    reading_flags,
    with_plugins,
)
from .plan import Plan, given, take_reading

_DEFAULT = "[default: net with --target voice, else imm]"


@with_plugins(methods.SEPARATIONS, _DEFAULT)
@layout_flags
@reading_flags
@flags(parameters_of(methods.SEPARATIONS), stage="sep", group="The methods")
@flags(Quality, group="The stems' files")
@flags(Practice, group="A practice track")
@flags(Net, only=["target"])
def command(
    input: Input = "-",
    output: Output = "-",
    method: Annotated[str | None, method_option(methods.SEPARATIONS, _DEFAULT)] = None,
    lead: Annotated[str | None, file_option("Write the lead as audio.")] = None,
    backing: Annotated[str | None, file_option("Write the karaoke track.")] = None,
    melody: Annotated[
        str | None, file_option("Separate along this melody; - is standard input.")
    ] = None,
    song: Annotated[
        str | None, file_option("The recording that the input bundle was made from.")
    ] = None,
    stem: Annotated[
        str | None, file_option("Take this lead, from another separator or a multitrack.")
    ] = None,
    paper: Paper = False,
    **options: Any,
) -> Plan:
    """Separate the lead from its accompaniment.

    net, imm and gsmm follow --melody, else the bundle's melody, else meltk-track's (with --paper,
    their own). plca learns the accompaniment outside the bundle's vocal segments, else meltk-vad's.

    Reads audio or a bundle, and writes a bundle whose audio is the lead. --lead and --backing keep
    the song's rate, channels and tags, and add up to it. They can be .wav, .flac, .aiff, .mp3,
    .m4a, .ogg or .opus.

    \b
    Examples:
      meltk-sep song.mp3 --target voice --lead voice.wav --backing karaoke.mp3
      meltk-sep song.mp3 --target voice --transpose -2 --speed 0.8 --backing practice.mp3
      meltk-edit song.mp3 | meltk-sep --song song.mp3 --backing karaoke.flac
      meltk-sep song.mp3 --stem vocals.wav | meltk-track -o sheet.pdf
    """
    reading, stems = take_reading(options), given(lead=lead, backing=backing)
    own = given(method=method, melody=melody, song=song, stem=stem, paper=paper)
    return Plan(input, output, reading, Step("sep", own | stems | options))


def main() -> None:
    shell.run("meltk-sep", command)
