"""Audio files as blocks of samples. Plain PCM and FLAC go to libsndfile, and the rest to FFmpeg."""

import contextlib
import mmap
import os
import re
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from meltk.errors import MeltkError
from meltk.io import containers
from meltk.io.containers import ByteRange, Link
from meltk.io.stream import BLOCK, Faults, Piece, Stream

# The suffixes that count as audio in a folder. A file that the user names is recognised by content.
SUFFIXES = frozenset(
    """.3g2 .3gp .aac .ac3 .adts .aif .aifc .aiff .alac .amr .ape .asf .au .avi .bwf .caf .dts .eac3
    .f4a .f4v .flac .flv .ircam .m2ts .m4a .m4b .m4r .m4v .mka .mkv .mov .mp1 .mp2 .mp3 .mp4 .mpc
    .mpeg .mpg .mpga .mts .nist .oga .ogg .ogv .opus .rf64 .sf .snd .sph .spx .ts .tta .vob .voc
    .w64 .wav .wave .weba .webm .wma .wmv .wv""".split()  # noqa: SIM905
)
_SIGNATURES = re.compile(
    rb"(RIF[FX]|RF64|BW64)....(WAVE|AVI )|FORM....AIF|riff\.|caff\0|\.snd|fLaC|OggS|ID3[\2-\4]"
    rb"|\xff[\xe2\xe3\xf0-\xfd]|....(ftyp|moov|mdat|wide)|\x1aE\xdf\xa3|0&\xb2u|FLV\x01"
    rb"|#!AMR|wvpk|MAC ",
    re.DOTALL,
)
_UNKNOWN = 2**40  # frames: libsndfile reports more than this when the header does not tell
_WIDTHS = {"PCM_S8": 1, "PCM_U8": 1, "ULAW": 1, "ALAW": 1, "PCM_16": 2, "PCM_24": 3}
_WIDTHS |= {"PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}


def is_audio(head: bytes) -> bool:
    """Tell whether a file begins as one of the usual kinds of audio or video does."""
    return bool(_SIGNATURES.match(head))


@contextlib.contextmanager
def decoded(file: BinaryIO, name: str, salvage: bool = False) -> Iterator[Stream]:
    """Yield the file's audio, with every stream that is joined in it."""
    file.flush()
    try:
        data: Any = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except (OSError, ValueError):  # not every file system maps files
        file.seek(0)
        data = file.read()
    try:
        links = list(containers.links(data))
    finally:
        if isinstance(data, mmap.mmap):
            data.close()
    faults, promised = Faults(name, salvage), list[int]()

    def pieces() -> Iterator[Piece]:
        for link in links:
            yield from _decode(file, link, faults, promised)

    with contextlib.closing(pieces()) as all_of_them:  # type: ignore[type-var]
        stream = Stream.of(all_of_them, name)
        yield Stream(stream.rate, stream.channels, sum(promised) or None, stream.blocks)


def _decode(file: BinaryIO, link: Link, faults: Faults, promised: list[int]) -> Iterator[Piece]:
    sound = _open(file, link) if link.kind in ("pcm", "flac") else None
    if sound and sound.subtype.startswith("MPEG"):  # MP3 in WAV: libsndfile guesses its length
        sound = sound.close()
    frame = sound.channels * _WIDTHS.get(sound.subtype, 0) if sound else 0
    if link.damaged or link.missing > frame:
        faults.lost("a page is damaged" if link.damaged and link.kind == "ogg" else "")
    elif link.missing:
        faults.partial_frame()
    # Only FFmpeg goes on after a damaged FLAC frame.
    if sound and not (link.kind == "flac" and (faults.salvage or sound.frames > _UNKNOWN)):
        with sound:
            promised.append(sound.frames if sound.frames < _UNKNOWN else 0)
            yield from _read(sound, faults)
        return
    if sound:
        sound.close()
    from meltk.io import ffmpeg

    if container := ffmpeg.open_container(ByteRange(file, link.start, link.end)):
        promised.append(ffmpeg.stated_frames(container))
        yield from ffmpeg.decode(container, link, faults)
    elif link.kind == "other" and (sound := _open(file, link)):  # one of libsndfile's rarer formats
        with sound:
            yield from _read(sound, faults)
    elif link.kind == "other" and not link.missing and not is_audio(ByteRange(file, 0, 12).read()):
        raise MeltkError(
            f"{faults.name} is neither a bundle nor audio that meltk can read; try WAV or FLAC"
        )
    elif link.start < 2**24 and not promised:
        raise faults.unreadable()
    else:
        faults.lost()


def _open(file: BinaryIO, link: Link) -> Any:
    """Return the link as libsndfile reads it, or None if it cannot."""
    import soundfile

    class Forward(soundfile.SoundFile):
        """Never seeks: soundfile's seek after each read fails on damaged FLAC."""

        def seekable(self) -> bool:
            return False

    try:
        if os.name == "posix" and (link.start, link.end) == (0, os.fstat(file.fileno()).st_size):
            os.lseek(file.fileno(), 0, os.SEEK_SET)
            sound = Forward(os.dup(file.fileno()))
        else:
            sound = Forward(ByteRange(file, link.start, link.end))
        if not link.samples_from:
            return sound
        with sound:
            if sound.subtype not in _WIDTHS:
                return None
            big = sound.format in ("AIFF", "CAF", "AU")
            order = sound.endian if sound.endian != "FILE" else "BIG" if big else "LITTLE"
            layout = sound.samplerate, sound.channels, sound.subtype, order, "RAW"
        return Forward(ByteRange(file, link.samples_from, link.end), "r", *layout)
    except soundfile.LibsndfileError:
        return None


def _read(sound: Any, faults: Faults) -> Iterator[Piece]:
    import soundfile

    total, narrow = 0, sound.subtype == "PCM_16"  # NumPy converts that faster than libsndfile
    while True:
        try:
            count = min(BLOCK, sound.frames - total)
            block = sound.read(count, dtype="int16" if narrow else "float32", always_2d=True)
        except soundfile.LibsndfileError:
            break
        if not len(block):
            break
        total += len(block)
        yield sound.samplerate, np.multiply(block, np.float32(2**-15)) if narrow else block
    if total < sound.frames < _UNKNOWN:
        reached, stated = total / sound.samplerate, sound.frames / sound.samplerate
        faults.lost(f"it ends at {reached:.1f} of {stated:.1f} s")
