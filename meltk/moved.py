"""The earlier names of modules that have moved, so that old imports keep working."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "meltk.dsp.peaks": "meltk.candidates.twm.sinusoids",
    "meltk.io.export": "meltk.export",
    "meltk.io.text": "meltk.export.text",
    "meltk.kernel": "meltk.runtime.kernel",
    "meltk.models.glottal": "meltk.models.source_filter.glottal",
    "meltk.models.gsmm": "meltk.models.source_filter.gsmm",
    "meltk.models.imm": "meltk.models.source_filter.imm",
    "meltk.models.mismatch": "meltk.candidates.twm.mismatch",
    "meltk.models.net_input": "meltk.models.net.features",
    "meltk.models.plca": "meltk.separate.plca.latent",
    "meltk.models.vocal": "meltk.vad.detector",
    "meltk.multif0": "meltk.stages.multif0",
    "meltk.parallel": "meltk.runtime.parallel",
    "meltk.params": "meltk.runtime.params",
    "meltk.report": "meltk.runtime.report",
    "meltk.scoring": "meltk.evaluate.scoring",
    "meltk.sources": "meltk.io.sources",
    "meltk.track.decode": "meltk.dsp.decode",
    "meltk.track.instability": "meltk.track.dual.instability",
    "meltk.track.multif0": "meltk.stages.multif0",
    "meltk.track.segments": "meltk.vad",
}


class Redirect:
    """An import hook that gives an old name the very module that has the new one."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


def install() -> None:
    sys.meta_path.append(Redirect())
