"""Compressed audio and video, through PyAV, on the time line that a player would show."""

from collections.abc import Iterator
from typing import Any

import av
import numpy as np

from meltk.errors import MeltkError
from meltk.io.containers import ByteRange, Link
from meltk.io.stream import BLOCK, Faults, Piece, silence
from meltk.runtime import report
from meltk.types import Matrix

# Only containers that hold their own media: playlists name other files and URLs.
_RAW = {"aac", "ac3", "eac3", "amr", "mp3", "dts"}
_UNTIMED = _RAW | {"wav", "w64", "aiff", "caf", "au", "flac"}  # samples simply follow each other
_BROADCAST = {"mpeg", "mpegts"}  # no stated length, and clocks that may jump
_GUESSED = _RAW | {"wav", "ogg"}  # length by the bit rate, or by a clock that may start late
_OTHERS = {"mov", "matroska", "avi", "asf", "flv", "ogg", "wv", "ape", "tta", "mpc", "mpc8"}
_SLACK = 0.15  # seconds by which encoders' padding makes a stated length differ
_MP3_DELAY = 1105  # samples that coding puts before an MP3, if no header says how many
_HOLE = 0.03  # seconds by which a time stamp must be late to count
_JUMP = 10.0  # seconds: a broadcast's clock that is further off has been reset
# Before version 19, PyAV raises on a tag that is not UTF-8 unless it is told not to.
_LENIENT_TAGS = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}


def open_container(part: ByteRange) -> Any:
    """Return the container, or None if FFmpeg cannot make sense of it."""
    formats = ",".join(sorted(_UNTIMED | _BROADCAST | _OTHERS))
    allowed = {"format_whitelist": formats, "protocol_whitelist": "none"}
    try:
        return av.open(part, "r", container_options=allowed, **_LENIENT_TAGS)
    except av.FFmpegError:
        return None


def stated_frames(container: Any) -> int:
    """Return the samples that the header promises, or 0. FFmpeg only guesses an MP3's."""
    tracks = [track for track in container.streams.audio if track.codec_context]
    if len(tracks) != 1 or _format(container) in _GUESSED | _BROADCAST:
        return 0
    own = (tracks[0].duration or 0) * tracks[0].time_base
    seconds = own or ((container.duration or 0) - (container.start_time or 0)) / av.time_base
    return max(round((seconds - _SLACK) * (tracks[0].codec_context.sample_rate or 0)), 0)


def decode(container: Any, link: Link, faults: Faults) -> Iterator[Piece]:
    """Yield the default audio track, with silence where it starts late or its time stamps skip."""
    with container:
        track = _default_track(container, faults)
        kind = _format(container)
        broadcast = kind in _BROADCAST
        # Ogg's time stamps jitter by a block, so they only count where a page is lost.
        timed = kind not in _UNTIMED and kind != "ogg"
        timed |= kind in ("ogg", "flac") and (link.damaged or faults.salvage)
        zero = (container.start_time or 0) / av.time_base
        clock, batch, packets = 0.0, _Batch(), _Packets(container, track, faults)
        if kind == "mp3" and track.codec_context.name.startswith("mp3") and not track.start_time:
            batch.skip = _MP3_DELAY
        for frame in packets.frames():
            late = frame.time - zero - clock if timed and frame.time is not None else 0
            if late < -_JUMP / 10 or (broadcast and late > _JUMP):
                zero += late
            elif late > (_HOLE if clock else 0.004):
                yield from batch.flush()
                yield from silence(late, frame.sample_rate, frame.layout.nb_channels)
                clock += late
            yield from batch.add(frame)
            clock += frame.samples / frame.sample_rate
        yield from batch.flush()
        if not clock and not link.start:
            raise faults.unreadable()
        if link.counted or kind in ("flac", "mov", "wv", "ape", "tta"):
            start = (track.start_time or 0) * track.time_base - zero if timed else 0
            reached, stated = clock - start, (track.duration or 0) * track.time_base
        elif kind in ("matroska", "flv"):
            reached, stated = packets.end, (container.duration or 0) / av.time_base
        else:
            reached = stated = 0
        if reached < stated - _SLACK:
            faults.lost(f"it ends at {float(reached):.1f} of {float(stated):.1f} s")
        elif packets.partial:
            faults.partial_frame()


def _format(container: Any) -> str:
    return str(container.format.name).split(",")[0]


