"""The commands under signals and redirections: nothing is lost, and nothing is half-written."""

import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.helpers import fails, needs_posix, sh

pytestmark = needs_posix

SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"]
STEMS = "meltk-hpss long.wav --iterations 1 --melodic out/a.mp3 --sustained out/b.ogg -o out/c.npz"


def started(command, ignoring=None):
    def as_a_shell_does():
        for name in SIGNALS:
            action = signal.SIG_IGN if name == ignoring else signal.SIG_DFL
            signal.signal(getattr(signal, name), action)

    return subprocess.Popen(
        shlex.split(command),
        stdin=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        preexec_fn=as_a_shell_does,
        start_new_session=True,
    )


def wait_for(condition, process):
    while not condition() and process.poll() is None:
        time.sleep(0.001)


def is_writing():
    return any(Path("out").glob(".*.part"))


def is_importing(process):
    """Tell whether the command's own code has begun; until then, Ctrl-C is the interpreter's."""
    maps = Path(f"/proc/{process.pid}/maps")
    return not maps.exists() or "numpy" in maps.read_text()


@pytest.fixture
def earlier(folder, song):
    """Results that are there already."""
    soundfile.write("long.wav", np.tile(song.lead + song.backing, 5), song.rate)
    Path("out").mkdir()
    for name in ("a.mp3", "b.ogg", "c.npz"):
        Path("out", name).write_text("earlier")


@pytest.mark.parametrize("name", SIGNALS)
def test_a_signal_at_any_moment_leaves_the_old_files_or_all_the_new(earlier, name):
    number, frames = getattr(signal, name), soundfile.info("long.wav").frames
    sh("meltk-hpss song.wav > /dev/null")  # so that it is compiled
    moments = [(is_importing, delay) for delay in (0, 0.03, 0.06, 0.1, 0.15, 0.25)]
    moments += [(lambda _: is_writing(), delay) for delay in (0, 0.01, 0.03, 0.06, 0.1, 0.2)]
    statuses = []
    for begun, delay in moments:
        process = started(STEMS)
        wait_for(lambda: begun(process), process)  # noqa: B023
        time.sleep(delay)
        process.send_signal(number)
        assert process.communicate(timeout=60)[1] == b""
        statuses.append(process.returncode)
        assert sorted(os.listdir("out")) == ["a.mp3", "b.ogg", "c.npz"]
        kept = {path.read_bytes() == b"earlier" for path in Path("out").iterdir()}
        if kept == {True}:
            assert process.returncode == -number
        else:
            assert kept == {False}
            assert [len(soundfile.read(f"out/{n}")[0]) for n in ("a.mp3", "b.ogg")] == [frames] * 2
            for path in Path("out").iterdir():
                path.write_text("earlier")
    assert statuses[0] == statuses[6] == -number
    assert set(statuses) <= {0, -number}


@pytest.mark.parametrize("name", SIGNALS)
def test_a_signal_that_the_caller_ignores_stays_ignored(earlier, name):
    process = started(STEMS, ignoring=name)
    wait_for(is_writing, process)
    process.send_signal(getattr(signal, name))
    process.communicate(timeout=60)
    assert process.returncode == 0
    assert len(soundfile.read("out/a.mp3")[0]) == soundfile.info("long.wav").frames


@pytest.mark.parametrize("delay", [0, 0.1, 0.2, 0.4])
def test_ctrl_c_ends_a_batch_and_its_workers_quietly(earlier, delay):
    sh("meltk-f0cands -m gsmm song.wav --iterations 1 > /dev/null; cp long.wav other.wav")
    process = started("meltk-batch 'f0cands -m gsmm --iterations 1000' long.wav other.wav -o out")
    wait_for(lambda: is_importing(process), process)
    time.sleep(0.1 + delay)
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate(timeout=60)[1] == b""  # which also waits for the workers
    assert process.returncode == -signal.SIGINT
    assert not list(Path("out").rglob("*.part"))


def test_ctrl_c_in_a_program_is_not_swallowed_by_the_encoder():
    program = (
        "import os, signal, threading, numpy as np; from meltk.io import audio;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "noise = np.random.default_rng(0).random((2_000_000, 2), np.float32);"
        "import soundfile; threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start();"
        "audio.encode(audio.Recording(noise, 44100), 'x.mp3'); print('went on')"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True)
    assert (done.stdout, done.returncode) == (b"", -signal.SIGINT)


@pytest.mark.parametrize(
    ("name", "number"),
    [("/dev/stdout", 1), ("/dev/stderr", 2), ("/dev/fd/1", 1), ("/dev/fd/7", 7), ("link", 1)],
)
def test_a_name_for_an_open_descriptor_is_that_descriptor(folder, name, number):
    os.symlink("/dev/stdout", "link")
    rows = sh("meltk-export songREF.txt").stdout
    twice = f"for i in 1 2; do meltk-export songREF.txt -o {name}; done"
    sh(f"echo keep > all.txt; {twice} {number}>> all.txt")
    assert Path("all.txt").read_bytes() == b"keep\n" + 2 * rows


def test_standard_input_by_its_name_is_read_from_where_it_stands(folder):
    Path("two.txt").write_text("0 9 9 9\n" + Path("songREF.txt").read_text())
    found = sh("{ read -r line; meltk-export /dev/stdin; } < two.txt").stdout
    assert found == sh("meltk-export songREF.txt").stdout


def test_a_descriptor_that_is_not_open_is_refused(folder):
    fails("meltk-track song.wav -o /dev/fd/9", 1, "cannot write /dev/fd/9")


@pytest.mark.parametrize(
    ("command", "flag"), [("hpss", "--melodic"), ("hpss", "--percussive"), ("sep", "--lead")]
)
def test_saving_a_stem_leaves_the_bundle_as_it_is(folder, song, command, flag):
    stereo = np.column_stack([song.lead + song.backing, song.backing])
    soundfile.write("stereo.wav", stereo, song.rate)
    alone = sh(f"meltk-{command} stereo.wav").stdout
    assert sh(f"meltk-{command} stereo.wav {flag} stem.wav").stdout == alone
