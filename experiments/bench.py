"""Time whole commands against their peers: python -m experiments.bench SONG SUNG FOLDER PAGE.

SUNG is a song that has its words beside it, as NAME.lyrics.txt.
"""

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

from experiments import editing, profile
from experiments.tables.scores import table
from meltk.io import files
from meltk.runtime import cache, parallel

ROUNDS, SECONDS, SONGS = 3, 240, 10
PEER = "python -m experiments.peers"
MELODIA = f"{PEER} melodia ."
THREE_STAGES = "meltk-hpss clip.wav | meltk-f0cands -m twm | meltk-track"
COMMANDS = [
    "meltk-track song.wav",
    "meltk-chords song.wav",
    "meltk-track song.wav -o sheet.musicxml",
    "meltk-track song.wav -o sheet.pdf",
    "meltk-hpss song.wav | meltk-track",
    "meltk-f0cands -m twm song.wav | meltk-track -m dual",
    "meltk-f0cands -m imm song.wav | meltk-track",
    "meltk-vad song.wav | meltk-sep -m plca | meltk-track",
    "meltk-f0cands -m gsmm song.wav | meltk-track",
    "meltk-sep song.wav --lead a.wav --backing b.wav",
    "meltk-sep song.wav --target voice --lead a.wav --backing b.wav",
    "meltk-sep song.wav --target voice --transpose -2 --backing b.wav",
]
# Each comparison is a peer's name, its command, and what is timed against it.
COMPARISONS = [
    ("Melodia", f"{MELODIA} song.wav", [f"{PEER} swiftf0 . song.wav", *COMMANDS]),
    (
        "Melodia, on the clip",
        f"{MELODIA} clip.wav",
        [f"{PEER} swiftf0 . clip.wav", "meltk-track clip.wav", THREE_STAGES],
    ),
    ("basic-pitch", f"{PEER} basic_pitch . song.wav", ["meltk-track song.wav -o melody.mid"]),
    ("librosa's HPSS, twice", f"{PEER} librosa_hpss . song.wav", ["meltk-hpss song.wav"]),
]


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


def medians(commands: list[str], folder: Path, count: int = ROUNDS) -> dict[str, Cost]:
    """Run the commands in turn, several times over."""
    rounds = [[measure(command, folder) for command in commands] for _ in range(count)]
    return {c: Cost(*np.median(costs, axis=0)) for c, *costs in zip(commands, *rounds, strict=True)}


def prepare(source: Path, folder: Path) -> None:
    if not source.exists():
        raise SystemExit(f"{source} is missing; docs/data.md says where it comes from")
    samples, rate = soundfile.read(source, dtype="float32", always_2d=True)
    samples = soxr.resample(samples, rate, 44100)
    (folder / "songs").mkdir(parents=True, exist_ok=True)
    lengths = {"short": 3, "clip": 20, "song": SECONDS, "long": 10 * SECONDS, "hour": 3600}
    for name, seconds in lengths.items():
        soundfile.write(folder / f"{name}.wav", np.resize(samples, (seconds * 44100, 2)), 44100)
    for index in range(SONGS):
        shutil.copy(folder / "song.wav", folder / "songs" / f"{index}.wav")


def speed_table(costs: dict[str, Cost], folder: Path) -> str:
    def row(name: str, cost: Cost, peer: Cost | None = None) -> list[str]:
        ratio = f"{peer.seconds / cost.seconds:.1f}×" if peer else ""
        return [name, f"{cost.seconds:.2f}", f"{cost.mebibytes:.0f}", ratio]

    rows, cores = [], parallel.available()
    for name, peer, commands in COMPARISONS:
        rows.append(row(f"**{name}**", costs[peer]))
        rows += [
            row("SwiftF0" if "swiftf0" in c else f"`{c}`", costs[c], costs[peer]) for c in commands
        ]
    crowd = f"ls songs/* | xargs -P {cores} -n {-(-SONGS // cores)} {MELODIA}"
    theirs, ours = medians([crowd, "meltk-batch track songs -o melodies --force"], folder).values()
    rows.append(row(f"**Melodia on {SONGS} songs, a process a core**", theirs))
    rows.append(row(f"`meltk-batch track` on {SONGS} songs", ours, theirs))
    return table(["command", "seconds", "peak MiB", "speed against the peer above"], rows)


