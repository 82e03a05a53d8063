import multiprocessing
import os

import numpy as np
import pytest

import meltk
from meltk import methods, stages
from meltk.runtime import spool
from meltk.stages import multif0
from meltk.types import runs
from tests.helpers import RATE, cents, melody_of, needs_posix, scores, snr, tone

PIPELINES = {"default": lambda b: b, "hpss": stages.hpss}
PIPELINES |= {m: lambda b, m=m: stages.f0cands(b, m) for m in methods.CANDIDATES if m != "net"}


@pytest.mark.parametrize("tracker", methods.TRACKERS)
@pytest.mark.parametrize("name", PIPELINES)
def test_every_method_finds_the_demos_melody(bundle, song, name, tracker):
    start = meltk.load(song.lead, song.rate) if name == "acf" else bundle
    melody = meltk.extract(PIPELINES[name](start), method=tracker)
    found = scores(song.hz, melody)
    assert found["raw_pitch_accuracy"] > 0.93
    assert found["overall_accuracy"] > 0.93
    assert np.all((melody.confidence >= 0) & (melody.confidence <= 1))
    assert len(runs(melody.voiced)) <= 6


@pytest.mark.parametrize("name", ["default", "hpss", "cqt"])
@pytest.mark.parametrize(("onset", "harmonics"), [(0, 6), (0.5, 1), (0.737, 6), (600.123, 6)])
def test_a_tone_is_reported_within_10_cents_and_30_ms(name, onset, harmonics):
    rate = 22050
    audio = np.pad(tone(311.9, 1.5, harmonics, rate), (round(onset * rate), rate))
    melody = meltk.extract(PIPELINES[name](meltk.load(audio, rate)))
    ((start, end),) = melody.voiced_segments()
    assert start == pytest.approx(onset, abs=0.03)
    assert end == pytest.approx(onset + 1.5, abs=0.04)
    assert np.percentile(cents(melody.pitch[melody.voiced], 311.9), 90) < 10


@pytest.mark.parametrize("tracker", methods.TRACKERS)
@pytest.mark.parametrize("name", PIPELINES)
def test_silence_and_tiny_clips_are_unvoiced(name, tracker):
    for audio in (np.zeros(RATE), np.full(RATE, 0.3), tone(220, 0.02), np.ones(1)):
        melody = meltk.extract(PIPELINES[name](meltk.load(audio, RATE)), method=tracker)
        assert not melody.voiced.any()
        assert np.isfinite(melody.pitch).all()


@pytest.mark.parametrize("name", PIPELINES)
def test_noise_is_unvoiced(name):
    noise = meltk.load(np.random.default_rng(0).normal(size=3 * RATE), RATE)
    assert meltk.extract(PIPELINES[name](noise)).voiced.mean() < 0.05


@pytest.mark.parametrize("method", methods.SEPARATIONS)
def test_separating_silence_and_tiny_clips_gives_finite_audio(method):
    for audio in (np.zeros((RATE, 2)), tone(220, 0.02), np.ones(1)):
        bundle = stages.vad(meltk.load(audio, 44100, keep=True), segments=np.array([[0, 0.2]]))
        guide = {} if method == "plca" else {"melody": melody_of([220] * 30)}
        after, lead, _ = stages.sep_stems(bundle, method, **guide)
        assert np.isfinite(after.audio).all()
        assert np.isfinite(lead.samples).all()


@pytest.mark.parametrize("name", PIPELINES)
def test_level_does_not_matter_and_gaps_and_clipping_give_no_nan(bundle, name):
    audio = np.clip(3 * bundle.audio, -1, 1)
    audio[2 * RATE : 2 * RATE + 8000] = 0
    loud, *others = (
        stages.track(PIPELINES[name](meltk.load(gain * audio, RATE))) for gain in (1, 0.01, 1e-6)
    )
    assert not loud.melody.voiced[205:245].any()
    for quiet in others:
        assert all(np.isfinite(values).all() for values in quiet.arrays.values())
        assert np.array_equal(quiet.melody.voiced, loud.melody.voiced)
        assert cents(quiet.melody.pitch, loud.melody.pitch)[loud.melody.voiced].max() < 1


