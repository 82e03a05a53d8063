import os
import shutil
import subprocess
from urllib.request import urlopen

import numpy as np
import pytest

from meltk import Melody, Notes
from meltk.evaluate import melody as measures

RATE = 16000

needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")
needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files and signals")
needs_sox = pytest.mark.skipif(not shutil.which("sox"), reason="needs sox")


def slow(*values):
    """Return a row of parameters that `-m "not slow"` leaves out."""
    return pytest.param(*values, marks=pytest.mark.slow)


def sh(command, status=0, **options):
    """Run a shell line with real pipes."""
    done = subprocess.run(
        [shutil.which("bash"), "-o", "pipefail", "-c", command], capture_output=True, **options
    )
    lines = done.stderr.decode().splitlines()
    done.messages = [line for line in lines if "compiling for this machine" not in line]
    assert done.returncode == status, done.messages
    return done


def fails(command, status, *words):
    """Check that a command ends with one line that names itself and these words."""
    done = sh(command, status)
    assert len(done.messages) == 1, done.messages
    assert done.messages[0].startswith("meltk-")
    assert all(word in done.messages[0] for word in words), done.messages
    assert done.stdout == b""


def tone(hz, seconds=None, harmonics=6, rate=RATE):
    """Return a harmonic tone; hz is a number, or a value for each sample."""
    hz = np.full(round(seconds * rate), float(hz)) if seconds else hz
    phase = 2 * np.pi * np.cumsum(hz) / rate
    partials = [np.sin(n * phase) / n * (n * hz < 0.45 * rate) for n in range(1, harmonics + 1)]
    return (0.3 * np.sum(partials, axis=0) * (hz > 0)).astype(np.float32)


def cents(a, b):
    return 1200 * np.abs(np.log2(np.maximum(a, 1e-3) / np.maximum(b, 1e-3)))


def melody_of(hz, hop=0.01):
    hz = np.asarray(hz, float)
    return Melody(np.arange(len(hz)) * hop, np.abs(hz), hz > 0, 1.0 * (hz > 0))


def scores(hz, melody):
    return measures.score(melody_of(hz), melody)


def snr(truth, estimate):
    return 10 * np.log10(np.sum(truth**2) / np.sum((truth - estimate) ** 2))


def notes_of(rows):
    """Return notes from rows of onset, offset and pitch."""
    onsets, offsets, pitch = np.array(sorted(map(tuple, rows)), float).reshape(-1, 3).T
    return Notes(onsets, offsets, pitch, pitch.round().astype(int), 0 * pitch)


def press_finish(address):
    urlopen(address + "finish", b"").read()
