"""A study in a folder of its own: what it writes, and what it makes again."""

import csv
import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile

from meltk.batch.origin import code_of
from tests.helpers import RATE, needs_posix, sh, tone

pytestmark = [needs_posix, pytest.mark.skipif(not shutil.which("make"), reason="needs make")]

ROOT = Path(__file__).parent.parent


def clip(name, hz=220, folder="my set"):
    Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(f"{folder}/{name}.wav", 0.3 * tone(hz, 1), RATE)
    contour(f"{folder}/{name}REF.txt", hz)


def contour(path, hz):
    Path(path).parent.mkdir(exist_ok=True)
    np.savetxt(path, np.c_[np.arange(100) / 100, np.full(100, hz)], "%.2f")


def write_makefile(*lines):
    lines = 'set.s = "my set"', *lines, "include $(shell meltk-info --rules)\n"
    Path("Makefile").write_text("\n".join(lines))


def make(arguments="", status=0):
    """Run make. `made` has the results that it wrote, and `right` says where the pitch is right."""

    def results():
        return {p: p.stat().st_mtime_ns for p in Path("out/runs/s").glob("*/**/files/[!.]*")}

    before, done = results(), sh(f"MAKEFLAGS= make {arguments}", status)
    done.made = sorted(p.name for p, date in results().items() if before.get(p) != date)
    with open("out/tables/x.csv") if not status else open(os.devnull) as table:
        done.rows = list(csv.DictReader(table))
    done.right = {row["clip"]: float(row["raw_pitch_accuracy"]) > 0.9 for row in done.rows}
    done.said = "\n".join(done.messages)
    return done


def rewrite_with_its_old_date(path, change):
    earlier = os.stat(path)
    change()
    os.utime(path, ns=(earlier.st_atime_ns, earlier.st_mtime_ns))
    assert os.stat(path).st_size == earlier.st_size


