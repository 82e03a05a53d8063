"""The written score: bars, rhythm, spellings and marks. `piece.score_of` puts them together."""