@pytest.mark.parametrize("name", PIPELINES)
def test_the_thread_count_does_not_matter(bundle, name):
    with meltk.threads(1):
        one = meltk.extract(PIPELINES[name](bundle))
    with meltk.threads(3):
        assert np.array_equal(meltk.extract(PIPELINES[name](bundle)).frequencies, one.frequencies)


@pytest.mark.filterwarnings("ignore:.*fork")
@needs_posix
def test_a_forked_process_gives_the_same_melody(bundle, tracked):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        melody = pool.apply_async(meltk.extract, [bundle]).get(timeout=120)
    assert np.array_equal(melody.frequencies, tracked.melody.frequencies)


@pytest.mark.parametrize("method", methods.CANDIDATES)
def test_another_hop_keeps_the_times(song, method):
    found = stages.f0cands(meltk.load(song.lead, song.rate), method, hop=256 / 44100)
    melody = meltk.extract(found)
    assert melody.times[600] == pytest.approx(600 * 256 / 44100)
    assert scores(song.hz, melody)["raw_pitch_accuracy"] > 0.9


def test_a_missing_layer_is_made_by_the_method_that_suits(bundle):
    def made_by(after):
        return stages.track(after).last("f0cands")["method"]

    assert made_by(bundle) == "net"
    assert made_by(stages.hpss(bundle)) == "cqt"
    assert made_by(stages.sep(bundle, "plca")) == "acf"
    assert made_by(stages.sep(stages.hpss(bundle), iterations=2)) == "net"


def test_new_audio_drops_candidates_and_melody_but_keeps_segments(tracked):
    after = stages.hpss(stages.hpss(stages.vad(tracked, segments=np.array([[1, 2]]))))
    assert set(after.arrays) == {"audio", "residual", "segments"}
    np.testing.assert_allclose(after.mix, tracked.audio, atol=1e-6)


def test_explicit_options_win_over_paper(bundle):
    used = stages.f0cands(bundle, "cqt", paper=True, q=40).last("f0cands")["parameters"]
    assert (used["q"], used["fmin"], used["fmax"], used["step"]) == (40, 165, 660, 10)


def test_given_segments_are_the_voicing(tracked):
    melody = meltk.extract(tracked, segments=np.array([[0.2, 0.7], [2, 2.5]]))
    assert runs(melody.voiced).tolist() == [[20, 70], [200, 250]]


@pytest.mark.parametrize("method", methods.SEPARATIONS)
def test_stems_keep_rate_and_channels_add_up_and_hold_the_voice(song, method):
    lead, backing = song.lead[:, None] * [0.8, 0.5], song.backing[:, None] * [0.6, 1.0]
    bundle = stages.vad(
        meltk.load(lead + backing, song.rate, keep=True), segments=np.array([[1, 4]])
    )
    _, voice, karaoke = stages.sep_stems(bundle, method)
    assert voice.rate == karaoke.rate == song.rate
    np.testing.assert_allclose(voice.samples + karaoke.samples, lead + backing, atol=1e-6)
    assert snr(lead, voice.samples) > snr(lead, lead + backing) + (1 if method == "plca" else 5)


@pytest.mark.parametrize(
    ("method", "left"), [("imm", 0.1), ("gsmm", 0.5)]
)  # one state follows less
def test_harmonics_above_the_analysed_band_leave_the_karaoke_track(song, method, left):
    voice = tone(song.hz.repeat(441), harmonics=45, rate=song.rate)
    bundle = meltk.load(voice + song.backing, song.rate, keep=True)
    _, _, karaoke = stages.sep_stems(bundle, method, melody=melody_of(song.hz))

    def treble(audio):
        return np.sum(np.abs(np.fft.rfft(audio)[4 * 9000 : 4 * 14000]) ** 2)

    assert treble(karaoke.samples[:, 0] - song.backing) < left * treble(voice)


