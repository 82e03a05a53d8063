"""Chords: their names, their files, and those that are heard."""

import json
from pathlib import Path

import jams
import mir_eval
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import meltk
from meltk import Beats, Chords, MeltkError, chords, stages
from meltk.export import material
from meltk.io import readers
from meltk.io.layout import Layout
from meltk.models import harmony, rhythm
from meltk.theory import chord, pitch
from meltk.theory.key import Key
from tests import band
from tests.helpers import RATE, fails, sh

MINE = Chords.of([(0, 2, "C:maj"), (2, 3, "A:min7"), (3, 4, "G:maj/3")])


def test_a_bands_chords_are_heard_and_change_on_its_beats(tune):
    count, bundle, times, _ = tune
    names = {41: "F", 43: "G", 46: "Bb", 48: "C", 50: "D"}
    heard = [label.split(":")[0] for label in bundle.chords.at(times[1::count])]
    assert heard == [names[root] for root, _ in band.TUNES[count]]
    assert np.isin(bundle.chords.starts[1:], bundle.beats.times)[:-1].all()


@pytest.mark.parametrize("gain", [0, 1], ids=["silence", "noise"])
def test_what_is_no_music_has_no_chord(gain):
    audio = gain * np.random.default_rng(0).normal(size=6 * RATE)
    assert meltk.extract_chords(audio, RATE).labels == ("N",)


def test_chords_come_from_the_mix_and_follow_new_beats(bundle):
    found = stages.chords(bundle)
    assert stages.chords(stages.hpss(bundle)).chords == found.chords
    assert stages.beats(found, tempo=90, downbeat=0).chords is None
    assert stages.beats(stages.chords(bundle, chords=MINE), tempo=90, downbeat=0).chords == MINE


@pytest.mark.parametrize(("halfway", "beat"), [(4.5, 4), (3.5, 4), (6.5, 6), (5.5, 6)])
def test_a_change_between_two_beats_goes_to_the_stronger(halfway, beat):
    """The network is taken to hear C, and from halfway between two beats G."""
    log_probs = np.full((150, rhythm.NO_CHORD + 1), -8.0)
    before = np.arange(150) * 0.08 < halfway
    log_probs[before, 0] = log_probs[~before, 7 * len(rhythm.QUALITIES)] = 0
    log_probs[np.abs(np.arange(150) * 0.08 - halfway) < 0.6, :: 7 * len(rhythm.QUALITIES)] = -1
    beats = Beats(np.arange(12.0), np.arange(12) % 4 + 1)
    found = chords.find(log_probs, beats, 0, 12, chords.ChordParams())
    assert found == Chords.of([(0, beat, "C:maj"), (beat, 12, "G:maj")])


@pytest.mark.parametrize(("seventh", "label"), [(0.55, "C:maj"), (0.8, "C:7")])
def test_a_doubtful_seventh_is_written_as_its_triad(seventh, label):
    log_probs = np.full((50, rhythm.NO_CHORD + 1), -20.0)
    log_probs[:, [rhythm.QUALITIES.index(q) for q in ("maj", "7")]] = np.log([1 - seventh, seventh])
    beats = Beats(np.arange(4.0), np.arange(4) + 1)
    assert chords.find(log_probs, beats, 0, 4, chords.ChordParams()).labels == (label,)


def test_without_sevenths_a_seventh_counts_for_its_triad():
    log_probs = np.full((50, rhythm.NO_CHORD + 1), -20.0)
    log_probs[:, [rhythm.QUALITIES.index(q) for q in ("maj", "min", "min7")]] = np.log(
        [0.2, 0.1, 0.7]
    )
    beats = Beats(np.arange(4.0), np.arange(4) + 1)
    for sevenths, label in ((True, "C:min7"), (False, "C:min")):
        p = chords.ChordParams(sevenths=sevenths)
        assert chords.find(log_probs, beats, 0, 4, p).labels == (label,)


@pytest.mark.parametrize(
    ("symbol", "label"),
    [
        ("C", "C"), ("Am", "A:min"), ("f#m7", "F#:min7"), ("B♭Δ7", "Bb:maj7"), ("G/B", "G:maj/3"),
        ("Dsus", "D:sus4"), ("E7sus4", "E:sus4(b7)"), ("Bm7b5", "B:hdim7"), ("C7(b9)", "C:7(b9)"),
        ("Cadd9", "C:maj(9)"), ("N.C.", "N"), ("C5", "C:5"),
    ],
)  # fmt: skip
def test_a_symbol_becomes_a_label(symbol, label):
    assert chord.label_of(symbol) == label


