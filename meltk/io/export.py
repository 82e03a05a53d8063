"""A melody in the form that a user asks for, by name or by the output's suffix."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from meltk import beats, notes, stages
from meltk.beats import Beating
from meltk.beats.grid import Grid
from meltk.bundle import Bundle
from meltk.dsp import tone
from meltk.errors import MeltkError, UsageError
from meltk.io import audio, files, midi, musicxml, sources, text
from meltk.io.annotations import Layout
from meltk.io.audio import Reading, Recording
from meltk.io.files import Data, PathLike
from meltk.io.sources import Transcription
from meltk.notes import Segmenting
from meltk.runtime.params import option, refuse
from meltk.runtime.spelling import flag, unknown
from meltk.types import RATE, Beats, Melody, Notes

# form: its suffixes, of which the first is the usual one
FORMS = {
    "txt": (".txt", ".tsv", ".f0", ".pitch", ".melody", ".est", ".out", ".dat"),
    "csv": (".csv",),
    "jams": (".jams",),
    "pitchtier": (".PitchTier",),
    "notes": (".notes.csv", ".notes"),
    "labels": (".lab", ".labels"),
    "segments": (".segments",),
    "beats": (".beats",),
    "midi": (".mid", ".midi"),
    "musicxml": (".musicxml", ".xml"),
    "audio": tuple(audio.FORMATS),
    "npz": (".npz",),
}
BINARY = ("midi", "audio", "npz")
_ALIASES = {"mirex": "txt", "audacity": "labels", "praat": "pitchtier"}
_TEXT = {"txt": text.mirex, "csv": text.csv, "jams": text.jams, "pitchtier": text.pitch_tier}
_OPTIONS = {
    "notes": ["split"],
    "labels": ["split"],
    "beats": [*Beating.specs()],
    "midi": ["split", *Beating.specs(), "bends", "quantize"],
    "musicxml": ["split", *Beating.specs()],
}
_TONE_RATE = 44100
_USUAL_TEMPO = 120.0


@dataclass(frozen=True)
class Export(Beating, Segmenting):
    tempo: float = option(
        None, "Tempo of the bar lines.", (10, 500), "bpm", unset="the beats'; without them, 120"
    )
    bends: bool = option(False, "Add the contour to a MIDI file as pitch bends.")
    quantize: bool = option(False, "Snap a MIDI file's notes to the beats.")


@dataclass(frozen=True)
class Form:
    name: str = "npz"
    suffix: str = ".npz"
    options: Mapping[str, Any] = field(default_factory=dict)  # those of `Export` that were given

    @classmethod
    def choose(
        cls, asked: str | None, output: PathLike, options: Mapping[str, Any], table: str = "txt"
    ) -> "Form":
        """Return the form that is asked for, or else the output's suffix's, or else a table.

        table: the form that a plain table has here: txt, notes or beats.
        """
        name = Path(output).name.lower()
        wanted = (asked or Path(output).suffix or table).lower().lstrip(".")
        if not asked and wanted in ("txt", "csv", "tsv"):
            wanted = "notes" if name.endswith(".notes.csv") else wanted if table == "txt" else table
        wanted = _ALIASES.get(wanted, wanted)
        for form, suffixes in FORMS.items():
            matches = [suffix for suffix in suffixes if suffix.lower() == f".{wanted}"]
            if matches or form == wanted:
                Export.make(options, "export")
                refuse(
                    [o for o in options if o not in _OPTIONS.get(form, ())], flag("format", form)
                )
                own = [suffix for suffix in suffixes if name.endswith(suffix)]
                usual = suffixes if form == "notes" else matches
                return cls(form, [*usual, *own, *suffixes][0], dict(options))
        if asked:
            raise UsageError(unknown("format", asked, FORMS))
        raise UsageError(
            f"the suffix of {output} names no format; choose {flag('format')} {', '.join(FORMS)}"
        )

    def of_bundle(self, bundle: Bundle, mix: bool = False) -> Data:
        """Return the file, with whatever it needs made from the bundle."""
        if self.name == "npz":
            return bundle.to_bytes()
        if self.name == "vocal":
            return text.segments(bundle.arrays["segments"], "vocal").encode()
        if self.name == "beats":
            return text.beats(self._beats_of(bundle)).encode()
        bundle = bundle if bundle.melody is not None else stages.track(bundle)
        return self.of_line(sources.transcription(bundle), bundle if mix else None)

    def render(self, melody: Melody, bundle: Bundle | None, song: Bundle | None = None) -> Data:
        """Return the file of a melody and the bundle that it came from, if any."""
        return self.of_line(sources.transcription(bundle or melody), song)

    def of_line(self, music: Transcription, song: Bundle | None = None) -> Data:
        """Return the file. `song` goes under an audio tone."""
        if self.name in _TEXT:
            return _TEXT[self.name](music.melody).encode()
        if self.name == "segments":
            return text.segments(music.melody.voiced_segments(), "melody").encode()
        if self.name == "audio":
            return audio.encode(_sonify(music.melody, song), f"_{self.suffix}")
        if self.name == "npz":
            if music.bundle is None:
                raise MeltkError(
                    "a melody read from a file cannot become a bundle; choose another format"
                )
            return music.bundle.to_bytes()
        if self.name == "beats":
            return text.beats(self._beats(music)).encode()
        found = notes_of(music, **self._given(Segmenting))
        if self.name in ("notes", "labels"):
            return (text.notes if self.name == "notes" else text.note_labels)(found).encode()
        p, found = Export.make(self.options), found.top_line()
        end = found.offsets.max(initial=0)
        if self.name == "musicxml":
            return musicxml.encode(found, Grid.of(self._beats(music), end), music.title)
        barred = p.quantize or p.metre or p.downbeat is not None or (music.beats and not p.tempo)
        clock = Grid.of(self._beats(music), end) if barred else p.tempo or _USUAL_TEMPO
        return midi.encode(found, clock, music.melody if p.bends else None, p.quantize)

    def _given(self, kind: Any) -> dict[str, Any]:
        return {name: value for name, value in self.options.items() if name in kind.specs()}

    def _beats(self, music: Transcription) -> Beats:
        if music.bundle:
            return self._beats_of(music.bundle)
        p, found = Beating.make(self._given(Beating)), notes_of(music)
        if music.beats and not p.tempo:
            known = music.beats
            return beats.numbered(
                known.times, known.numbers, found, 0, replace(p, metre=p.metre or known.metre)
            )
        return beats.find(found, 0, found.offsets.max(initial=0), p)

    def _beats_of(self, bundle: Bundle) -> Beats:
        given = self._given(Beating)
        if bundle.beats is None or "tempo" in given:
            bundle = stages.beats(bundle, **given)
        elif given:
            bundle = stages.beats(bundle, beats=bundle.beats, **given)
        assert bundle.beats is not None
        return bundle.beats


def notes_of(music: Transcription, **options: Any) -> Notes:
    """Return the notes that are there, unless options ask for others."""
    if isinstance(music.line, Notes):
        refuse(options, "notes that are already there")
        return music.line
    if music.bundle is None:
        return notes.find(music.line, Segmenting.make(options, "notes"))
    found = None if options else music.bundle.notes
    found = stages.notes(music.bundle, **options).notes if found is None else found
    assert found is not None
    return found


def write(
    source: sources.Line,
    path: PathLike,
    format: str | None = None,
    *,
    mix: sources.Source | None = None,
    **options: Any,
) -> None:
    """Write a melody as a table, notes, MIDI, sheet music or a tone, whole or not at all.

    Parameters
    ----------
    source
        A `Bundle`, a `Melody`, `Notes`, or a file that holds one. A bundle gives the best notes and
        beats, because it has the audio; what it lacks is made.
    path
        Where to write; "-" is standard output.
    format
        txt, csv, jams, pitchtier, notes, labels, segments, beats, midi, musicxml, wav (or another
        audio suffix) or npz. By default, the path's suffix tells.
    mix
        A song to put under an audio tone.
    **options
        `split`: as for `stages.notes`. `tempo`, `downbeat`, `metre`: as for `stages.beats`.
        `bends`, `quantize`: for MIDI. Those of `read_melody` apply to a file that is read.

    Examples
    --------
    >>> bundle = meltk.stages.track("song.wav")
    >>> meltk.write(bundle, "song.mid", bends=True)
    >>> meltk.write(bundle, "song.musicxml", tempo=120, downbeat=1)
    """
    layout = Layout.taken_from(options)
    form = Form.choose(format, path, options)
    refuse(["mix"] if mix is not None and form.name != "audio" else [], flag("format", form.name))
    files.check_outputs([path], [x for x in (source, mix) if isinstance(x, str | Path)])
    if isinstance(source, Bundle) and mix is None:
        files.write({path: form.of_bundle(source)})
        return
    music = sources.transcription(source, layout, "melody" if form.name in _TEXT else "notes")
    files.write({path: form.of_line(music, None if mix is None else sources.load(mix, keep=True))})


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