def length_table(costs: dict[str, Cost], folder: Path) -> str:
    rows = []
    for command in COMMANDS:
        cost = measure(command.replace("song.wav", "long.wav"), folder)
        ratio = cost.seconds / costs[command].seconds
        rows.append(
            [f"`{command}`", f"{cost.seconds:.1f}", f"{ratio:.1f}×", f"{cost.mebibytes:.0f}"]
        )
    return table(["command, on 40 minutes", "seconds", "against 4 minutes", "peak MiB"], rows)


def words_table(song: Path, folder: Path) -> str:
    samples, rate = soundfile.read(song, dtype="float32", always_2d=True)
    stereo = soxr.resample(samples, rate, 44100) * np.ones(2, np.float32)
    times = round(10 * SECONDS * 44100 / len(stereo))
    for name, count in (("sung", 1), ("sung-long", times)):
        soundfile.write(folder / f"{name}.wav", np.tile(stereo, (count, 1)), 44100)
        (folder / f"{name}.lyrics.txt").write_bytes(
            (song.with_suffix(".lyrics.txt").read_bytes() + b"\n\n") * count
        )
    timing = "meltk-lyrics sung.wav --lyrics sung.lyrics.txt -o sung.lrc"
    sheet = "meltk-track sung.wav --lyrics sung.lyrics.txt -o sung.pdf"
    measure(sheet, folder)  # which fetches the model
    peer, *ours = medians([f"{MELODIA} sung.wav", timing, sheet], folder).values()
    ours.append(measure(timing.replace("sung", "sung-long"), folder))
    names = "**Melodia**", f"`{timing}`", f"`{sheet}`", f"the first, on the song {times} times over"
    rows = [
        [name, f"{own.seconds:.1f}", f"{own.mebibytes:.0f}", f"{own.seconds / peer.seconds:.2f}×"]
        for name, own in zip(names, [peer, *ours], strict=True)
    ]
    return table(["command", "seconds", "peak MiB", "of Melodia's time on the song"], rows)


def start_table(folder: Path) -> str:
    short = ["meltk-track --help", "! meltk-track --fmin 900 --fmax 800", "meltk-track short.wav"]
    costs = medians([*short, "meltk-track song.wav --threads 1"], folder)
    for command in COMMANDS:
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
    features = cache.processor()[1].split(",")
    widths = {"+avx512f": "AVX-512", "+avx2": "AVX2, without AVX-512", "+neon": "NEON"}
    vectors = next((name for flag, name in widths.items() if flag in features), "narrow vectors")
    model = f"{named[1] if named else platform.processor()} ({cache.processor()[0]})"
    return f"{parallel.available()} cores of {model}, with {vectors}"


def main(source: Path, sung: Path, folder: Path, page: Path) -> None:
    prepare(source, folder)
    for package in ("meltk", "tools"):  # as an installer does
        compileall.compile_dir(package, quiet=1)
    costs: dict[str, Cost] = {}
    for _, peer, commands in COMPARISONS:
        for command in [peer, *commands]:  # compile the kernels, and fill the disk's cache
            measure(re.sub("(song|clip).wav", "short.wav", command), folder)
        costs |= medians([peer, *commands], folder, 21 if "clip" in peer else ROUNDS)
    text = Path(__file__).with_name("performance.md.in").read_text()
    text = text.format(
        machine=machine(),
        speed=speed_table(costs, folder),
        length=length_table(costs, folder),
        words=words_table(sung, folder),
        start=start_table(folder),
        editor=editing.table_for([folder / "song.wav", folder / "hour.wav"]),
        **profile.tables(folder / "song.wav"),
    )
    files.write({page: text.encode()})
    print(text)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:5]))
