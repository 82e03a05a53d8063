"""meltk-sep"""

from typing import Annotated, Any

from meltk import methods, stages
from meltk.bundle import Bundle
from meltk.candidates.net import Net
from meltk.io.audio import Reading

from . import shell
from .options import Input, Output, Paper, file_option, flags, method_option, parameters_of
from .plan import Outcome, Plan, stem_paths, stems, take, take_reading


@flags(Reading)
@flags(parameters_of(methods.SEPARATIONS))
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

    imm and gsmm follow --melody, else the bundle's melody, else meltk-track's. plca learns the
    accompaniment outside the bundle's vocal segments, else those that meltk-vad finds.

    Reads audio or a bundle, and writes a bundle whose audio is the lead. --lead and --backing keep
    the input's rate and channels, and add up to it.

    \b
    Example:
      meltk-sep song.mp3 --lead voice.wav --backing karaoke.wav
    """
    reading, aimed = take_reading(options), take(options, ["target"])
    Net.make(aimed)
    methods.choose(methods.SEPARATIONS, method).params.make(options, paper, f"--method {method}")
    writes = stem_paths(lead, backing)

    def apply(bundle: Bundle) -> Outcome:
        after, *parts = stages.sep_stems(
            bundle, method, melody=melody, paper=paper, **aimed, **options
        )
        return after, stems((lead, backing), parts)

    reads = [melody] if melody else []
    return Plan(input, output, reading, apply, reads=reads, writes=writes, keep=bool(writes))


def main() -> None:
    shell.run("meltk-sep", command)
