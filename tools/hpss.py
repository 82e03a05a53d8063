"""meltk-hpss"""

from typing import Annotated, Any

from meltk import stages
from meltk.bundle import Bundle
from meltk.io.audio import Reading
from meltk.separate.hpss import Hpss

from . import shell
from .options import Input, Output, Paper, file_option, flags
from .plan import Outcome, Plan, stem_paths, stems, take_reading


@flags(Reading)
@flags(Hpss)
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
    Hpss.make(options)
    paths = melodic, sustained, percussive
    writes = stem_paths(*paths)

    def apply(bundle: Bundle) -> Outcome:
        parts = stems(paths, stages.hpss_stems(bundle, paper=paper, **options)) if writes else {}
        return stages.hpss(bundle, paper=paper, **options), parts

    return Plan(input, output, reading, apply, writes=writes, keep=bool(writes))


def main() -> None:
    shell.run("meltk-hpss", command)
