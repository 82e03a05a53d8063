"""Bars as a copyist would write them, by the rules in Gould, "Behind Bars".

A bar is spelt with note values: 4 is a quarter note, 8. a dotted eighth, r4 a quarter rest and 8t
an eighth of a triplet. ~ ties a note to the next, and brackets are beams.
"""

import numpy as np
import pytest

from meltk import Beats, Chords
from meltk.notation.grid import Grid
from meltk.notation.piece import Piece, score_of, transposed
from meltk.notation.settings import ScoreParams
from meltk.notation.symbols import Harmony
from meltk.theory import pitch
from meltk.theory.key import Key
from meltk.theory.metre import Metre
from tests.helpers import notes_of


def measures(spans, metre="4/4", pitches=60, chords=None, **options):
    """Return the bars of notes that are given in beats, at one beat a second."""
    beats = Beats(np.arange(24.0), np.arange(24) % Metre.parse(metre).beats + 1, metre)
    notes = notes_of(np.c_[spans, np.resize(pitches, len(spans))])
    return score_of(
        Piece(notes, beats, chords and Harmony(chords)), ScoreParams(**options)
    ).measures


def legato(*edges):
    return np.c_[edges[:-1], edges[1:]]


def spelt(bars):
    def word(s):
        beam = s.beams[0] if s.beams else ""
        marks = "." * s.dotted + "t" * bool(s.tuplet) + "~" * s.tied_on + "]" * (beam == "end")
        return "[" * (beam == "begin") + "r" * (s.pitch is None) + f"{4 / s.value}{marks}"

    return " | ".join(" ".join(map(word, bar.symbols)) for bar in bars)


@pytest.mark.parametrize(
    ("metre", "spans", "written"),
    [
        ("4/4", legato(0, 3, 4), "2. 4"),
        ("4/4", legato(0, 1, 3, 4), "4 2 4"),
        ("4/4", legato(0, 0.5, 1.5, 2, 4), "8 4 8 2"),
        ("4/4", legato(0, 1.5, 4), "4. 8~ 2"),
        ("4/4", legato(0, 1.5, 2.5, 4), "4. 8~ 8 4."),
        ("4/4", legato(0, 0.75, 1.25, 2, 4), "[8. 16~] [16 8.] 2"),
        ("4/4", legato(0, 3.5, 6, 8), "2~ 4. 8~ | 2 2"),
        ("4/4", [(0, 2)], "2 r2"),
        ("4/4", [(0, 1), (3, 4)], "4 r4 r4 4"),
        ("4/4", [(0, 1), (1.75, 4)], "4 r8 r16 16~ 2"),
        ("3/4", [(0, 1)], "4 r4 r4"),
        ("6/8", legato(0, 2), "2."),
        ("6/8", legato(0, 2 / 3, 4 / 3, 2), "4 8~ 8 4"),
        ("6/8", [(0, 1)], "4. r4."),
        ("2/2", legato(0, 1, 1.5, 2), "2 4 4"),
    ],
)
def test_values_and_rests_show_the_beats(metre, spans, written):
    assert spelt(measures(spans, metre)) == written


@pytest.mark.parametrize(
    ("metre", "edges", "written"),
    [
        ("4/4", np.arange(9) / 2, "[8 8 8 8] [8 8 8 8]"),
        ("4/4", [0, 0.5, 1, 1.25, 1.5, 2, 4], "[8 8] [16 16 8] 2"),
        ("3/4", np.arange(7) / 2, "[8 8] [8 8] [8 8]"),
        ("6/8", np.arange(7) / 3, "[8 8 8] [8 8 8]"),
        ("4/4", [0, 1 / 3, 2 / 3, 1, 2, 4], "[8t 8t 8t] 4 2"),
        ("4/4", [0, 4 / 3, 8 / 3, 4], "2t 2t 2t"),
        ("4/4", [0, 0.5, 4 / 6, 5 / 6, 1, 2, 4], "[8 16t 16t 16t] 4 2"),
        ("4/4", [*np.arange(7) / 6, 2, 4], "[16t 16t 16t 16t 16t 16t] 4 2"),
    ],
)
def test_beams_and_triplets_follow_the_beats(metre, edges, written):
    assert spelt(measures(legato(*edges), metre)) == written


def test_a_sextuplet_has_one_bracket_and_half_of_one_has_its_own():
    def brackets(*edges):
        symbols = measures(legato(*edges, 4))[0].symbols
        return [(float(s.start), s.tuplet) for s in symbols if s.tuplet in ("start", "stop")]

    assert brackets(*np.arange(7) / 6) == [(0, "start"), (5 / 6, "stop")]
    assert brackets(0, 0.5, 4 / 6, 5 / 6, 1) == [(0.5, "start"), (5 / 6, "stop")]


def test_a_lone_sixteenth_hooks_towards_its_dotted_eighth():
    symbols = measures(legato(0, 0.75, 1, 1.25, 2, 4))[0].symbols
    assert (symbols[1].beams[1], symbols[2].beams[1]) == ("backward hook", "forward hook")


@pytest.mark.parametrize(
    ("spans", "written"),
    [
        ([(0, 0.31), (1, 1.27), (2, 2.33), (3, 3.29)], "4 4 4 4"),
        ([(0, 0.31), (0.5, 0.83), (1, 1.79), (2, 3.69)], "[8 8] 4 2"),
        ([(0, 1.81), (3, 3.79)], "2 r4 4"),
    ],
    ids=["staccato", "detached", "a real rest"],
)
def test_a_players_early_releases_are_not_written(spans, written):
    assert spelt(measures(spans)) == written


