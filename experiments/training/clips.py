"""Labelled clips, and the pools in which training keeps them.

A clip is a dict of arrays. `lead` and `backing` are audio at 16 kHz. The labels have a value every
10 ms: `hz` is the lead's pitch or 0, `onset` is 1 where a note begins, and `held` is 1 within one.
"""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

Clip = dict[str, np.ndarray]

HOP = 160  # samples
UNSURE = np.nan  # the label of a frame that training skips
AUDIO = ("lead", "backing", "band", "drums")


def frame_power(audio: np.ndarray) -> np.ndarray:
    """Return the power of the 10 ms around each frame."""
    whole = np.roll(audio, HOP // 2)[: len(audio) // HOP * HOP]
    return np.square(whole.reshape(-1, HOP)).mean(axis=1)


def with_pitch(lead: np.ndarray, hz: np.ndarray) -> Clip:
    """Return a clip whose notes are unknown, except that none is held in a pause."""
    hz = hz[: len(lead) // HOP]
    pause = np.convolve(hz != 0, np.ones(9), "same") == 0
    unknown = np.where(pause, 0, UNSURE)
    return {"lead": lead[: len(hz) * HOP], "hz": hz, "onset": unknown, "held": unknown}


def with_notes(lead: np.ndarray, hz: np.ndarray, spans: Iterable[tuple[float, float]]) -> Clip:
    """Return a clip with notes, each a start and an end in seconds."""
    clip = with_pitch(lead, hz)
    onset, held = np.zeros((2, len(clip["hz"])))
    for start, end in spans:
        first, last = round(100 * start), round(100 * end)
        onset[first : first + 1], held[first:last] = 1, 1
    return clip | {"onset": onset, "held": held * (clip["hz"] != 0)}


def save(path: Path, clips: Iterable[Clip]) -> None:
    """Write the clips end to end, each at unit power; a lead's is measured where it sounds."""
    columns: dict[str, list[np.ndarray]] = {}
    for clip in clips:
        for name, values in clip.items():
            if name in AUDIO:
                power = frame_power(values)[clip["hz"] > 0 if name == "lead" else slice(None)]
                values = (values / np.sqrt(power.mean() + 1e-12)).clip(-100, 100)
            columns.setdefault(name, []).append(values.astype("f2" if name in AUDIO else "f4"))
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(path.with_suffix(".part"), "wb") as file:
        np.savez(file, allow_pickle=False, **{k: np.concatenate(v) for k, v in columns.items()})
    path.with_suffix(".part").rename(path)
