"""The song behind a bundle, and a lead that another program has separated."""

import numpy as np
import pytest
import soundfile
import soxr

import meltk
from meltk import MeltkError, stages
from tests.helpers import needs_ffmpeg, sh, snr

RATE = 44100


@pytest.fixture
def parts(song, folder):
    """The lead and the backing of stereo.wav. The lead has some breath, as a recorded one has."""
    lead, backing = (soxr.resample(x, song.rate, RATE) for x in (song.lead, song.backing))
    lead = lead + 0.02 * np.abs(lead) * np.random.default_rng(0).normal(size=len(lead))
    lead, backing = np.outer(lead, [0.6, 0.4]), np.outer(backing, [0.3, 0.7])
    soundfile.write("stereo.wav", lead + backing, RATE, "FLOAT")
    return lead, backing


@pytest.mark.parametrize("reading", ["", "--start 0.73 --end 3.1"])
def test_with_the_song_a_pipe_gives_the_stems_that_the_song_itself_does(parts, reading):
    sh(f"meltk-sep stereo.wav {reading} --backing direct.wav -o direct.npz")
    first = f"meltk-track stereo.wav {reading} --format npz"
    assert not sh(
        f"{first} | meltk-sep --song stereo.wav --backing piped.wav -o piped.npz"
    ).messages
    direct, piped = (soundfile.read(f"{name}.wav")[0] for name in ("direct", "piped"))
    assert np.array_equal(direct, piped)
    assert np.array_equal(meltk.load("direct.npz").audio, meltk.load("piped.npz").audio)


@pytest.mark.parametrize(
    "first", [stages.hpss, stages.sep, lambda x: meltk.load(x, channel="left")]
)
def test_stems_add_up_to_the_song_wherever_the_stage_stands(parts, first):
    bundle = first("stereo.wav")
    after, lead, backing = stages.sep_stems(bundle, song="stereo.wav")
    assert snr(sum(parts), lead.samples + backing.samples) > 100
    assert snr(parts[0], lead.samples) > 5
    assert np.array_equal(after.audio, stages.sep(bundle).audio)


def test_without_the_song_a_message_says_what_is_lost(parts, caplog):
    assert stages.sep_stems(stages.track("stereo.wav"))[2].rate == 16000
    assert "give the recording with song='stereo.wav'" in caplog.text
    stages.hpss_stems(meltk.load("stereo.wav"))
    assert "the parts lack the treble" in caplog.text


@needs_ffmpeg
def test_another_coding_of_the_song_is_the_same_recording(parts):
    sh("ffmpeg -v error -i stereo.wav -ar 48000 -f adts late.aac")  # which keeps the coder's delay
    _, lead, backing = stages.sep_stems(stages.track("stereo.wav"), song="late.aac")
    assert snr(soxr.resample(sum(parts), RATE, 48000), lead.samples + backing.samples) > 15


@pytest.mark.parametrize("other", ["backing", "reversed", "half", "silent"])
def test_another_recording_is_refused(parts, other):
    mix = sum(parts)
    samples = {
        "backing": parts[1],
        "reversed": mix[::-1],
        "half": mix[: 2 * RATE],
        "silent": 0 * mix,
    }
    soundfile.write("other.wav", samples[other], RATE)
    with pytest.raises(MeltkError, match=r"other\.wav is not the recording"):
        stages.sep_stems(meltk.load("stereo.wav"), song="other.wav")


@pytest.mark.parametrize(
    ("rate", "delay", "gain", "channels", "least"),
    [
        (RATE, 0, 1, 2, 100),
        (48000, 1105, 1, 2, 35),
        (22050, -300, 1, 1, 20),
        (RATE, 2112, -0.3, 2, 20),
    ],
)
def test_a_stem_from_elsewhere_is_taken_out_of_the_song(parts, rate, delay, gain, channels, least):
    lead, backing = parts
    stem = gain * soxr.resample(
        lead if channels == 2 else lead.mean(axis=1, keepdims=True), RATE, rate
    )
    stem = np.pad(stem, ((max(delay, 0), 0), (0, 0)))[max(-delay, 0) :]
    soundfile.write("vocals.wav", stem, rate, "FLOAT")
    after, _, found = stages.sep_stems("stereo.wav", stem="vocals.wav")
    assert snr(backing, found.samples) > least
    assert snr(meltk.load(lead, RATE).audio, after.audio) > least
    assert snr(meltk.load("stereo.wav").audio, after.mix) > 100


def test_the_tune_comes_from_the_stem_and_the_chords_from_the_mix(parts):
    soundfile.write("vocals.wav", parts[0], RATE)
    sh("meltk-sep stereo.wav --start 0.5 --stem vocals.wav | meltk-chords | meltk-notes -o x.npz")
    found = meltk.load("x.npz")
    assert found.notes.keys.tolist() == [64, 67, 69, 67, 64]
    assert found.chords == meltk.extract_chords("stereo.wav", start=0.5)


@pytest.mark.parametrize(
    ("other", "cause"), [("reversed", "is no stem of"), ("silent", "is silent")]
)
def test_a_stem_of_another_song_is_refused(parts, other, cause):
    soundfile.write("vocals.wav", {"reversed": parts[0][::-1], "silent": 0 * parts[0]}[other], RATE)
    with pytest.raises(MeltkError, match=cause):
        stages.sep("stereo.wav", stem="vocals.wav")


def test_each_real_voice_is_found_in_its_own_song_and_in_no_other(data):
    voices = sorted((data / "productions").glob("*.voice.flac"))
    assert len(voices) > 10
    for voice, other in zip(voices, [*voices[1:], voices[0]], strict=True):
        lead, rate = soundfile.read(voice)
        mix = meltk.load(lead + soundfile.read(str(voice).replace(".voice", ".backing"))[0], rate)
        assert snr(meltk.load(voice).audio, stages.sep(mix, stem=voice).audio) > 17
        with pytest.raises(MeltkError, match="is no stem of"):
            stages.sep(mix, stem=other)
