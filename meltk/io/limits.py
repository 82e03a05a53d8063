"""The most that is read from a score or a table. docs/formats.md lists these limits."""

from meltk.errors import MeltkError

SECONDS = 21_600  # of audio too, unless a user raises it
LIMITS = {
    "MB": 256,
    "MB of MIDI": 16,
    "MB of MusicXML": 64,
    "MB of words": 1,
    "words": 10_000,
    "characters in a word": 200,
    "XML elements": 2_000_000,
    "levels of nesting": 100,
    "passes of one repeat": 100,
    "bars": 50_000,
    "beats": 200_000,
    "notes": 200_000,
    "marks": 200_000,  # chords, tempi, and the bars of all parts
    "lines": 3_000_000,
    "seconds": SECONDS,
}
MB = 2**20


def check(name: str, what: str, count: float) -> None:
    if not count <= LIMITS[what]:
        raise MeltkError(f"{name} has more than {LIMITS[what]:,} {what}, the most that meltk reads")
