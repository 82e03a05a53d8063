"""Which reference belongs to which estimate, in the layouts that data sets come in."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from meltk.errors import MeltkError

ANNOTATIONS = (
    *(".npz", ".txt", ".csv", ".tsv", ".pv", ".jams", ".f0", ".pitchtier", ".textgrid"),
    *(".lab", ".labels", ".segments", ".notes", ".beats", ".chords", ".corrected"),
    *(".mid", ".midi", ".musicxml", ".mxl"),
)

# ADC2004 and MIREX05 add REF or MIDI to a clip's name; MedleyDB adds _MIX or _MELODY1 to 3.
# A separated NAME.lead, or a bundle NAME, goes with the stem NAME.voice.
_MARKS = re.compile(
    r"([._-]?(REF|MIDI)|[._-](?i:ref|f0|pitch|mix|melody\d?|est)|\.(voice|lead|notes|beats|chords))$"
)
_NOT_CLIPS = ("readme", "license", "licence")


@dataclass(frozen=True)
class Pairing:
    pairs: dict[str, tuple[Path, Path]]
    lone_references: list[Path]
    lone_estimates: list[Path]


def walk(folder: Path, suffixes: Collection[str]) -> list[Path]:
    """Return the files with these suffixes below a folder, in order, without the hidden ones."""
    found = []
    for root, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        found += [Path(root, name) for name in names if not name.startswith(".")]
    return sorted(path for path in found if path.suffix.lower() in suffixes)


def clip_name(path: Path) -> str:
    name = path.stem
    while (shorter := _MARKS.sub("", name)) and shorter != name:
        name = shorter
    return name


def pair(
    references: Path, estimates: Path, suffixes: Collection[str] = ANNOTATIONS, task: str = "melody"
) -> Pairing:
    """Match files by clip name or, where a name recurs, by folder and name.

    Where a clip has files of several kinds, those that suit the task are taken.
    """
    sides = [
        [path for path in walk(folder, suffixes) if path.stem.lower() not in _NOT_CLIPS]
        for folder in (references, estimates)
    ]
    for inner, outer, index in ((estimates, references, 0), (references, estimates, 1)):
        if outer.resolve() in inner.resolve().parents:
            sides[index] = [p for p in sides[index] if inner.resolve() not in p.resolve().parents]
    groups: dict[str, tuple[list[Path], list[Path]]] = defaultdict(lambda: ([], []))
    for index, paths in enumerate(sides):
        for path in paths:
            groups[unicodedata.normalize("NFC", clip_name(path)).casefold()][index].append(path)

    result = Pairing({}, [], [])
    for truths, guesses in groups.values():
        truths, guesses = (
            [p for p in side if _kind(p) == task] or [p for p in side if not _kind(p)] or side
            for side in (truths, guesses)
        )
        # MedleyDB has three definitions of melody; the second is the one that papers report.
        truths = [path for path in truths if path.stem.upper().endswith("_MELODY2")] or truths
        by_name = len(truths) == len(guesses) == 1
        places: dict[str, tuple[list[Path], list[Path]]] = defaultdict(lambda: ([], []))
        for index, (root, paths) in enumerate(((references, truths), (estimates, guesses))):
            for path in paths:
                places["" if by_name else str(path.parent.relative_to(root))][index].append(path)
        for place, (ours, theirs) in places.items():
            if not ours or not theirs:
                result.lone_references.extend(ours)
                result.lone_estimates.extend(theirs)
            elif len(twins := max(ours, theirs, key=len)) > 1:
                raise MeltkError(f"{twins[0]} and {twins[1]} are the same clip; keep one of them")
            else:
                result.pairs[Path(place, clip_name(ours[0])).as_posix()] = ours[0], theirs[0]
    if not result.pairs:
        raise MeltkError(f"no file in {estimates} has the name of a reference in {references}")
    return result


def _kind(path: Path) -> str:
    """Return the task that a file's name marks it for, if any."""
    suffixes = {suffix.lower() for suffix in path.suffixes[-2:]}
    notes = suffixes & {".notes", ".mid", ".midi", ".musicxml", ".mxl"}
    return "notes" if notes else next((k for k in ("beats", "chords") if f".{k}" in suffixes), "")
