"""A study's figure: a row of panels for each set, and a panel for each measure."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from meltk.evaluate.tables import heading, unit_of
from meltk.studies.runs import Run
from meltk.types import Vector

_CLIP = {"color": "0.6", "alpha": 0.5}
_MEAN = {"color": "C0", "marker": "o", "markersize": 5, "zorder": 3}
Scores = dict[str, dict[str, float]]  # one measure, by a run's label and by clip


def draw(
    groups: Mapping[str, Mapping[str, Run]], measures: Sequence[str], task: str, swept: str | None
) -> Figure:
    """Each clip is grey, and the mean blue. swept: the flag whose values the labels are."""
    unit, scale = unit_of(task)
    heights = [2.2 if swept else 1 + 0.22 * len(group) for group in groups.values()]
    figure = Figure(figsize=(1.5 + 1.9 * len(measures), sum(heights)), layout="constrained")
    shared: Any = (
        {"sharey": False, "sharex": "row"} if swept else {"sharey": "row", "sharex": "col"}
    )
    rows = figure.subplots(
        len(groups), len(measures), squeeze=False, height_ratios=heights, **shared
    )
    for row, (title, group) in zip(rows, groups.items(), strict=True):
        for axes, measure in zip(row, measures, strict=True):
            scores = {
                label: {name: scale * clip[measure] for name, clip in run.clips.items()}
                for label, run in group.items()
            }
            _against_values(axes, scores, swept) if swept else _side_by_side(axes, scores)
            axes.set_title(f"{heading(measure)} ({unit})", fontsize=10)
            axes.tick_params(labelsize=8, labelbottom=True)
            axes.spines[["top", "right"]].set_visible(False)
        row[0].set_ylabel(title, parse_math=False, fontweight="bold")
    return figure


def _side_by_side(axes: Any, scores: Scores) -> None:
    for place, clips in enumerate(scores.values()):
        values = [*clips.values()]
        spread = np.linspace(-0.25, 0.25, len(values) + 2)[1:-1]
        axes.scatter(values, place + spread, s=6, linewidths=0, **_CLIP)
        axes.plot(np.mean(values), place, **_MEAN)
    axes.set_yticks(range(len(scores)), [*scores], parse_math=False)
    axes.set_ylim(len(scores) - 0.5, -0.5)


def _against_values(axes: Any, scores: Scores, flag: str) -> None:
    """The values stand evenly spaced and in the order given, whether or not they are numbers."""
    names = next(iter(scores.values()))
    lines: Vector = np.array([[clips[name] for name in names] for clips in scores.values()])
    axes.plot(lines, linewidth=0.5, **_CLIP)
    axes.plot(lines.mean(axis=1), **_MEAN)
    is_crowded = sum(map(len, scores)) > 16
    axes.set_xticks(range(len(scores)), [*scores], parse_math=False, rotation=60 * is_crowded)
    axes.set_xlabel(flag, parse_math=False)
