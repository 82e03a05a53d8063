"""What the page is told about the song, as JSON. page/song.js has the types."""

from typing import Any

import numpy as np

from meltk.bundle import Bundle
from meltk.bundle.layers.words import rows_as_json
from meltk.corrections import Correction
from meltk.editor import doubts, lines, pictures, visible
from meltk.editor.journal import Journal
from meltk.editor.section_edits import sections_of
from meltk.editor.sheet_edits import keys_of
from meltk.export import engraving, material, scored
from meltk.io import readers
from meltk.notation.instruments import INSTRUMENTS
from meltk.notation.piece import score_of
from meltk.notation.settings import CLEFS, PAGES
from meltk.types import semitones

_SCORE_WIDTH = 135.0  # millimetres of paper, which suit the panel beside the roll


class State:
    def __init__(self, journal: Journal) -> None:
        self.journal, self.revision = journal, 0
        self._doubts = doubts.ranked(journal.draft.bundle)

    def whole(self) -> dict[str, Any]:
        bundle = self.journal.draft.bundle
        return self._of(slice(0, None)) | {
            "sections": sections_of(self.journal.result()),
            "title": bundle.source,
            "start": bundle.start,
            "end": bundle.end,
            "hop": bundle.hop,
            "lines": lines.COUNT,
            "clefs": [*CLEFS],
            "pages": [*PAGES],
            "instruments": [*INSTRUMENTS],
            "tiles": {
                "lowest": pictures.LOWEST - 0.5 / pictures.PER_SEMITONE,
                "semitones": pictures.HIGHEST - pictures.LOWEST,
                "rows": pictures.ROWS,
                "columns": pictures.COLUMNS,
                "step": pictures.STEP,
                "levels": pictures.LEVELS,
            },
        }

    def after(self, correction: Correction | None) -> dict[str, Any]:
        """Return what a correction has changed, which was made or undone. None changed nothing."""
        if correction is None:
            return self._of(slice(0, 0)) | {"edit": None}
        self.revision += 1
        rows = slice(0, 0)
        if "melody" in correction.replaced:
            rows = self.journal.draft.line.from_json(correction.replaced["melody"]).rows
        return self._of(rows) | {"edit": correction.edit}

    def _of(self, rows: slice) -> dict[str, Any]:
        """Return these frames in whole cents, negative where unvoiced; and every other layer."""
        draft = self.journal.draft
        melody, notes, beats = draft.now.melody, draft.now.notes, draft.now.beats
        assert melody is not None
        assert notes is not None
        assert beats is not None
        pitch = melody.pitch[rows]
        cents = np.round(100 * semitones(np.maximum(pitch, 9))).astype(int) * (pitch > 0)
        keys, ranks = keys_of(draft), doubts.still_open(self._doubts, draft.done)
        changes = [(i, metre) for i, metre in beats.changes if i < len(beats.times)]
        # Finding sections takes a second in an hour's song, so the page asks for those apart.
        own = {"sections": sections_of(self.journal.result())} if draft.now.sections else {}
        return own | {
            "revision": self.revision,
            "first": rows.start,
            "cents": np.where(melody.voiced[rows], cents, -cents).tolist(),
            "notes": np.column_stack([notes.onsets, notes.offsets, notes.keys]).tolist(),
            "beats": np.column_stack([beats.times, beats.numbers]).tolist(),
            "steady": beats.steady,
            "tempo": beats.tempo,
            "metre": beats.metre,
            "metres": [(0, beats.metre), *((beats.times[i], metre) for i, metre in changes)],
            "chords": visible.symbols(draft, keys),
            "words": rows_as_json(draft.now.words or ()),
            "key": keys[0][1].name,
            "keys": [(time, key.name) for time, key in keys],
            "flats": keys[0][1].sharps < 0,
            "score": visible.settings(draft),
            "doubts": self._doubts[ranks].round(3).tolist(),
            "ranks": ranks.tolist(),
            "done": len(draft.done),
            "undone": len(self.journal.undone),
        }


def engraved(bundle: Bundle) -> dict[str, Any]:
    """Return the lead sheet as SVG, and each bar's time, number and place in the picture."""
    piece = scored.piece_of(readers.transcription(bundle), {}, find_chords=True)
    score = score_of(
        piece.with_sections(bundle), material.settings(bundle, "svg", {"repeats": False})
    )
    svg, boxes = engraving.scroll(score, _SCORE_WIDTH)
    return {
        "svg": svg,
        "bars": [(bar.seconds, bar.number) for bar in score.measures],
        "boxes": boxes,
    }
