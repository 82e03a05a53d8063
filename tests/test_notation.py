"""From notes, beats and chords to a written score, as music21 and mido read it."""

import xml.etree.ElementTree as ElementTree
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import mido
import music21
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import meltk
from meltk import Beats, Chords
from meltk.export import Export, midi, musicxml
from meltk.io import scores
from meltk.notation import lengths
from meltk.notation.grid import Grid
from meltk.notation.piece import Piece, score_of
from meltk.notation.rhythm import TICKS
from meltk.notation.symbols import Harmony
from tests.helpers import notes_of

METRES = [("4/4", 4), ("3/4", 3), ("6/8", 2), ("5/4", 5), ("9/8", 3), ("2/2", 2), ("7/8", 7)]


def parsed(data):
    return music21.converter.parseData(bytes(data), format="musicxml")


def steady(tempo=120, metre="4/4", count=4, start=0.0):
    return Beats(start + np.arange(80) * 60 / tempo, np.arange(80) % count + 1, metre)


def in_beats(places, pitches=60, end=None):
    """Return notes at these beats of `steady()`, each lasting until the next."""
    onsets = np.array(places, float) / 2
    return notes_of(
        np.c_[onsets, np.r_[onsets[1:], (end or places[-1] + 1) / 2], pitches + 0 * onsets]
    )


def sheet(notes, beats=None, chords=None, **options):
    return musicxml.encode(
        score_of(Piece(notes, beats or steady(), chords and Harmony(chords)), Export(**options))
    )


def tree(*arguments, **options):
    return ElementTree.fromstring(sheet(*arguments, **options))


def texts(root, path):
    return [element.text for element in root.iterfind(path)]


def read_back(data):
    return scores.read(bytes(data), "x", lambda *choice: choice[-1])


def test_a_tune_comes_back_as_the_written_notes_in_the_written_bars(tune, tmp_path):
    count, bundle, _, written = tune
    meltk.write(bundle, tmp_path / "x.musicxml", chords=False)
    score = parsed((tmp_path / "x.musicxml").read_bytes())
    notes = [
        (n.measureNumber, n.beat, n.quarterLength, n.pitch.midi) for n in score.recurse().notes
    ]
    assert notes == written
    flat = score.flatten()
    assert [k.sharps for k in flat.getElementsByClass("KeySignature")] == [1 if count == 3 else -1]
    assert [clef.name for clef in flat.getElementsByClass("Clef")] == ["treble"]
    assert not score.recurse().getElementsByClass("Voice")
    assert score.parts[0].measure(0).duration.quarterLength == 1  # the pickup


def test_midi_bar_lines_are_the_songs_and_notes_keep_their_times(tune, tmp_path):
    count, bundle, _, written = tune
    meltk.write(bundle, tmp_path / "x.mid")
    np.testing.assert_allclose(
        meltk.read_notes(tmp_path / "x.mid").onsets, bundle.notes.onsets, atol=1e-3
    )
    meltk.write(bundle, tmp_path / "x.mid", quantize=True, chords=False)
    (track,) = mido.MidiFile(tmp_path / "x.mid").tracks
    ticks = np.cumsum([m.time for m in track])[[m.type == "note_on" for m in track]]
    assert (ticks / 960 % count + 1).tolist() == [beat for _, beat, _, _ in written]
    assert [m.numerator for m in track if m.type == "time_signature"] == [count]
    assert [m.key for m in track if m.type == "key_signature"] == ["G" if count == 3 else "F"]


@given(
    st.floats(0, 20),
    st.integers(0, 3),
    st.floats(40, 240),
    st.sampled_from(["4/4", "3/4", "6/8", "2/2"]),
)
def test_any_first_beat_gets_whole_bars_before_it(start, place, tempo, metre):
    count = {"4/4": 4, "3/4": 3}.get(metre, 2)
    beats = Beats(start + np.arange(20) * 60 / tempo, (np.arange(20) + place) % count + 1, metre)
    notes = notes_of([(0, 0.2, 60), (start + 0.3, start + 50, 62)])
    file = read_back(midi.in_bars(Piece(notes, beats), Export(), None, False))
    np.testing.assert_allclose(file.line.offsets, notes.offsets, atol=2e-3)
    found = file.beats
    assert found.metre == metre
    assert np.abs(beats.downbeats[1:, None] - found.downbeats).min(axis=1).max() < 1e-3


