import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import psutil
import pytest

import meltk
from tests.helpers import fails, needs_posix, sh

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


@needs_posix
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


def test_a_result_never_replaces_a_stages_own_file(music):
    Path("in/a.txt").write_text("1\t2\tverse\n")
    fails("meltk-batch 'track --segments in/{}.txt' in/a.wav -o in --force", 2, "replace an input")
    assert Path("in/a.txt").read_text() == "1\t2\tverse\n"


def test_an_edited_result_and_a_foreign_file_are_kept_unless_forced(music):
    batch = "meltk-batch 'hpss | track' in/a.wav in/d.wav in/e.wav -o out"
    Path("out").mkdir()
    Path("out/a.txt").write_text("my lyrics")
    assert "out/a.txt" in sh(batch, 1).messages[0]
    made = Path("out/d.txt").read_text()
    Path("out/d.txt").write_text(made + "9\t440\n")
    os.utime("out/e.txt")  # only touched
    assert "d.txt was edited" in sh(batch, 1).messages[0]
    assert "2 failed, 1 done" in sh(batch.replace("hpss", "hpss --iterations 9"), 1).messages[-1]
    assert (Path("out/a.txt").read_text(), Path("out/d.txt").read_text()[-6:]) == (
        "my lyrics",
        "9\t440\n",
    )
    sh(f"{batch} --force")
    assert set(results().values()) == {made.encode()}


def test_every_format_is_taken_and_the_rest_is_named(folder):
    Path("in").mkdir()
    for name in ("a.au", "b.wave", "c"):
        shutil.copy("song.wav", f"in/{name}")
    Path("in/cover.jpg").write_bytes(b"\xff\xd8\xff")
    done = sh("meltk-batch 'notes --format mid' in -o out -j 1")
    assert sorted(path.name for path in Path("out").glob("*.mid")) == ["a.mid", "b.mid", "c.mid"]
    assert done.messages[0].endswith("skipped, as neither audio nor bundles: cover.jpg")


def test_two_batches_at_once_share_the_work(music):
    batch = "meltk-batch 'hpss | track' in -o out -j 1"
    done = sh(f"{batch} & {batch} && wait $!")
    assert sum(int(line.split()[1]) for line in done.messages) == 6
    piped = sh("meltk-hpss song.wav | meltk-track").stdout
    assert results() == {f"{name}.txt": piped for name in NAMES}


@pytest.mark.parametrize(
    ("written", "path"),
    [
        (r"C:\refs\{}.txt", r"C:\refs\{}.txt"),
        (r'"\\disk\my refs\a"', r"\\disk\my refs\a"),
        (r"a\ b", "a b"),
    ],
)
def test_backslashes_stay_in_a_pipelines_paths(written, path):
    from meltk_tools.pipeline import recipe_of

    assert recipe_of(f"track --segments {written}").steps[0].options["segments"] == path


KARAOKE = "meltk-batch 'sep --iterations 1 --backing karaoke/{}.mp3' in -o out -j 1"


def test_stems_mirror_the_tree_and_have_the_guarantees_of_other_results(music):
    assert sh(KARAOKE).messages == ["meltk-batch: 6 done, 0 up to date"]
    stems = {name: Path("karaoke", f"{name}.mp3") for name in NAMES}
    assert {*Path("karaoke").rglob("*.mp3")} == {*stems.values()}
    whole = stems["a"].read_bytes()
    stems["a"].unlink()
    stems["d"].write_bytes(b"my own mix")
    Path("out/d.npz").unlink()
    assert sh(KARAOKE).messages[-1] == "meltk-batch: 2 done, 4 up to date"
    assert (stems["a"].read_bytes(), stems["d"].read_bytes()) == (whole, b"my own mix")

    for name in ("e", "d"):
        Path(f"in/{name}.wav").unlink()
    stems["f"].write_bytes(b"my own mix")
    done = sh(KARAOKE.replace(".mp3", ".mp3 --bitrate 64k") + " --prune", 1)
    assert "f.mp3 was edited, or is no result" in done.messages[0]
    assert done.messages[1].endswith("1 failed, 3 done, 0 up to date")
    assert len(stems["a"].read_bytes()) < len(whole)
    assert (stems["d"].exists(), stems["e"].exists()) == (True, False)


def test_stems_beside_the_songs_are_not_taken_for_songs(folder):
    Path("in").mkdir()
    shutil.copy("song.wav", "in/a.wav")
    steps = [("sep", {"iterations": 1, "lead": "in/{}.lead.flac", "bits": 16})]
    for made in (1, 0):
        summary = meltk.run_batch(steps, "in", "out")
        assert (len(summary.made), summary.failed, summary.skipped) == (made, {}, [])
    assert sorted(os.listdir("in")) == ["a.lead.flac", "a.wav"]


@pytest.mark.parametrize(("name", "cause"), [("in/{}.wav", "replace an input"), ("x.wav", "twice")])
def test_a_stem_never_replaces_a_song_or_another_stem(music, name, cause):
    fails(f"meltk-batch 'sep --backing {name}' in -o out --force", 2, cause)
