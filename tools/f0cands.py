"""meltk-f0cands"""

from typing import Annotated, Any

from meltk import methods, stages
from meltk.bundle import Bundle
from meltk.io.audio import Reading

from . import shell
from .options import Input, Output, Paper, flags, method_option, parameters_of
from .plan import Outcome, Plan, check_any, take_reading

_DEFAULT = " [default: cqt after meltk-hpss, acf after meltk-sep -m plca, else net]"


def check(method: str | None, options: dict[str, Any], paper: bool) -> None:
    def make(name: str) -> None:
        methods.choose(methods.CANDIDATES, name).params.make(options, paper, f"--method {name}")

    check_any(make, [method] if method else ["net", *methods.CANDIDATES_AFTER.values()])


@flags(Reading)
@flags(parameters_of(methods.CANDIDATES))
def command(
    input: Input = "-",
    output: Output = "-",
    method: Annotated[str | None, method_option(methods.CANDIDATES, _DEFAULT)] = None,
    paper: Paper = False,
    **options: Any,
) -> Plan:
    """Score the pitches that the melody might have in each frame.

    Reads audio or a bundle, and writes a bundle with candidates.

    \b
    Example:
      meltk-f0cands -m imm song.wav | meltk-track > melody.txt
    """
    reading = take_reading(options)
    check(method, options, paper)

    def apply(bundle: Bundle) -> Outcome:
        return stages.f0cands(bundle, method, paper=paper, **options), {}

    return Plan(input, output, reading, apply)


def main() -> None:
    shell.run("meltk-f0cands", command)
