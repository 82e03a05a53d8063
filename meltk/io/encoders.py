"""Audio files with tags and a cover, through PyAV. Its FFmpeg has no good Vorbis encoder, so
libsndfile does that part.
"""

import base64
import io
import struct
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from typing import Any, BinaryIO

import av
import numpy as np

from meltk.io.stream import Stream, resampled
from meltk.io.tags import Tags

# By the format's name: FFmpeg's container, its encoder, and the container's options.
_CODING: dict[str, tuple[str, str, dict[str, str]]] = {
    "WAV": ("wav", "pcm_{}le", {"rf64": "auto"}),
    "AIFF": ("aiff", "pcm_{}be", {}),
    "FLAC": ("flac", "flac", {}),
    "MP3": ("mp3", "libmp3lame", {"id3v2_version": "3"}),  # the version that all players read
    "AAC": ("mp4", "aac", {"brand": "M4A "}),
    "Opus": ("ogg", "libopus", {}),
    "Vorbis": ("ogg", "", {}),
}
_CHUNKED = ("wav", "aiff")  # Their own tags are few, and hold no cover.
_SAMPLE_TYPES = {16: "s16", 24: "s24", 32: "f32"}
_USUAL_BITRATE = {"MP3": 96, "AAC": 96, "Opus": 64, "Vorbis": 80}  # kbit/s for each channel
_VORBIS_BITRATES = 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 500  # of its qualities, in stereo
_OPUS_RATE = 48000
_FRONT_COVER = 3  # among ID3's kinds of picture


class Unfit(Exception):
    """The format cannot hold audio of this rate, with these channels, at this bit rate."""


class _Patient:
    """A file that keeps its first error for later, since PyAV would lose it or print it."""

    def __init__(self, file: BinaryIO) -> None:
        self.seekable = file.seekable
        self.error: Exception | None = None
        self.write, self.seek, self.tell = map(self._guarded, (file.write, file.seek, file.tell))

    def _guarded(self, method: Any) -> Any:
        def call(*arguments: Any) -> Any:
            try:
                return method(*arguments)
            except (OSError, ValueError) as error:  # a full disk, or a caller that has given up
                self.error = self.error or error
                return 0

        return call


def write(
    stream: Stream, tags: Tags, file: BinaryIO, name: str, bits: int | None, bitrate: int | None
) -> None:
    """The libraries' callbacks would swallow a KeyboardInterrupt, which no other thread gets."""
    pool = ThreadPoolExecutor(1)
    encoding = pool.submit(_write, stream, tags, file, name, bits, bitrate)
    pool.shutdown(wait=False)
    encoding.result()


def _write(
    stream: Stream, tags: Tags, file: BinaryIO, name: str, bits: int | None, bitrate: int | None
) -> None:
    kind, codec, options = _CODING[name]
    # With `bitexact`, a file holds no version number and no random serial number.
    options, patient = {"fflags": "+bitexact", **options}, _Patient(file)
    with av.open(patient, "w", kind, container_options=options) as out:
        if name == "Vorbis":
            track, packets = _vorbis(out, stream, bitrate or _USUAL_BITRATE[name] * stream.channels)
        else:
            track = _track(
                out, stream, name, codec.format(_SAMPLE_TYPES.get(bits or 0)), bits, bitrate
            )
            packets = _packets(track, stream, bits)
        out.metadata.update(tags.texts)
        if (picture := _picture(tags.cover)) and kind == "ogg":
            out.metadata["METADATA_BLOCK_PICTURE"] = _as_comment(tags.cover, picture)
        elif picture and kind not in _CHUNKED:
            _attach(out, tags.cover, picture)
        out.start_encoding()
        for packet in packets:
            out.mux(packet)
            if patient.error:
                break
    if patient.error:
        raise patient.error
    if kind in _CHUNKED and any(tags):
        _add_id3_chunk(file, tags)


def _add_id3_chunk(file: BinaryIO, tags: Tags) -> None:
    """Add the tag with which an MP3 would begin, if the file has room for it."""
    silence = Stream(44100, 1, 1, iter([np.zeros((1, 1), np.float32)]))
    _write(silence, tags, mp3 := io.BytesIO(), "MP3", None, None)
    size = 10 + sum(byte << 7 * i for i, byte in enumerate(mp3.getvalue()[9:5:-1]))
    file.seek(0)
    order, name = {b"RIFF": ("<", b"id3 "), b"FORM": (">", b"ID3 ")}.get(file.read(4), ("", b""))
    chunk = bytes((end := file.seek(0, io.SEEK_END)) % 2) + struct.pack(f"{order}4sI", name, size)
    chunk += mp3.getvalue()[:size] + bytes(size % 2)
    if name and end + len(chunk) < 2**32:
        file.write(chunk)
        file.seek(4)
        file.write(struct.pack(f"{order}I", end + len(chunk) - 8))


