"""meltk-hpss"""

from typing import Annotated, Any

from meltk.batch.recipe import Step
from meltk.export.stems import Quality
from meltk.separate.hpss import Hpss

from . import shell
from .options import Input, Output, Paper, file_option, flags, reading_flags
from .plan import Plan, given, take_reading


@reading_flags
@flags(Quality, group="The files of the parts")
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
    parts = given(melodic=melodic, sustained=sustained, percussive=percussive)
    return Plan(input, output, reading, Step("hpss", given(paper=paper) | parts | options))


def main() -> None:
    shell.run("meltk-hpss", command)
