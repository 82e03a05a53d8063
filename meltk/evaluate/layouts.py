"""The public data sets as they are downloaded: which of their files are references and clips."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from meltk.errors import MeltkError, UsageError
from meltk.runtime.spelling import flag


class SetLayout(NamedTuple):
    """Each pattern is searched for in a file's whole path, whatever the case."""

    name: str
    # By the name that a user chooses it with; the first is the usual one. The group is the clip.
    annotations: Mapping[str, str]
    others: str = "$^"  # files that are neither references nor clips
    audio: str = ""  # if a clip has several audio files, the one to take
    tasks: Mapping[str, str] = {}  # the usual annotation of a task, where that is not the first


_NAME = "/([^/]+)"
_PYIN_NOTES = _NAME + r"_vamp_pyin_pyin_notes\.csv$"
_MEDLEYDB_OTHERS = r"_(SOURCEID|ACTIVATION_CONF|RANKING|INTERVALS)\.\w+$|_RAW_\d"

LAYOUTS = (
    SetLayout("ADC2004", {"melody": r"/((?:daisy|jazz|midi|opera_[a-z]+|pop)\d)REF\.txt$"}),
    SetLayout("MIREX05", {"melody": r"/(train\d\d)REF\.txt$"}),
    SetLayout(
        "MedleyDB",
        {f"melody{n}": _NAME + rf"_MELODY{n}\.csv$" for n in (2, 1, 3)},
        _MEDLEYDB_OTHERS + r"|_STEM_\d",
    ),
    SetLayout("MDB-stem-synth", {"pitch": _NAME + r"\.RESYN\.csv$"}),
    SetLayout(
        "MedleyDB-Pitch",
        {
            "pitch": r"/([^/]+_STEM_\d+)\.csv$",
            "notes": r"/([^/]+_STEM_\d+)_vamp_pyin_pyin_notes\.csv$",
        },
        _MEDLEYDB_OTHERS,
    ),
    SetLayout(
        "Orchset",
        {"melody": _NAME + r"\.mel$", "midi": r"/midi/([^/]+-ex\d+)\.mid$"},
        r"/Orchset - [^/]+\.csv$",
        "/mono/",
    ),
    SetLayout(
        "iKala",
        {"pitch": r"/(\d+_(?:chorus|verse))\.pv$", "notes": _PYIN_NOTES},
        r"/Lyrics/[^/]+$|/id_mapping\.txt$",
    ),
    SetLayout(
        "MIR-1K",
        {"pitch": r"/([^/]+_\d+_\d+)\.pv$"},
        r"/(Lyrics|LyricsWav|UndividedWavfile|UnvoicedFrameLabel|vocal-nonvocalLabel)/[^/]+$",
    ),
    SetLayout(
        "vocadito",
        {kind: rf"/(vocadito_\d+)_{kind}\.csv$" for kind in ("f0", "notesA1", "notesA2")},
        r"/vocadito_(\d+_lyrics\.txt|metadata\.csv)$",
        tasks={"notes": "notesA1"},
    ),
    SetLayout(
        "TONAS",
        {kind: _NAME + rf"\.{kind}\.Corrected$" for kind in ("f0", "notes")},
        r"/TONAS-[^/]+\.txt$",
    ),
    SetLayout(
        "cante100",
        {kind: rf"/cante100[^/]*/([^/]+)\.{kind}\.csv$" for kind in ("f0", "notes")},
        r"\.spectrum\.csv$|/cante100_README\.txt$",
    ),
    SetLayout(
        "Saraga",
        {kind: rf"/([^/]+)/\1\.{kind}\.txt$" for kind in ("pitch", "pitch-vocal")},
        r"\.(ctonic|[a-z]+-manual(-p)?)\.txt$|\.multitrack-[^/]+$",
    ),
    SetLayout(
        "Saraga-Carnatic-Melody-Synth",
        {
            "melody": r"/annotations/melody/([^/]+)\.csv$",
            "segments": r"/annotations/activations/([^/]+)\.lab$",
        },
    ),
    SetLayout("Bach10", {"pitch": _NAME + r"-GTF0s\.mat$"}, r"-GTNotes\.mat$"),
)


class Recognised(NamedTuple):
    layouts: tuple[SetLayout, ...]
    references: dict[Path, str]  # the layouts' chosen annotations, each with its clip's name
    rest: list[Path]  # the files of which no layout knows
    about: str  # the layouts and their annotations in words; empty if there is none

    def preferred(self, recordings: list[Path]) -> list[Path]:
        """Return those of one clip's audio files that its set means to be used."""
        patterns = [layout.audio for layout in self.layouts if layout.audio]
        return [p for p in recordings if any(_search(a, p) for a in patterns)] or recordings


def recognise(
    paths: Sequence[Path], task: str = "melody", annotation: str | None = None
) -> Recognised:
    """Sort a folder's files. annotation: the one to take in place of a layout's usual one."""
    layouts, rest, words = [], [*paths], []
    references: dict[Path, str] = {}
    for layout in LAYOUTS:
        matches = {
            kind: {path: found[1] for path in rest if (found := _search(pattern, path))}
            for kind, pattern in layout.annotations.items()
        }
        if present := {kind: clips for kind, clips in matches.items() if clips}:
            kind = _chosen(layout, present, task, annotation)
            layouts.append(layout)
            references |= present[kind]
            words.append(layout.name + (f", {kind}" if len(matches) > 1 else ""))
            known = {path for clips in present.values() for path in clips}
            rest = [p for p in rest if p not in known and not _search(layout.others, p)]
    if annotation and not layouts:
        raise UsageError(
            f"{flag('annotation')} has no effect, for the references are of no known set"
        )
    return Recognised(tuple(layouts), references, rest, " and ".join(words))


def _chosen(
    layout: SetLayout, present: Mapping[str, Mapping[Path, str]], task: str, asked: str | None
) -> str:
    if asked and asked not in present:
        raise UsageError(
            f"this {layout.name} has no annotation {asked}; it has {', '.join(present)}"
        )
    first = next(iter(layout.annotations))
    wanted = asked, layout.tasks.get(task, task), first
    if kind := next((kind for kind in wanted if kind in present), None):
        return kind
    if len(present) > 1:
        a, b, *_ = (min(clips) for clips in present.values())
        raise MeltkError(
            f"this {layout.name} lacks its usual annotation, {first}, and has both {a} and {b}; "
            f"choose {' or '.join(present)} with {flag('annotation')}"
        )
    return next(iter(present))


def _search(pattern: str, path: Path) -> re.Match[str] | None:
    return re.search(pattern, path.absolute().as_posix(), re.IGNORECASE)
