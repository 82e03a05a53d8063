"""Sections, and the repeats that fold them; parts and chord charts."""

import re
import xml.etree.ElementTree as ElementTree
from dataclasses import replace
from pathlib import Path

import music21
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import meltk
from meltk import Beats, Chords, Sections, UsageError, stages
from meltk.export import musicxml
from meltk.notation import counting, layout
from meltk.notation.instruments import INSTRUMENTS
from meltk.notation.piece import score_of
from meltk.notation.settings import ScoreParams
from meltk.notation.symbols import Harmony
from meltk.notation.timed import ALL_TIME, Piece
from meltk.notes.strays import without_strays
from tests.helpers import notes_of, sh
from tests.test_sheet import needs_poppler, poppler

BARS = {"tempo": 120, "downbeat": 0, "metre": 4}
CHORDS = {"A": "C C F G", "B": "Am Em Am Dm", "C": "F Bb F G7", "D": "Dm G Em E7"}


def piece_of(form, varied=(), **fields):
    """Eight bars of quarter notes for each letter, at 120. varied: notes that are a tone higher."""
    scale = np.array([60, 62, 64, 65, 67, 69, 71, 72, 74, 76])
    keys = np.concatenate([np.random.default_rng(ord(s)).choice(scale, 32) for s in form])
    keys[[*varied]] += 2
    notes = notes_of((i / 2, i / 2 + 0.48, key) for i, key in enumerate(keys))
    names = [name for letter in form for name in CHORDS[letter].split() * 2]
    labels = map(meltk.theory.chord.label_of, names)
    chords = Chords.of((2.0 * i, 2.0 * i + 2, label) for i, label in enumerate(labels))
    beats = Beats(np.arange(len(keys)) / 2, np.arange(len(keys)) % 4 + 1)
    return Piece(notes, beats, Harmony(chords, Chords.of([]), False), **fields)


def saved(piece, path, **settings):
    score = score_of(piece.with_sections(), ScoreParams(**settings))
    Path(path).write_bytes(musicxml.encode(score, "a4"))
    return score


def test_passages_that_recur_share_a_letter():
    found = piece_of("ABABCB").with_sections().sections
    assert [(s.start, s.letter) for s in found] == [(16 * i, s) for i, s in enumerate("ABABCB")]


def test_given_names_of_one_kind_share_a_letter():
    rows = [(0, 8, "Verse 1"), (8, 16, "Chorus"), (16, 24, "verse 2"), (24, 32, "A")]
    assert [section.letter for section in Sections.named(rows)] == ["B", "C", "B", "A"]


@settings(max_examples=15)
@given(st.text("ABCD", min_size=1, max_size=7))
def test_a_folded_score_plays_the_whole_song(tmp_path_factory, form):
    piece, path = piece_of(form, exact=ALL_TIME), tmp_path_factory.mktemp("form") / "x.musicxml"
    saved(piece, path, repeats=True)
    assert meltk.read_notes(path).keys.tolist() == piece.notes.keys.tolist()


@pytest.mark.parametrize(("form", "bars"), [("AAB", 16), ("ABAAC", 32), ("ABCABD", 32)])
def test_another_reader_plays_the_repeats_in_the_songs_order(tmp_path, form, bars):
    score = saved(piece := piece_of(form), path := tmp_path / "x.musicxml", repeats=True)
    assert len(score.measures) <= bars
    played = music21.converter.parse(path).expandRepeats().recurse().getElementsByClass("Note")
    assert [note.pitch.midi for note in played] == piece.notes.keys.tolist()


def test_passes_are_printed_as_most_are_sung_unless_a_person_wrote_the_difference(tmp_path):
    path, usual = tmp_path / "x.musicxml", piece_of("AAAB").notes.keys.tolist()
    assert len(saved(piece_of("AAAB", [5]), path, repeats=True).measures) == 16
    assert meltk.read_notes(path).keys.tolist() == usual
    corrected = piece_of("AAAB", [5], exact=np.array([[2.5, 3]]))
    saved(corrected, path, repeats=True)
    assert meltk.read_notes(path).keys.tolist() == corrected.notes.keys.tolist() != usual


