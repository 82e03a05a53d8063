import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import soundfile

import meltk
from meltk import stages
from meltk.export import text
from meltk.io import files
from tests.helpers import fails, needs_posix, sh

ROOT = Path(__file__).parent.parent
SHIPPED = (".py", ".npz", ".js", ".css", ".html")
COMMANDS = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_and_loads_no_numba(command):
    done = sh(f"PYTHONPROFILEIMPORTTIME=1 {command} --help && {command} --version")
    assert b"Example" in done.stdout
    assert done.stdout.endswith(f"{command} {meltk.__version__}\n".encode())
    assert not any(heavy in line for line in done.messages for heavy in ("numba", "scipy"))


def test_the_piped_run_equals_the_run_in_one_process(folder):
    piped = sh("cat song.wav | meltk-vad | meltk-hpss | meltk-f0cands -m twm | meltk-track -m dual")
    found = stages.f0cands(stages.hpss(stages.vad(meltk.load("song.wav"))), "twm")
    assert piped.stdout.decode() == text.mirex(meltk.extract(found, method="dual"))
    assert piped.messages == []


def test_the_pipeline_scores_well_and_info_tells_its_story(folder):
    sh("meltk-hpss song.wav | meltk-track --format npz >> x.npz")
    assert (
        json.loads(sh("meltk-eval songREF.txt --json < x.npz").stdout)["raw_pitch_accuracy"] > 0.9
    )
    assert (
        json.loads(sh("meltk-eval songREF.txt x.npz --task candidates --json").stdout)[
            "top5_presence"
        ]
        > 0.9
    )
    shown = sh("meltk-info x.npz").stdout.decode()
    assert all(
        part in shown for part in ("song.wav", "melody_pitch", "hpss", "f0cands (cqt)", "q=30")
    )


def test_stems_add_up_and_each_run_writes_the_same_bytes(folder):
    for name in "ab":
        sh(
            f"meltk-sep song.wav --melody - --lead {name}.wav --backing k.flac "
            f"-o {name}.npz < songREF.txt"
        )
    sh("meltk-hpss song.wav --melodic m.wav --sustained s.wav --percussive p.wav > /dev/null")
    song = soundfile.read("song.wav")[0]
    for parts in (["a.wav", "k.flac"], ["m.wav", "s.wav", "p.wav"]):
        np.testing.assert_allclose(sum(soundfile.read(part)[0] for part in parts), song, atol=1e-5)
    for suffix in ("wav", "npz"):
        assert (folder / f"a.{suffix}").read_bytes() == (folder / f"b.{suffix}").read_bytes()


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("meltk-track nowhere.wav", ["nowhere.wav", "no such file"]),
        ("touch empty.wav; meltk-hpss empty.wav", ["empty.wav", "empty"]),
        ("head -c 9999 song.wav > cut.wav; meltk-hpss cut.wav", ["cut.wav", "cut short"]),
        ("meltk-track songREF.txt", ["songREF.txt", "neither"]),
        ("true | meltk-track", ["standard input is empty"]),
        ("meltk-track <&-", ["standard input is empty"]),
        ("meltk-track .", ["directory"]),
        ("meltk-track $'two\\nlines'", ["two\\nlines"]),
        ("meltk-eval songREF.txt song.wav", ["song.wav is audio"]),
        ("meltk-sep song.wav --lead nowhere/x.wav", ["nowhere", "does not exist"]),
    ],
)
def test_bad_input_gets_one_line_and_no_output(folder, command, words):
    fails(f"{command} -o out.txt", 1, *words)
    assert not (folder / "out.txt").exists()


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("meltk-f0cands --fmin 900 --fmax 800", ["--fmin 900 Hz is above --fmax 800 Hz"]),
        ("meltk-f0cands -m cqt --seed 1", ["--seed", "no effect"]),
        ("meltk-f0cands -m yin", ["yin", "cqt"]),
        ("meltk-f0cands --hop nan", ["--hop", "out of range"]),
        ("meltk-hpss --iterations many", ["--iterations"]),
        ("meltk-hpss --nope", ["--nope"]),
        ("meltk-track --rho 1", ["--rho", "no effect"]),
        ("meltk-track --voicing none --sensitivity 1", ["--sensitivity", "no effect"]),
        ("meltk-f0cands -m imm --source flat --open-quotient 0.3", ["no effect on --source flat"]),
        ("meltk-track --start 3 --end 2", ["--end"]),
        ("meltk-sep --lead x.wma", [".wma"]),
        ("meltk-sep --lead x.wav --backing ./x.wav", ["another output"]),
        ("ln song.wav same.wav; meltk-hpss -o same.wav", ["also an input"]),
    ],
)
def test_bad_usage_gets_one_line_and_loads_no_numba(folder, command, words):
    before = (folder / "song.wav").read_bytes()
    (folder / "trap").mkdir()
    (folder / "trap/numba.py").write_text("import os; os._exit(9)")
    fails(f"export PYTHONPATH=trap; {command} song.wav", 2, *words)
    assert (folder / "song.wav").read_bytes() == before


def on_a_terminal(command, **streams):
    ours, theirs = pytest.importorskip("pty", reason="needs a POSIX terminal").openpty()
    streams = {"stdin": theirs, "stdout": theirs, "stderr": theirs} | streams
    with subprocess.Popen(command.split(), **streams) as process:
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    return process.returncode, shown.decode()


def test_a_terminal_gets_advice_and_progress_but_never_binary(folder):
    status, shown = on_a_terminal("meltk-hpss song.wav")
    assert (status, "binary" in shown) == (2, True)
    status, shown = on_a_terminal("meltk-track")
    assert (status, "no input" in shown) == (2, True)
    status, shown = on_a_terminal("meltk-sep song.wav --backing karaoke.wav")
    assert (status, "fitting the IMM 5/15" in shown) == (0, True)
    assert on_a_terminal("meltk-sep song.wav --lead x.wav --quiet") == (0, "")


