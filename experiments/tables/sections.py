"""A section of docs/results.md, and the table of the papers' claims that opens that page."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from experiments.tables.scores import table

MARGIN = 3.0  # points under a paper's percentage that still count as reproducing it


class Claim(NamedTuple):
    """Something that a paper reports, beside what we measure."""

    claim: str
    theirs: str
    ours: str
    reproduced: bool
    cause: str = ""  # of any gap


Section = list[str | Claim]  # a title, then paragraphs; the claims go to the table of all claims


def figures_claim(
    claim: str, theirs: Sequence[float], ours: Sequence[float], cause: str = ""
) -> Claim:
    """Return the claim that some percentages are reached."""
    reached = all(found >= printed - MARGIN for printed, found in zip(theirs, ours, strict=True))
    return Claim(claim, slashed(theirs), slashed(ours), reached, cause)


def slashed(values: Sequence[float]) -> str:
    return " / ".join(f"{value:.1f}" for value in values)


def files_of(name: str, section: Section, notes: Sequence[str] = ()) -> dict[str, bytes]:
    """Return the section's page and its claims, by the ends of their files' names."""
    title, *paragraphs = (part for part in section if isinstance(part, str))
    page = "\n\n".join([f"## {title}", f"`make {name}`", *paragraphs, *notes])
    claims = [part for part in section if isinstance(part, Claim)]
    listed = json.dumps({"title": title, "claims": claims})
    return {"md": f"{page}\n\n".encode(), "claims.json": listed.encode()}


def claims(tables: Path, names: Sequence[str]) -> Section:
    rows = []
    for name in names:
        section = json.loads((tables / f"{name}.claims.json").read_text())
        link = f"[{section['title']}](#{_anchor(section['title'])})"
        for claim, theirs, ours, reproduced, cause in section["claims"]:
            rows.append([link, claim, "yes" if reproduced else "**no**", theirs, ours, cause])
    return [
        "The papers' claims",
        f"A percentage counts as reproduced if ours is at most {MARGIN:.0f} points under it. Where "
        "a paper's data is not public, its section names the set that stands in.",
        table(["where", "claim", "reproduced", "paper", "meltk", "cause of any gap"], rows),
    ]


def _anchor(title: str) -> str:
    return "".join(c for c in title.lower() if c.isalnum() or c in " -").replace(" ", "-")
