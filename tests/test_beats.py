"""Beats, and the MIDI files and scores that count in them."""

import json
import xml.etree.ElementTree as ElementTree
from fractions import Fraction
from pathlib import Path

import mido
import mir_eval
import music21
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import meltk
from meltk import Beats, stages
from meltk.beats import rhythm
from meltk.beats.grid import Grid
from meltk.io import midi, musicxml
from meltk.types import hertz
from tests.helpers import RATE, fails, notes_of, sh, tone

# Each bar is its chord's root, and its notes as key and beats. The first bar is the band's alone.
TUNES = {
    3: [
        (43, [(0, 3)]),
        (43, [(0, 2), (74, 1)]),
        (43, [(79, 2), (78, 1)]),
        (48, [(76, 1.5), (74, 0.5), (72, 1)]),
        (43, [(71, 1), (74, 1), (71, 1)]),
        (50, [(69, 3)]),
        (43, [(67, 0.5), (69, 0.5), (71, 1), (74, 1)]),
        (48, [(76, 2), (72, 1)]),
        (50, [(74, 1), (72, 1), (69, 1)]),
        (43, [(67, 3)]),
        (43, [(0, 3)]),
    ],
    4: [
        (41, [(0, 4)]),
        (41, [(0, 3), (72, 1)]),
        (41, [(77, 1.5), (76, 0.5), (74, 1), (72, 1)]),
        (46, [(70, 1), (74, 1), (77, 2)]),
        (48, [(76, 0.5), (74, 0.5), (72, 1), (70, 1), (67, 1)]),
        (41, [(69, 3), (0, 1)]),
        (46, [(70, 2), (74, 1), (70, 1)]),
        (48, [(67, 1), (72, 2), (64, 1)]),
        (41, [(65, 4)]),
        (41, [(0, 4)]),
    ],
}


def perform(count):
    """Return the tune with a band, speeding up from 100 to 112 bpm; and its written notes."""
    bars, rng = TUNES[count], np.random.default_rng(0)
    times = 0.3 + np.r_[0, np.cumsum(60 / np.linspace(100, 112, len(bars) * count))]
    audio, written = np.zeros(round((times[-1] + 0.3) * RATE)), []

    def add(beat, length, sound):
        start, end = (np.interp([beat, beat + length], np.arange(len(times)), times) * RATE).astype(
            int
        )
        age = np.arange(end - start) / RATE
        audio[start:end] += sound(age) * np.minimum(np.minimum(age, age[::-1]) / 0.01, 1)

    def plucked(key, gain, decay):
        return lambda t: gain * tone(hertz(key + 0 * t)) * np.exp(-decay * t)

    for bar, (root, notes) in enumerate(bars):
        beat = bar * count
        add(beat, count, plucked(root, 0.5, 1))
        for i in range(count):
            add(beat + i, 0.2, lambda t: 0.1 * rng.normal(size=len(t)) * np.exp(-40 * t))
            for step in (12, 16, 19):
                add(beat + i, 0.9, plucked(root + step, 0.12, 5))
        for key, length in notes:
            if key:
                add(
                    beat,
                    length - 0.08,
                    lambda t, k=key: tone(hertz(k + 0.15 * np.sin(35 * t)), harmonics=9),
                )
                written.append((bar - 1, beat % count + 1, length, key))
            beat += length
    return meltk.load(audio, RATE), times[:-1], written


@pytest.fixture(scope="module", params=[3, 4])
def tune(request):
    bundle, times, written = perform(request.param)
    return request.param, stages.beats(stages.notes(bundle)), times, written


def parsed(data):
    return music21.converter.parseData(bytes(data), format="musicxml")


def steady(tempo=120, metre="4/4", count=4, start=0.0):
    return Beats(start + np.arange(40) * 60 / tempo, np.arange(40) % count + 1, metre)


def test_the_beats_follow_a_changing_tempo_and_know_the_bars(tune):
    count, bundle, times, _ = tune
    beats = bundle.beats
    assert (beats.metre, beats.steady) == (f"{count}/4", True)
    assert mir_eval.beat.f_measure(times, beats.times, 0.03) > 0.95
    assert mir_eval.beat.f_measure(times[::count], beats.downbeats, 0.03) > 0.9


def test_a_tune_comes_back_as_the_written_notes_in_the_written_bars(tune, tmp_path):
    count, bundle, _, written = tune
    meltk.write(bundle, tmp_path / "x.musicxml")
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
    meltk.write(bundle, tmp_path / "x.mid", quantize=True)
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
    file = midi.decode(midi.encode(notes, Grid.of(beats, start + 50)), "x")
    np.testing.assert_allclose(
        midi.notes_of(file, "x", lambda *_: 0).offsets, notes.offsets, atol=2e-3
    )
    found = midi.beats_of(file)
    assert found.metre == metre
    assert np.abs(beats.downbeats[1:, None] - found.downbeats).min(axis=1).max() < 1e-3


@pytest.mark.parametrize("numbers", [[1, 2], [2, 3], [3, 4], [4, 1]])
@pytest.mark.parametrize("start", [0, 0.01])
def test_two_beats_at_the_very_start_make_a_grid(numbers, start):
    grid = Grid.of(Beats(start + np.array([0, 0.5]), np.array(numbers)), 1)
    assert np.diff(grid.times).min() >= 0.06
    assert set(grid.bars) == {4}


def test_a_bar_of_another_length_changes_the_time_signature():
    beats = Beats(np.arange(14) / 2, np.array([1, 2, 3, 4, 1, 2, 1, 2, 3, 4, 1, 2, 3, 4]))
    score = parsed(musicxml.encode(notes_of([(0, 6.5, 60)]), Grid.of(beats, 6.5), "x"))
    assert [t.ratioString for t in score.flatten().getTimeSignatures()] == ["4/4", "2/4", "4/4"]
    assert [n.tie.type for n in score.recurse().notes] == ["start", "continue", "continue", "stop"]


