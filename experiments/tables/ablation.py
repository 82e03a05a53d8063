"""Front end x candidates x tracker, as tables and a heat map."""

from collections import defaultdict

import numpy as np
from scipy import stats

from experiments.tables.scores import Run, figure, picture, table


def interval(values: np.ndarray) -> str:
    """Return the mean, and the half-width of its 95 % confidence interval (Student's t)."""
    if len(values) < 2:
        return f"{values.mean():.1f}"
    return f"{values.mean():.1f} ± {stats.t.ppf(0.975, len(values) - 1) * stats.sem(values):.1f}"


def section(runs: list[Run]) -> list[str]:
    cells: dict[tuple[str, str, str], list[Run]] = defaultdict(list)
    for run in runs:
        *front, candidates, tracker = run.stages
        cells[tracker, "/".join(front) or "none", candidates].append(run)
    trackers, fronts, kinds = (list(dict.fromkeys(key[i] for key in cells)) for i in range(3))
    rows = [(tracker, front) for tracker in trackers for front in fronts]
    sets = " and ".join(dict.fromkeys(run.set for run in runs))
    clips = sum(len(run.clips) for run in next(iter(cells.values())))
    parts = [
        "Ablation",
        f"Each cell is `FRONT | f0cands -m COLUMN | track -m TRACKER` with the defaults, on the "
        f"{clips} clips of {sets}: the mean, and its 95 % confidence interval over clips.",
    ]
    if {"sep-imm", "sep-gsmm"} & {*fronts}:
        parts[-1] += (
            " `sep-imm` and `sep-gsmm` follow the network's melody, and inherit its choices."
        )
    drawn = figure(5.5 + len(kinds), 1.2 + 0.36 * len(rows))
    for axes, measure in zip(drawn.subplots(1, 2, sharey=True), ("RPA", "OA"), strict=True):
        values = [
            [np.concatenate([run.values(measure) for run in cells[*row, kind]]) for kind in kinds]
            for row in rows
        ]
        lines = [[*row, *map(interval, line)] for row, line in zip(rows, values, strict=True)]
        parts.append(table([f"{measure}: tracker", "front end", *kinds], lines))
        means = np.mean(values, axis=2)
        axes.imshow(means, cmap="YlGnBu", vmin=30, vmax=95, aspect="auto")
        for (i, j), mean in np.ndenumerate(means):
            axes.text(
                j, i, f"{mean:.0f}", ha="center", va="center", color="w" if mean > 66 else "k"
            )
        axes.set_xticks(range(len(kinds)), kinds, parse_math=False)
        axes.set_yticks(range(len(rows)), [f"{f}, {t}" for t, f in rows], parse_math=False)
        axes.set_title(f"{measure} (%)")
    return [*parts, picture(drawn, runs[0], "ablation", "The ablation as a heat map")]