@pytest.mark.parametrize("numbers", [[1, 2], [2, 3], [3, 4], [4, 1]])
@pytest.mark.parametrize("start", [0, 0.01])
def test_two_beats_at_the_very_start_make_a_grid(numbers, start):
    grid = Grid.of(Beats(start + np.array([0, 0.5]), np.array(numbers)), 1)
    assert np.diff(grid.times).min() >= 0.06
    assert {bar.beats for bar in grid.bars} == {4}


def test_a_bar_of_another_length_changes_the_time_signature():
    beats = Beats(np.arange(14) / 2, np.array([1, 2, 3, 4, 1, 2, 1, 2, 3, 4, 1, 2, 3, 4]))
    score = parsed(sheet(notes_of([(0, 6.5, 60)]), beats))
    assert [t.ratioString for t in score.flatten().getTimeSignatures()] == ["4/4", "2/4", "4/4"]
    assert [n.tie.type for n in score.recurse().notes] == ["start", "continue", "continue", "stop"]


def test_a_bar_of_seven_eighths_keeps_its_eighths():
    quarters = np.r_[0:4, 4:7.5:0.5, 7.5:12]
    numbers = np.r_[1:5, 1:8, 1:5, 1]
    beats = Beats(quarters / 2, numbers, changes=((4, "7/8"), (11, "4/4")))
    root = tree(in_beats(quarters[:-1]), beats)
    assert texts(root, ".//time/beats") == ["4", "7", "4"]
    assert texts(root, ".//note/type") == ["quarter"] * 4 + ["eighth"] * 7 + ["quarter"] * 4
    assert texts(root, ".//per-minute") == ["120"]


def test_triplets_stand_only_where_they_were_played_and_tiny_rests_nowhere():
    beats = [0, 0.5, 1, Fraction(4, 3), Fraction(5, 3), 2, 2.75, 3, 4.5, 5, 5.25, 5.5, 5.75, 6]
    onsets = 1 + np.array(beats, float) / 2 + np.random.default_rng(1).normal(0, 0.012, len(beats))
    notes = notes_of(np.c_[onsets, onsets + 0.85 * np.diff(onsets, append=4.5), 60 + 0 * onsets])
    written, swings = lengths.written(notes, Grid.of(steady(), 6))
    assert [Fraction(w.start, TICKS) - 2 for w in written] == beats
    assert [w.end for w in written[:-1]] == [w.start for w in written[1:]]
    assert not swings


def test_three_notes_over_two_beats_are_a_triplet_of_quarters():
    root = tree(in_beats([0, 2 / 3, 4 / 3, 2], end=4))
    assert texts(root, ".//note/type") == ["quarter"] * 3 + ["half"]
    assert texts(root, ".//actual-notes") == ["3"] * 3


@pytest.mark.parametrize(
    ("pairs", "shape", "word"), [(1, "eighth", "Swing"), (2, "16th", "Swing 16ths")]
)
def test_swing_is_written_as_even_notes_under_the_word(pairs, shape, word):
    places = (np.arange(16)[:, None] + [0, 0.66]).ravel() + np.random.default_rng(0).normal(
        0, 0.02, 32
    )
    root = tree(in_beats(places / pairs + 4, end=4 + 16 / pairs))
    assert texts(root, ".//note/type") == [shape] * 32
    assert [text.strip() for text in texts(root, ".//words")] == [word]
    assert root.find(".//time-modification") is None


@pytest.mark.parametrize(("grid", "finest"), [(4, "quarter"), (8, "eighth"), (16, "16th")])
def test_no_note_is_finer_than_the_grid(grid, finest):
    order = ["32nd", "16th", "eighth", "quarter", "half", "whole"]
    root = tree(in_beats(np.arange(0, 8, 0.25)), grid=grid)
    assert min(texts(root, ".//note/type"), key=order.index) == finest


@pytest.mark.parametrize(
    ("tempi", "marks"),
    [
        ([70] * 8 + [140] * 16, ["70", "140"]),
        (60 / np.diff(np.round(np.arange(41) * 0.375, 2)), ["160"]),
    ],
)
def test_a_tempo_mark_comes_from_its_whole_stretch(tempi, marks):
    times = np.r_[0, np.cumsum(60 / np.array(tempi))]
    notes = notes_of(np.c_[times[:-1], times[1:], 60 + 0 * times[1:]])
    assert texts(tree(notes, Beats(times, np.arange(len(times)) % 4 + 1)), ".//per-minute") == marks


