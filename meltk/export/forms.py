"""Which format a user asks for, by name or by the output's suffix, and what writes it."""

import os
from collections.abc import Mapping
from dataclasses import field
from pathlib import Path
from typing import Any

from meltk import stages
from meltk.beats.settings import BeatParams
from meltk.bundle import Bundle
from meltk.errors import MeltkError, UsageError
from meltk.export import jams, material, sound, text
from meltk.export.settings import Export
from meltk.io import audio, sources
from meltk.io.files import Data, PathLike
from meltk.io.transcription import Transcription
from meltk.notation.settings import ScoreParams
from meltk.notes import NoteParams
from meltk.runtime.frozen import Frozen
from meltk.runtime.params import refuse
from meltk.runtime.spelling import flag, unknown
from meltk.types import Chords, Melody

# Each format's suffixes, with the usual one first.
FORMS = {
    "txt": (".txt", ".tsv", ".f0", ".pitch", ".melody", ".est", ".out", ".dat"),
    "csv": (".csv",),
    "jams": (".jams",),
    "pitchtier": (".PitchTier",),
    "notes": (".notes.csv", ".notes"),
    "labels": (".lab", ".labels"),
    "segments": (".segments",),
    "beats": (".beats",),
    "chords": (".lab", ".chords"),
    "midi": (".mid", ".midi"),
    "musicxml": (".musicxml", ".xml"),
    "mxl": (".mxl",),
    "svg": (".svg",),
    "pdf": (".pdf",),
    "audio": tuple(audio.FORMATS),
    "npz": (".npz",),
}
BINARY = ("midi", "mxl", "pdf", "audio", "npz")
CONTOURS = {"txt": text.mirex, "csv": text.csv, "jams": jams.contour, "pitchtier": text.pitch_tier}
SHEETS = ("musicxml", "mxl", "svg", "pdf")
_ALIASES = {"mirex": "txt", "audacity": "labels", "praat": "pitchtier"}
_TWO_SUFFIXES = {".notes.csv": "notes", ".chords.lab": "chords", ".chords.jams": "chords"}
_BARS = [*BeatParams.specs()]
_OPTIONS = {
    "notes": ["split"],
    "labels": ["split"],
    "beats": _BARS,
    "midi": [*Export.specs().keys() - {"clef", "page"}],
} | {form: ["split", *_BARS, *ScoreParams.specs()] for form in SHEETS}


class Form(Frozen):
    name: str = "npz"
    suffix: str = ".npz"
    options: Mapping[str, Any] = field(default_factory=dict)  # those of `Export` that were given

    @classmethod
    def choose(
        cls, asked: str | None, output: PathLike, options: Mapping[str, Any], table: str = "txt"
    ) -> "Form":
        """Return the format that is asked for, else the one that the suffix names, else a table.

        table: the format to use for a plain table: txt, notes, beats or chords.
        """
        path = Path(os.fspath(output).lower())
        wanted = asked.lower().lstrip(".") if asked else _named_by(path, table)
        wanted = _ALIASES.get(wanted, wanted)
        if table == "chords" and wanted in ("lab", "jams"):
            return cls._checked("chords", f".{wanted}", options)
        if wanted == "chords":
            return cls._checked(wanted, ".jams" if path.suffix == ".jams" else ".lab", options)
        for form, suffixes in FORMS.items():
            matches = [suffix for suffix in suffixes if suffix.lower() == f".{wanted}"]
            if form == wanted:
                own = [path.suffix] if form == "audio" and path.suffix in suffixes else suffixes
                return cls._checked(form, own[0], options)
            if matches:
                return cls._checked(form, matches[0], options)
        if asked:
            raise UsageError(unknown("format", asked, FORMS))
        raise UsageError(
            f"the suffix of {output} names no format; choose {flag('format')} {', '.join(FORMS)}"
        )

    @classmethod
    def or_bundle(
        cls, asked: str | None, output: str, options: Mapping[str, Any], table: str = "txt"
    ) -> "Form":
        """As `choose`, but an output with no suffix, such as a pipe, gets the bundle."""
        return cls.choose(asked or (None if Path(output).suffix else "npz"), output, options, table)

    @classmethod
    def _checked(cls, form: str, suffix: str, options: Mapping[str, Any]) -> "Form":
        Export.make(options, "export")
        refuse([o for o in options if o not in _OPTIONS.get(form, ())], flag("format", form))
        return cls(form, suffix, dict(options))

    def of_bundle(self, bundle: Bundle, mix: bool = False) -> Data:
        """Return the file's bytes, first running any stage whose layer the bundle lacks."""
        if self.name == "npz":
            return bundle.to_bytes()
        if self.name == "vocal":
            return text.segments(bundle.arrays["segments"], "vocal").encode()
        if self.name == "beats":
            return text.beats(sources.beats_in(material.with_beats(bundle, self.options))).encode()
        if self.name == "chords":
            bundle = bundle if bundle.chords is not None else stages.chords(bundle)
            return self.of_chords(sources.read_chords(bundle))
        bundle = bundle if bundle.melody is not None else stages.track(bundle)
        return self.of_line(sources.transcription(bundle), bundle if mix else None)

    def render(self, melody: Melody, bundle: Bundle | None, song: Bundle | None = None) -> Data:
        """Return the file of a melody and the bundle that it came from, if any."""
        return self.of_line(sources.transcription(bundle or melody), song)

    def of_chords(self, chords: Chords) -> Data:
        if self.name != "chords":
            raise UsageError(f"chords alone cannot become {self.name}; write .lab or .jams")
        return (jams.chords if self.suffix == ".jams" else text.chords)(chords).encode()

    def of_line(self, music: Transcription, song: Bundle | None = None) -> Data:
        """Return the file's bytes. `song` is mixed with the synthesised melody, in audio output."""
        if self.name in CONTOURS:
            return CONTOURS[self.name](music.melody).encode()
        if self.name in (*SHEETS, "midi"):
            from meltk.export import scored  # which most commands need not load

            return scored.encode(self.name, music, self.options)
        if self.name in ("notes", "labels"):
            found = material.notes_of(music, **NoteParams.among(self.options))
            return (text.notes if self.name == "notes" else text.note_labels)(found).encode()
        if self.name == "segments":
            return text.segments(music.melody.voiced_segments(), "melody").encode()
        if self.name == "audio":
            return audio.encode(sound.of_melody(music.melody, song), f"_{self.suffix}")
        if self.name == "beats":
            return text.beats(material.beats_of(music, self.options)).encode()
        if music.bundle is None:
            wanted = "chords" if self.name == "chords" else "a bundle"
            raise MeltkError(
                f"a melody read from a file cannot become {wanted}; choose another format"
            )
        return self.of_bundle(music.bundle)


def _named_by(path: Path, table: str) -> str:
    suffix = path.suffix.lstrip(".")
    plain = not suffix or (table != "txt" and suffix in ("txt", "csv", "tsv"))
    return _TWO_SUFFIXES.get("".join(path.suffixes[-2:]), table if plain else suffix)