def test_triplets_stand_only_where_they_were_played_and_tiny_rests_nowhere():
    beats = [0, 0.5, 1, Fraction(4, 3), Fraction(5, 3), 2, 2.75, 3, 4.5, 5, 5.25, 5.5, 5.75, 6]
    onsets = 1 + np.array(beats, float) / 2 + np.random.default_rng(1).normal(0, 0.012, len(beats))
    notes = notes_of(np.c_[onsets, onsets + 0.85 * np.diff(onsets, append=4.5), 60 + 0 * onsets])
    written = rhythm.quantize(notes, Grid.of(steady(), 6))
    assert [w.start - 2 for w in written] == beats
    assert [w.end for w in written[:-1]] == [w.start for w in written[1:]]


@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.floats(0, 0.6), st.floats(0.05, 1.5), st.integers(30, 100)), max_size=12),
    st.sampled_from(
        [("4/4", 4), ("3/4", 3), ("6/8", 2), ("5/4", 5), ("9/8", 3), ("2/2", 2), ("7/8", 7)]
    ),
)
def test_any_notes_fill_whole_bars_with_plain_values(rows, metre):
    edges = np.cumsum([row[:2] for row in rows]).reshape(-1, 2)
    grid = Grid.of(steady(100, *metre), edges.max(initial=0))
    data = musicxml.encode(notes_of(np.c_[edges, [row[2] for row in rows]]), grid, "x")
    measures = list(parsed(data).parts[0].getElementsByClass("Measure"))
    assert all(m.duration.quarterLength == m.barDuration.quarterLength for m in measures[1:])
    assert {e.text for e in ElementTree.fromstring(data).iter("actual-notes")} <= {"2", "3", "6"}


@pytest.mark.parametrize(("key", "clef"), [(72, "treble"), (57, "treble8vb"), (45, "bass")])
def test_the_clef_fits_and_the_title_stays_text(key, clef):
    notes = notes_of([(i, i + 1, key + step) for i, step in enumerate([-5, 0, 4, 7, 9])])
    data = musicxml.encode(notes, Grid.of(steady(), 5), "<a> & \0歌")
    assert parsed(data).flatten().getElementsByClass("Clef")[0].name == clef
    assert ElementTree.fromstring(data).findtext("work/work-title") == "<a> & \\x00歌"
    assert data == musicxml.encode(notes, Grid.of(steady(), 5), "<a> & \0歌")


@pytest.mark.parametrize(
    "audio",
    [np.random.default_rng(0).normal(size=10 * RATE), np.zeros(3 * RATE), tone(220, 0.01)],
    ids=range(3),
)
def test_music_with_no_steady_beat_is_told_so(audio, caplog):
    assert not meltk.extract_beats(audio, RATE).steady
    assert "no steady beat" in caplog.text


def test_tempo_downbeat_and_metre_override_what_is_found(tune):
    _, bundle, times, _ = tune
    assert meltk.extract_beats(bundle, tempo=53).tempo == pytest.approx(53, rel=0.05)
    assert meltk.extract_beats(bundle, tempo=80).tempo == pytest.approx(80, rel=0.05)
    beats = meltk.extract_beats(bundle, downbeat=times[5], metre=5)
    np.testing.assert_allclose(
        beats.downbeats[-5:-1],
        times[::5][np.abs(times[::5] - beats.downbeats[-5]).argmin() :][:4],
        atol=0.04,
    )
    exact = meltk.extract_beats(bundle, tempo=60, downbeat=2.5, metre="6/8")
    assert (exact.times[:3].tolist(), exact.numbers[:3].tolist()) == ([0.5, 1.5, 2.5], [1, 2, 1])


@pytest.mark.parametrize(
    "form",
    ["{t}\t{n}", "{t},{bar}.{n}", "{t}\t{t}\t{n}", '{t},"{n}"'],
    ids=["ours", "sonic", "audacity", "quoted"],
)
def test_a_file_of_beats_replaces_the_tracker(bundle, tmp_path, form):
    rows = [form.format(t=0.5 * i, bar=(i + 2) // 3, n=(i + 2) % 3 + 1) for i in range(8)]
    (tmp_path / "x").write_text("\n".join(rows))
    beats = stages.beats(bundle, beats=tmp_path / "x").beats
    assert (beats.metre, beats.downbeats.tolist()) == ("3/4", [0.5, 2, 3.5])


def test_the_commands_pass_beats_on_and_score_them(folder):
    sh("meltk-beats song.wav --tempo 90 --downbeat 1 --metre 3 -o x.npz")
    sh("meltk-beats song.wav --tempo 90 --downbeat 1 --metre 3 --format beats > x.beats")
    assert Path("x.beats").read_text().startswith("0.333\t3\n1.000\t1\n")
    sh("meltk-track x.npz -o x.mid")
    scores = json.loads(sh("meltk-eval x.beats x.npz --task beats --json").stdout)
    assert scores["f_measure"] == scores["downbeat_f_measure"] == 1
    assert [m.numerator for m in mido.MidiFile("x.mid") if m.type == "time_signature"] == [3]
    fails("meltk-beats song.wav --metre 4/5", 2, "--metre 4/5")
    fails("meltk-beats song.wav --beats songREF.txt", 1, "no beats")


def test_a_melody_from_text_becomes_a_score(folder):
    meltk.write("songREF.txt", "x.musicxml")
    notes = parsed(Path("x.musicxml").read_bytes()).stripTies().recurse().notes
    assert [note.pitch.midi for note in notes] == [64, 67, 69, 67, 64]
