"""Time whole commands against their peers: python -m experiments.bench SONG FOLDER PAGE.md."""

import compileall
import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
import soxr

from experiments import profile
from experiments.tables.scores import table
from meltk.io import files
from meltk.runtime import parallel

ROUNDS, SECONDS, SONGS = 3, 240, 10
MELODIA = "python -m experiments.peers melodia"
LIBROSA = "python -m experiments.peers librosa song.wav"
HPSS = "meltk-hpss song.wav"

# command: the speed against Melodia that it must reach, and the one that it aims at
TARGETS = {
    "meltk-track song.wav": (4, 10),
    "meltk-hpss song.wav | meltk-track": (4, 8),
    "meltk-f0cands -m twm song.wav | meltk-track -m dual": (2, 5),
    "meltk-f0cands -m imm song.wav | meltk-track": (2, 3),
    "meltk-vad song.wav | meltk-sep -m plca | meltk-track": (2, 4),
    "meltk-f0cands -m gsmm song.wav | meltk-track": (0.4, 1),
    "meltk-sep song.wav --lead a.wav --backing b.wav": (1, 2),
}


class Cost(NamedTuple):
    seconds: float
    mebibytes: float  # the peak of the largest process
    busy: float  # cores


def measure(command: str, folder: Path, **variables: str) -> Cost:
    """Run a shell line. A fresh Python starts it, since a child's peak counts its parent's."""
    timer = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(['bash', '-o', 'pipefail', '-c', sys.argv[1]], stdout=-3, check=True);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(time.perf_counter() - start, used.ru_maxrss, used.ru_utime + used.ru_stime)"
    )
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path, "PYTHONPATH": str(Path.cwd()), **variables}
    done = subprocess.run(
        [sys.executable, "-c", timer, command],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise SystemExit(f"{command} failed:\n{done.stderr}")
    seconds, peak, cpu = map(float, done.stdout.split())
    print(f"{seconds:7.2f} s  {command}", file=sys.stderr)
    return Cost(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10), cpu / seconds)


def medians(commands: list[str], folder: Path) -> dict[str, Cost]:
    """Run the commands in turn, several times over."""
    rounds = [[measure(command, folder) for command in commands] for _ in range(ROUNDS)]
    return {c: Cost(*np.median(costs, axis=0)) for c, *costs in zip(commands, *rounds, strict=True)}


def prepare(source: Path, folder: Path) -> None:
    if not source.exists():
        raise SystemExit(f"{source} is missing; docs/data.md says where it comes from")
    samples, rate = soundfile.read(source, dtype="float32", always_2d=True)
    samples = soxr.resample(samples, rate, 44100)
    (folder / "songs").mkdir(parents=True, exist_ok=True)
    for name, seconds in (("short", 3), ("song", SECONDS), ("long", 10 * SECONDS)):
        soundfile.write(folder / f"{name}.wav", np.resize(samples, (seconds * 44100, 2)), 44100)
    for index in range(SONGS):
        shutil.copy(folder / "song.wav", folder / "songs" / f"{index}.wav")


def speed_table(costs: dict[str, Cost], folder: Path) -> str:
    def row(name: str, cost: Cost, peer: Cost | None = None, *targets: float) -> list[str]:
        ratio = f"{peer.seconds / cost.seconds:.1f}×" if peer else ""
        goals = [*(f"{target}×" for target in targets), "", ""][:2]
        return [name, f"{cost.seconds:.2f}", f"{cost.mebibytes:.0f}", ratio, *goals]

    melodia, cores = costs[f"{MELODIA} song.wav"], parallel.available()
    crowd = measure(f"ls songs/* | xargs -P {cores} -n {-(-SONGS // cores)} {MELODIA}", folder)
    batch = "meltk-batch track songs -o melodies --force"
    rows = [
        row("Melodia", melodia),
        *(
            row(f"`{command}`", costs[command], melodia, *goals)
            for command, goals in TARGETS.items()
        ),
        row(f"Melodia on {SONGS} songs, a process a core", crowd),
        row(f"`meltk-batch track` on {SONGS} songs", medians([batch], folder)[batch], crowd, 6, 12),
        row("librosa's HPSS, twice", costs[LIBROSA]),
        row(f"`{HPSS}`", costs[HPSS], costs[LIBROSA], 6),
    ]
    return table(["command", "seconds", "peak MiB", "speed against the peer", "must", "aim"], rows)


def length_table(costs: dict[str, Cost], folder: Path) -> str:
    rows = []
    for command in TARGETS:
        cost = measure(command.replace("song.wav", "long.wav"), folder)
        ratio = cost.seconds / costs[command].seconds
        rows.append(
            [f"`{command}`", f"{cost.seconds:.1f}", f"{ratio:.1f}×", f"{cost.mebibytes:.0f}"]
        )
    return table(["command, on 40 minutes", "seconds", "against 4 minutes", "peak MiB"], rows)


def start_table(folder: Path) -> str:
    short = ["meltk-track --help", "! meltk-track --fmin 900 --fmax 800", "meltk-track short.wav"]
    costs = medians([*short, "meltk-track song.wav --threads 1"], folder)
    for command in TARGETS:
        shutil.rmtree(folder / "cache", ignore_errors=True)
        cold = command.replace("song.wav", "short.wav")
        costs[f"{cold}`, first run`"] = measure(cold, folder, NUMBA_CACHE_DIR="cache")
    rows = [
        [
            f"`{name.removeprefix('! ')}`".removesuffix("``"),
            f"{cost.seconds:.2f}",
            f"{cost.busy:.1f}",
        ]
        for name, cost in costs.items()
    ]
    return table(["command (short.wav lasts 3 s)", "seconds", "cores busy"], rows)


def machine() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{parallel.available()} cores of {named[1] if named else platform.processor()}"


def main(source: Path, folder: Path, page: Path) -> None:
    prepare(source, folder)
    for package in ("meltk", "tools"):  # as an installer does
        compileall.compile_dir(package, quiet=1)
    for command in [*TARGETS, LIBROSA]:  # compile the kernels, and fill the disk's cache
        measure(command.replace("song.wav", "short.wav"), folder)
    costs = medians([f"{MELODIA} song.wav", *TARGETS, LIBROSA, HPSS], folder)
    text = Path(__file__).with_name("performance.md.in").read_text()
    text = text.format(
        machine=machine(),
        speed=speed_table(costs, folder),
        length=length_table(costs, folder),
        start=start_table(folder),
        **profile.tables(folder / "song.wav"),
    )
    files.write({page: text.encode()})
    print(text)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:4]))