@pytest.fixture(autouse=True)
def two_clips(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    clip("a")
    clip("b")


@pytest.mark.slow
def test_a_clip_is_made_again_when_and_only_when_what_it_came_from_has_changed():
    write_makefile("stage.t = f0cands -m twm | track --guide g&(s)/{}.txt", "study.x = s/t")
    Path("g&(s)").mkdir()
    for name in "abc":
        Path(f"g&(s)/{name}.txt").write_text("0 1 100 300")
    assert make().right == {"a": True, "b": True}

    Path("my set/NOTES.md").write_text("To do")
    Path("my set/a.wav").touch()
    assert make().made == []
    sh("MAKEFLAGS= make --question out/tables/x.md")

    rewrite_with_its_old_date("my set/aREF.txt", lambda: contour("my set/aREF.txt", 110))
    done = make()
    assert (done.made, done.right) == ([], {"a": False, "b": True})
    assert "references/a.txt" in done.said

    rewrite_with_its_old_date("my set/a.wav", lambda: clip("a", 110))
    rewrite_with_its_old_date("g&(s)/b.txt", lambda: Path("g&(s)/b.txt").write_text("0 1 400 500"))
    done = make()
    assert (done.made, done.right) == (["a.txt", "b.txt"], {"a": True, "b": False})
    assert "1 of 2 in out/runs/s/t/files, because g&(s)/b.txt has changed" in done.said

    clip("deeper/c")
    Path("my set/b.wav").unlink()
    done = make()
    assert (done.made, done.right) == (["c.txt"], {"a": True, "c": True})
    assert not Path("out/runs/s/t/files/b.txt").exists()

    (record,) = json.loads(Path("out/tables/x.json").read_text())["runs"]
    assert record["pipeline"] == "f0cands -m twm | track --guide g&(s)/{}.txt"
    assert record["code"] == {"meltk": [code_of("meltk")]}
    for role, path in {
        "audio": "my set/a.wav",
        "reference": "my set/aREF.txt",
        "a.txt": "g&(s)/a.txt",
    }.items():
        assert record["sha256"]["a"][role] == hashlib.sha256(Path(path).read_bytes()).hexdigest()


@pytest.mark.slow
def test_an_installed_method_works_everywhere_and_a_change_of_its_code_is_noticed(monkeypatch):
    shutil.copytree(ROOT / "examples/meltk-comb", "source")
    sh(f"{sys.executable} -m pip install -q --no-deps --no-build-isolation --target site ./source")
    monkeypatch.setenv("PYTHONPATH", os.path.abspath("site"), prepend=os.pathsep)
    shown = " ".join(sh("meltk-f0cands --help").stdout.decode().split())
    assert "harmonic-sum: The sum of" in shown.replace("harmonic- ", "harmonic-")
    assert "--harmonics N How many harmonics" in shown
    piped = sh("meltk-f0cands 'my set/a.wav' -m harmonic-sum --harmonics 5 | meltk-track").stdout
    assert np.median(np.loadtxt(piped.splitlines())[:, 1]) == pytest.approx(220, rel=0.02)
    imports = sh("PYTHONPROFILEIMPORTTIME=1 meltk-f0cands 'my set/a.wav' -m cqt -o a.npz").stderr
    assert b"meltk_comb" not in imports

    write_makefile(
        "stage.own = f0cands -m harmonic-sum --harmonics 5 | track",
        "stage.ours = f0cands -m twm | track",
        "study.x = s/ours s/own",
    )
    assert len(make().made) == 4
    module = Path("site/meltk_comb.py")
    module.write_text(module.read_text().replace("salience), grid)", "salience), 2 * grid)"))
    kept = make("KEEP=1")
    assert (kept.made, kept.right) == ([], {"a": True, "b": True})
    assert "s/own keeps results of an older meltk_comb" in kept.stdout.decode()
    assert r"older meltk\_comb" in Path("out/tables/x.tex").read_text()
    done = make()
    assert (done.made, done.right) == (["a.txt", "b.txt"], {"a": False, "b": False})
    assert "because meltk_comb has changed" in done.said
    assert "older" not in done.stdout.decode()


def test_other_weights_in_a_package_change_its_checksum(monkeypatch):
    Path("package/models/__pycache__").mkdir(parents=True)
    monkeypatch.syspath_prepend(".")
    seen = []
    for path, data in (
        ("models/net.npz", "1"),
        ("models/__pycache__/x", "1"),
        ("models/net.npz", "2"),
    ):
        Path("package", path).write_text(data)
        seen.append(code_of.__wrapped__("package"))
    assert seen[0] == seen[1] != seen[2]


def test_an_interrupted_run_goes_on_with_the_clips_that_are_left():
    Path("slow.sh").write_text('case $1 in *b.wav) [ -e go ] || sleep 60;; esac; cp est.txt "$3"')
    contour("est.txt", 220)
    write_makefile("stage.slow = program .txt sh slow.sh", "study.x = s/slow")
    running = subprocess.Popen(["make"], start_new_session=True, env=os.environ | {"MAKEFLAGS": ""})
    while running.poll() is None and not Path("out/runs/s/slow/files/.meltk/b.txt.lock").exists():
        time.sleep(0.05)
    os.killpg(running.pid, signal.SIGTERM)
    assert running.wait() != 0
    Path("go").touch()
    done = make()
    assert (done.made, done.right) == (["b.txt"], {"a": True, "b": True})


@pytest.mark.slow
def test_sets_stay_apart_and_other_peoples_estimates_are_rows():
    clip("=1&2", 440, folder="high")
    for folder, names, hz in (("right", ["a", "b", "=1&2"], 220), ("wrong", ["a"], 300)):
        for name in names:
            contour(f"{folder}/{name}.f0.csv", hz)
    write_makefile(
        "set.high = high",
        "stage.right = estimates right",
        "stage.wrong = estimates wrong",
        "study.x = s/right s/wrong high/right",
    )
    done = make()
    table = done.stdout.decode()
    assert "| right | 2 | 100.0 | 100.0 | 100.0 | 100.0 | 0.0 |" in table
    assert "| right | 1 | 0.0 | 100.0 | 0.0 | 100.0 | 0.0 |" in table
    assert "| wrong | -100.0 | -100.0 | -100.0 | +0.0 | +0.0 |" in table
    assert "s/wrong lacks 1 of the set's clips" in table
    assert [row["clip"] for row in done.rows] == ["a", "b", "a", "'=1&2"]
    assert Path("out/tables/x.pdf").read_bytes().startswith(b"%PDF")
    contour("wrong/b.txt", 220)
    assert "| wrong | 2 | 50.0 |" in make().stdout.decode()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("study.x = s/nowhere", "stage.nowhere is not defined"),
        ("study.x = other/viterbi", "set.other is not defined"),
        (
            "sweep.x = s track --smoothness",
            "sweep.x needs a set that is defined, a stage, a --flag",
        ),
    ],
)
def test_a_mistake_in_the_makefile_is_named(line, message):
    write_makefile(line)
    assert message in make(status=2).said
