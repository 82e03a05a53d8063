"""One reader takes chord names as musicians type them, as Harte's labels, and from MusicXML."""

import re
import xml.etree.ElementTree as ElementTree

import mir_eval
import music21
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import meltk
from meltk import Chords, stages
from meltk.export import musicxml
from meltk.io import readers
from meltk.theory import chord, pitch

# Each way to type a chord on C, and its notes.
TYPED = {
    "C CM Cmaj CMaj Cma CMAJOR": "C E G",
    "Cm Cmi Cmin CMIN C- C\u2212 Cminor": "C Eb G",
    "CMaj7 CM7 Cma7 CΔ C△7 C^7 Cj7 C7M C(maj7) CMA7": "C E G B",
    "C7 Cdom7 C⁷": "C E G Bb",
    "Cm7-5 Cm7b5 Cm7(♭5) C-7b5 Cø CØ7 Cmin7(b5) Chdim7": "C Eb Gb Bb",
    "Cdim Co C° Cº Cm(b5) Cm-5": "C Eb Gb",
    "Cdim7 Co7 C°7": "C Eb Gb A",
    "Caug C+ C+5 C(#5) C5+": "C E G#",
    "Caug7 C+7 C7+ C7#5 C7+5 C7(#5) C7aug": "C E G# Bb",
    "Cm(maj7) CmM7 Cmmaj7 C-Δ Cm/maj7 Cm(M7) CminMaj7 Cm#7": "C Eb G B",
    "Cmaj7#5 C+maj7 CaugM7": "C E G# B",
    "C6/9 C69 C6add9 C6(9)": "C E G A D",
    "Cm6/9 Cm69 C-69": "C Eb G A D",
    "Cadd9 C(add9) C(9) CMadd9 Cadd2": "C E G D",
    "Cmadd9 Cm(add9)": "C Eb G D",
    "Csus Csus4 C4 CSUS4": "C F G",
    "Csus2 C2": "C D G",
    "C7sus C7sus4 Csus7 C7(sus4)": "C F G Bb",
    "C9sus4 C9sus C11(no3)": "C F G Bb D",
    "C7b9 C7(b9) C7-9 C7(-9)": "C E G Bb Db",
    "C7(b9,#11) C7b9#11 C7(b9)(#11)": "C E G Bb Db F#",
    "C7alt Calt C7(alt)": "C E Bb Db D# F# Ab",
    "C9#11 C9(+11)": "C E G Bb D F#",
    "C13 C13(9)": "C E G Bb D F A",
    "C13#11": "C E G Bb D F# A",
    "Cmaj11 CM11": "C E G B D F",
    "Cm(maj9) CmM9": "C Eb G B D",
    "C5 C(no3) Comit3 C(no3rd)": "C G",
    "C7(no5) C7omit5": "C E Bb",
}
ROWS = [(symbol, notes) for symbols, notes in TYPED.items() for symbol in symbols.split()]


def by_mir_eval(label):
    root, bitmap, _ = mir_eval.chord.encode(label, reduce_extended_chords=True)
    return {*((np.flatnonzero(bitmap) + root) % 12).tolist()}


def by_us(found):
    return {*map(pitch.pitch_class, found.tones)}


def by_music21(found):
    """Return the notes that music21 reads from our MusicXML."""
    element = ElementTree.fromstring("".join(musicxml._harmony(found, 0)))
    symbol = music21.musicxml.xmlToM21.MeasureParser().xmlToChordSymbol(element)
    return {note.pitchClass for note in symbol.pitches}


@pytest.mark.parametrize(("symbol", "notes"), ROWS)
def test_a_typed_symbol_has_its_notes_for_us_and_for_mir_eval(symbol, notes):
    right, found = (
        {pitch.pitch_class(pitch.spelling_of(n)) for n in notes.split()},
        chord.parse(symbol),
    )
    assert by_us(found) == by_mir_eval(chord.label_of(symbol)) == right
    assert by_us(chord.parse(found.symbol)) == right


@pytest.mark.parametrize("symbols", TYPED)
def test_music21_reads_the_same_notes_from_our_musicxml(symbols):
    found = chord.parse(symbols.split()[0])
    assert by_music21(found) == by_us(found)


@pytest.mark.parametrize(
    "suffix",
    "m 7 m7 maj7 dim dim7 m7b5 aug + 6 m6 9 m9 M9 11 m11 13 m13 M13 sus2 sus4 7b9 7#9 mM7".split(),  # noqa: SIM905
)
def test_a_symbol_has_the_notes_that_music21_gives_it(suffix):
    theirs = {note.pitchClass for note in music21.harmony.ChordSymbol(f"D{suffix}").pitches}
    assert by_us(chord.parse(f"D{suffix}")) == theirs