@needs_posix
def test_a_closed_pipe_and_ctrl_c_are_quiet(folder):
    assert sh("meltk-hpss song.wav | head -c 1").messages == []
    with subprocess.Popen(
        ["meltk-track", "-o", "x.txt"],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # not inherited as ignored
    ) as p:
        p.stdin.write(bytes(2**18))  # returns once the command is reading
        p.send_signal(signal.SIGINT)
        assert (p.communicate()[1], p.returncode) == (b"", -signal.SIGINT)
    assert not (folder / "x.txt").exists()


@needs_posix
def test_a_failed_write_keeps_every_old_file(folder):
    (folder / "a").write_text("old")
    with pytest.raises(meltk.MeltkError, match="cannot write"):
        files.write({"a": b"new", "nowhere/b": b"new"})
    assert (folder / "a").read_text() == "old"
    fails("ulimit -f 20; trap '' XFSZ; meltk-hpss song.wav -o a", 1, "cannot write a")
    assert (folder / "a").read_text() == "old"
    assert not list(folder.glob(".*"))


@needs_posix
def test_first_runs_at_once_say_that_they_compile_where_no_cache_folder_is_writable(folder):
    shutil.copytree(ROOT / "meltk", "site/meltk", ignore=shutil.ignore_patterns("__pycache__"))
    for package in [Path("site/meltk"), *filter(Path.is_dir, Path("site/meltk").rglob("*"))]:
        (package / "__pycache__").touch()  # unwritable even for root
    (folder / "tmp").mkdir()
    run = "env -u NUMBA_CACHE_DIR -u XDG_CACHE_HOME HOME=/dev/null TMPDIR=tmp"
    run += " PYTHONPATH=site meltk-hpss song.wav"
    first = sh(f"{run} -o a.npz & {run} -o b.npz && wait $!")
    assert b"compiling" in first.stderr
    assert sh(f"{run} -o c.npz").stderr == b""
    assert len({(folder / f"{name}.npz").read_bytes() for name in "abc"}) == 1


@needs_posix
@pytest.mark.slow
def test_a_wheel_holds_all_that_the_pipeline_needs(folder):
    ignored = shutil.ignore_patterns(
        ".*", "build", "out", "node_modules", "*.egg-info", "__pycache__"
    )
    shutil.copytree(ROOT, "source", ignore=ignored)
    pip = f"{sys.executable} -m pip -q"
    sh(f"{pip} wheel --no-deps --no-build-isolation ./source")
    sh(f"{pip} install --no-deps --target site *.whl")
    shipped = {p.relative_to("site") for p in Path("site/meltk").rglob("*") if p.suffix in SHIPPED}
    assert shipped == {
        p.relative_to(ROOT) for p in (ROOT / "meltk").rglob("*") if p.suffix in SHIPPED
    }
    line = "meltk-hpss song.wav | meltk-track | meltk-eval songREF.txt --json"
    done = sh(f"export PATH=$PWD/site/bin:$PATH PYTHONPATH=$PWD/site; {line}")
    assert json.loads(done.stdout)["raw_pitch_accuracy"] > 0.9
    assert list(Path("site").rglob("kernels/meltk_*"))  # it was this copy that ran


def test_help_is_grouped_and_every_flag_with_a_value_shows_its_default():
    shown = " ".join(sh("meltk-track --help").stdout.decode().split())
    order = [
        "--output",
        "--target",
        "--tempo",
        "--smoothness",
        "The dual tracker",
        "--rho",
        "--threads",
    ]
    places = [shown.rindex(word + " ") for word in order]
    assert places == sorted(places)
    assert "imm: 8, paper 10" in shown
    for entry in re.findall(r"--[a-z-]+ (?!FILE)[A-Z][A-Z^2-]* .*?(?= --[a-z-]+ [A-Z]+ |$)", shown):
        assert "default" in entry or entry.startswith("--system"), entry


def test_help_tells_each_methods_meaning_of_a_flag_in_a_users_words():
    shown = " ".join(sh("meltk-f0cands -h && meltk-track -h").stdout.decode().split())
    assert "cqt: Periods in each constant-Q window. twm: Weight of a strong" in shown
    assert "range for cqt: 4 to 200; range for twm: 0 to 100]" in shown
    assert "gsmm: on, paper off" in shown
    assert not re.findall(r"False|<str>|1000000", shown)


@pytest.mark.parametrize(
    ("typed", "completed"),
    [("--sys", ["--system"]), ("--system du", ["durrieu2010", "durrieu2008"])],
)
def test_the_shell_completes_flags_and_their_values(typed, completed):
    words = f"COMP_WORDS='meltk-track {typed}' COMP_CWORD={len(typed.split())}"
    done = sh(f"{words} _MELTK_TRACK_COMPLETE=complete_bash meltk-track")
    assert done.stdout.decode().split() == completed


def test_a_warm_run_imports_neither_numba_nor_any_heavy_library(folder):
    sh("meltk-track song.wav -o a.mid")
    imported = "\n".join(sh("PYTHONPROFILEIMPORTTIME=1 meltk-track song.wav -o b.mid").messages)
    assert not re.search(r"\| +(numba|scipy|librosa|pydantic|av|music21|matplotlib)\b", imported)


@needs_posix
def test_one_step_installs_completion_for_every_command(tmp_path):
    sh(f"HOME={tmp_path} meltk-info --install-completion; true")  # which keeps bash as its parent
    installed = {path.stem for path in (tmp_path / ".bash_completions").iterdir()}
    assert installed == {path.name for path in Path(sys.executable).parent.glob("meltk-*")}
