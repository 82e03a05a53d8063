"""Which reference belongs to which estimate or recording."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from meltk.errors import MeltkError
from meltk.evaluate import layouts

ANNOTATIONS = (
    *(".npz", ".txt", ".csv", ".tsv", ".pv", ".jams", ".f0", ".mel", ".pitchtier", ".textgrid"),
    *(".lab", ".labels", ".segments", ".notes", ".beats", ".chords", ".corrected"),
    *(".mid", ".midi", ".musicxml", ".mxl", ".mat"),
)
_WORDS = ".words", ".syllables", ".npz", ".lrc", ".kar", ".srt", ".csv", ".tsv", ".lab", ".txt"

# ADC2004 and MIREX05 add REF or MIDI to a clip's name; MedleyDB adds _MIX or _MELODY1 to 3.
# Saraga's audio is NAME.mp3.mp3.
# A separated NAME.lead, or a bundle NAME, goes with the stem NAME.voice.
_MARKS = re.compile(
    r"([._-]?(REF|MIDI)|[._-](?i:ref|f0|pitch|mix|melody\d?|est)"
    r"|\.(voice|lead|notes|beats|chords|RESYN|mp3))$"
)
_NOT_CLIPS = ("readme", "license", "licence")


Names = dict[Path, str]  # each file's clip


class Side(NamedTuple):
    root: Path
    files: Names


@dataclass(frozen=True)
class Pairing:
    pairs: dict[str, tuple[Path, Path]]
    lone_references: list[Path]
    lone_estimates: list[Path]
    layout: str = ""  # in words, if the references are of a known set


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
    references: Path,
    estimates: Path,
    suffixes: Collection[str] = ANNOTATIONS,
    task: str = "melody",
    annotation: str | None = None,
) -> Pairing:
    """Match the files of two folders. Of a clip's several, those that suit the task are taken."""
    sides = [clips_in(folder, suffixes) for folder in (references, estimates)]
    for inner, outer, index in ((estimates, references, 0), (references, estimates, 1)):
        if outer.resolve() in inner.resolve().parents:
            sides[index] = [p for p in sides[index] if inner.resolve() not in p.resolve().parents]
    known = layouts.recognise(sides[0], task, annotation)
    truths = Side(references, references_of(known, task))
    result = matched(
        truths, Side(estimates, preferred(known, for_task(named(sides[1]), task))), known.about
    )
    if not result.pairs:
        raise MeltkError(f"no file in {estimates} has the name of a reference in {references}")
    return result


def suffixes_of_words(references: Path, estimates: Path) -> list[str]:
    """Return one suffix for each folder, which may hold a song's words in several forms."""
    truths, found = (
        {path.suffix.lower() for path in walk(f, _WORDS)} for f in (references, estimates)
    )
    ours = min(found, key=_WORDS.index, default="")
    return (
        [ours]
        if ours in truths & {*_WORDS[:2]}
        else [ours, min(truths, key=_WORDS.index, default="")]
    )


def clips_in(folder: Path, suffixes: Collection[str]) -> list[Path]:
    return [path for path in walk(folder, suffixes) if path.stem.lower() not in _NOT_CLIPS]


def named(paths: Iterable[Path]) -> Names:
    return {path: clip_name(path) for path in paths}


def references_of(known: layouts.Recognised, task: str) -> Names:
    """Return a layout's references, and other annotations of the clips that have none of those."""
    taken = set(map(_key, known.references.values()))
    others = named(path for path in known.rest if path.suffix.lower() != ".mat")
    others = {path: name for path, name in others.items() if _key(name) not in taken}
    return known.references | for_task(others, task)


def for_task(files: Names, task: str) -> Names:
    """Keep, of each clip's files, those whose names mark them for the task, or for no other."""
    return {
        path: files[path]
        for paths in by_clip(files).values()
        for path in [p for p in paths if _kind(p) == task]
        or [p for p in paths if not _kind(p)]
        or paths
    }


def preferred(known: layouts.Recognised, files: Names) -> Names:
    """Keep, of each clip's recordings or of their results, those that its set means to be used."""
    return {
        path: files[path] for twins in by_clip(files).values() for path in known.preferred(twins)
    }


def by_clip(files: Names) -> dict[str, list[Path]]:
    groups = defaultdict(list)
    for path, name in files.items():
        groups[_key(name)].append(path)
    return groups


def matched(references: Side, estimates: Side, layout: str = "") -> Pairing:
    """Match files by clip name or, where a name recurs, by folder and name."""
    result = Pairing({}, [], [], layout)
    groups = by_clip(references.files), by_clip(estimates.files)
    for key in groups[0] | groups[1]:
        by_name = len(groups[0][key]) == len(groups[1][key]) == 1
        places: dict[str, tuple[list[Path], list[Path]]] = defaultdict(lambda: ([], []))
        for index, side in enumerate((references, estimates)):
            for path in groups[index][key]:
                places["" if by_name else str(path.parent.relative_to(side.root))][index].append(
                    path
                )
        if groups[0][key] and groups[1][key] and not any(map(all, places.values())):
            _refuse_twins(groups[0][key], groups[1][key])  # their folders do not tell them apart
        for place, (ours, theirs) in places.items():
            if not ours or not theirs:
                result.lone_references.extend(ours)
                result.lone_estimates.extend(theirs)
            else:
                _refuse_twins(ours, theirs)
                result.pairs[Path(place, references.files[ours[0]]).as_posix()] = ours[0], theirs[0]
    return result


def _refuse_twins(*sides: list[Path]) -> None:
    if len(twins := max(sides, key=len)) > 1:
        raise MeltkError(f"{twins[0]} and {twins[1]} are the same clip; keep one of them")


def _key(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _kind(path: Path) -> str:
    """Return the task that a file's name marks it for, if any."""
    suffixes = {suffix.lower() for suffix in path.suffixes[-2:]}
    notes = suffixes & {".notes", ".mid", ".midi", ".musicxml", ".mxl"}
    return "notes" if notes else next((k for k in ("beats", "chords") if f".{k}" in suffixes), "")
