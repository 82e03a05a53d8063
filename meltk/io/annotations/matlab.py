"""Bach10's references, which are MATLAB files."""

import io

from meltk.errors import MeltkError
from meltk.types import hertz

_FIRST, _HOP = 0.023, 0.01  # seconds


def as_text(content: bytes, name: str) -> bytes:
    """Return the matrix GTF0s, voices x frames of MIDI note numbers, as MIREX multi-F0 text."""
    from scipy.io import loadmat

    try:
        frames = loadmat(io.BytesIO(content), variable_names=["GTF0s"])["GTF0s"].astype(float).T
    except Exception:  # SciPy's reader raises many kinds
        raise MeltkError(f"{name} is a MATLAB file without Bach10's matrix GTF0s") from None
    rows = ([_FIRST + i * _HOP, *hertz(notes[notes > 0])] for i, notes in enumerate(frames))
    return "".join("\t".join(f"{value:.3f}" for value in row) + "\n" for row in rows).encode()