@given(
    st.integers(-8, 12),
    st.sampled_from(sorted(chord.QUALITIES.keys() - {"maj11"})),
    st.integers(-3, 5),
)
def test_any_chord_is_read_back_and_has_mir_evals_notes(root, quality, bass):
    made = chord.Chord(root, quality, (), bass)
    assert chord.parse(made.label) == made
    assert chord.parse(made.symbol).symbol == made.symbol
    number, notes, _ = mir_eval.chord.encode(chord.Chord(root, quality).label)
    assert {*(np.flatnonzero(notes) + number) % 12} <= {*map(pitch.pitch_class, made.tones)}


@pytest.mark.parametrize(
    ("key", "label", "symbol"),
    [
        ("F", "A#:maj", "Bb"),
        ("E", "Ab:min", "G#m"),
        ("C", "G#:maj", "Ab"),
        ("Dm", "Db:dim", "C#dim"),
        ("A", "Gb:min7", "F#m7"),
        ("Db", "B:maj", "B"),
        ("Gb", "B:maj", "Cb"),
        ("F#", "C:min", "Cm"),
    ],
)
def test_a_chord_is_spelt_in_the_key(key, label, symbol):
    assert chord.parse(label).spelt_in(Key.parse(key)).symbol == symbol


@pytest.mark.parametrize(
    "text",
    [
        "0 2 C:maj\n2 3 A:min7\n3 4 G:maj/3\n",
        "\ufeffstart,end,chord\r\n0,2,C:maj\r\n2,3,Am7\r\n3,4,G/B\r\n\r\n",
        "# mine\n3,0;4,0;G/B\n0,0;2,0;C:maj\n2,0;3,0;A:min7\n",
        "time\tduration\tchord\n0\t2\tC:maj\n2\t1\tA:min7\n3\t1\tG/B\n",
        "0:00.0 0:02.0 C:maj\n0:02.0 0:03.0 A:min7\n0:03.0 0:04.0 G/B\n",
        ",start,end,chord\n0,0.0,2.0,C:maj\n1,2.0,3.0,A:min7\n2,3.0,4.0,G/B\n",
    ],
)
def test_a_table_of_chords_is_read_as_people_save_it(tmp_path, text):
    (tmp_path / "x.lab").write_text(text)
    assert readers.read_chords(tmp_path / "x.lab") == MINE


@pytest.mark.parametrize("label", ["H:maj", "C:mj", "C:", "", "C:maj(x)"])
def test_a_label_that_cannot_be_read_is_refused_with_its_line(tmp_path, label):
    (tmp_path / "x.lab").write_text(f"0 1 C\n\n1 2 {label}\n2 3 G\n")
    with pytest.raises(MeltkError, match=r"line 3: .* is not a chord"):
        readers.read_chords(tmp_path / "x.lab")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_written_chords_suit_mir_eval_and_jams(tmp_path):
    for name in ("x.lab", "x.jams"):
        meltk.write(MINE, tmp_path / name)
        assert readers.read_chords(tmp_path / name) == MINE
    assert mir_eval.io.load_labeled_intervals(str(tmp_path / "x.lab"))[1] == [*MINE.labels]
    (annotation,) = jams.load(str(tmp_path / "x.jams"), validate=True).annotations
    assert [observation.value for observation in annotation.data] == [*MINE.labels]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("0.5 C\n2.5 Am\n4.5 G\n", {}),
        (",time,chord\n0,0.5,C\n1,2.5,Am\n2,4.5,G\n", {}),
        ("0.5,2.5,C,0.9\n2.5,4.5,Am,0.8\n4.5,6.5,G,1\n", {}),
        ("2,0.5,C\n2,2.5,Am\n2,4.5,G\n", {"columns": "duration,time"}),
    ],
    ids=["starts", "an index", "a confidence", "named columns"],
)
def test_chords_without_ends_or_with_further_columns(tmp_path, text, options):
    (tmp_path / "x.txt").write_text(text)
    found = readers.read_chords(tmp_path / "x.txt", Layout(**options))
    assert found == Chords.of([(0.5, 2.5, "C"), (2.5, 4.5, "A:min"), (4.5, 6.5, "G")])


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (Chords(np.zeros(1), np.ones(2), ("C",)), "as many starts and ends"),
        (Chords(np.ones(1), np.zeros(1), ("C",)), "cannot run from 1 s to 0 s"),
        (Chords(np.zeros(1), np.ones(1), ("H7",)), "'H7' is not a chord"),
    ],
)
def test_a_programs_faulty_chords_are_refused(bundle, given, cause):
    with pytest.raises(MeltkError, match=cause):
        stages.chords(bundle, chords=given)


