"""meltk-sep"""

from typing import Annotated, Any

from meltk import methods
from meltk.batch.recipe import Step
from meltk.bundle import Bundle
from meltk.candidates.net import Net
from meltk.stages.sep import sep_stems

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
from .plan import Outcome, Plan, given, stem_paths, stems, take_reading


@with_plugins(methods.SEPARATIONS)
@layout_flags
@reading_flags
@flags(parameters_of(methods.SEPARATIONS), stage="sep", group="The methods")
@flags(Net, only=["target"])
def command(
    input: Input = "-",
    output: Output = "-",
    method: Annotated[str, method_option(methods.SEPARATIONS)] = "imm",
    lead: Annotated[str | None, file_option("Write the lead as audio.")] = None,
    backing: Annotated[str | None, file_option("Write the karaoke track.")] = None,
    melody: Annotated[
        str | None, file_option("Separate along this melody; - is standard input.")
    ] = None,
    paper: Paper = False,
    **options: Any,
) -> Plan:
    """Separate the lead from its accompaniment.

    imm and gsmm follow --melody, else the bundle's melody, else meltk-track's (with --paper, their
    own). plca learns the accompaniment outside the bundle's vocal segments, else meltk-vad's.

    Reads audio or a bundle, and writes a bundle whose audio is the lead. --lead and --backing keep
    the input's rate and channels, and add up to it.

    \b
    Example:
      meltk-sep song.mp3 --lead voice.wav --backing karaoke.wav
    """
    reading = take_reading(options)
    step = Step("sep", given(method=method, melody=melody, paper=paper) | options)

    def with_stems(bundle: Bundle) -> Outcome:
        after, *parts = sep_stems(bundle, **step.options)
        return after, stems((lead, backing), parts)

    writes = stem_paths(lead, backing)
    return Plan(input, output, reading, step, writes=writes, with_files=with_stems)


def main() -> None:
    shell.run("meltk-sep", command)
