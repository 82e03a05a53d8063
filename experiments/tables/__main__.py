"""Write one experiment's table: python -m experiments.tables OUT NAME."""

import sys
from pathlib import Path

from experiments.tables import ablation, ours, papers
from experiments.tables.scores import Run
from meltk.io import files
from meltk.studies import tables
from meltk.studies.runs import caveats, record_of_table

out, name = Path(sys.argv[1]), sys.argv[2]
runs = [Run(out, path) for path in (out / "settings" / f"scores.{name}").read_text().split()]
(out / "tables").mkdir(exist_ok=True)
title, *paragraphs = {**ours.SECTIONS, **papers.SECTIONS, "ablation": ablation.section}[name](runs)
page = "\n\n".join([f"## {title}", f"`make {name}`", *paragraphs, *caveats(runs)])
beside = tables.formats(name, runs) if name == "ablation" else {"json": record_of_table(runs)}
written = beside | {"md": f"{page}\n\n".encode()}
files.write({out / "tables" / f"{name}.{end}": data for end, data in written.items()})
