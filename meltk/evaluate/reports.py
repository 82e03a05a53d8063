"""What `meltk-eval` prints: one estimate's scores, or two estimates' differences."""

import json
from typing import Any

from meltk.evaluate.comparison import Comparison
from meltk.evaluate.scoring import Results
from meltk.evaluate.tables import Table, as_csv, heading, unit_of

FORMATS = "table", "csv", "json", "tex"
_MOST_DIFFERENT = 5  # clips in a table


def of_scores(results: Results, task: str, format: str) -> str:
    mean, (unit, scale) = results.mean(), unit_of(task)
    rows = [*results.clips.items(), *[("mean", mean)] * results.is_collection]
    if format == "json":
        whole = {"clips": results.clips, "mean": mean, "unpaired": results.unpaired}
        return _json(whole if results.is_collection else mean)
    if format == "csv":
        return as_csv([["clip", *mean], *([name, *(s[key] for key in mean)] for name, s in rows)])
    if format == "table" and not results.is_collection:
        width = max(21, *map(len, mean)) + 1
        return "".join(
            f"{key.replace('_', ' '):{width}}{scale * value:7.2f} {unit}\n"
            for key, value in mean.items()
        )
    cells = [[name, *(f"{scale * s[key]:.2f}" for key in mean)] for name, s in rows]
    table = Table([f"clip ({unit})", *map(heading, mean)], cells)
    return table.latex() if format == "tex" else table.plain()


def of_comparison(found: Comparison, task: str, format: str) -> str:
    """A is the estimate, and B what it is compared against."""
    (unit, scale), measures = unit_of(task), found.measures.items()
    if format == "json":
        clips = {
            n: {"estimate": a, "against": b, "difference": a - b}
            for n, (a, b) in found.clips.items()
        }
        differences = {name: difference._asdict() for name, difference in measures}
        return _json({"measures": differences, "ranked_by": found.ranked_by, "clips": clips})
    if format == "csv":
        header = "measure", "estimate", "against", "difference", "low", "high"
        return as_csv([header, *([m, *d[:3], *(d.interval or (None, None))] for m, d in measures)])

    def percent(*values: float) -> list[str]:
        return [f"{scale * value:.2f}" for value in values]

    count = len(found.clips)
    means = Table(
        [f"mean of {count} ({unit})", "A", "B", "A - B" + " [95 % interval]" * (count > 1)],
        [[heading(m), *percent(d.estimate, d.against), d.in_words(scale, 2)] for m, d in measures],
    )
    most = [*found.clips.items()][:_MOST_DIFFERENT]
    outliers = Table(
        [f"most different in {heading(found.ranked_by)}", "A", "B", "A - B"],
        [[name, *percent(a, b), f"{scale * (a - b):+.2f}"] for name, (a, b) in most],
    )
    tables = [means, outliers] if count > 1 else [means]
    return "\n".join(table.latex() if format == "tex" else table.plain() for table in tables)


def _json(value: Any) -> str:
    return json.dumps(value, indent=2) + "\n"
