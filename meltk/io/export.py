"""A melody in the form that a user asks for, by name or by the output's suffix."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from meltk import notes
from meltk.bundle import Bundle
from meltk.dsp import tone
from meltk.errors import MeltkError, UsageError
from meltk.io import audio, midi, text
from meltk.io.audio import Reading, Recording
from meltk.io.files import Data, PathLike
from meltk.runtime.params import Params, option, refuse
from meltk.types import RATE, Melody

# form: its suffixes, of which the first is the usual one
FORMS = {
    "txt": (".txt", ".tsv", ".f0", ".pitch", ".melody", ".est", ".out", ".dat"),
    "csv": (".csv",),
    "jams": (".jams",),
    "pitchtier": (".PitchTier",),
    "labels": (".lab", ".labels"),
    "segments": (".segments",),
    "midi": (".mid", ".midi"),
    "audio": tuple(audio.FORMATS),
    "npz": (".npz",),
}
BINARY = ("midi", "audio", "npz")
_ALIASES = {"mirex": "txt", "audacity": "labels", "praat": "pitchtier"}
_TEXT = {"txt": text.mirex, "csv": text.csv, "jams": text.jams, "pitchtier": text.pitch_tier}
_TONE_RATE = 44100


@dataclass(frozen=True)
class Export(Params):
    tempo: float = option(120.0, "Tempo of a MIDI file's bar lines.", (10, 500), "bpm")
    bends: bool = option(False, "Add the contour to a MIDI file as pitch bends.")


@dataclass(frozen=True)
class Form:
    name: str
    suffix: str
    params: Export

    @classmethod
    def choose(cls, asked: str | None, output: PathLike, options: Mapping[str, Any]) -> "Form":
        """Return the form that `--format` names, or else the output's suffix, or else text."""
        wanted = (asked or Path(output).suffix or "txt").lower().lstrip(".")
        wanted = _ALIASES.get(wanted, wanted)
        for name, suffixes in FORMS.items():
            matches = [suffix for suffix in suffixes if suffix.lower() == f".{wanted}"]
            if matches or name == wanted:
                refuse(options if name != "midi" else [], f"--format {name}")
                own = [suffix for suffix in suffixes if suffix == Path(output).suffix.lower()]
                return cls(name, [*matches, *own, *suffixes][0], Export.make(options))
        what = (
            f"--format {asked} is unknown" if asked else f"the suffix of {output} names no format"
        )
        raise UsageError(f"{what}; choose --format {', '.join(FORMS)}")

    def render(self, melody: Melody, bundle: Bundle | None, song: Bundle | None = None) -> Data:
        """Return the file. `song` goes under an audio tone."""
        if self.name in _TEXT:
            return _TEXT[self.name](melody).encode()
        if self.name == "segments":
            return text.segments(melody.voiced_segments(), "melody").encode()
        if self.name == "audio":
            return audio.encode(_sonify(melody, song), f"_{self.suffix}")
        if self.name == "npz":
            if bundle is None:
                raise MeltkError(
                    "a melody read from text cannot become a bundle; choose another format"
                )
            return bundle.to_bytes()
        found = notes.segment(melody, bundle.audio if bundle else None)
        if self.name == "labels":
            return text.labels((n.start, n.end, text.note_name(n.key)) for n in found).encode()
        return midi.encode(found, self.params.tempo, melody if self.params.bends else None)


def _sonify(melody: Melody, song: Bundle | None) -> Recording:
    if song is None:
        seconds = melody.times[-1] + melody.hop
        if seconds > Reading().max_duration:
            raise MeltkError(f"the melody lasts {seconds:.0f} s; are its times in seconds?")
        alone = tone.synthesise(melody, 0, round(seconds * _TONE_RATE), _TONE_RATE)
        return Recording(alone[:, None], _TONE_RATE)
    under = song.original or Recording(song.mix[:, None], RATE)
    line = tone.synthesise(melody, song.start, len(under.samples), under.rate)
    gain = np.float32(0.55 / (np.abs(under.samples).max() or 1))
    return Recording(gain * under.samples + line[:, None], under.rate)
