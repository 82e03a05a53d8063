"""A run, which is a set and a chain of stages: its scores, and what they came from."""

import functools
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from meltk.batch.collection import record_of
from meltk.batch.origin import checksum, code_of
from meltk.batch.task import origin_in
from meltk.evaluate import pairing, reports, scoring
from meltk.io import decoders, files

_SAVE_EVERY = 50  # clips


@dataclass(frozen=True)
class Run:
    out: Path
    path: str  # SET/STAGE/.../TASK

    @property
    def set(self) -> str:
        return self.path.split("/")[0]

    @property
    def stages(self) -> list[str]:
        return self.path.split("/")[1:-1]

    @property
    def name(self) -> str:
        return "/".join(self.stages)

    @property
    def commands(self) -> str:
        return " | ".join(self.setting(f"stage.{stage}") for stage in self.stages)

    @property
    def task(self) -> str:
        """The task of `meltk-eval`, with its flags."""
        return self.setting(f"task.{self.path.rpartition('/')[2]}")

    @property
    def files(self) -> list[Path]:
        return sorted(self.folder(len(self.stages)).glob("files/[!.]*"))

    @functools.cached_property
    def clips(self) -> dict[str, dict[str, float]]:
        return json.loads(self._report.read_text())["clips"]

    def setting(self, variable: str) -> str:
        return (self.out / "settings" / variable).read_text().strip()

    def folder(self, stages: int = 0) -> Path:
        """Return the folder of the set after so many of the stages."""
        return self.out.joinpath("runs", self.set, *self.stages[:stages])

    @property
    def _report(self) -> Path:
        return self.out / "runs" / f"{self.path}.json"

    @property
    def _scored(self) -> Path:
        """For each clip, its scores and the checksums of the files that they are of."""
        return self._report.with_name(f".{self._report.name}")

    def score(self, task: str, options: Mapping[str, Any]) -> None:
        """Write what `meltk-eval --json` would. Only clips that have changed are scored again."""
        method, earlier = [code_of("meltk"), task, repr(options)], {}
        if (
            self._scored.exists()
            and (saved := json.loads(self._scored.read_text()))["method"] == method
        ):
            earlier = saved["clips"]

        def save(clips: Mapping[str, Any]) -> None:
            files.write({self._scored: json.dumps({"method": method, "clips": clips}).encode()})

        of_audio = task == "separation"
        found = pairing.pair(
            self.folder() / ("stems" if of_audio else "references"),
            self.folder(len(self.stages)) / "files",
            {*decoders.SUFFIXES, ".npz"} if of_audio else pairing.ANNOTATIONS,
            task,
        )
        clips, fresh = {}, 0
        for name, (truth, estimate) in sorted(found.pairs.items()):
            mix = self.folder() / "files" / f"{name}.wav" if of_audio else None
            read = {"reference": truth, "estimate": estimate} | ({"mix": mix} if mix else {})
            checksums = {role: checksum(path) for role, path in read.items()}
            clips[name] = earlier.get(name, {})
            if clips[name].get("checksums") != checksums:
                scores = scoring.score(truth, estimate, task, mix, **options).mean()
                clips[name] = {"checksums": checksums, "scores": scores}
                if (fresh := fresh + 1) % _SAVE_EVERY == 0:
                    save(earlier | clips)
        save(clips)
        lone = [] if of_audio else [*map(str, found.lone_references + found.lone_estimates)]
        results = scoring.Results(
            {name: clip["scores"] for name, clip in clips.items()}, True, lone
        )
        files.write({self._report: reports.of_scores(results, task, "json").encode()})

    @functools.cached_property
    def record(self) -> dict[str, Any]:
        """The pipeline, the code that ran it, and the checksums of each clip's inputs."""
        scored = json.loads(self._scored.read_text())["clips"]
        inputs = {name: dict(clip["checksums"]) for name, clip in scored.items()}
        code: dict[str, set[str]] = {}
        for depth in range(1, len(self.stages) + 1):
            results = self.folder(depth) / "files"
            for result in results.glob("[!.]*"):
                origin = origin_in(record_of(results, Path(result.name)))
                if origin and (name := pairing.clip_name(result)) in inputs:
                    audio, *named = origin.files
                    inputs[name] |= {"audio": audio["checksum"]} if depth == 1 else {}
                    inputs[name] |= {file["name"]: file["checksum"] for file in named}
                    for package, version in origin.code.items():
                        code.setdefault(package, set()).add(version)
        return {
            "set": self.set,
            "data": self.setting(f"set.{self.set}"),
            "layout": json.loads((self.folder() / "done").read_text())["layout"],
            "run": self.name,
            "pipeline": self.commands,
            "task": self.task,
            "code": {package: sorted(versions) for package, versions in code.items()},
            "sha256": inputs,
        }


def record_of_table(runs: Sequence[Run]) -> bytes:
    return json.dumps(
        {"meltk": code_of("meltk"), "runs": [r.record for r in runs]}, indent=1
    ).encode()


def caveats(runs: Sequence[Run]) -> list[str]:
    """Return what a reader of these runs' table must be told."""
    notes = []
    for run in runs:
        name = f"{run.set}/{run.name}"
        if older := [p for p, seen in run.record["code"].items() if seen != [code_of(p)]]:
            notes.append(f"{name} keeps results of an older {' and '.join(older)} (KEEP=1).")
        if lacking := len([*(run.folder() / "files").iterdir()]) - len(run.clips):
            notes.append(f"{name} lacks {lacking} of the set's clips; its means are over the rest.")
    return notes
