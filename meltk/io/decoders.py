"""Audio files as blocks of samples: by libsndfile, and otherwise by ffmpeg."""

import contextlib
import os
import shutil
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO

from meltk.errors import MeltkError
from meltk.io import containers, files
from meltk.types import Matrix

BLOCK = 2**16  # frames
_UNKNOWN = 2**40  # frames: libsndfile reports more than this when the header does not tell

# Containers that hold their own media. Playlists, which name other files and URLs, are left out.
_DEMUXERS = "mov,matroska,avi,asf,flv,aac,amr,mpeg,mpegts,ogg,wav,w64,aiff,caf,flac,mp3,ac3,wv,ape"


@dataclass(frozen=True)
class Stream:
    rate: int
    channels: int
    frames: int | None  # as the header promises
    blocks: Iterator[Matrix]  # frames x channels, float32


@contextlib.contextmanager
def decoded(file: BinaryIO, name: str) -> Iterator[Stream]:
    """Yield the file's audio. The format is told by content, never by name."""
    import soundfile

    with contextlib.ExitStack() as stack:
        file.seek(0)
        head = file.read(12)
        kind = containers.foreign_kind(head)
        if not kind and (repair := containers.repair(file, name)):
            source, file = file, stack.enter_context(files.scratch())
            file.write(repair[0])
            source.seek(repair[1])
            shutil.copyfileobj(source, file, 2**20)
        file.flush()
        os.lseek(file.fileno(), 0, os.SEEK_SET)
        try:
            sound = None if kind else stack.enter_context(_open(file.fileno()))
        except soundfile.LibsndfileError:
            if head.startswith(b"fLaC"):
                raise containers.cut_short(name) from None
            sound = None
        if sound is None:
            yield stack.enter_context(_through_ffmpeg(file, name, kind))
        else:
            frames = sound.frames if sound.frames < _UNKNOWN else None
            exact = frames if sound.format == "FLAC" else None
            yield Stream(sound.samplerate, sound.channels, frames, _blocks(sound, name, exact))


def _open(descriptor: int) -> Any:
    import soundfile

    class Forward(soundfile.SoundFile):
        """Never seeks: soundfile's seek after each read upsets MP3, and fails on streamed FLAC."""

        def seekable(self) -> bool:
            return False

    with _quiet():
        return Forward(os.dup(descriptor))


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Hide what the MP3 decoder prints by itself."""
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def _blocks(sound: Any, name: str, promised: int | None = None) -> Iterator[Matrix]:
    import soundfile

    total = 0
    while True:
        try:
            with _quiet() if sound.format == "MP3" else contextlib.nullcontext():
                block = sound.read(BLOCK, dtype="float32", always_2d=True)
        except soundfile.LibsndfileError:
            raise containers.cut_short(name) from None
        if not len(block):
            break
        total += len(block)
        yield block
    if promised and total < promised:
        raise containers.cut_short(name)


@contextlib.contextmanager
def _through_ffmpeg(file: BinaryIO, name: str, kind: str | None) -> Iterator[Stream]:
    import soundfile

    unknown = MeltkError(
        f"{name} is neither a bundle nor audio that meltk can read; try WAV or FLAC"
    )
    if not (program := shutil.which("ffmpeg")):
        if not kind:
            raise MeltkError(f"{unknown}, or install ffmpeg for more formats")
        raise MeltkError(
            f"{name} is {kind}, which needs ffmpeg; install it, or convert the file to WAV or FLAC"
        )
    os.lseek(file.fileno(), 0, os.SEEK_SET)
    command = [program, "-nostdin", "-v", "error", "-xerror", "-format_whitelist", _DEMUXERS]
    command += [
        "-i",
        f"/dev/fd/{file.fileno()}",
        "-map",
        "0:a:0",
        "-c:a",
        "pcm_f32be",
        "-f",
        "au",
        "-",
    ]
    with (
        files.scratch() as log,
        subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=log, pass_fds=[file.fileno()]
        ) as child,
    ):

        def complaints() -> bytes:
            child.wait()
            log.seek(0)
            return log.read() or bytes(bool(child.returncode))

        def blocks() -> Iterator[Matrix]:
            yield from _blocks(sound, name)
            if complaints():
                raise containers.cut_short(name)

        try:
            assert child.stdout is not None
            try:
                sound = _open(child.stdout.fileno())
            except soundfile.LibsndfileError:
                if b"matches no streams" in complaints():
                    raise MeltkError(f"{name} has no audio track") from None
                raise (containers.cut_short(name) if kind else unknown) from None
            with sound:
                yield Stream(sound.samplerate, sound.channels, None, blocks())
        finally:
            child.kill()
