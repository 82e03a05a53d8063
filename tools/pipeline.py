"""A pipeline's text, parsed by the commands' own parsers and never by a shell."""

import re
import shlex

from meltk.batch.recipe import Recipe
from meltk.errors import UsageError
from meltk.runtime import report
from meltk.runtime.spelling import flag

from . import beats, chords, f0cands, hpss, lyrics, notes, sections, sep, track, vad
from .parser import parse
from .plan import Plan

STAGES = {
    module.__name__.rpartition(".")[2]: module.command
    for module in (hpss, vad, sep, f0cands, track, lyrics, notes, beats, chords, sections)
}


def recipe_of(text: str) -> Recipe:
    plans = [_plan(words) for words in _split(text)]
    if any(plan.reading for plan in plans[1:]):
        raise UsageError(
            "give --channel, --start and the other flags for reading to the first stage"
        )
    for plan in plans[:-1]:
        unused = ["format"] * (plan.asked is not None and plan.format.name != "npz")
        for name in [*unused, *plan.format.options, *["mix"] * plan.mix]:
            report.warn(
                f"{flag(name)} has no effect on {plan.step.stage}; give it to the last stage"
            )
    return Recipe([plan.step for plan in plans], plans[-1].format, plans[0].reading, plans[-1].mix)


def _split(text: str) -> list[list[str]]:
    # A backslash is part of a path, as on Windows, unless it escapes a space, a quote or a bar.
    text = re.sub(
        r"""'[^']*'|\\[\s"'|]|(\\)""", lambda found: found[0] * (2 if found[1] else 1), text
    )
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
    bound, threads, quiet = parse(f"meltk-{words[0]}", STAGES[words[0]], words[1:])
    plan: Plan = bound()
    named = [*plan.step.files().values(), *plan.step.writes().values()]
    if plan.input != "-" or plan.output != "-" or plan.beside or "-" in named:
        raise UsageError(
            f"'{shlex.join(words)}' names an input or output, which the batch supplies"
        )
    if threads:
        raise UsageError("give --threads to meltk-batch, not to a stage")
    if quiet:
        report.warn("--quiet has no effect on a stage; give it to meltk-batch")
    return plan