def test_a_pickup_is_bar_0_and_has_no_rests_before_it():
    bars = measures(legato(2.5, 3, 4, 8))
    assert (spelt(bars), [bar.number for bar in bars]) == ("8 4 | 1", [0, 1])


def test_an_accidental_holds_for_its_bar_and_its_octave():
    bars = measures(legato(0, 1, 2, 3, 5, 6, 7, 8), pitches=[66, 66, 78, 66, 66, 67, 65], key="C")
    shown = [[pitch.name_of(s.pitch.spelling) * s.accidental for s in b.symbols] for b in bars]
    assert shown == [["F#", "", "F#", ""], ["", "F#", "", "F"]]


@pytest.mark.parametrize(("label", "name"), [("E:maj", "G#"), ("F:min", "Ab")])
def test_a_note_of_the_chord_is_spelt_as_the_chord_has_it(label, name):
    (bar,) = measures([(0, 4)], pitches=68, chords=Chords.of([(0, 4, label)]), key="C")
    assert pitch.name_of(bar.symbols[0].pitch.spelling) == name


def test_of_two_notes_on_one_place_the_longer_is_written():
    for spans, pitches in (
        ([(0, 0.02), (0.02, 4)], [62, 60]),
        ([(0, 3.9), (0.02, 0.04)], [60, 62]),
    ):
        (bar,) = measures(spans, pitches=pitches, grid=4)
        assert [pitch.name_of(s.pitch.spelling) for s in bar.symbols] == ["C"]


@pytest.mark.parametrize("beat", [0, 1])
def test_five_sixths_of_a_beat_are_two_tied_notes(beat):
    edges = [*range(beat), beat, beat + 5 / 6, beat + 1, *range(beat + 2, 5)]
    symbols = [s for s in measures(legato(*edges))[0].symbols if beat <= s.start < beat + 1]
    assert [(6 * s.length, s.tied_on) for s in symbols] in (
        [(2, True), (3, False), (1, False)],
        [(3, True), (2, False), (1, False)],
        [(4, True), (1, False), (1, False)],
    )


@pytest.mark.parametrize(("start", "second"), [(4, 4), (5, 4), (6, 8), (7, 8)])
def test_an_introductions_chords_start_on_the_nearest_bar_line(start, second):
    first = measures([(12, 16)], chords=Chords.of([(start, 16, "G:maj")]))[0]
    assert first.seconds == second
    assert [(place, found.symbol) for place, found in first.chords] == [(0, "G")]


@pytest.mark.parametrize(
    ("key", "midi", "name"),
    [("C#m", 60, "B#"), ("F#m", 65, "E#"), ("E", 60, "C"), ("B", 65, "F"), ("Db", 59, "B")],
)
def test_only_a_leading_note_or_the_scale_puts_an_accidental_on_a_natural(key, midi, name):
    assert pitch.name_of(Key.parse(key).spell(midi)) == name


@pytest.mark.parametrize(
    ("midi", "following", "name"), [(63, 64, "D#"), (63, 62, "Eb"), (68, 69, "G#"), (68, 67, "Ab")]
)
def test_a_chromatic_note_is_sharp_going_up_and_flat_going_down(midi, following, name):
    assert pitch.name_of(Key.parse("C").spell(midi, following)) == name


@pytest.mark.parametrize(("start", "written"), [(4, "r2 r4 4 | 1"), (5, "4 | 1")])
def test_an_upbeat_is_a_pickup_unless_a_chord_begins_its_bar(start, written):
    assert spelt(measures(legato(7, 8, 12), chords=Chords.of([(start, 12, "C:maj")]))) == written


def test_chords_stand_on_beats_or_exactly_between_two():
    chords = Chords.of([(0, 1.1, "C:maj"), (1.1, 2.5, "F:maj"), (2.5, 4, "G:7")])
    (bar,) = measures([(0, 4)], chords=chords)
    assert [(place, found.symbol) for place, found in bar.chords] == [
        (0, "C"),
        (1, "F"),
        (2.5, "G7"),
    ]


def test_notes_beyond_midis_range_move_back_by_the_fewest_octaves():
    assert transposed(np.array([60, 103, 104, 116]), 24).tolist() == [84, 127, 116, 116]
    assert transposed(np.array([60, 24, 23, 11]), -24).tolist() == [36, 0, 11, 11]


@pytest.mark.parametrize(("count", "bars"), [(5, [4, 5, 4]), (26, [4, 4, 4, 4, 4, 4, 4, 2, 4])])
def test_only_an_endless_bar_is_cut_up(count, bars):
    numbers = np.r_[1:5, 1 : count + 1, 1:5]
    grid = Grid.of(Beats(np.arange(len(numbers)) / 2, numbers), 0)
    assert [bar.beats for bar in grid.bars] == bars


def test_the_count_goes_on_through_a_pause_and_arrives_on_the_right_beat():
    grid = Grid.of(Beats(np.r_[0:6, 17:20] / 2, np.r_[1:5, 1:3, 2:5]), 0)
    np.testing.assert_allclose(grid.times, np.arange(21) / 2)
    assert [bar.beats for bar in grid.bars] == [4] * 5