DEGREES = st.sampled_from("1 2 b3 3 4 b5 5 #5 6 b7 7 b9 9 #9 11 #11 b13 13".split())  # noqa: SIM905


@settings(max_examples=400)
@given(
    st.sampled_from(["C", "F#", "Bb", "Ebb"]),
    st.sampled_from(["", *sorted(chord.QUALITIES.keys() - {"maj11"})]),
    st.lists(DEGREES, min_size=1, max_size=3, unique=True),
    st.booleans(),
)
def test_any_harte_label_has_mir_evals_notes_and_a_plain_symbol(root, quality, degrees, omits):
    own = chord.QUALITIES[quality].degrees.split() if quality else []
    # mir_eval counts each pitch class, so it cannot leave out one that another degree doubles.
    listed = [f"*{own[-1 if len(own) < 3 else 0]}"] if omits and own else degrees
    found = chord.parse(label := f"{root}:{quality}({','.join(listed)})")
    assert by_us(found) == by_mir_eval(label) == by_mir_eval(found.label)
    assert not re.search(r"pedal|add1(?!\d)|no[b#]", found.suffix)
    assert by_us(chord.parse(found.symbol)) >= by_us(
        found
    )  # a 13th need not say that it has no 9th


@pytest.mark.parametrize(
    ("label", "symbol"),
    [("C:(1,4,b7)", "C7sus4(no5)"), ("C:min7(*b3)", "C7(no3)"), ("C:(3,5,b7)", "C7"),
     ("C:maj(b7)", "C7"), ("C:min(*b3)", "C5"), ("C:9(13)", "C13"), ("C:maj9(11)", "Cmaj11"),
     ("C#b:maj/b#3", "C/E"), ("E flat minor 7 / B flat", "Ebm7/Bb")],
)  # fmt: skip
def test_a_label_prints_as_a_player_writes_it(label, symbol):
    assert chord.parse(label).symbol == symbol
    mir_eval.chord.encode(chord.label_of(label))


def test_the_major_eleventh_is_written_so_that_mir_eval_takes_it(tmp_path):
    meltk.write(Chords.of([(0, 1, "C:maj11"), (1, 2, "Dmaj11")]), tmp_path / "x.lab")
    assert mir_eval.io.load_labeled_intervals(tmp_path / "x.lab")[1] == ["C:maj9(11)", "D:maj9(11)"]


def test_a_subtracted_degree_counts_from_the_chords_own():
    assert "<degree-alter>0<" in "".join(musicxml._degree("*b3"))


@pytest.mark.parametrize(
    "text",
    [
        "0\tC\n1\tF#m\n2\tG7\n",
        "0.0\t0.0\tC\n1.0\t1.0\tF#m\n2.0\t2.0\tG7\n",
        "0\t1\tC\n1\t1\tF#m\n2\t2\tG7\n",
        "chord,start,end\nC,0,1\nF#m,1,2\nG7,2,4\n",
        "End;Name;Start;Confidence\n1;C;0;0,9\n2;F#m;1;1\n4;G7;2;0,5\n",
        "C 0 1\nF#m 1 2\nG7 2 4\n",
        "0 1 C  # intro\n1 2 F#m #verse 1\n2 4 G7 // end\n",
        "0\t1\tC # intro\n1\t2\tF#m\t% verse\n2\t4\tG7\n",
        "0 1 C\n1 2 F# m\n2 4 G 7\n",
        "0 1 C 0.9\n1 2 F#m 0.7\n2 4 G 7 0.5\n",
        "0 1 C 1\n1 2 F#m 2\n2 4 G7 4\n",
        " 0.000000000: C\n 1.000000000: F#m\n 2.000000000: G7\n",
        " 0.000, 1.000: C\n 1.000, 1.000: F#m\n 2.000, 2.000: G7\n",
    ],
)
def test_a_file_of_chords_is_read_and_its_last_lasts_while_the_music_does(bundle, tmp_path, text):
    (tmp_path / "x.txt").write_text(text)
    found = stages.chords(bundle, chords=tmp_path / "x.txt").chords
    assert found == Chords.of([(0, 1, "C"), (1, 2, "F#:min"), (2, 4, "G:7")])


def test_a_blues_of_spaced_sevenths_keeps_them(tmp_path):
    (tmp_path / "x.txt").write_text("0 1 C 7\n1 2 F 7\n2 3 G 9\n")
    assert readers.read_chords(tmp_path / "x.txt").labels == ("C:7", "F:7", "G:9")


def test_chords_far_beyond_the_audio_get_a_message(bundle, caplog):
    stages.chords(bundle, chords=Chords.of([(0, 60, "C"), (60, 180, "G")]))
    assert "another recording" in caplog.text
