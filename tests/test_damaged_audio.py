"""Audio is read whole, on the player's time line, or else what is missing is said."""

import io
import os
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

import meltk
from meltk import MeltkError
from meltk.io import containers
from meltk.types import runs
from tests.helpers import RATE, fails, needs_ffmpeg, sh, slow, tone

pytestmark = needs_ffmpeg

VIDEO = "-f lavfi -i testsrc=s=64x64:r=10:d=4"
ID3V1 = b"TAG" + b" " * 125
APE = b"APETAGEX" + struct.pack("<IIII8x", 2000, 32, 0, 0)
ID3V2 = b"ID3\3\0\0\0\0\x10\0" + b"\xff\xfb\x90\0" * 512  # as if it held a picture


def encode(name, arguments="", source="song.wav"):
    sh(f"ffmpeg -v error -y -i {source} {arguments} {name}")
    return Path(name).read_bytes()


def load(data, **options):
    Path("x").write_bytes(data)
    return meltk.load("x", **options)


def sounding(bundle):
    """Return the start and end of each stretch that is not silent."""
    loud = np.abs(bundle.audio[: len(bundle.audio) // 160 * 160]).reshape(-1, 160).max(axis=1)
    return runs(loud > 0.05) / 100


@pytest.mark.parametrize("kind", ["ogg", "opus", "mp3", "flac", "wav", "aiff", "aac", "ts", "au"])
@pytest.mark.parametrize("change", ["", "-ar 48000 -ac 2"])
def test_joined_files_are_read_whole_also_where_rate_and_channels_change(folder, kind, change):
    for name, hz in (("a", 220), ("b", 330)):
        soundfile.write(f"{name}.wav", tone(hz, 2, rate=44100), 44100)
    bundle = load(encode(f"c.{kind}", "", "a.wav") + encode(f"d.{kind}", change, "b.wav"))
    assert bundle.end == pytest.approx(4, abs=0.15)
    for second, hz in ((0.5, 220), (2.7, 330)):
        assert np.abs(np.fft.rfft(bundle.audio[round(second * RATE) :][:RATE])).argmax() == hz


@pytest.mark.parametrize(
    "kind",
    "wav w64 aiff caf au flac ogg opus mp3 webm mkv avi wma flv wv mov mp4".split(),  # noqa: SIM905
)
def test_a_file_cut_short_is_refused_and_can_be_salvaged(folder, kind, capfd, caplog):
    whole = encode(f"a.{kind}", "-movflags faststart" * (kind in ("mov", "mp4")))
    assert load(whole).end == pytest.approx(4, abs=0.1)
    assert not caplog.text
    for length in (30, len(whole) // 2, len(whole) * 9 // 10):
        with pytest.raises(MeltkError, match="cut short"):
            load(whole[:length])
    with pytest.raises(MeltkError, match="salvage"):
        load(whole[: len(whole) * 2 // 3])
    assert 1.5 < load(whole[: len(whole) * 2 // 3], salvage=True).end < 3.2
    assert "reading what there is" in caplog.text
    assert capfd.readouterr().err == ""


def test_the_refusal_names_the_flag(folder):
    os.truncate("song.wav", 200_000)
    fails("meltk-info song.wav", 1, "cut short")
    fails("meltk-track song.wav", 1, "--salvage")
    assert len(sh("meltk-track song.wav --salvage").stdout.splitlines()) == 227


@pytest.mark.parametrize("kind", ["ogg", "opus", "flac", "mp3"])
def test_damage_in_the_middle_is_refused_and_salvage_keeps_the_rest(folder, kind):
    data = bytearray(encode(f"a.{kind}"))
    middle = len(data) // 2
    data[middle : middle + 700] = bytes(700)
    with pytest.raises(MeltkError, match="damaged.*salvage"):  # noqa: RUF043
        load(data)
    assert load(data, salvage=True).end == pytest.approx(4, abs=0.2)


@pytest.mark.parametrize("kind", ["flac", "mp3", "ogg", "wav", "aac"])
@pytest.mark.parametrize(
    ("before", "after"),
    [(b"", ID3V1), (b"", APE + ID3V1), (ID3V2, b""), (b"", ID3V2)],
    ids=range(4),
)
def test_tags_are_no_damage(folder, kind, before, after, caplog):
    plain = encode(f"a.{kind}")
    assert np.array_equal(load(before + plain + after).audio, load(plain).audio)
    assert not caplog.text


@pytest.mark.parametrize(
    ("name", "arguments", "lost"),
    [("a.mp3", "-write_xing 0", 100), ("a.aac", "", 5), ("a.wav", "", 1), ("a.ac3", "", 100)],
)
def test_a_last_partial_frame_costs_a_note(folder, name, arguments, lost, caplog):
    assert load(encode(name, arguments)[:-lost]).end == pytest.approx(4, abs=0.1)
    assert "inside its last frame" in caplog.text


@pytest.mark.parametrize("tags", [b"", ID3V1, APE + ID3V1, b"LYRICSBEGIN000011LYRICS200" + ID3V1])
def test_a_stream_ends_before_its_tags(tags):
    (link,) = containers.links(b"\xff\xfb\x90\0" * 100 + tags)
    assert (link.start, link.end) == (0, 400)


def test_a_tag_between_two_flac_files_belongs_to_neither():
    soundfile.write(buffer := io.BytesIO(), tone(220, 0.1), RATE, format="FLAC")
    flac = buffer.getvalue()
    found = [(link.start, link.end) for link in containers.links(flac + ID3V2 + flac)]
    assert found == [(0, len(flac)), (len(flac + ID3V2), len(flac + ID3V2 + flac))]


def test_a_recording_may_begin_inside_a_frame(folder):
    assert load(encode("a.mp3", "-write_xing 0")[1000:]).end == pytest.approx(3.9, abs=0.1)


def test_a_header_that_a_recorder_never_finished(folder):
    data = bytearray(Path("song.wav").read_bytes())
    struct.pack_into("<I", data, 40, 4096)
    assert np.array_equal(load(data).audio, meltk.load("song.wav").audio)


@pytest.mark.parametrize("claimed", [0x7FFFF000, slow(0x7FFFFFFF), slow(0xFFFFFFFF)])
def test_a_stream_of_unknown_length_goes_on_past_its_placeholder(folder, claimed):
    soundfile.write("x.wav", np.zeros((1, 64)), 768000, "DOUBLE")  # 393 MB a second
    data = bytearray(Path("x.wav").read_bytes())
    struct.pack_into("<I", data, data.index(b"data") + 4, claimed)
    Path("x.wav").write_bytes(data)
    os.truncate("x.wav", claimed + 2**26)
    assert meltk.load("x.wav", channel=1).end == pytest.approx(
        (claimed + 2**26) / 512 / 768000, abs=1e-3
    )


@pytest.mark.parametrize("kind", ["mp4", "mkv", "ts"])
def test_a_late_start_counts(folder, kind):
    soundfile.write("a.wav", tone(np.repeat([0, 440, 0], RATE)), RATE)
    sh(f"ffmpeg -v error {VIDEO} -itsoffset 0.5 -i a.wav -ar 44100 -c:v mpeg4 -c:a aac x.{kind}")
    np.testing.assert_allclose(sounding(meltk.load(f"x.{kind}")), [[1.5, 2.5]], atol=0.04)


@pytest.mark.parametrize("kind", ["mkv", "mp4", "ts"])
def test_a_hole_in_the_time_stamps_counts(folder, kind):
    soundfile.write("a.wav", tone(np.repeat([0, 0, 440, 0], RATE)), RATE)
    encode(f"x.{kind}", "-ar 44100 -af 'asetpts=PTS+gte(T\\,1)*0.7/TB' -c:a aac", "a.wav")
    np.testing.assert_allclose(sounding(meltk.load(f"x.{kind}")), [[2.7, 3.7]], atol=0.04)


def test_the_default_track_is_read(folder):
    soundfile.write("a.wav", tone(np.repeat([0, 440], RATE)), RATE)
    encode("x.mkv", "-i a.wav -map 0 -map 1 -disposition:a:0 0 -disposition:a:1 default -c:a flac")
    np.testing.assert_allclose(sounding(meltk.load("x.mkv")), [[1, 2]], atol=0.02)


def test_a_damaged_picture_does_not_matter(folder, caplog):
    encode("a.mp4", f"{VIDEO} -c:v mpeg4")
    encode("b.mp4", "-c copy -bsf:v noise=3", "a.mp4")
    assert np.array_equal(meltk.load("b.mp4").audio, meltk.load("a.mp4").audio)
    assert not caplog.text
    encode("c.mp4", "-an -c copy", "a.mp4")
    with pytest.raises(MeltkError, match="no audio track"):
        meltk.load("c.mp4")


def test_a_lead_that_cancels_is_told_though_the_bass_does_not(folder, song, caplog):
    bass = tone(55, 4, harmonics=1, rate=song.rate)
    meltk.load(np.c_[song.lead + bass, song.backing + bass], song.rate)
    assert not caplog.text
    meltk.load(np.c_[bass + song.lead, bass - song.lead], song.rate)
    assert "seems inverted" in caplog.text


def test_threads_leave_the_hosts_standard_error_and_blas_alone(folder):
    encode("a.mp3")
    program = """if True:
        import os, meltk, threadpoolctl
        from concurrent.futures import ThreadPoolExecutor
        pools = threadpoolctl.ThreadpoolController()  # not SciPy's, which compiling loads later
        pools.limit(limits=3)
        list(ThreadPoolExecutor(6).map(lambda _: meltk.stages.hpss("a.mp3"), range(36)))
        counts = {pool["num_threads"] for pool in pools.info()}
        os.write(2, f"BLAS {counts}".encode())"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert done.stderr == b"BLAS {3}"
