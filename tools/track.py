"""meltk-track"""

from typing import Annotated, Any

import typer

from meltk import methods, stages, systems
from meltk.batch.recipe import Step
from meltk.candidates.net import Net
from meltk.export import Export, Format
from meltk.runtime.params import refuse, take
from meltk.track.dual import Dual
from meltk.track.settings import Tracking

from . import shell
from .options import (
    Input,
    Lyrics,
    Output,
    Paper,
    choice_option,
    file_option,
    flags,
    format_option,
    layout_flags,
    lyric_flags,
    method_option,
    reading_flags,
    with_plugins,
)
from .plan import Plan, given, take_reading

_DUAL = Dual.specs().keys() - Tracking.specs().keys()
_SYSTEMS = "; ".join(f"{name} ({system.authors})" for name, system in systems.SYSTEMS.items())


@with_plugins(methods.TRACKERS)
@layout_flags
@flags({"dual": Dual}, _DUAL, stage="track", group="The dual tracker (-m dual)")
@flags(
    {"viterbi": Tracking},
    Tracking.specs().keys() - {"sensitivity"},
    stage="track",
    group="Tracking",
)
@reading_flags
@lyric_flags
@flags(Export, group="Notes, MIDI and lead sheets")
@flags(Tracking, ["sensitivity"])
@flags(Net, stages.CANDIDATE_OPTIONS)
def command(
    input: Input = "-",
    output: Output = "-",
    format: Annotated[str | None, format_option("txt")] = None,
    method: Annotated[str, method_option(methods.TRACKERS)] = "viterbi",
    system: Annotated[
        str | None,
        choice_option(
            "--system", choices=systems.SYSTEMS, help=f"Run a paper's whole system: {_SYSTEMS}."
        ),
    ] = None,
    guide: Annotated[
        str | None,
        file_option("Keep to these regions: start, end, lowest Hz, highest Hz; 0,0 is no melody."),
    ] = None,
    segments: Annotated[str | None, file_option("Take these segments as the voicing.")] = None,
    lyrics: Lyrics = None,
    mix: Annotated[
        bool, typer.Option("--mix", help="In audio output, mix the song with the melody.")
    ] = False,
    paper: Paper = False,
    **options: Any,
) -> Plan:
    """Extract the melody.

    Reads audio or a bundle, and writes seconds and Hz for every frame; a negative value is the best
    guess where no melody sounds. The output's suffix can ask for a lead sheet, MIDI and more.
    Without candidates in the input it makes them, with --hop, --fmin, --fmax and --target.

    \b
    Examples:
      meltk-track song.mp3 -o melody.mid
      meltk-track song.mp3 --lyrics words.txt -o sheet.pdf
      meltk-track --system rao song.wav > melody.txt
    """
    reading = take_reading(options)
    chosen = Format.choose(format, output, take(options, Export.specs()))
    if mix and chosen.name != "audio":
        refuse(["mix"], f"--format {chosen.name}")
    own = given(
        method=method, system=system, guide=guide, segments=segments, lyrics=lyrics, paper=paper
    )
    return Plan(input, output, reading, Step("track", own | options), chosen, format, mix)


def main() -> None:
    shell.run("meltk-track", command)