def test_an_export_with_new_beats_moves_found_chords_and_leaves_given_ones(bundle):
    grid = {"tempo": 60, "downbeat": 0.25}
    found = material.with_chords(stages.chords(bundle), grid).chords
    assert set(found.starts[1:] % 1) == {0.25}
    assert material.with_chords(stages.chords(bundle, chords=MINE), grid).chords == MINE


def test_chords_are_scored_by_the_time_in_which_they_agree():
    estimate = Chords.of([(0, 1, "C:maj"), (2, 3, "A:min"), (3, 9, "G:maj")])
    scores = meltk.score(MINE, estimate, "chords").mean()
    assert (scores["majmin"], scores["sevenths"]) == (0.75, 0.5)


def test_the_commands_pass_chords_on_show_them_and_score_them(folder):
    meltk.write(MINE, "mine.lab")
    sh(
        "meltk-chords song.wav --chords mine.lab | tee x.npz | meltk-track --tempo 120 --downbeat "
        "0 -o x.musicxml"
    )
    assert readers.read_chords("x.musicxml").labels == MINE.labels
    assert b"chords: 3, most often C Am7 G/B" in sh("meltk-info x.npz").stdout
    assert json.loads(sh("meltk-eval --task chords mine.lab x.npz --json").stdout)["sevenths"] == 1
    assert [text.get_text() for text in meltk.draw("x.npz").axes[0].texts] == ["C", "Am7", "G/B"]
    sh("meltk-batch 'chords --format chords' song.wav -o out")
    assert Path("out/song.lab").read_bytes() == sh("meltk-chords song.wav --format chords").stdout
    fails("meltk-chords song.wav --chords mine.lab --tempo 90", 2, "--tempo", "given chords")


def odds_of(*rows):
    """Return the chord network's outputs for 2 s of each quality on C, with a bass and a share."""
    chord_odds, bass_odds = np.full((25 * len(rows), harmony.NO_CHORD + 1), 1e-4), []
    for i, (quality, bass, share) in enumerate(rows):
        chord_odds[25 * i : 25 * i + 25, 0] = 1 - share + 1e-4
        chord_odds[25 * i : 25 * i + 25, harmony.QUALITIES.index(quality)] += share
        bass_odds += [np.where(np.arange(12) == bass, 0.99, 1e-3)] * 25
    return np.log(chord_odds), np.log(bass_odds)


def test_rarer_chords_and_basses_are_named_where_they_are_clear():
    log_probs, bass = odds_of(
        ("sus4", 0, 0.6), ("sus4", 0, 0.98), ("maj", 4, 1), ("hdim7", 0, 0.98), ("maj6", 0, 0.98)
    )
    beats = Beats(np.arange(20) / 2, np.arange(20) % 4 + 1)

    def named(**options):
        found = chords.find(log_probs, beats, 0, 10, chords.ChordParams(**options), bass)
        return found.at([1, 3, 5, 7, 9])

    assert named() == ["C:maj", "C:sus4", "C:maj/3", "C:hdim7", "C:maj6"]
    assert named(sevenths=False) == ["C:maj", "C:sus4", "C:maj", "C:dim", "C:maj"]


def test_doubt_about_a_seventh_does_not_count_against_its_triad():
    """C, C7 and Cmaj7 have 0.6 between them, but each has less than A minor."""
    odds, size = np.full((50, harmony.NO_CHORD + 1), 1e-4), len(harmony.QUALITIES)
    odds[:, [harmony.QUALITIES.index(name) for name in ("maj", "7", "maj7")]] = 0.2
    odds[:, 9 * size + harmony.QUALITIES.index("min")] = 0.4
    beats = Beats(np.arange(8) / 2, np.arange(8) % 4 + 1)
    assert [*chords.find(np.log(odds), beats, 0, 4, chords.ChordParams()).labels] == ["C:maj"]


def test_a_blues_is_in_the_key_of_its_first_chord():
    labels = [f"{root}:7" for root in "AAAADDAAEDAA" * 2]
    blues = meltk.Chords.of((2 * i, 2 * i + 2, label) for i, label in enumerate(labels))
    assert [key.name for _, key in chords.keys.find(None, blues, np.arange(0, 49, 2))] == ["A"]
