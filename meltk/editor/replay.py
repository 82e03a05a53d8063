"""A song analysed again as a corrected bundle records it, ready for that bundle's corrections."""

from collections.abc import Mapping
from typing import Any

from meltk import corrections
from meltk.bundle import Bundle
from meltk.bundle.layers import LAYERS
from meltk.editor import fingerprint
from meltk.runtime import report
from meltk.stages import making


def say_if_another(song: Bundle, source: str, known: Mapping[str, Any] | None) -> None:
    """Warn if corrections are of another song, by its fingerprint or, without one, by its name."""
    if not (fingerprint.resembles(known, song) if known else source == song.source):
        report.warn(f"the corrections were made on {source}, which seems to be another recording")


def prepared(song: Bundle, corrected: Bundle) -> Bundle:
    """Return the song with the layers that it lacks. Beats, chords and words are taken over."""
    say_if_another(song, corrected.source, fingerprint.of(corrected))
    if not song.has("melody"):
        begun = song.last("hpss", "sep", "f0cands")
        for record in [corrected.last("track")] if begun else corrected.log:
            song = repeated(song, record, corrected) if record else song
    had_notes = song.has("notes")
    for name in ("beats", "chords", "words"):
        song = _taken_over(song, corrected, name)
    for name in ("key", "score"):
        if not song.has(name):
            song = song.with_layer(name, corrections.undone(corrected, name).layer(name))
    if not had_notes and corrected.last("notes"):
        song = making.repeated(song, corrected.last("notes"))
    return _taken_over(song, corrected, "sections")


def _taken_over(song: Bundle, corrected: Bundle, name: str) -> Bundle:
    found = corrections.undone(corrected, name).layer(name)
    if song.has(name) or found is None:
        return song
    record = corrected.last(LAYERS[name].stage)
    return song.with_layer(name, found).with_log([*song.log, record] if record else song.log)


def repeated(song: Bundle, record: Mapping[str, Any], corrected: Bundle) -> Bundle:
    """Return the song after one of the stages that the corrected bundle records."""
    stage, values = record["stage"], record["parameters"]
    if stage == "vad" and corrected.has("segments"):
        return song.after(record, "segments", corrected.segments)
    if stage not in ("hpss", "sep", "f0cands", "track"):
        return song
    if stage == "track":
        song = song.with_layer("guide", corrected.guide if "guide" in values else None)
    song = making.repeated(song, record)
    now = song.last(stage)["parameters"].get("weights")
    if values.get("weights", now) != now:
        report.warn(
            f"the corrected bundle was made with the weights {values['weights']}; "
            f"this one is with {now}"
        )
    return song
