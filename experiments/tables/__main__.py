"""Write one experiment's section: python -m experiments.tables OUT NAME [SECTION...].

The section named `claims` is made from the other sections that follow it.
"""

import sys
from pathlib import Path

from experiments.tables import ablation, ours, papers, sections
from experiments.tables.scores import Run
from meltk.io import files
from meltk.studies import tables
from meltk.studies.runs import caveats, record_of_table

out, name = Path(sys.argv[1]), sys.argv[2]
(out / "tables").mkdir(exist_ok=True)
if name == "claims":
    written = sections.files_of(name, sections.claims(out / "tables", sys.argv[3:]))
else:
    runs = [Run(out, path) for path in (out / "settings" / f"scores.{name}").read_text().split()]
    section = {**ours.SECTIONS, **papers.SECTIONS, "ablation": ablation.section}[name](runs)
    beside = tables.formats(name, runs) if name == "ablation" else {"json": record_of_table(runs)}
    written = beside | sections.files_of(name, section, caveats(runs))
files.write({out / "tables" / f"{name}.{end}": data for end, data in written.items()})
