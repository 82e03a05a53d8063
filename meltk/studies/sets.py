"""A data set as the rules use it: SET/files has its clips, and SET/references a NAME.txt each."""

import json
import os
import shutil
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from meltk.batch.origin import stamp_of
from meltk.errors import MeltkError, UsageError
from meltk.evaluate import layouts, pairing
from meltk.export import text
from meltk.io import decoders, files, readers
from meltk.runtime import report
from meltk.runtime.spelling import counted

Content = Path | bytes  # a file to link to, or a file's data
# The ways to choose among a clip's references, and the word that follows each.
CHOICES = {
    "annotation": "NAME",
    "marked": "MARK",
    "unmarked": "MARK",
    "suffixed": ".END",
    "top": "",
}


class Clip(NamedTuple):
    audio: Path
    reference: Path


def find(folder: Path, how: str | None = None, argument: str = "") -> tuple[dict[str, Clip], str]:
    """Return a folder's clips by name, and its layout in words."""
    if how is not None and (how not in CHOICES or bool(argument) != bool(CHOICES[how])):
        listed = ", ".join(f"{word} {follows}".strip() for word, follows in CHOICES.items())
        raise UsageError(f"a set's folder may be followed by one of: {listed}")
    paths = pairing.clips_in(folder, {*pairing.ANNOTATIONS, *decoders.SUFFIXES} - {".npz"})
    kept = [path for path in paths if _is_audio(path) or _is_chosen(path, how, argument)]
    known = layouts.recognise(kept, annotation=argument if how == "annotation" else None)
    references = pairing.references_of(
        known._replace(rest=[path for path in known.rest if not _is_audio(path)]), "melody"
    )
    if how == "marked":
        references = {path: name.removesuffix(argument) for path, name in references.items()}
    songs = pairing.preferred(known, pairing.named(filter(_is_audio, known.rest)))
    found = pairing.matched(pairing.Side(folder, references), pairing.Side(folder, songs))
    recurs = Counter(place.rpartition("/")[2].casefold() for place in found.pairs)
    clips = {}
    for place, (reference, audio) in sorted(found.pairs.items()):
        name = place.rpartition("/")[2]
        clips[place.replace("/", "_") if recurs[name.casefold()] > 1 else name] = Clip(
            audio, reference
        )
    if lone := found.lone_estimates:
        report.warn(f"left out, since they have no reference: {_some(p.name for p in lone)}")
    return clips, known.about


def _is_audio(path: Path) -> bool:
    return path.suffix.lower() in decoders.SUFFIXES


def _is_chosen(reference: Path, how: str | None, argument: str) -> bool:
    if how in ("marked", "unmarked"):
        return reference.stem.endswith(argument) == (how == "marked")
    return how != "suffixed" or reference.suffix == argument


def contents(clips: Mapping[str, Clip], top: bool = False) -> dict[str, Content]:
    """Return the set's files. top: whether a reference is the highest of several pitches."""
    laid: dict[str, Content] = {}
    for name, (audio, reference) in clips.items():
        laid[f"files/{name}{audio.suffix}"] = audio
        laid[f"references/{name}.txt"] = _top_line(reference) if top else as_text(reference)
    return laid


def as_text(annotation: Path) -> bytes:
    """Return an annotation in a form that is understood without its suffix."""
    if annotation.suffix.lower() == ".pv":
        return text.mirex(readers.read_melody(annotation)).encode()
    content = readers.annotation(annotation)
    return content if isinstance(content, bytes) else annotation.read_bytes()


def _top_line(reference: Path) -> bytes:
    rows = zip(*readers.read_multipitch(reference), strict=True)
    return "".join(f"{time:.3f}\t{np.max(hz, initial=0):.3f}\n" for time, hz in rows).encode()


def lay_out(out: Path, wanted: Iterable[tuple[str, Content]], layout: str = "") -> None:
    """Make `out` hold these files, touching only those that differ.

    `out/done` lists them. It too is written only if it differs, so that make goes no further.
    """
    listed = {}
    for name, content in wanted:
        _put(out / name, content)
        listed[name] = stamp_of(out / name)
    for part in ("files", "references", "stems"):
        for path in (out / part).glob("*"):
            if f"{part}/{path.name}" not in listed:
                shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()
    try:
        earlier = json.loads((out / "done").read_text())["files"]
    except (OSError, ValueError):
        earlier = {}
    if listed != earlier:
        count = sum(name.startswith("files/") for name in listed)
        changed = [name for name in earlier | listed if earlier.get(name) != listed.get(name)]
        news = f"; new, changed or gone: {_some(changed)}" if earlier else ""
        report.warn(
            f"{out} has {counted(count, 'clip')}{layout and f', laid out as {layout}'}{news}"
        )
        files.write({out / "done": json.dumps({"layout": layout, "files": listed}).encode()})


def _put(path: Path, content: Content) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, Path):
        if not path.is_symlink() or os.readlink(path) != str(content.resolve()):
            path.unlink(missing_ok=True)
            path.symlink_to(content.resolve())
    elif path.is_symlink() or not path.exists() or path.read_bytes() != content:
        path.unlink(missing_ok=True)  # or a link would be written through
        files.write({path: content})


def _some(names: Iterable[str], most: int = 4) -> str:
    listed = list(names)
    return ", ".join(listed[:most]) + (f" and {len(listed) - most} more" if listed[most:] else "")


def prepare(out: Path, folder: Path, how: str | None = None, argument: str = "") -> None:
    clips, layout = find(folder, how, argument)
    if not clips:
        raise MeltkError(
            f"{folder} holds no clips; it needs NAME.wav with NAMEREF.txt, or a public set as it "
            "is downloaded"
        )
    lay_out(out, contents(clips, how == "top").items(), layout)


def take_estimates(out: Path, references: Path, folder: Path) -> None:
    """Link someone else's estimates into a run, under their clips' names."""
    if not folder.is_dir():
        raise MeltkError(f"cannot read {folder}: it is not a folder of estimates")
    (out / "done").unlink(missing_ok=True)  # so that it is newer than the set's
    pairs = pairing.pair(references, folder).pairs.items()
    lay_out(out, ((f"files/{name}{estimate.suffix}", estimate) for name, (_, estimate) in pairs))