def _default_track(container: Any, faults: Faults) -> Any:
    tracks = [track for track in container.streams.audio if track.codec_context]
    if not tracks:
        if container.streams.audio:
            raise MeltkError(f"{faults.name} has audio in a codec that meltk cannot read")
        if not container.streams:
            raise faults.unreadable()
        raise MeltkError(f"{faults.name} has no audio track")
    chosen = next((t for t in tracks if t.disposition & av.stream.Disposition.default), tracks[0])
    if len(tracks) > 1:
        number = tracks.index(chosen) + 1
        report.warn(f"{faults.name} has {len(tracks)} audio tracks; reading the default, {number}")
    return chosen


def _decoder(track: Any) -> Any:
    """Prefer libopus: FFmpeg's own Opus decoder makes loud bursts where a stream changes mode."""
    own = track.codec_context
    if own.name != "opus" or "libopus" not in av.codecs_available:
        return own
    other: Any = av.CodecContext.create("libopus", "r")
    other.extradata, other.layout = own.extradata, own.layout
    other.options = {"request_sample_fmt": "flt", "pkt_timebase": str(track.time_base)}
    return other


class _Packets:
    """Decodes a track. Bad packets at its two ends are cut frames; between good ones, damage."""

    def __init__(self, container: Any, track: Any, faults: Faults) -> None:
        self.container, self.track, self.faults = container, track, faults
        self.end = 0.0  # of the latest packet in any track
        self.partial = False

    def frames(self) -> Iterator[Any]:
        decode = _decoder(self.track).decode
        time, sizes, size, failures = None, set(), 0, 0
        for packet in self._packets():
            try:
                frames = decode(packet)
            except av.FFmpegError:
                failures += time is not None
                continue
            if frames and failures and packet.size:
                self.faults.lost(f"near {time:.1f} s")
                failures = 0
            for frame in frames:
                time = frame.time or 0.0
                yield frame
            if packet.size:
                sizes.add(size)
                size = packet.size
                self.partial = packet.is_corrupt
        if failures > 2:
            self.faults.lost(f"after {time:.1f} s")
        # These decoders take a cut frame without complaint, but whole ones come in few sizes.
        lenient = self.track.codec_context.name.startswith(("mp2", "mp3", "ac3"))
        self.partial |= failures > 0 or (lenient and size < min(sizes - {0}, default=0) - 1)

    def _packets(self) -> Iterator[Any]:
        try:
            for packet in self.container.demux():
                if packet.pts is not None:
                    end = (packet.pts + (packet.duration or 0)) * float(packet.time_base)
                    self.end = max(self.end, end)
                if packet.stream is self.track:
                    yield packet
        except (av.FFmpegError, IndexError):  # IndexError: a track that appears out of the damage
            self.faults.lost()


class _Batch:
    """Gathers frames of one shape, so that they are converted a block at a time."""

    def __init__(self) -> None:
        self.frames: list[Any] = []
        self.shape: tuple[int, int, str] | None = None
        self.samples = self.skip = 0

    def add(self, frame: Any) -> Iterator[Piece]:
        shape = frame.sample_rate, frame.layout.nb_channels, frame.format.name
        if shape != self.shape or self.samples >= BLOCK:
            yield from self.flush()
        self.shape, self.samples = shape, self.samples + frame.samples
        self.frames.append(frame)

    def flush(self) -> Iterator[Piece]:
        if self.frames and self.shape:
            frames, self.frames, self.samples = self.frames, [], 0
            block = _samples(frames, self.shape[1])
            block, self.skip = block[self.skip :], max(self.skip - len(block), 0)
            yield self.shape[0], block


def _samples(frames: list[Any], channels: int) -> Matrix:
    """Return frames x channels of float32."""
    form = frames[0].format
    dtype = np.dtype({"u": "u", "s": "i", "f": "f", "d": "f"}[form.name[0]] + str(form.bytes))
    planes = channels if form.is_planar else 1

    def plane(frame: Any, index: int) -> Matrix:
        return np.frombuffer(frame.planes[index], dtype, frame.samples * channels // planes)

    columns = [np.concatenate([plane(frame, i) for frame in frames]) for i in range(planes)]
    stored = np.stack(columns).T if form.is_planar else columns[0].reshape(-1, channels)
    block = stored.astype(np.float32)
    if dtype.kind == "f":
        return block
    return (block - 128 * (dtype.kind == "u")) * np.float32(2.0 ** (1 - form.bits))
