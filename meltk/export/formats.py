"""Which format a user asks for, by name or by the output's suffix."""

import os
from collections.abc import Mapping
from dataclasses import field
from pathlib import Path
from typing import Any

from meltk.beats.settings import BeatParams
from meltk.errors import UsageError
from meltk.export.settings import Export
from meltk.io import audio, decoders
from meltk.io.files import PathLike
from meltk.notation.settings import ScoreParams
from meltk.runtime import report
from meltk.runtime.frozen import Frozen
from meltk.runtime.params import refuse
from meltk.runtime.spelling import flag, unknown

# Each format's suffixes, with the usual one first.
FORMATS = {
    "txt": (".txt", ".tsv", ".f0", ".pitch", ".melody", ".est", ".out", ".dat"),
    "csv": (".csv",),
    "jams": (".jams",),
    "pitchtier": (".PitchTier",),
    "notes": (".notes.csv", ".notes"),
    "labels": (".lab", ".labels"),
    "segments": (".segments",),
    "beats": (".beats",),
    "chords": (".lab", ".chords"),
    "sections": (".sections",),
    "key": (".key",),
    "midi": (".mid", ".midi"),
    "musicxml": (".musicxml", ".xml"),
    "mxl": (".mxl",),
    "svg": (".svg",),
    "pdf": (".pdf",),
    "chordpro": (".cho", ".chordpro", ".chopro", ".crd"),
    "chart": (".chart.pdf",),
    "words": (".words",),
    "syllables": (".syllables",),
    "lrc": (".lrc",),
    "ass": (".ass",),
    "srt": (".srt",),
    "kar": (".kar",),
    "ultrastar": (".ultrastar.txt",),
    "audio": tuple(audio.FORMATS),
    "npz": (".npz",),
}
BINARY = ("midi", "kar", "mxl", "pdf", "chart", "audio", "npz")
CONTOURS = ("txt", "csv", "jams", "pitchtier")
SHEETS = ("musicxml", "mxl", "svg", "pdf")
PAPER = ("svg", "pdf")
CHARTS = ("chordpro", "chart")
CAPTIONS = ("lrc", "ass", "srt", "ultrastar")
WORDS = ("words", "syllables", *CAPTIONS)
_ALIASES = {"mirex": "txt", "audacity": "labels", "praat": "pitchtier"}
_IN_JAMS = ("notes", "beats", "chords")  # tables that a JAMS file can hold too
_TWO_SUFFIXES = {
    ".notes.csv": "notes",
    ".chords.lab": "chords",
    ".ultrastar.txt": "ultrastar",
    ".chart.pdf": "chart",
}
_TWO_SUFFIXES |= {f".{table}.jams": table for table in _IN_JAMS}
_BARS = [*BeatParams.specs()]
_MIDI = [
    "split",
    *_BARS,
    "title",
    "composer",
    "key",
    "transpose",
    "grid",
    "chords",
    "bends",
    "quantize",
]
_SHEET = ["split", *_BARS, *ScoreParams.specs()]
_CHART = [*_BARS, "title", "composer", "key", "transpose", "instrument", "capo", "chord_names"]
OPTIONS = {
    "notes": ["split"],
    "labels": ["split"],
    "beats": _BARS,
    "midi": _MIDI,
    "kar": _MIDI,
    "lrc": ["title", "composer"],
    "ass": ["title"],
    "ultrastar": ["split", "title", "composer", "audio", "instrumental"],
    "sections": ["split", *_BARS],
    "key": ["split", *_BARS],
    "pdf": _SHEET,
    "svg": [name for name in _SHEET if name != "pages"],
    **{kind: [n for n in _SHEET if n not in ("pages", "capo")] for kind in ("musicxml", "mxl")},
    "chordpro": _CHART,
    "chart": [*_CHART, "page"],
}


class Format(Frozen):
    name: str = "npz"
    suffix: str = ".npz"
    options: Mapping[str, Any] = field(default_factory=dict)  # those of `Export` that were given

    @classmethod
    def choose(
        cls, asked: str | None, output: PathLike, options: Mapping[str, Any], table: str = "txt"
    ) -> "Format":
        """Return the format that is asked for, else the one that the suffix names, else a table.

        table: the format to use for a plain table: txt, notes, beats, chords, words or sections.
        """
        path = Path(os.fspath(output).lower())
        wanted = asked.lower().lstrip(".") if asked else _named_by(path, table)
        wanted = _ALIASES.get(wanted, wanted)
        if (wanted == "jams" and table in _IN_JAMS) or (wanted, table) == ("lab", "chords"):
            return cls._checked(table, f".{wanted}", options)
        if wanted in _IN_JAMS and path.suffix == ".jams":
            return cls._checked(wanted, ".jams", options)
        for name, suffixes in FORMATS.items():
            matches = [suffix for suffix in suffixes if suffix.lower() == f".{wanted}"]
            if name == wanted:
                own = [path.suffix] if name == "audio" and path.suffix in suffixes else suffixes
                return cls._checked(name, own[0], options)
            if matches:
                return cls._checked(name, matches[0], options)
        if asked:
            raise UsageError(unknown("format", asked, FORMATS))
        raise UsageError(
            f"the suffix of {output} names no format; choose {flag('format')} {', '.join(FORMATS)}"
        )

    @classmethod
    def or_bundle(
        cls, asked: str | None, output: str, options: Mapping[str, Any], table: str = "txt"
    ) -> "Format":
        """As `choose`, but an output with no suffix, such as a pipe, gets the bundle."""
        return cls.choose(asked or (None if Path(output).suffix else "npz"), output, options, table)

    @classmethod
    def _checked(cls, name: str, suffix: str, options: Mapping[str, Any]) -> "Format":
        Export.make(options, "export")
        refuse([o for o in options if o not in OPTIONS.get(name, ())], flag("format", name))
        return cls(name, suffix, dict(options))

    def say_if_misnamed(self, output: PathLike) -> None:
        """Warn if the output's suffix promises another kind of file than this."""
        suffix = Path(output).suffix.lower()
        with_commas = self.name in ("csv", "notes")
        is_table = (
            self.name not in (*BINARY, *SHEETS, *CHARTS, *CAPTIONS, "jams", "pitchtier")
            and self.suffix != ".jams"
        )
        known = {*decoders.SUFFIXES, *(s.lower() for own in FORMATS.values() for s in own)}
        plain = {".csv" if with_commas else ".tsv", *FORMATS["txt"], *FORMATS["labels"]}
        fitting = {Path(f"_{self.suffix}").suffix.lower(), *FORMATS.get(self.name, ())}
        fitting |= plain - {".tsv" * with_commas} if is_table else set()
        if suffix in known - fitting:
            content = f"a table with {'commas' if with_commas else 'tabs'} between its columns"
            content = {"npz": "a bundle"}.get(self.name, content if is_table else self.name)
            report.warn(f"{output} is {content}, whatever its suffix says")


def _named_by(path: Path, table: str) -> str:
    suffix = path.suffix.lstrip(".")
    plain = not suffix or (table != "txt" and suffix in ("txt", "csv", "tsv"))
    return _TWO_SUFFIXES.get("".join(path.suffixes[-2:]), table if plain else suffix)
