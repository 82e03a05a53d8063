"""A run's scores, and tables of them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

import meltk
from meltk.studies.runs import Run as PlainRun
from meltk.types import Melody

SUBSETS = {
    "adc2004 vocal": "daisy|opera|pop",
    "adc2004 opera": "opera",
    "mirex05 vocal": "train0",
}
PEERS = {
    "peer melodia_guessing": "Melodia",
    "peer basic_pitch": "basic-pitch",
    "peer librosa_beats": "librosa",
}
MEASURES = {
    "RPA": "raw_pitch_accuracy",
    "voiced RPA": "recall",
    "RCA": "raw_chroma_accuracy",
    "OA": "overall_accuracy",
    "voicing recall": "voicing_recall",
    "false alarm": "voicing_false_alarm",
    "either-or": "either_or_accuracy",
    "either-or chroma": "either_or_chroma_accuracy",
    "F": "f_measure",
    "onset": "onset_f_measure",
    "and pitch": "onset_pitch_f_measure",
    "and offset": "onset_pitch_offset_f_measure",
    "beats": "f_measure",
    "downbeats": "downbeat_f_measure",
    "top 5": "top5_presence",
    "top 10": "top10_presence",
    "vocal precision": "vocal_precision",
    "non-vocal precision": "nonvocal_precision",
    "SDR gain": "sdr_gain",
    "backing SDR gain": "backing_sdr_gain",
    "SI-SDR gain": "si_sdr_gain",
}


class Run(PlainRun):
    @property
    def pipeline(self) -> str:
        text = re.sub(" --format (npz|beats|chords)$", "", self.commands)
        return PEERS.get(text, f"`{text}`")

    def values(self, measure: str, subset: str = "") -> np.ndarray:
        """Return a measure for each clip of the subset, in percent or dB."""
        key, scale = MEASURES.get(measure, measure.lower()), 1 if "separation" in self.path else 100
        chosen = (s for name, s in self.clips.items() if re.match(SUBSETS.get(subset, ""), name))
        return np.array([scale * scores[key] for scores in chosen if key in scores])

    def mean(self, measure: str, subset: str = "") -> str:
        values = self.values(measure, subset)
        return f"{values.mean():.1f}" if len(values) else ""

    def means(self, *measures: str, subset: str = "") -> list[float]:
        return [float(self.values(measure, subset).mean()) for measure in measures]

    def result(self, clip: str) -> Path:
        return next(path for path in self.files if path.stem == clip)

    def audio(self, clip: str) -> Path:
        return next(path for path in (self.folder() / "files").iterdir() if path.stem == clip)

    def reference(self, clip: str) -> Melody:
        return meltk.read_melody(self.folder() / "references" / f"{clip}.txt")


def by_path(runs: Sequence[Run]) -> dict[str, Run]:
    """Return the runs by SET/STAGE/..."""
    return {f"{run.set}/{run.name}": run for run in runs}


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(c.replace("|", "\\|") for c in row) + " |" for row in lines)


def summary(
    runs: Sequence[Run],
    measures: Sequence[str],
    theirs: Mapping[str, str],
    subsets: Sequence[str] = (),
    source: str = "paper",
) -> str:
    """Return a row for each run, on its whole set or on those `subsets` that belong to the set.

    theirs: what `source` reports, by DATA/STAGE/..., or by the row's data alone.
    """
    rows = []
    for run in runs:
        for data in [name for name in subsets if name.split()[0] == run.set] or [run.set]:
            keys = [f"{data}/{'/'.join(run.stages)}", data]
            known = next((theirs[key] for key in keys if key in theirs), "")
            count = sum(bool(re.match(SUBSETS.get(data, ""), name)) for name in run.clips)
            rows.append(
                [f"{data} ({count})", run.pipeline, *(run.mean(m, data) for m in measures), known]
            )
    width = len(measures) + 2 + bool(theirs)
    return table(["data (clips)", "pipeline", *measures, source][:width], (r[:width] for r in rows))
