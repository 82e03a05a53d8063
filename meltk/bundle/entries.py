"""The names of a bundle's entries, for each field of each layer."""

from dataclasses import fields

from meltk.types import Candidates, Melody, Notes

FORMAT_VERSION = 1

CANDIDATES = {f.name: f"candidate_{f.name}" for f in fields(Candidates)}
MELODY = {f.name: f"melody_{f.name}" for f in fields(Melody) if f.name not in ("times", "sparse")}
NOTES = {f.name: f"note_{f.name}" for f in fields(Notes)}
BEATS = ("beat_times", "beat_numbers")
CHORDS = ("chord_starts", "chord_ends")
