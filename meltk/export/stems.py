"""Stems as files: their quality, and what is done where they would clip."""

import functools
import math
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import BinaryIO

from meltk.errors import UsageError
from meltk.io import audio, files
from meltk.io.audio import Recording
from meltk.io.files import Outputs, PathLike
from meltk.runtime import report
from meltk.runtime.params import Params, option, refuse
from meltk.runtime.spelling import flag

_LOSSY_PEAK = 0.89  # -1 dB: decoding overshoots a little
_ROUNDING = 1.0001  # A peak this far over full scale is not worth a word.


class Quality(Params):
    bits: int = option(
        None,
        "Bits of a sample: 16, 24, or in WAV 32.",
        kind=int,
        unset="32 in WAV, 24 in FLAC and AIFF",
    )
    bitrate: str = option(
        None,
        "Bit rate of MP3, M4A, Opus and Ogg Vorbis, as in 192k.",
        kind=str,
        unset="in stereo 192k, 128k for Opus, 160k for Vorbis",
    )

    def __post_init__(self) -> None:
        if self.bitrate is not None:
            object.__setattr__(self, "bitrate", str(self.bitrate))
        super().__post_init__()

    def kilobits(self) -> int | None:
        if self.bitrate is None:
            return None
        if not (
            found := re.fullmatch(r"(\d{1,9}) ?(k(?:b(?:ps|it/s|/s)?)?)?", self.bitrate.lower())
        ):
            raise UsageError(
                f"{flag('bitrate', self.bitrate)} is no bit rate; give one such as 192k"
            )
        number = int(found[1])
        return number if found[2] or number < 1000 else round(number / 1000)

    def check(self, paths: Iterable[PathLike]) -> None:
        """Raise unless each setting suits all the files that it applies to, and there are some."""
        formats, bitrate = [audio.format_of(path) for path in paths], self.kilobits()
        names = " and ".join(dict.fromkeys(format.name for format in formats))
        for name, is_lossless in ("bits", True), ("bitrate", False):
            applies = any(bool(format.depths) == is_lossless for format in formats)
            if getattr(self, name) is not None and not applies:
                refuse([name], names or "a stage that writes no audio")
        for name, depths, (least, most) in formats:
            if depths and self.bits not in (None, *depths):
                listed = " or ".join(map(str, sorted(depths)))
                raise UsageError(f"{name} has no {flag('bits', self.bits)}; give {listed}")
            if not depths and bitrate is not None and not least <= bitrate <= most:
                asked = flag("bitrate", self.bitrate)
                raise UsageError(f"{asked} is out of range for {name}; give {least}k to {most}k")

    def ceiling(self, path: PathLike) -> float:
        """Return the highest sample that the file can hold."""
        if not (depths := audio.format_of(path).depths):
            return _LOSSY_PEAK
        return math.inf if (self.bits or depths[0]) == 32 else _ROUNDING


def as_files(
    parts: Sequence[Recording | None], paths: Sequence[PathLike | None], p: Quality
) -> Outputs:
    """Return those parts that have a path, as files. The parts may be changed."""
    named = {path: part for path, part in zip(paths, parts, strict=True) if path and part}
    if len(named) == len(parts) and all(audio.format_of(path).depths for path in named):
        _keep_the_sum(named, p)
    return {path: as_file(part, path, p) for path, part in named.items()}


def _keep_the_sum(named: dict[PathLike, Recording], p: Quality) -> None:
    if over := [path for path, part in named.items() if _peak_if_over(part, p.ceiling(path))]:
        audio.within_full_scale([*named.values()])
        report.warn(
            f"{files.display(over[0])} would clip, so its peaks are in the other stems, with which "
            "it still adds up; a .wav of 32 bits holds them"
        )


def _peak_if_over(part: Recording, ceiling: float) -> float:
    return peak if ceiling < math.inf and (peak := part.peak()) > ceiling else 0


def as_file(
    part: Recording, path: PathLike, p: Quality, suffix: str = ""
) -> Callable[[BinaryIO], None]:
    """Return what writes the stem, in the format that `suffix` or else the path names."""
    name = f"{Path(path).stem}{suffix}" if suffix else path
    is_lossless, ceiling, gain = bool(audio.format_of(name).depths), p.ceiling(name), 1.0
    if peak := _peak_if_over(part, ceiling):
        gain = min(ceiling, 1) / peak
        lowered = max(-20 * math.log10(gain), 0.1)
        report.warn(f"{files.display(path)} is lowered by {lowered:.1f} dB, or it would clip")
    bits, bitrate = (p.bits, None) if is_lossless else (None, p.kilobits())
    return functools.partial(audio.write, part, name, bits=bits, bitrate=bitrate, gain=gain)
