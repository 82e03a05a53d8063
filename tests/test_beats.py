"""Beats and bars: as they are heard, and as users give them."""

import itertools
import json
from pathlib import Path
from types import SimpleNamespace

import mido
import mir_eval
import numpy as np
import pytest

import meltk
from meltk import Beats, MeltkError, stages
from meltk.beats import accents, decoder, find, net, pulse
from meltk.models import rhythm
from tests.band import groove
from tests.helpers import RATE, fails, notes_of, sh, tone


def test_the_beats_follow_a_changing_tempo_and_know_the_bars(tune):
    count, bundle, times, _ = tune
    beats = bundle.beats
    assert (beats.metre, beats.steady) == (f"{count}/4", True)
    assert mir_eval.beat.f_measure(times, beats.times, 0.03) > 0.95
    assert mir_eval.beat.f_measure(times[::count], beats.downbeats, 0.03) > 0.9


def test_librosas_method_finds_the_same_bars(tune):
    count, bundle, times, _ = tune
    beats = meltk.extract_beats(bundle, method="librosa")
    assert beats.metre == f"{count}/4"
    assert mir_eval.beat.f_measure(times[::count], beats.downbeats, 0.03) > 0.9


@pytest.mark.parametrize(
    ("tempi", "offbeat"),
    [
        ([100] * 24 + [140] * 28, False),
        ([120] * 24 + [*np.linspace(120, 66, 8)], False),
        ([128] * 32, True),
    ],
    ids=["a step", "a ritardando", "chords on the offbeat"],
)
def test_the_beats_stay_with_the_band(tempi, offbeat):
    audio, times = groove(60 / np.array(tempi), offbeat=offbeat)
    beats = meltk.extract_beats(audio, RATE)
    assert mir_eval.beat.f_measure(times, beats.times) > 0.93
    assert np.abs(times[-8:-1, None] - beats.times).min(axis=1).max() < 0.07


def test_compound_time_is_found():
    audio, times = groove([0.9] * 24, count=2, eighths=3)
    beats = meltk.extract_beats(audio, RATE)
    assert beats.metre in ("6/8", "12/8")
    assert mir_eval.beat.f_measure(times, beats.times) > 0.93


def test_a_pause_and_the_silence_at_the_end_have_no_beats():
    audio, _ = groove([0.5] * 20)
    song = np.r_[audio, np.zeros(8 * RATE), audio, np.zeros(10 * RATE)]
    times = meltk.extract_beats(song, RATE).times
    assert np.histogram(times, [0, 11.5, 19, 31, 99])[0] == pytest.approx([20, 0, 20, 0], abs=1)


@pytest.mark.parametrize("seed", range(5))
def test_the_decoder_finds_the_best_of_all_paths(seed):
    """With one free choice of period for each beat, every path can be listed."""
    scores = np.random.default_rng(seed).normal(2, 2, (12, 2))
    costs = decoder.Costs(drift=0, rounding=0.7, jump=99, short_bar=3, pause=50)
    found = decoder.best_path(scores, np.full(12, -99.0), np.array([2, 3]), [2], costs)

    def total(frames, numbers):
        changes = np.count_nonzero(np.diff(frames, 2))
        short = sum(a == b for a, b in itertools.pairwise(numbers))
        return scores[frames, np.array(numbers) - 1].sum() - 0.7 * changes - 3 * short

    paths = []
    for first, periods in itertools.product(range(3), itertools.product((2, 3), repeat=6)):
        frames = first + np.r_[0, np.cumsum(periods)]
        frames = frames[frames < 12]
        every = itertools.product((1, 2), repeat=len(frames))
        paths += [total(frames, n) for n in every if (2, 2) not in itertools.pairwise(n)]
    # A path may also pay for one change of period beyond either end.
    assert max(paths) - 1.4 - 1e-4 <= total(found.frames, found.numbers) <= max(paths) + 1e-4


@pytest.mark.parametrize(
    "audio",
    [np.random.default_rng(0).normal(size=10 * RATE), np.zeros(3 * RATE), tone(220, 0.01)],
    ids=range(3),
)
def test_music_with_no_steady_beat_is_told_so(audio, caplog):
    assert not meltk.extract_beats(audio, RATE).steady
    assert "no steady beat" in caplog.text


def test_a_given_tempo_that_cannot_be_tracked_is_laid_through_the_likeliest_beats():
    tracker = net.Tracker(np.zeros(RATE), net.NetBeats())
    odds = np.where(np.arange(300) % 50 == 15, 3, -5.0)  # every second, from 0.3 s
    tracker.prediction = rhythm.Prediction(None, odds, 0 * odds, 0 * odds - 9, 0 * odds)
    tracker.track = lambda *_: None
    found = find(tracker, 10, 16, net.NetBeats(tempo=60))
    np.testing.assert_allclose(found.times, 10.3 + np.arange(6))


def test_a_beat_lies_at_the_vertex_of_its_peak_even_in_the_last_frame():
    odds = -((np.arange(10) - 4.3) ** 2)
    assert net._peak_offsets(odds, np.array([4, 9])) == pytest.approx([0.3, -1])


def test_beats_fall_between_the_networks_frames():
    tracker, times = net.Tracker(np.zeros(RATE), net.NetBeats()), 0.307 + np.arange(12) / 2
    away = np.abs(np.arange(305)[:, None] * 0.02 - times).min(axis=1) / 0.02
    odds = np.maximum(5 - away**2, -6)
    tracker.prediction = rhythm.Prediction(None, odds, 0 * odds, 0 * odds - 9, 0 * odds + 4)
    found = tracker.track(None, None)
    np.testing.assert_allclose(found.times, times, atol=1e-3)
    assert found.metre == "4/4"  # the usual one, where nothing marks the bars