def test_verses_stack_under_the_repeated_bars(tmp_path):
    rows = [f"{i / 2} {i / 2 + 0.4} {word}" for i, word in ((0, "one"), (32, "two"), (64, "end"))]
    path, notes = tmp_path / "x.musicxml", piece_of("AAB").notes
    meltk.write(notes, path, lyrics=rows, repeats=True, **BARS)
    first = ElementTree.parse(path).find(".//note[lyric]")
    assert [" ".join(e.text.split()) for e in first.iter("text")] == ["1. one", "2. two"]


@needs_poppler
def test_paper_is_folded_and_musicxml_is_not_unless_asked(folder):
    notes = piece_of("ABCD" * 3).notes
    meltk.write(notes, "x.musicxml", **BARS)
    assert len(ElementTree.parse("x.musicxml").findall(".//measure")) == 96
    counts = []
    for options in ({}, {"repeats": False}, {"repeats": False, "pages": 1}):
        meltk.write(notes, "x.pdf", **BARS, **options)
        counts.append(int(re.search(r"Pages: +(\d+)", poppler("pdfinfo", "x.pdf"))[1]))
    assert counts == [1, 2, 1]


def test_lines_hold_whole_phrases_and_no_page_holds_one_line():
    score = score_of(piece_of("ABAB").with_sections(), ScoreParams())
    firsts = layout.Layout(score).lines(180)
    assert {0, 8, 16, 24} <= {*firsts} <= {*range(0, 32, 4)}
    assert layout.pages([25] * 11, 250, 270) == [0, 9]


def test_the_staff_is_small_enough_for_a_pickup_and_its_phrase_on_one_line():
    whole = score_of(piece_of("A"), ScoreParams())
    measures = [replace(whole.measures[0], number=0), *whole.measures]
    lines = layout.Layout(replace(whole, measures=measures))
    width = lines.opening + lines.widths[1:5].sum() + 1  # room for four bars alone, at full size
    assert lines.lines(width / lines.size_for(width)) == [0, 5]


def test_bars_of_chords_alone_get_slashes():
    piece = piece_of("AB")
    score = score_of(Piece(piece.notes[32:], piece.beats, piece.harmony), ScoreParams())
    assert [measure.slashes for measure in score.measures] == [True] * 8 + [False] * 8


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_a_part_lies_in_its_range_and_sounds_at_concert_pitch(tmp_path, name):
    piece, own = piece_of("A"), INSTRUMENTS[name]
    score = saved(piece, path := tmp_path / "x.musicxml", instrument=name)
    written = [s.pitch.midi for measure in score.measures for s in measure.symbols if s.pitch]
    assert own.lowest <= min(written) <= max(written) <= own.highest
    assert {*(meltk.read_notes(path).keys - piece.notes.keys) % 12} == {0}


def test_an_alto_saxophone_reads_a_major_sixth_higher(tmp_path):
    saved(piece_of("A"), path := tmp_path / "x.musicxml", instrument="alto-sax", key="C")
    root = ElementTree.parse(path)
    found = [root.findtext(f".//{tag}") for tag in ("fifths", "diatonic", "chromatic", "root-step")]
    assert found == ["3", "-5", "-9", "A"]
    score = saved(piece_of("A"), path, instrument="alto-sax", key="A")
    assert score.measures[0].key.name == "F#"


