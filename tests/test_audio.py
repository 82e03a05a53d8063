import contextlib
import itertools
import os
import struct
import subprocess

import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import given
from hypothesis import strategies as st

import meltk
from meltk import MeltkError
from meltk.io import audio, stream
from meltk.io.stream import GrowingArray
from tests.helpers import RATE, cents, fails, needs_ffmpeg, needs_sox, sh, tone


@pytest.fixture(scope="module")
def mix(song):
    return song.lead + song.backing


@pytest.fixture
def same_melody(tracked, folder):
    """Check a file against the clean melody, from its path and from a real pipe."""

    def check(path):
        bundle, clean = meltk.load(path), tracked.melody
        if os.name == "posix":
            with sh_pipe(path) as pipe:
                assert np.array_equal(meltk.load(pipe).audio, bundle.audio)
        melody = meltk.extract(bundle)
        assert 400 <= len(melody.times) <= 408  # codecs pad the last block
        both = melody.voiced[:400] & clean.voiced
        assert np.mean(melody.voiced[:400] == clean.voiced) > 0.97
        assert np.mean(cents(melody.pitch[:400], clean.pitch)[both] < 30) > 0.97

    return check


@contextlib.contextmanager
def sh_pipe(path):
    with subprocess.Popen(["cat", path], stdout=subprocess.PIPE) as cat:
        yield f"/dev/fd/{cat.stdout.fileno()}"


@pytest.mark.parametrize(
    "kind",
    [
        "WAV:PCM_U8",
        "WAV:PCM_16",
        "WAV:PCM_24",
        "WAV:PCM_32",
        "WAV:FLOAT",
        "WAV:DOUBLE",
        "RF64:PCM_24",
        "WAVEX:PCM_16",
        "FLAC:PCM_24",
        "AIFF:PCM_16",
        "OGG:VORBIS",
        "OGG:OPUS",
        "MP3:MPEG_LAYER_III",
    ],
)
def test_formats_under_a_wrong_suffix(kind, mix, same_melody):
    container, subtype = kind.split(":")
    soundfile.write("song.TXT", soxr.resample(mix, 44100, 48000), 48000, subtype, format=container)
    same_melody("song.TXT")


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 96000, 192000])
def test_rates(rate, mix, same_melody):
    soundfile.write("x.wav", soxr.resample(mix, 44100, rate), rate)
    same_melody("x.wav")


@pytest.mark.parametrize(
    "change",
    [
        lambda x: np.outer(x, [1, 0.5]),
        lambda x: np.outer(x, [0, 0, 1, 0, 0, 0]),
        lambda x: x * 1e-5,
        lambda x: x * 0.1 + 0.6,
    ],
    ids=["stereo", "5.1", "quiet", "offset"],
)
def test_channels_level_and_offset(change, mix, same_melody):
    soundfile.write("Café 歌 -песня.WAV", change(mix), 44100, "FLOAT")
    same_melody("Café 歌 -песня.WAV")


@needs_ffmpeg
@pytest.mark.parametrize(
    "arguments",
    [
        "-f ipod x",
        "-f webm x",
        "-f lavfi -i color=s=32x32:d=4 -c:v mpeg4 -f mp4 x",
        "-f lavfi -i color=s=32x32:d=0.04 -map 0 -map 1 -c:v png -q:a 4 -metadata title=é -f mp3 x",
        "-q:a 4 -f mp3 - | cat > x",
        "-f wav - | cat > x",
        "-f wav -rf64 always - | cat > x",
        "-f flac - | cat > x",
        "-f aiff - | cat > x",
        "-f ogg - | cat > x",
    ],
)
def test_what_ffmpeg_writes_and_streams(arguments, same_melody):
    sh(f"ffmpeg -v error -i song.wav {arguments}")
    same_melody("x")


@needs_sox
@pytest.mark.parametrize("kind", ["wav", "flac", "aiff"])
def test_what_sox_streams(kind, same_melody):
    sh(f"sox song.wav -t s16 - | sox -r 44100 -c 1 -t s16 - -t {kind} - | cat > x")
    same_melody("x")


def test_a_wav_whose_length_is_zero(folder, same_melody):
    data = bytearray((folder / "song.wav").read_bytes())
    struct.pack_into("<I", data, 4, 0)
    struct.pack_into("<I", data, 40, 0)
    (folder / "x.wav").write_bytes(data)
    same_melody("x.wav")


@needs_ffmpeg
def test_m4a_needs_no_ffmpeg_on_the_path(folder, monkeypatch):
    sh("ffmpeg -v error -i song.wav x.m4a")
    monkeypatch.setenv("PATH", "")
    assert meltk.load("x.m4a").end == pytest.approx(4, abs=0.05)


@needs_ffmpeg
def test_a_playlist_does_not_make_ffmpeg_open_other_files(folder):
    (folder / "list").write_text(f"ffconcat version 1.0\nfile {folder}/song.wav\n")
    with pytest.raises(MeltkError, match="neither a bundle nor audio"):
        meltk.load("list")


