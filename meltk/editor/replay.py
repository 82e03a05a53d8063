"""A song analysed again as a corrected bundle records it, ready for that bundle's corrections."""

from collections.abc import Mapping
from typing import Any

from meltk import corrections, methods, stages
from meltk.bundle import Bundle
from meltk.editor import fingerprint
from meltk.runtime import report
from meltk.separate.hpss import Hpss
from meltk.stages import decoding

_METHODS = {"sep": methods.SEPARATIONS, "f0cands": methods.CANDIDATES, "track": methods.TRACKERS}


def prepared(song: Bundle, corrected: Bundle) -> Bundle:
    """Return the song with the layers that it lacks. Beats and chords are taken over."""
    same_stretch = song.start == corrected.start and abs(song.end - corrected.end) < 1
    differs = same_stretch and not fingerprint.matches(fingerprint.of(corrected), song)
    if differs or corrected.start >= song.end:
        source = corrected.source
        report.warn(f"the corrections were made on {source}, which seems to be another recording")
    if song.melody is None:
        begun = song.last("hpss", "sep", "f0cands")
        for record in [corrected.last("track")] if begun else corrected.meta["stages"]:
            song = repeated(song, record, corrected) if record else song
    if song.notes is None:
        song = song if song.melody is not None else stages.track(song)
        song = decoding.with_notes(song, decoding.earlier_note_params(corrected))
    if song.beats is None and (beats := corrections.undone(corrected, "beats").beats) is not None:
        records = [r for r in corrected.meta["stages"] if r["stage"] == "beats"]
        found = [r for r in records if r["method"] != "corrected"]
        song = song.with_beats(beats, (found or records)[-1])
    if song.chords is None and corrected.chords is not None:
        chords = corrections.undone(corrected, "chords").chords
        assert chords is not None
        song = song.with_chords(chords, corrected.last("chords"))
    return song


def repeated(song: Bundle, record: Mapping[str, Any], corrected: Bundle) -> Bundle:
    """Return the song after one of the stages that the corrected bundle records."""
    stage, method, values = record["stage"], record["method"], record["parameters"]
    if stage == "hpss":
        return stages.hpss(song, **Hpss.repeating(values))
    if stage == "vad" and corrected.segments is not None:
        return song.with_segments(corrected.segments, record)
    if stage not in _METHODS:
        return song
    options = methods.choose(_METHODS[stage], method).params.repeating(values)
    if stage == "track" and "guide" in values:
        options["guide"] = corrected.guide
    if values.get("melody") == "given":
        report.warn(
            "the separation followed a melody from a file; "
            "this one follows the melody that is found"
        )
    song = stages.BY_NAME[stage](song, method, **options)
    now = song.last(stage)["parameters"].get("weights")
    if values.get("weights", now) != now:
        report.warn(
            f"the corrected bundle was made with the weights {values['weights']}; "
            f"this one is with {now}"
        )
    return song