def test_a_melodic_minor_keeps_the_minor_signature():
    pitches = np.array([69, 71, 72, 74, 76, 78, 80, 81, 81, 80, 76, 72, 71, 68, 64, 68, 69])
    root = tree(in_beats(np.arange(17), pitches, end=20))
    assert texts(root, ".//key/*") == ["0", "minor"]
    assert set(texts(root, ".//accidental")) == {"sharp"}


def test_a_change_of_key_gets_a_new_signature_and_no_accidentals():
    scale = np.tile([60, 62, 64, 65, 67, 69, 71, 72], 5)
    root = tree(in_beats(np.arange(80), np.r_[scale, scale + 3]))
    assert texts(root, ".//fifths") == ["0", "-3"]
    assert not texts(root, ".//accidental")


def test_transposing_moves_the_tune_the_key_and_the_chords():
    chords = Chords.of([(0, 2, "C:maj"), (2, 3, "A:min7"), (3, 4, "G:7/3")])
    music = read_back(
        sheet(in_beats([0, 4, 6], np.array([64, 69, 71]), 8), chords=chords, key="C", transpose=3)
    )
    assert music.line.keys.tolist() == [67, 72, 74]
    assert music.keys[0][1].name == "Eb"
    assert music.chords == replace(chords, labels=("Eb:maj", "C:min7", "Bb:7/3"))


def test_chords_run_through_an_introduction_and_empty_bars_are_one_rest():
    notes = notes_of([(4, 6, 60), (16, 18, 62)])
    root = tree(
        notes, chords=Chords.of([(0, 2, "F:maj"), (2, 6, "C:maj"), (6, 16, "N"), (16, 18, "G:maj")])
    )
    assert [m.findtext("harmony/root/root-step") for m in root.iter("measure")][:3] == [
        "F",
        "C",
        None,
    ]
    assert texts(root, ".//multiple-rest") == ["5"]
    assert [m.get("number") for m in root.iter("measure")] == [str(n) for n in range(1, 10)]


@settings(max_examples=40)
@given(
    st.lists(st.tuples(st.floats(0, 0.6), st.floats(0.05, 1.5), st.integers(30, 100)), max_size=12),
    st.sampled_from(METRES),
)
def test_any_notes_fill_whole_bars_with_plain_values(rows, metre):
    edges = np.cumsum([row[:2] for row in rows]).reshape(-1, 2)
    data = sheet(notes_of(np.c_[edges, [row[2] for row in rows]]), steady(100, *metre))
    measures = list(parsed(data).parts[0].getElementsByClass("Measure"))
    assert all(m.duration.quarterLength == m.barDuration.quarterLength for m in measures[1:])
    root = ElementTree.fromstring(data)
    assert set(texts(root, ".//actual-notes")) <= {"3"}
    brackets = [tuplet.get("type") for tuplet in root.iter("tuplet")]
    assert brackets == ["start", "stop"] * (len(brackets) // 2)


@pytest.mark.parametrize(
    ("key", "clef"), [(72, "treble"), (60, "treble"), (57, "treble8vb"), (45, "bass")]
)
def test_the_clef_fits_and_the_title_stays_text(key, clef):
    notes = notes_of([(i, i + 1, key + step) for i, step in enumerate([-5, 0, 4, 7, 9])])
    data = sheet(notes, title="<a> & \0春の\u3000歌\xa0I")
    assert parsed(data).flatten().getElementsByClass("Clef")[0].name == clef
    assert (
        ElementTree.fromstring(data).findtext("work/work-title") == "<a> & \\x00春の\u3000歌\xa0I"
    )


def test_notes_under_the_lowest_octave_move_up_and_say_so(caplog):
    assert texts(tree(in_beats([0, 1], np.array([5, 17]))), ".//octave") == ["0", "0"]
    assert "moved by octaves" in caplog.text


def test_a_melody_from_text_becomes_a_score(folder):
    meltk.write("songREF.txt", "x.musicxml")
    notes = parsed(Path("x.musicxml").read_bytes()).stripTies().recurse().notes
    assert [note.pitch.midi for note in notes] == [64, 67, 69, 67, 64]
