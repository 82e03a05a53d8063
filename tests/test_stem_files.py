"""Stems as files: their formats, quality, tags and level."""

import json
import logging
from pathlib import Path

import numpy as np
import pytest
import soundfile
from matplotlib.figure import Figure
from tinytag import TinyTag

import meltk
from meltk import stages
from meltk.export import stems
from meltk.io.audio import Recording
from tests.helpers import fails, needs_ffmpeg, needs_posix, sh, snr, tone

SUFFIXES = ["wav", "flac", "aiff", "mp3", "m4a", "ogg", "opus"]
TAGS = {"title": "Håvn; <1> = 歌", "artist": "Nobody", "album": "Tides", "track": "3"}


def stereo(peak=0.5, rate=44100):
    left, right = tone(220, 1.5, rate=rate), tone(330, 1.5, rate=rate)
    samples = np.column_stack([left, right]) * np.hanning(len(left))[:, None] ** 0.2
    return Recording((samples * peak / np.abs(samples).max()).astype("f"), rate)


def probed(path):
    shown = sh(f"ffprobe -v error -show_format -show_streams -of json {path}").stdout
    return json.loads(shown)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_stem_comes_back_from_every_format_in_time_and_with_its_channels(suffix, tmp_path):
    rate = 48000 if suffix == "opus" else 44100
    meltk.write(stereo(), path := tmp_path / f"stem.{suffix}")
    written, back, right = (
        path.read_bytes(),
        meltk.load(path, keep=True).recording,
        stereo(rate=rate),
    )
    assert back.rate == rate
    assert 0 <= len(back.samples) - len(right.samples) <= (1024 if suffix == "m4a" else 0)
    least = 120 if suffix in ("wav", "flac", "aiff") else 20
    assert snr(right.samples + 1e-9, back.samples[: len(right.samples)]) > least
    meltk.write(stereo(), path)
    assert path.read_bytes() == written


@pytest.mark.parametrize("suffix", ["wav", "flac", "aiff"])
@pytest.mark.parametrize("bits", [16, 24])
def test_samples_are_rounded_to_the_bits_that_are_asked_for(suffix, bits, tmp_path):
    meltk.write(stem := stereo(), path := tmp_path / f"stem.{suffix}", bits=bits)
    assert soundfile.info(path).subtype == f"PCM_{bits}"
    assert np.abs(soundfile.read(path)[0] - stem.samples).max() <= 0.501 * 2.0 ** (1 - bits)


@pytest.mark.parametrize("suffix", ["mp3", "m4a", "ogg", "opus"])
def test_the_bit_rate_sets_the_size(suffix, tmp_path):
    noise = Recording(np.random.default_rng(0).normal(0, 0.1, (3 * 44100, 2)).astype("f"), 44100)
    for asked, kilobits in ("96k", 96), (192000, 192):
        meltk.write(noise, path := tmp_path / f"stem.{suffix}", bitrate=asked)
        assert 8 * path.stat().st_size / 3000 == pytest.approx(kilobits, rel=0.3)


@needs_ffmpeg
@pytest.mark.parametrize(("source", "image"), [("mp3", "jpg"), ("flac", "png")])
def test_stems_keep_the_songs_tags_and_cover(folder, source, image):
    Figure((1, 1)).savefig(f"cover.{image}")
    tags = " ".join(f"-metadata '{name}={text}'" for name, text in TAGS.items())
    cover = f"-i cover.{image} -map 0 -map 1 -c:v copy -disposition:v attached_pic"
    level = "-metadata REPLAYGAIN_TRACK_GAIN=-9dB"
    sh(f"ffmpeg -v error -i song.wav {cover} {tags} {level} in.{source}")
    backing = stages.sep_stems(f"in.{source}")[2]
    for suffix in SUFFIXES:
        meltk.write(backing, path := f"karaoke.{suffix}")
        shown = probed(path)
        places = shown["format"], shown["streams"][0]
        found = {k.lower(): text for place in places for k, text in place.get("tags", {}).items()}
        assert TAGS.items() <= found.items(), suffix
        assert "replaygain_track_gain" not in found
        assert shown["streams"][1]["disposition"]["attached_pic"]
        assert TinyTag.get(path, image=True).images.any.data == Path(f"cover.{image}").read_bytes()
        assert meltk.load(path).duration == pytest.approx(4, abs=0.07)


def test_a_cover_that_is_no_picture_costs_nothing_else(tmp_path):
    stem = stereo()
    tags = stem.tags._replace(texts={"title": "Kept"}, cover=b"no picture")
    meltk.write(Recording(stem.samples, stem.rate, tags), path := tmp_path / "stem.mp3")
    assert meltk.load(path).title == "Kept"


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_stem_that_would_clip_is_lowered_with_a_message(suffix, tmp_path, caplog):
    with caplog.at_level(logging.WARNING):
        meltk.write(stereo(1.5), path := tmp_path / f"stem.{suffix}")
    back = meltk.load(path, keep=True).recording
    right = stereo(1.5 if suffix == "wav" else 1 if suffix in ("flac", "aiff") else 0.89, back.rate)
    assert snr(right.samples + 1e-9, back.samples[: len(right.samples)]) > 20
    assert ("is lowered by" in caplog.text) == (suffix != "wav")


def test_lossless_stems_that_would_clip_still_add_up_and_say_so(tmp_path, caplog):
    parts, paths = [stereo(1.2), stereo(-0.4)], [tmp_path / "a.flac", tmp_path / "b.flac"]
    meltk.io.files.write(stems.as_files(parts, paths, stems.Quality()))
    assert snr(stereo(0.8).samples, sum(soundfile.read(path)[0] for path in paths)) > 100
    assert "a.flac would clip" in caplog.text


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--backing b.mp3 --bits 16", "--bits has no effect on MP3"),
        ("--backing b.wav --bitrate 192k", "--bitrate has no effect on WAV"),
        ("--backing b.flac --bits 32", "FLAC has no --bits 32; give 16 or 24"),
        ("--backing b.mp3 --bitrate 900k", "give 32k to 320k"),
        ("--backing b.mp3 --bitrate high", "is no bit rate"),
        ("--lead a.wav --keep-lead -12", "writes no backing"),
        ("--song song.wav", "writes no stem"),
        ("--backing b.wav --speed 0", "--speed 0 is out of range; give 0.5 to 2"),
        ("--backing b.wav --transpose 13", "give -12 to 12 semitones"),
        ("--stem song.wav -m imm", "separated already"),
    ],
)
def test_a_setting_that_cannot_be_honoured_is_one_line(folder, flags, cause):
    fails(f"meltk-sep song.wav {flags}", 2, cause)
    assert not list(folder.glob("[ab].*"))


@needs_posix
@pytest.mark.parametrize("suffix", ["wav", "flac", "mp3", "m4a", "ogg"])
def test_a_full_disk_is_one_line_and_leaves_the_old_file(folder, suffix):
    Path(name := f"backing.{suffix}").write_text("old")
    command = f"meltk-sep song.wav --iterations 1 --backing {name} > /dev/null"
    fails(
        f"trap '' XFSZ; ulimit -f 8; PYTHONDONTWRITEBYTECODE=1 {command}",
        1,
        f"cannot write {name}: file too large",
    )
    assert Path(name).read_text() == "old"
    assert not list(folder.glob(".*.part"))


def test_audio_that_a_format_cannot_hold_is_one_line(tmp_path):
    with pytest.raises(meltk.MeltkError, match="MP3 does not hold 2 channels at 96000 Hz"):
        meltk.write(stereo(rate=96000), tmp_path / "stem.mp3")
    assert not list(tmp_path.iterdir())