def test_channels_that_cancel_are_refused_and_can_be_chosen(folder, mix, tracked):
    soundfile.write("x.wav", np.outer(mix, [1, -1]), 44100, "FLOAT")
    fails("meltk-track x.wav", 1, "cancel", "--channel")
    fails("meltk-track x.wav --channel 3", 1, "no channel 3")
    assert np.array_equal(meltk.load("x.wav", channel="left").audio, tracked.audio)
    assert np.array_equal(meltk.load("x.wav", channel=2).audio, -tracked.audio)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_samples_that_are_not_numbers_are_refused(bad, folder):
    soundfile.write("x.wav", np.r_[np.zeros(99999), bad], RATE, "FLOAT")
    with pytest.raises(MeltkError, match="NaN"):
        meltk.load("x.wav")


def test_start_and_end_keep_the_files_times(folder):
    soundfile.write("x.wav", tone(np.repeat([200, 0, 300, 0], 2 * RATE)), RATE)
    sh("meltk-hpss x.wav --start 3 --end 7 | meltk-track -o x.txt")
    rows = np.loadtxt("x.txt")
    assert (rows[0, 0], rows[-1, 0]) == (3, 6.99)
    np.testing.assert_allclose(meltk.read_melody("x.txt").voiced_segments(), [[4, 6]], atol=0.04)
    with pytest.raises(MeltkError, match="no audio after start=9"):
        meltk.load("x.wav", start=9)


def test_too_long_a_file_is_refused_before_decoding():
    stream = audio.Stream(RATE, 1, 7 * 3600 * RATE, (pytest.fail("decoded") for _ in "x"))
    with pytest.raises(MeltkError, match="raise max_duration"):
        audio.read(stream, "x", audio.Reading(), keep=False)


def test_too_long_a_stream_is_refused_as_it_passes_the_limit():
    endless = audio.Stream(RATE, 1, None, itertools.repeat(np.ones((RATE, 1), "f")))
    with pytest.raises(MeltkError, match="raise max_duration"):
        audio.read(endless, "x", audio.Reading(max_duration=5), keep=False)


def test_integer_stems_that_would_clip_still_add_up():
    parts = [audio.Recording(np.array([[x], [0.1]], "f"), RATE) for x in (1.3, -0.2, -0.4)]
    audio.within_full_scale(parts)
    assert max(np.abs(part.samples).max() for part in parts) <= 1
    np.testing.assert_allclose(sum(part.samples for part in parts), [[0.7], [0.3]], atol=1e-6)


@given(
    st.sampled_from(["WAV", "RF64", "AIFF", "FLAC", "OGG", "MP3"]),
    st.integers(0, 200),
    st.binary(min_size=1, max_size=8),
)
def test_a_corrupt_header_gives_audio_or_our_error(tmp_path_factory, kind, place, junk):
    path = tmp_path_factory.getbasetemp() / "corrupt"
    soundfile.write(path, tone(220, 0.3), RATE, format=kind)
    whole = path.read_bytes()
    path.write_bytes(whole[:place] + junk + whole[place + len(junk) :])
    try:
        assert np.isfinite(meltk.load(path).audio).all()
    except MeltkError as error:
        assert "corrupt" in str(error)


@pytest.mark.parametrize("expected", [0, 25, 100, 1000])
def test_a_tape_keeps_every_block_whatever_length_was_promised(expected):
    samples, tape = np.arange(200, dtype="f").reshape(100, 2), GrowingArray(expected)
    for block in np.split(samples, [10, 11, 60]):
        tape.add(block)
    np.testing.assert_array_equal(tape.samples, samples)


@needs_ffmpeg
def test_mp3_inside_wav_is_read(folder, bundle):
    sh("ffmpeg -v error -i song.wav -c:a libmp3lame x.wav")
    notes = meltk.extract_notes("x.wav")
    assert notes.keys.tolist() == [64, 67, 69, 67, 64]
    assert abs(notes.onsets - meltk.extract_notes(bundle).onsets).max() < 0.04


@needs_ffmpeg
@pytest.mark.parametrize("suffix", ["m4a", "webm", "mka"])
def test_a_stated_length_over_the_limit_is_refused_before_decoding(folder, suffix, monkeypatch):
    sh(f"ffmpeg -v error -stream_loop 4 -i song.wav x.{suffix}")
    monkeypatch.setattr(stream.GrowingArray, "add", None)
    with pytest.raises(meltk.MeltkError, match="longer than 15 s"):
        meltk.load(f"x.{suffix}", max_duration=15)


@pytest.mark.parametrize("kind", [np.int8, np.int16, np.int32])
def test_an_array_of_integers_is_scaled_to_its_full_range(kind):
    samples = (tone(220, 1) * np.iinfo(kind).max).astype(kind)
    np.testing.assert_allclose(meltk.load(samples, RATE).audio, tone(220, 1), atol=0.02)


@pytest.mark.parametrize(
    ("samples", "cause"),
    [(np.zeros(99, np.uint8), "signed numbers"), (np.zeros((2, 99)), "transpose it")],
)
def test_an_array_that_is_no_audio_is_refused(samples, cause):
    with pytest.raises(MeltkError, match=cause):
        meltk.load(samples, RATE)


@pytest.mark.parametrize(("kind", "read_as"), [("i2", "int16"), ("f4", "float32")])
def test_libsndfile_reads_the_wave_header_that_we_write(kind, read_as, tmp_path):
    samples = np.arange(12).reshape(6, 2).astype(kind)
    (tmp_path / "x.wav").write_bytes(audio.wave_header(samples, 8000, kind) + samples.tobytes())
    found, rate = soundfile.read(tmp_path / "x.wav", dtype=read_as)
    assert (found.tolist(), rate) == (samples.tolist(), 8000)
