"""Where the time goes inside the process, and how near the matrix products come to the machine."""

import cProfile
import pstats
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import threadpoolctl

import meltk
from experiments.tables.scores import table
from meltk import stages
from meltk.candidates.imm import Imm
from meltk.dsp import stft
from meltk.models import net
from meltk.models.net import features
from meltk.models.source_filter import imm
from meltk.runtime import parallel
from meltk.runtime.kernel import Kernel
from meltk.types import pitch_grid

PIPELINES: dict[str, Callable[[meltk.Bundle], object]] = {
    "track": stages.track,
    "chords": stages.chords,
    "hpss | track": lambda b: stages.track(stages.hpss(b)),
    "twm | dual": lambda b: stages.track(stages.f0cands(b, "twm"), "dual"),
    "imm | track": lambda b: stages.track(stages.f0cands(b, "imm")),
    "vad | plca | track": lambda b: stages.track(stages.sep(b, "plca")),
    "gsmm | track": lambda b: stages.track(stages.f0cands(b, "gsmm")),
    "sep, with stems": stages.sep_stems,
    "sep --target voice, with stems": partial(stages.sep_stems, target="voice"),
}


def hottest(work: Callable[[], object]) -> list[str]:
    """Return the seconds on one thread, and the four functions that take most of them."""
    spent: dict[str, float] = defaultdict(float)
    call = Kernel.__call__

    def timed(kernel: Kernel, *arguments: Any) -> None:  # the profiler sees all kernels as one
        start = time.perf_counter()
        call(kernel, *arguments)
        spent[f"{kernel.function.__module__.rpartition('.')[2]}.{kernel.function.__name__}"] += (
            time.perf_counter() - start
        )

    with meltk.threads(1), patch.object(Kernel, "__call__", timed), cProfile.Profile() as profiler:
        work()
    stats: Any = pstats.Stats(profiler)
    for (file, _, function), (_, _, own, *_) in stats.stats.items():
        name = f"{Path(file).stem}.{function}" if "meltk" in file else "other NumPy"
        if name != "kernel.__call__":
            spent["FFT" if "pocketfft" in file else name] += own
    top = sorted(spent, key=spent.__getitem__, reverse=True)[:4]
    return [f"{stats.total_tt:.1f}", ", ".join(f"{k} {spent[k] / stats.total_tt:.0%}" for k in top)]


def gigaflops(flops: float, work: Callable[[], object]) -> float:
    def seconds() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return flops / min(seconds() for _ in range(3)) / 1e9


def product_rates(bundle: meltk.Bundle) -> list[list[str]]:
    square, cores = np.ones((2048, 2048), np.float32), parallel.available()
    peak = gigaflops(
        cores * 2 * 2048**3, lambda: parallel.each(lambda _: square @ square, range(cores))
    )

    p = Imm()
    power = p.power(bundle.audio, stft.centres(stft.frame_count(len(bundle.audio), p.hop), p.hop))
    sources = p.sources(pitch_grid(p.fmin, p.fmax, p.step), power.shape[1])
    products = 3 * len(sources) + 8 * p.filters + 8 * p.components  # in an iteration, for each bin
    fitting = gigaflops(
        2 * products * power.size * p.iterations,
        lambda: imm.fit(imm.Model.random(sources, len(power), p), power, p.iterations),
    )

    fine, coarse = float(features.PITCHES), features.PITCHES / 6  # places of each layer in a frame
    places = dict.fromkeys(("stem", "narrow", "fine", "sharpen", "pitch"), fine)
    places |= dict.fromkeys(("down", "up", "coarse"), coarse) | {"pitch_max_pool": 0.5}
    weights = net.shipped()
    per_frame = sum(
        w.size * places.get(name.split(".")[0], 1)
        for name, w in weights.arrays.items()
        if "weight" in name
    )
    frames = stft.frame_count(len(bundle.audio), features.HOP)
    listening = gigaflops(
        2 * per_frame * frames, lambda: net.predict(bundle.audio, bundle.audio, weights)
    )

    rates = {
        "square matrices, by BLAS": peak,
        "the IMM's fit": fitting,
        "the network, with its input": listening,
    }
    return [[name, f"{rate:.0f}", f"{rate / peak:.0%}"] for name, rate in rates.items()]


def tables(song: Path) -> dict[str, str]:
    bundle, opening = meltk.load(song, keep=True), meltk.load(song, keep=True, end=3)
    rows = []
    for name, pipeline in PIPELINES.items():
        pipeline(opening)  # loads the kernels
        rows.append([f"`{name}`", *hottest(partial(pipeline, bundle))])
    return {
        "profile": table(["pipeline", "seconds on one thread", "largest shares"], rows),
        "blas": str(threadpoolctl.threadpool_info()[0].get("architecture", "usual")),
        "products": table(["work", "GFLOP/s", "share"], product_rates(bundle)),
    }
