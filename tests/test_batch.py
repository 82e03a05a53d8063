import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import psutil
import pytest

from tests.helpers import fails, sh

NAMES = ["a", "sub/b $(x) é", "sub/deep/c", "d", "e", "f"]


@pytest.fixture
def music(folder):
    for name in NAMES:
        Path("in", name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy("song.wav", f"in/{name}.wav")
    return folder


def results():
    return {str(path.relative_to("out")): path.read_bytes() for path in Path("out").rglob("*.txt")}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return found


def workers_of(batch):
    return [
        p for p in psutil.Process(batch.pid).children() if "spawn_main" in " ".join(p.cmdline())
    ]


def test_output_mirrors_the_tree_equals_the_pipe_and_is_not_redone(music):
    piped = sh("meltk-hpss song.wav --iterations 9 | meltk-track").stdout
    batch = "meltk-batch 'hpss --iterations 9|meltk-track' in -o out -j 2"
    assert "6 done" in sh(batch).messages[-1]
    assert results() == {f"{name}.txt": piped for name in NAMES}
    assert "0 done, 6 up to date" in sh(batch).messages[-1]
    os.remove("out/a.txt")
    os.utime("in/d.wav")
    assert "2 done, 4 up to date" in sh(batch).messages[-1]
    assert "6 done" in sh(batch.replace("9", "8")).messages[-1]


def test_a_bad_file_is_listed_and_the_rest_are_done(music):
    Path("in/bad.mp3").write_text("not music")
    shutil.copy("song.wav", "in/a.flac")
    done = sh("meltk-batch 'hpss | track' in -o out -j 1", status=1)
    assert "bad.mp3" in done.messages[0]
    assert "1 failed, 7 done" in done.messages[1]
    assert {"a.wav.txt", "a.flac.txt"} <= set(results())


@pytest.mark.parametrize(
    ("pipeline", "word"),
    [
        ("track; touch pwned", "track;"),
        ("track $(touch pwned)", "pwned"),
        ("track > pwned", "pwned"),
        ("hpss | | track", "nothing"),
        ('track "x', "malformed"),
        ("track -o pwned.txt", "batch supplies"),
        ("f0cands --fmin 0", "--fmin"),
    ],
)
def test_the_pipeline_is_parsed_and_never_given_to_a_shell(music, pipeline, word):
    fails(f"meltk-batch '{pipeline}' in -o out", 2, word)
    assert not list(music.glob("pwned*"))


def test_a_result_never_replaces_an_input(music):
    sh("meltk-hpss song.wav -o in/x.npz")
    fails("meltk-batch hpss in/x.npz -o in", 2, "replace an input")


def test_a_dead_worker_costs_only_its_own_file(music):
    with subprocess.Popen(
        ["meltk-batch", "track", "in", "-o", "out", "-j", "1"], stderr=subprocess.PIPE
    ) as batch:
        wait_for(lambda: workers_of(batch))[0].kill()
        said = batch.communicate()[1].decode()
    assert batch.returncode == 1
    assert "worker died" in said
    assert len(results()) == 5


def test_a_killed_batch_ends_whole_when_started_again(music):
    pipeline = "f0cands -m imm | track"
    with subprocess.Popen(["meltk-batch", pipeline, "in", "-o", "out", "-j", "1"]) as batch:
        wait_for(results)
        orphans = workers_of(batch)
        batch.send_signal(signal.SIGKILL)
    wait_for(lambda: all(not p.is_running() or p.status() == "zombie" for p in orphans))
    assert len(results()) < 6
    sh(f"meltk-batch '{pipeline}' in -o out -j 1")
    piped = sh("meltk-f0cands -m imm song.wav | meltk-track").stdout
    assert results() == {f"{name}.txt": piped for name in NAMES}
    assert not list(Path("out").rglob("*.part"))


def test_a_dask_cluster_gives_the_same_results(music):
    from distributed import LocalCluster

    Path("in/bad.wav").write_text("not music")
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **settings) as cluster:
        done = sh(
            f"meltk-batch 'hpss | track' in -o out --scheduler {cluster.scheduler_address}", 1
        )
    assert "1 failed, 6 done" in done.messages[-1]
    piped = sh("meltk-hpss song.wav | meltk-track").stdout
    assert results() == {f"{name}.txt": piped for name in NAMES}