def tracked(strong, weak=()):
    """Return the beats that are tracked through 60 s of peaks in the network's output."""
    odds, tracker = np.full(3000, -6.0), net.Tracker(np.zeros(RATE), net.NetBeats())
    odds[np.round(50 * np.array(weak)).astype(int)] = 2
    odds[np.round(50 * strong).astype(int)] = 4
    tracker.prediction = rhythm.Prediction(None, odds, 0 * odds, 0 * odds - 9, 0 * odds + 4)
    return tracker.track(None, None).times


@pytest.mark.parametrize("period", [0.48, 0.72, 1.08])
def test_a_lasting_change_of_tempo_is_followed_at_any_speed(period):
    times = np.r_[np.arange(0, 43.1, period), np.arange(43.2, 59.9, period * 2 / 3)]
    np.testing.assert_allclose(tracked(times), times, atol=0.011)


def test_a_cross_rhythm_within_a_song_leaves_its_tempo():
    pulse = np.arange(0, 59.9, 0.6)
    crossed = np.r_[pulse[pulse < 23.9], np.arange(24, 35.9, 0.4), pulse[pulse > 35.9]]
    np.testing.assert_allclose(tracked(crossed, pulse), pulse, atol=0.011)


def test_beats_before_the_first_accent_end_a_bar():
    assert accents.places(np.resize([0, 0, 2.0, 0], 10), 4).tolist() == [3, 4, 1, 2] * 2 + [3, 4]


def test_a_bare_tune_has_its_downbeats_on_its_long_notes():
    onsets = np.add.outer(3 * np.arange(12), [0, 2]).ravel() + 1  # a waltz, from the second beat
    tune = notes_of(np.c_[onsets, onsets + np.resize([1.9, 0.9], 24), np.resize([60, 64], 24)])
    found = accents.of(tune, np.arange(38.0))
    assert np.flatnonzero(found > 0.9 * found.max()).tolist() == onsets[::2].tolist()


@pytest.mark.parametrize("onsets", [np.zeros(9 * pulse.FPS), np.arange(pulse.FPS) % 7.0])
def test_silence_or_a_moment_has_no_pulse(onsets):
    times, steady = pulse.track(onsets, None, with_librosa=False)
    assert (len(times), steady) == (0, False)


@pytest.mark.parametrize(("downbeat", "shift"), [(4.1, 0), (4.4, 0.4)])
def test_a_downbeat_near_a_beat_moves_that_one_and_a_far_one_moves_all(downbeat, shift):
    tracker = SimpleNamespace(track=lambda *_: Beats(np.arange(1.0, 9), np.arange(8) % 4 + 1))
    found = find(tracker, 0, 9, net.NetBeats(downbeat=downbeat))
    np.testing.assert_allclose(found.times, np.r_[1:4, downbeat - shift, 5:9] + shift)
    assert found.numbers.tolist() == [2, 3, 4, 1, 2, 3, 4, 1]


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
    ("header", "form"),
    [
        ("", "{t}\t{n}"),
        ("", "{t},{bar}.{n}"),
        ("", "{t}\t{t}\t{n}"),
        ("", '{t},"{n}"'),
        (",beats,metre", "{i},{t},{n}"),
        ('"","x","pos"', '"{row}",{t},{n}'),
        ("", "{i} {t} {n}"),
        ("bar,beat,time", "{bar},{n},{t}"),
        ("time;position", "{t};{zero}"),
        ("time,downbeat", "{t},{down}"),
        ("time,bar", "{t},{bar}"),
        ("time (hh:mm:ss.ms),beat", "00:00:0{t},{n}"),
    ],
)
def test_a_file_of_beats_replaces_the_tracker(bundle, tmp_path, header, form):
    places = [(i + 2) % 3 for i in range(8)]
    rows = [
        form.format(i=i, row=i + 1, t=0.5 * i, bar=(i + 2) // 3, n=n + 1, zero=n, down=not n)
        for i, n in enumerate(places)
    ]
    (tmp_path / "x").write_text("\n".join([header, *rows]))
    beats = stages.beats(bundle, beats=tmp_path / "x").beats
    assert beats.times.tolist() == [0.5 * i for i in range(8)]
    assert (beats.metre, beats.downbeats.tolist()) == ("3/4", [0.5, 2, 3.5])


@pytest.mark.parametrize("text", [",0\n0,0.5\n1,1\n2,1.5\n3,2\n", "1 0.5\n2 1.0\n3 1.5\n4 2.0\n"])
def test_an_index_is_not_taken_for_seconds(bundle, tmp_path, text):
    (tmp_path / "x").write_text(text)
    assert stages.beats(bundle, beats=tmp_path / "x").beats.times.tolist() == [0.5, 1, 1.5, 2]


def test_given_places_stay_even_in_odd_bars(bundle, tmp_path):
    numbers = [3, 4, 1, 2, 1, 2, 3, 4, 5, 1, 2, 3, 4, 1]
    np.savetxt(tmp_path / "x", np.c_[np.arange(14) / 4, numbers])
    assert stages.beats(bundle, beats=tmp_path / "x").beats.numbers.tolist() == numbers


def test_the_other_networks_weights_are_refused(bundle):
    with pytest.raises(
        MeltkError, match="holds the melody network, and this stage needs the rhythm"
    ):
        stages.beats(bundle, weights=Path(meltk.__file__).parent / "models/net/net.npz")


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
