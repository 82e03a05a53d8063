"""meltk-track"""

from typing import Annotated, Any

import typer

from meltk import methods, stages
from meltk.bundle import Bundle
from meltk.candidates.net import Net
from meltk.io.audio import Reading
from meltk.io.export import BINARY, Export, Form
from meltk.io.files import Data
from meltk.runtime.params import refuse

from . import f0cands, shell
from .options import Format, Input, Output, Paper, file_option, flags, method_option, parameters_of
from .plan import Outcome, Plan, check_any, take, take_reading


@flags(Reading)
@flags(Export)
@flags(Net, only=stages.CANDIDATE_OPTIONS)
@flags(parameters_of(methods.TRACKERS))
def command(
    input: Input = "-",
    output: Output = "-",
    format: Format = None,
    method: Annotated[str, method_option(methods.TRACKERS)] = "viterbi",
    segments: Annotated[str | None, file_option("Take these segments as the voicing.")] = None,
    mix: Annotated[bool, typer.Option("--mix", help="Put the song under an audio tone.")] = False,
    paper: Paper = False,
    **options: Any,
) -> Plan:
    """Extract the melody.

    Reads audio or a bundle, and writes seconds and Hz for every frame; a negative value is the best
    guess where no melody sounds. Without candidates in the input it makes them, with --hop, --fmin,
    --fmax and --target. Options that show no default take the one that suits the candidates.

    \b
    Examples:
      meltk-track song.mp3 -o melody.mid
      meltk-f0cands -m twm song.wav | meltk-track -m dual > melody.txt
    """
    reading = take_reading(options)
    form = Form.choose(format, output, take(options, Export.specs()))
    refuse(["mix"] * (mix and form.name != "audio"), f"--format {form.name}")
    handed_on = take(options, stages.CANDIDATE_OPTIONS)
    f0cands.check(None, handed_on, paper)
    check_any(lambda name: methods.tracking(method, name, options, paper), methods.TRACKING)

    def apply(bundle: Bundle) -> Outcome:
        return stages.track(
            bundle, method, segments=segments, paper=paper, **handed_on, **options
        ), {}

    def render(bundle: Bundle) -> Data:
        assert bundle.melody is not None
        return form.render(bundle.melody, bundle, bundle if mix else None)

    reads = [segments] if segments else []
    return Plan(
        input, output, reading, apply, render, form.suffix, form.name in BINARY, reads, keep=mix
    )


def main() -> None:
    shell.run("meltk-track", command)
