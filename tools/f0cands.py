"""meltk-f0cands"""

from typing import Annotated, Any

from meltk import methods
from meltk.batch.recipe import Step
from meltk.candidates.salience import Salience
from meltk.stages import CANDIDATE_OPTIONS

from . import shell
from .options import (
    Input,
    Output,
    Paper,
    file_option,
    flags,
    method_option,
    parameters_of,
    reading_flags,
    with_plugins,
)
from .plan import Plan, given, take_reading

_KINDS = parameters_of(methods.CANDIDATES)
_OWN = {name for kind in _KINDS.values() for name in kind.specs()} - {*CANDIDATE_OPTIONS}
_DEFAULT = " [default: cqt after meltk-hpss, acf after meltk-sep -m plca, else net]"


@with_plugins(methods.CANDIDATES, _DEFAULT)
@reading_flags
@flags(Salience, ["threshold"], group="With --salience")
@flags(_KINDS, _OWN, stage="f0cands", group="The methods")
@flags(_KINDS, CANDIDATE_OPTIONS, stage="f0cands")
def command(
    input: Input = "-",
    output: Output = "-",
    method: Annotated[str | None, method_option(methods.CANDIDATES, _DEFAULT)] = None,
    salience: Annotated[
        str | None,
        file_option(
            "Take another program's map: Deep Salience's .npz, or CREPE's .activation.npy."
        ),
    ] = None,
    paper: Paper = False,
    **options: Any,
) -> Plan:
    """Score the pitches that the melody might have in each frame.

    Reads audio or a bundle, and writes a bundle with candidates.

    \b
    Examples:
      meltk-f0cands -m imm song.wav | meltk-track > melody.txt
      meltk-f0cands song.wav --salience map.npz | meltk-track -m dual
    """
    reading = take_reading(options)
    step = Step("f0cands", given(method=method, salience=salience, paper=paper) | options)
    return Plan(input, output, reading, step)


def main() -> None:
    shell.run("meltk-f0cands", command)
