"""A pipeline's text, parsed by the commands' own parsers and never by a shell."""

import shlex

from meltk.errors import UsageError
from meltk.io import sources
from meltk.io.files import Data

from . import f0cands, hpss, sep, shell, track, vad
from .plan import Plan

STAGES = {
    module.__name__.rpartition(".")[2]: module.command
    for module in (hpss, vad, sep, f0cands, track)
}


class Pipeline:
    """Checked stages. In a file's name among their flags, {} stands for the song's own name."""

    def __init__(self, text: str, song: str = "{}") -> None:
        self.text = text
        self.words = [[word.replace("{}", song) for word in words] for words in _split(text)]
        self.plans = [_plan(words) for words in self.words]
        self.reads = [path for plan in self.plans for path in plan.reads]
        if any(plan.reading for plan in self.plans[1:]):
            raise UsageError("give --channel, --start, --end and --max-duration to the first stage")

    def run(self, source: str) -> Data:
        """Return what the last stage would write to standard output."""
        bundle = sources.load(source, keep=self.plans[0].keep, **self.plans[0].reading)
        for plan in self.plans:
            bundle, _ = plan.apply(bundle)
        return self.plans[-1].render(bundle)


def _split(text: str) -> list[list[str]]:
    lexer = shlex.shlex(text, posix=True, punctuation_chars="|")
    lexer.whitespace_split, lexer.commenters = True, ""
    stages: list[list[str]] = [[]]
    try:
        for word in lexer:
            if word == "|":
                stages.append([])
            else:
                stages[-1].append(word if stages[-1] else word.removeprefix("meltk-"))
    except ValueError as error:
        raise UsageError(f"the pipeline is malformed: {str(error).lower()}") from None
    return stages


def _plan(words: list[str]) -> Plan:
    if not words or words[0] not in STAGES:
        found = repr(words[0]) if words else "nothing"
        raise UsageError(
            f"the pipeline has {found} where a stage should be; use {', '.join(STAGES)}"
        )
    bound, threads, _ = shell.parse(f"meltk-{words[0]}", STAGES[words[0]], words[1:])
    plan: Plan = bound()
    if plan.input != "-" or plan.output != "-" or plan.writes or "-" in plan.reads:
        raise UsageError(
            f"'{shlex.join(words)}' names an input or output, which the batch supplies"
        )
    if threads:
        raise UsageError("give --threads to meltk-batch, not to a stage")
    return plan