def test_the_unvoiced_pass_gives_a_consonant_to_the_lead(song):
    hiss = np.zeros_like(song.lead)
    burst = slice(int(0.85 * song.rate), int(0.97 * song.rate))
    hiss[burst] = 0.05 * np.random.default_rng(0).normal(size=len(hiss[burst]))
    bundle = meltk.load(song.lead + hiss + song.backing, song.rate)
    plain, full = (
        stages.sep(bundle, melody=melody_of(song.hz), unvoiced=u).audio for u in (False, True)
    )
    assert np.sum(full[13600:14400] ** 2) > 10 * np.sum(plain[13600:14400] ** 2) + 1e-4


def test_multif0_finds_the_voices_of_a_changing_chord():
    chords = np.array([[523, 330, 98], [466, 294, 117], [440, 277, 110], [587, 349, 87]])
    wobble = 1 + 0.01 * np.sin(np.arange(2 * RATE) / 450)
    lines = chords.repeat(RATE // 2, axis=0).T * wobble
    bundle = meltk.load(sum(tone(line, harmonics=10) for line in lines), RATE)
    _, found = multif0.lines(bundle, multif0.MultiF0(voices=3))
    for line in lines:
        assert np.mean((cents(found, line[::160, None]) < 50).any(axis=1)) > 0.93


def test_the_unvoiced_pass_takes_a_sibilant_and_leaves_the_band_alone_elsewhere(song):
    def treble(samples, start, end):
        return np.sum(np.diff(samples[round(start * song.rate) : round(end * song.rate)], 3) ** 2)

    hiss = np.zeros_like(song.lead)
    burst = slice(int(0.86 * song.rate), int(0.98 * song.rate))
    hiss[burst] = 0.05 * np.diff(np.random.default_rng(0).normal(size=len(hiss[burst]) + 2), 2)
    mix = meltk.load(song.lead + hiss + song.backing, song.rate, keep=True)
    karaoke = stages.sep_stems(mix, melody=melody_of(song.hz), unvoiced=True)[2].samples[:, 0]
    assert treble(karaoke, 0.86, 0.98) < 0.1 * treble(hiss, 0.86, 0.98)
    np.testing.assert_allclose(karaoke[: song.rate // 2], song.backing[: song.rate // 2], atol=1e-4)


def test_stems_that_are_kept_in_files_equal_those_in_memory(song, monkeypatch):
    def stems():
        stereo = np.column_stack([song.lead + song.backing, song.lead + 0.5 * song.backing])
        return stages.sep_stems(
            meltk.load(stereo, song.rate, keep=True), melody=melody_of(song.hz)
        )[1:]

    def is_mapped(array):
        return is_mapped(array.base) if isinstance(array, np.ndarray) else array is not None

    in_memory = stems()
    monkeypatch.setattr(spool, "SMALLEST", 1)
    for ours, theirs in zip(stems(), in_memory, strict=True):
        assert is_mapped(ours.samples) == hasattr(os, "posix_fallocate")
        assert not is_mapped(theirs.samples)
        assert np.array_equal(ours.samples, theirs.samples)


FITS = {f"f0cands {m}": lambda b, m=m: stages.f0cands(b, m) for m in ("imm", "gsmm")}
FITS |= {f"sep {m}": lambda b, m=m: stages.sep(b, m) for m in methods.SEPARATIONS}
FITS |= {"hpss": stages.hpss, "the paper's imm": lambda b: stages.f0cands(b, "imm", paper=True)}


@pytest.mark.parametrize("name", FITS)
@pytest.mark.parametrize("offset", [0.001, 0.005, 0.05])
def test_every_fit_keeps_a_tone_with_an_offset_beside_digital_silence(name, offset):
    sound = tone(220 * (1 + 0.005 * np.sin(np.arange(2 * RATE) / 450))) + offset
    audio = np.round(np.r_[np.zeros(RATE), sound, np.zeros(RATE)] * 2**15) / 2**15
    fitted = FITS[name](stages.vad(meltk.load(audio, RATE), segments=[[1, 3]]))
    assert all(np.isfinite(values).all() for values in fitted.arrays.values())
    assert cents(np.median(meltk.extract(fitted).pitch[120:280]), 220) < 30
