"""A song in another key and at another speed."""

import numpy as np
import pytest

import meltk
from meltk import stages
from meltk.dsp import stretch
from meltk.types import Chords, Move
from tests.helpers import cents, sh, tone

RATE = 22050
MOVES = [Move(-2, 1.0), Move(0, 0.8), Move(3, 1.25), Move(12, 0.5), Move(-12, 2.0)]


def pitch_of(samples, rate):
    middle = samples[len(samples) // 4 : -len(samples) // 4]
    return np.abs(np.fft.rfft(middle * np.hanning(len(middle)), 2**19)).argmax() * rate / 2**19


@pytest.mark.parametrize("move", [*MOVES, Move(7, 0.5), Move(1, 0.5), Move(12, 1.0)], ids=str)
def test_a_bass_note_and_a_high_one_keep_their_pitch_and_their_places(move):
    low, high = (tone(hz, 3, harmonics=1, rate=RATE) for hz in (55, 1000))
    out = stretch.moved(np.column_stack([low, 0.25 * low + high]), RATE, move)
    assert len(out) == round(3 * RATE / move.speed)
    assert cents(pitch_of(out[:, 0], RATE), 55 * move.ratio) < 5
    assert cents(pitch_of(rest := out[:, 1] - 0.25 * out[:, 0], RATE), 1000 * move.ratio) < 5
    assert rest.std() == pytest.approx(high.std(), rel=0.15)


@pytest.mark.parametrize("move", MOVES, ids=str)
def test_strokes_keep_their_times_across_the_joins_of_a_long_recording(move, monkeypatch):
    monkeypatch.setattr(stretch, "_PIECE", 10 * max(move.ratio / move.speed, 1))
    rng, times = np.random.default_rng(0), np.arange(0.5, 24, 1.37)
    samples = rng.normal(0, 1e-4, (25 * RATE, 1)).astype("f")
    for time in times:
        samples[round(time * RATE) - 50 :][:100, 0] += rng.normal(0, 1, 100) * np.hanning(100)
    out = stretch.moved(samples, RATE, move)[:, 0]
    for time in times / move.speed:
        around = np.arange(round((time - 0.2) * RATE), round((time + 0.2) * RATE))
        assert np.average(around, weights=out[around] ** 2) / RATE == pytest.approx(time, abs=0.02)


def test_other_processes_give_the_samples_that_this_one_does(monkeypatch):
    monkeypatch.setattr(stretch, "_PIECE", 2)
    noise = np.random.default_rng(0).normal(0, 0.1, (3 * RATE, 2)).astype("f")
    with meltk.threads(1):
        here = stretch.moved(noise, RATE, Move(-1, 0.9))
    monkeypatch.setattr(stretch.signalsmith, "moved", None)
    with meltk.threads(2):
        assert np.array_equal(stretch.moved(noise, RATE, Move(-1, 0.9)), here)


def test_a_join_leaves_no_gap_and_no_click(monkeypatch):
    monkeypatch.setattr(stretch, "_PIECE", 10)
    noise = np.random.default_rng(0).normal(0, 0.1, (25 * RATE, 1)).astype("f")
    levels = stretch.moved(noise, RATE, Move(2, 1.0))[RATE:-RATE].reshape(-1, 441).std(axis=1)
    assert 0.7 < levels.min() / levels.mean() < levels.max() / levels.mean() < 1.3


@pytest.mark.parametrize("shape", [(1, 1), (300, 2), (9000, 6)])
def test_any_length_and_any_channels_can_be_moved(shape):
    out = stretch.moved(np.full(shape, 0.1, "f"), 8000, Move(1, 0.5))
    assert out.shape == (2 * shape[0], shape[1])
    assert np.isfinite(out).all()


def test_the_bundle_fits_the_new_audio_with_all_its_corrections(tune):
    edits = [
        {"kind": "transpose", "start": 2, "end": 10, "semitones": 1},
        {"kind": "chord", "start": 2.4, "end": 4.8, "name": "Ebm7/Bb"},
        {"kind": "key", "key": "Eb"},
        {"kind": "tempo", "factor": 0.5},
        {"kind": "score", "title": "Mine"},
        {"kind": "dismiss", "start": 1, "end": 2},
    ]
    before = meltk.correct(tune[1], edits)
    after = stages.sep(before, transpose=-3, speed=0.8)
    assert after.duration == pytest.approx(before.duration / 0.8, abs=1e-3)
    np.testing.assert_allclose(after.beats.times, before.beats.times / 0.8, atol=1e-4)
    np.testing.assert_allclose(after.chords.starts, before.chords.starts / 0.8, atol=1e-4)
    assert after.chords.at([3.6 / 0.8]) == ["C:min7/5"]
    assert after.layer("key")[0][1].name == "C"
    assert after.layer("score") == {"title": "Mine"}
    old, new = before.notes, stages.notes(after).notes
    corrected = old[(old.onsets > 2) & (old.offsets < 10)]
    nearest = np.abs(new.onsets[:, None] - corrected.onsets / 0.8).argmin(axis=0)
    assert len(corrected) > 2
    assert new.keys[nearest].tolist() == (corrected.keys - 3).tolist()
    np.testing.assert_allclose(new.onsets[nearest], corrected.onsets / 0.8, atol=0.011)
    assert stages.beats(after).beats == after.beats


def test_the_notes_of_the_new_audio_are_the_old_ones_moved(folder):
    old = meltk.extract_notes("song.wav", start=0.5)
    after, lead, backing = stages.sep_stems(
        meltk.load("song.wav", start=0.5, keep=True), transpose=2, speed=0.8
    )
    assert after.start == 0.625
    heard = meltk.extract_notes(lead.samples + backing.samples, lead.rate)
    for new, start in (meltk.extract_notes(after), 0), (heard, after.start):
        assert new.keys.tolist() == (old.keys + 2).tolist()
        np.testing.assert_allclose(new.onsets + start, old.onsets / 0.8, atol=0.06)


@pytest.mark.parametrize(
    ("labels", "semitones", "moved"),
    [
        ("C:maj F:maj G:7 A:min N", 1, "Db:maj Gb:maj Ab:7 Bb:min N"),
        ("Bb:maj Eb:maj", 1, "B:maj E:maj"),
    ],
)
def test_chords_are_spelt_in_the_easier_key(tracked, labels, semitones, moved):
    given = Chords.of((i / 2, i / 2 + 0.5, label) for i, label in enumerate(labels.split()))
    after = stages.sep(stages.chords(tracked, chords=given), iterations=1, transpose=semitones)
    assert after.chords.labels == tuple(moved.split())


def test_the_moved_bundle_can_be_exported_at_once(folder):
    sh("meltk-sep song.wav --transpose -1 | meltk-export -o lower.mid")
    assert meltk.read_notes("lower.mid").keys.tolist() == [63, 66, 68, 66, 63]


def test_a_guide_stays_in_the_backing_at_its_level(folder):
    _, lead, backing = stages.sep_stems("song.wav")
    guided = stages.sep_stems("song.wav", keep_lead=-20)[2]
    np.testing.assert_allclose(guided.samples, backing.samples + 0.1 * lead.samples, atol=1e-6)