def _track(
    out: Any, stream: Stream, name: str, codec: str, bits: int | None, bitrate: int | None
) -> Any:
    try:
        layout = {1: "mono", 2: "stereo"}.get(stream.channels, f"{stream.channels}c")
        if name == "WAV" and stream.channels > 8:
            layout = f"{stream.channels} channels"
        track = out.add_stream(codec, _OPUS_RATE if name == "Opus" else stream.rate, layout=layout)
        if bits:
            track.format = {16: "s16", 24: "s32", 32: "flt"}[bits]
        else:
            track.format = "flt" if name == "Opus" else "fltp"
            track.bit_rate = 1000 * (bitrate or _USUAL_BITRATE[name] * stream.channels)
        track.codec_context.open()
    except (av.FFmpegError, ValueError):
        raise Unfit from None
    return track


def _packets(track: Any, stream: Stream, bits: int | None) -> Iterator[Any]:
    done = 0
    for block in resampled(stream.blocks, stream.rate, track.rate, stream.channels):
        kind = "flt"
        if bits in (16, 24):  # FFmpeg takes 24 bits in the top of 32, and would not round them
            whole = np.rint(block * 2 ** (bits - 1)).clip(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
            block, kind = (
                (whole.astype("i2"), "s16") if bits == 16 else (whole.astype("i4") << 8, "s32")
            )
        if len(block):
            frame = av.AudioFrame.from_ndarray(block.reshape(1, -1), kind, track.layout.name)
            frame.rate, frame.pts, frame.time_base = track.rate, done, Fraction(1, track.rate)
            done += len(block)
            yield from track.encode(frame)
    yield from track.encode(None)


def _vorbis(out: Any, stream: Stream, bitrate: int) -> tuple[Any, Iterator[Any]]:
    """Return a track, and the packets of libsndfile's file, to be copied into it."""
    source = av.open(_by_libsndfile(stream, bitrate), "r", "ogg")
    track = out.add_stream_from_template(source.streams.audio[0])

    def packets() -> Iterator[Any]:
        with source:
            for packet in source.demux():
                if packet.size:
                    packet.stream = track
                    yield packet

    return track, packets()


def _by_libsndfile(stream: Stream, bitrate: int) -> io.BytesIO:
    import soundfile

    quality = np.interp(2 * bitrate / stream.channels, _VORBIS_BITRATES, np.linspace(0, 1, 11))
    buffer, shape = io.BytesIO(), (stream.rate, stream.channels)
    if stream.rate > 200_000:  # libvorbis would crash
        raise Unfit
    try:
        with soundfile.SoundFile(
            buffer, "w", *shape, format="OGG", compression_level=1 - quality
        ) as file:
            for block in stream.blocks:  # the encoder fails on long writes
                file.write(block)
    except soundfile.LibsndfileError:
        raise Unfit from None
    buffer.seek(0)
    return buffer


def _picture(cover: bytes) -> Any:
    """Return the cover as a frame, or None if it is no JPEG or PNG that can be shown."""
    if not cover:
        return None
    try:
        decoder: Any = av.CodecContext.create(_image_codec(cover), "r")
        return next(iter(decoder.decode(av.Packet(cover)) + decoder.decode(None)), None)
    except av.FFmpegError:
        return None


def _image_codec(cover: bytes) -> str:
    return "png" if cover.startswith(b"\x89PNG") else "mjpeg"


def _attach(out: Any, cover: bytes, picture: Any) -> None:
    codec = _image_codec(cover)
    track = out.add_stream(codec, width=picture.width, height=picture.height)
    track.pix_fmt = "rgb24" if codec == "png" else "yuvj420p"  # The encoder opens, and is not used.
    track.disposition = av.stream.Disposition.attached_pic.value
    track.metadata["comment"] = "Cover (front)"
    packet = av.Packet(cover)
    packet.stream, packet.pts, packet.dts, packet.time_base = track, 0, 0, Fraction(1, 90000)
    out.mux(packet)


def _as_comment(cover: bytes, picture: Any) -> str:
    """Return FLAC's picture block in Base64, which is how Ogg files hold a cover."""
    media = b"image/png" if _image_codec(cover) == "png" else b"image/jpeg"
    head = struct.pack(">II", _FRONT_COVER, len(media)) + media
    sizes = struct.pack(">6I", 0, picture.width, picture.height, 24, 0, len(cover))
    return base64.b64encode(head + sizes + cover).decode()
