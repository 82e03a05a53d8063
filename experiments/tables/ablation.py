"""Front end x candidates x tracker, as tables and a heat map."""

import numpy as np

from experiments.tables.figures import figure, picture
from experiments.tables.scores import MEASURES, Run, table
from experiments.tables.sections import Section
from meltk.evaluate.comparison import compare


def cell(run: Run, baseline: Run, measure: str) -> str:
    if run is baseline:
        return run.mean(measure)
    difference = compare(run.clips, baseline.clips).measures[MEASURES[measure]]
    return f"{run.mean(measure)} ({difference.in_words(100)})"


def section(runs: list[Run]) -> Section:
    cells = {
        (r.set, r.stages[-1], "/".join(r.stages[:-2]) or "none", r.stages[-2]): r for r in runs
    }
    sets, trackers, fronts, kinds = (list(dict.fromkeys(key[i] for key in cells)) for i in range(4))
    rows = [(tracker, front) for tracker in trackers for front in fronts]
    about = (
        "Each cell is the mean of `FRONT | f0cands -m COLUMN | track -m TRACKER` with the "
        f"defaults. In brackets is its difference from the front end `{fronts[0]}`, clip by clip, "
        "with a 95 % bootstrap interval. `ablation.csv` and `ablation.tex` have all five of "
        "MIREX's measures."
    )
    if {"sep-imm", "sep-gsmm"} & {*fronts}:
        about += " `sep-imm` and `sep-gsmm` follow the network's melody, and inherit its choices."
    parts: Section = ["Ablation", about]
    drawn = figure(5.5 + len(kinds), len(sets) * (1 + 0.32 * len(rows)))
    for panels, data in zip(
        drawn.subplots(len(sets), 2, sharey=True, squeeze=False), sets, strict=True
    ):
        for axes, measure in zip(panels, ("RPA", "OA"), strict=True):
            lines = [
                [
                    t,
                    f,
                    *(
                        cell(cells[data, t, f, k], cells[data, t, fronts[0], k], measure)
                        for k in kinds
                    ),
                ]
                for t, f in rows
            ]
            parts.append(table([f"{data} {measure}: tracker", "front end", *kinds], lines))
            means = [[cells[data, *row, k].values(measure).mean() for k in kinds] for row in rows]
            axes.imshow(means, cmap="YlGnBu", vmin=30, vmax=95, aspect="auto")
            for (i, j), mean in np.ndenumerate(means):
                colour = "w" if mean > 66 else "k"
                axes.text(j, i, f"{mean:.0f}", ha="center", va="center", color=colour)
            axes.set_xticks(range(len(kinds)), kinds, parse_math=False)
            axes.set_yticks(range(len(rows)), [f"{f}, {t}" for t, f in rows], parse_math=False)
            axes.set_title(f"{data}: {measure} (%)", parse_math=False)
    return [*parts, picture(drawn, runs[0], "ablation", "The ablation as a heat map")]
