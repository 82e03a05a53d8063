"""meltk-hpss"""

from typing import Annotated, Any

from meltk.batch.recipe import Step
from meltk.bundle import Bundle
from meltk.separate.hpss import Hpss
from meltk.stages.hpss import hpss_stems

from . import shell
from .options import Input, Output, Paper, file_option, flags, reading_flags
from .plan import Outcome, Plan, given, stem_paths, stems, take_reading


@reading_flags
@flags(Hpss, stage="hpss", group="The method")
def command(
    input: Input = "-",
    output: Output = "-",
    melodic: Annotated[str | None, file_option("Write the melodic part as audio.")] = None,
    sustained: Annotated[str | None, file_option("Write the sustained part as audio.")] = None,
    percussive: Annotated[str | None, file_option("Write the percussive part as audio.")] = None,
    paper: Paper = False,
    **options: Any,
) -> Plan:
    """Enhance the melody by two-stage harmonic/percussive separation (Tachibana et al.).

    Reads audio or a bundle, and writes a bundle whose audio is the melodic part. The three parts
    keep the input's rate and channels, and add up to it.

    \b
    Example:
      meltk-hpss song.wav | meltk-track > melody.txt
    """
    reading = take_reading(options)
    paths = melodic, sustained, percussive
    writes = stem_paths(*paths)

    def with_stems(bundle: Bundle) -> Outcome:
        return step.apply(bundle), stems(paths, hpss_stems(bundle, **step.options))

    step = Step("hpss", given(paper=paper) | options)
    return Plan(input, output, reading, step, writes=writes, with_files=with_stems)


def main() -> None:
    shell.run("meltk-hpss", command)