def test_a_phrase_beyond_a_parts_range_moves_as_a_whole(caplog):
    keys = np.array([60, 64, 67, 82, 86, 88])
    notes = notes_of((i + i // 3, i + i // 3 + 1, key) for i, key in enumerate(keys))
    assert INSTRUMENTS["trumpet"].within_range(keys, notes).tolist() == [60, 64, 67, 70, 74, 76]
    assert "3 of the notes" in caplog.text


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({}, "Eb Bb/D Cm Ab"),
        ({"capo": 3}, "C G/B Am F"),
        ({"capo": "auto"}, "D A/C# Bm G"),
        ({"chord_names": "german", "transpose": -4}, "H F#/A# G#m E"),
        ({"chord_names": "german"}, "Eb B/D Cm Ab"),
        ({"chord_names": "solfege"}, "Mib Sib/Re Dom Lab"),
    ],
)
def test_a_chart_has_the_shapes_and_names_that_are_asked_for(tracked, folder, options, names):
    labels = ["Eb:maj", "Bb:maj/3", "C:min", "Ab:maj"]
    chords = Chords.of((1 + i / 2, 1.5 + i / 2, label) for i, label in enumerate(labels))
    song = stages.chords(stages.beats(tracked, tempo=120, downbeat=1, metre=4), chords=chords)
    words = [f"{1 + i / 2} {1.4 + i / 2} w{i}" for i in range(4)]
    meltk.write(song, "x.cho", lyrics=words, key="Eb", **options)
    assert re.findall(r"\[([^]]*)\]w\d", Path("x.cho").read_text()) == names.split()


def test_a_horn_takes_no_capo():
    with pytest.raises(UsageError, match="takes no"):
        ScoreParams(instrument="horn", capo="2")


def test_a_tune_that_reads_simply_at_half_the_tempo_is_counted_so():
    beats = Beats(np.arange(128) * 60 / 190, np.arange(128) % 4 + 1)
    notes = notes_of((time, time + 0.25, 60) for time in beats.times)
    assert counting.readable(beats, notes, None).tempo == pytest.approx(95, abs=0.5)


def test_phrases_that_lag_and_lean_get_one_plain_rhythm():
    rhythm = np.array([0, 1, 1.5, 2.5, 3, 4]) / 2
    rng, piece = np.random.default_rng(0), piece_of("ABCD")
    lags = [0.06, -0.04, 0.02, 0.07, -0.05, 0.0, 0.05, -0.03] * 2
    onsets = np.concatenate([4 * i + rhythm + lag for i, lag in enumerate(lags)])
    onsets += rng.normal(0, 0.015, len(onsets))
    notes = notes_of((onset, onset + 0.2, 60 + i % 5) for i, onset in enumerate(onsets))
    measures = score_of(Piece(notes, piece.beats), ScoreParams()).measures
    places = [4 * i + s.start for i, m in enumerate(measures) for s in m.symbols if s.is_onset]
    assert places == [8 * i + 2 * place for i in range(16) for place in rhythm]


def test_a_lone_brief_leap_is_dropped_and_a_figure_of_leaps_is_not():
    def kept(keys, length):
        notes = notes_of((i * length, (i + 1) * length, key) for i, key in enumerate(keys))
        return without_strays(notes).keys.tolist()

    assert kept([60, 62, 74, 62, 60], 0.1) == [60, 62, 62, 60]
    assert kept([60, 62, 74, 62, 60], 0.3) == [60, 62, 74, 62, 60]
    assert kept([60, 72, 60, 72, 60], 0.1) == [60, 72, 60, 72, 60]


def test_the_commands_print_sections_and_the_key_and_take_a_users_sections(tune, folder):
    count, song, times, _ = tune
    song.save("x.npz")
    line = times[4 * count]
    Path("own.txt").write_text(f"0\t{line + 0.2}\tVerse 1\n{line + 0.2}\t{times[-1]}\tChorus\n")
    rows = sh("meltk-sections x.npz --sections own.txt --format sections").stdout.decode()
    start, _, name = rows.splitlines()[1].split("\t")
    assert (float(start), name) == (pytest.approx(line, abs=0.07), "Chorus")
    meltk.write(song, "x.key")
    facts = dict(row.split("\t") for row in Path("x.key").read_text().splitlines())
    assert facts["key"] == ("G" if count == 3 else "F")
    assert float(facts["tuning"].split()[0]) == pytest.approx(440, abs=1.5)
    assert int(facts["tempo"]) == pytest.approx(106, abs=3)
