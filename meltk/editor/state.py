"""What the page is told about the song, as JSON. page/song.js has the types."""

from typing import Any

import numpy as np

from meltk.bundle import Bundle
from meltk.chords import keys
from meltk.corrections.draft import Patch
from meltk.editor import doubts, lines, pictures
from meltk.editor.journal import Journal
from meltk.export import Export, engraving, scored
from meltk.io import sources
from meltk.notation.piece import score_of
from meltk.theory import chord
from meltk.theory.key import Key
from meltk.types import semitones

_SCORE_WIDTH = 135.0  # millimetres of paper, which suit the panel beside the roll


class State:
    def __init__(self, journal: Journal) -> None:
        self.journal, self.revision = journal, 0
        self._doubts = doubts.ranked(journal.draft.bundle)

    def whole(self) -> dict[str, Any]:
        bundle = self.journal.draft.bundle
        return self._of(slice(0, None)) | {
            "title": bundle.source,
            "start": bundle.start,
            "end": bundle.end,
            "hop": bundle.hop,
            "lines": lines.COUNT,
            "tiles": {
                "lowest": pictures.LOWEST - 0.5 / pictures.PER_SEMITONE,
                "semitones": pictures.HIGHEST - pictures.LOWEST,
                "rows": pictures.ROWS,
                "columns": pictures.COLUMNS,
                "step": pictures.STEP,
                "levels": pictures.LEVELS,
            },
        }

    def after(self, changed: Patch) -> dict[str, Any]:
        self.revision += 1
        if "melody" not in changed:
            return self._of(slice(0, 0))
        return self._of(self.journal.draft.line.from_json(changed["melody"]).rows)

    def _of(self, rows: slice) -> dict[str, Any]:
        """Return these frames in whole cents, negative where unvoiced; and every other layer."""
        draft = self.journal.draft
        melody, notes = draft.line.melody, draft.line.notes
        beats, chords = draft.beats, draft.chords_on_beats()
        assert beats is not None
        assert chords is not None
        pitch = melody.pitch[rows]
        cents = np.round(100 * semitones(np.maximum(pitch, 9))).astype(int) * (pitch > 0)
        edges = keys.edges(beats, draft.bundle.end)
        found = [(0.0, draft.key)] if draft.key else keys.find(notes, chords, edges)
        return {
            "revision": self.revision,
            "first": rows.start,
            "cents": np.where(melody.voiced[rows], cents, -cents).tolist(),
            "notes": np.column_stack([notes.onsets, notes.offsets, notes.keys]).tolist(),
            "beats": np.column_stack([beats.times, beats.numbers]).tolist(),
            "steady": beats.steady,
            "tempo": beats.tempo,
            "metre": beats.metre,
            "chords": [(a, b, _symbol(label, keys.at(found, a))) for a, b, label in chords.rows()],
            "key": found[0][1].name,
            "flats": found[0][1].sharps < 0,
            "doubts": doubts.still_open(self._doubts, self.journal.done).round(3).tolist(),
            "done": len(self.journal.done),
            "undone": len(self.journal.undone),
        }


def _symbol(label: str, key: Key) -> str:
    return named.spelt_in(key).symbol if (named := chord.parse(label)) else ""


def engraved(bundle: Bundle) -> dict[str, Any]:
    """Return the lead sheet as SVG, and the time and number of each of its bars."""
    piece = scored.piece_of(sources.transcription(bundle), {}, find_chords=True)
    score = score_of(piece, Export())
    bars = [(measure.seconds, measure.number) for measure in score.measures]
    return {"svg": engraving.scroll(score, _SCORE_WIDTH), "bars": bars}
