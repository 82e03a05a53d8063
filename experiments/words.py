"""Score the timing of the words: python -m experiments.words DATA OUT.md."""

import sys
from pathlib import Path

import numpy as np

import meltk
from experiments.tables import sections
from experiments.tables.scores import table
from meltk import stages
from meltk.io import files, readers
from meltk.words import DOUBTFUL, UNHEARD, Words, text_of

VERSE = 6  # lines; the texts do not mark their verses


def _share(reference: object, found: Words | None, measure: str = "starts_within_300_ms") -> float:
    return meltk.score(reference, found, "lyrics").mean()[measure]


def _timed(song: meltk.Bundle, lines: list[str]) -> Words:
    return meltk.extract_words(song, lyrics=lines)


def measures(path: Path, other: Path, drafts: bool = True) -> list[float]:
    """other: another song, one of whose verses is put into this one's text."""
    song = stages.notes(stages.chords(path), target="voice")
    sung = stages.lyrics(song, lyrics=path.with_suffix(".lyrics.txt"))
    assert sung.words is not None
    row = [_share(path.with_suffix(".words"), sung.words)]
    if not path.with_suffix(".syllables").exists():
        return row

    lines, truth = sung.words.lines(), readers.read_words(path.with_suffix(".words")).rows
    texts, first = [*map(text_of, lines)], len(lines) // 3
    before, within = (sum(map(len, own)) for own in (lines[:first], lines[first : first + VERSE]))
    lacking = _timed(song, texts[:first] + texts[first + VERSE :])
    row.append(_share(Words(truth[:before] + truth[before + within :]), lacking))

    foreign = [*map(text_of, readers.read_words(other.with_suffix(".lyrics.txt")).lines()[:VERSE])]
    padded = _timed(song, texts[:first] + foreign + texts[first:]).rows
    added = len(padded) - len(sung.words)
    row.append(_share(Words(truth), Words(padded[:before] + padded[before + added :])))
    row.append(float(np.mean([w.timing in (DOUBTFUL, UNHEARD) for w in padded[before:][:added]])))

    row.append(_share(path.with_suffix(".syllables"), sung.words, "starts_within_100_ms"))
    for bundle in (song, sung):
        notes = meltk.score(path.with_suffix(".txt"), bundle, "notes", keys=True, tolerance=0.1)
        row.append(notes.mean()["onset_pitch_f_measure"])
    if drafts:
        row.append(
            _share(Words(truth), meltk.extract_words(song, transcribe=True), "word_error_rate")
        )
    return row


def main(data: Path, out: Path) -> None:
    header = ["song", "words", "a verse left out", "a verse too many", "which is flagged"]
    header += ["syllables", "note F", "with `--lyrics`", "the draft's word errors"]
    rows = []
    for name in ("karaoke", "jamendo"):
        paths = sorted((data / name).glob("*.ogg"))
        found = [measures(path, paths[i - 1]) for i, path in enumerate(paths)]
        names = [*(path.stem for path in paths), f"**{name}**"]
        for title, own in zip(names, [*found, np.mean(found, axis=0)], strict=True):
            cells = [title, *(f"{100 * value:.1f}" for value in own)]
            rows.append(cells + [""] * (len(header) - len(cells)))
    section: sections.Section = [
        "Words",
        "The percentage of words that start within 0.3 s, from plain text; of the others, when "
        f"{VERSE} lines are left out of the text, or as many of another song's are put in; and of "
        "those put in, how many are called doubtful or not heard. Syllables must start within "
        "0.1 s, and with the reference's letter. Notes are compared by key and by onset, within "
        "0.1 s. The draft is that of `--transcribe`. The aligner's costs were chosen on these nine "
        "songs, so expect somewhat less on others.",
        table(header, rows),
    ]
    files.write({out: sections.files_of("words", section)["md"]})


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
