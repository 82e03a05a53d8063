"""Scores of the rhythm network on folders of NAME.ogg, NAME.beats and perhaps NAME.chords."""

from collections.abc import Sequence
from pathlib import Path

import mir_eval
import numpy as np

import meltk
from experiments.training.loop import Scores
from meltk import chords
from meltk.beats import find as find_beats
from meltk.beats import net
from meltk.beats.settings import BeatParams
from meltk.types import RATE


def measure(tracker: net.Tracker, clip: Path) -> dict[str, float]:
    seconds = len(tracker.audio) / RATE
    beats = find_beats(tracker, 0, seconds, BeatParams())
    times, numbers = np.loadtxt(clip.with_suffix(".beats"))[:, :2].T

    def f_measure(right: np.ndarray, found: np.ndarray) -> float:
        return float(mir_eval.beat.f_measure(*map(mir_eval.beat.trim_beats, (right, found))))

    found = {
        "beat_f": f_measure(times, beats.times),
        "downbeat_f": f_measure(times[numbers == 1], beats.times[beats.numbers == 1]),
    }
    if clip.with_suffix(".chords").exists():
        reference = mir_eval.io.load_labeled_intervals(str(clip.with_suffix(".chords")))
        estimate = chords.find(tracker.prediction.chords, beats, 0, seconds, chords.ChordParams())
        agreement = mir_eval.chord.evaluate(*reference, *estimate.to_arrays())
        found |= {name: agreement[name] for name in ("majmin", "sevenths")}
    return found


def scores(folders: Sequence[Path], file: Path) -> Scores:
    p, found = net.NetBeats(weights=file), {}
    for folder in folders:
        clips = sorted(folder.glob("*.ogg"))
        rows = [measure(net.Tracker(meltk.load(clip).audio, p), clip) for clip in clips]
        found[folder.name] = {
            name: round(100 * float(np.mean([row[name] for row in rows])), 1) for name in rows[0]
        }
    return found
