"""Another program as a stage. It is run as COMMAND CLIP -o RESULT, for each clip that is due."""

import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from meltk import batch
from meltk.batch.collection import RECORDS
from meltk.batch.recipe import Recipe
from meltk.errors import MeltkError
from meltk.export import Format
from meltk.io.files import Outputs
from meltk.runtime import report


class Program(Recipe):
    command: Sequence[str] = ()

    def reads(self, song: Path) -> list[Path]:
        """The command's script and its other files count as inputs."""
        return [song, *(Path(word) for word in self.command[1:] if Path(word).is_file())]

    def packages(self) -> list[str]:
        return ["meltk"] if Path(self.command[0]).name.startswith("meltk-") else []

    def run(self, song: Path, writes: object) -> tuple[bytes, Outputs]:
        with tempfile.TemporaryDirectory() as folder:
            result = Path(folder, f"result{self.format.suffix}")
            done = subprocess.run(
                [*self.command, song, "-o", result], capture_output=True, input=b""
            )
            if done.returncode or not result.exists():
                last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
                raise MeltkError(
                    f"{shlex.join(self.command)} failed: {last or 'it wrote no result'}"
                )
            return result.read_bytes(), {}


def run(out: Path, clips: Path, suffix: str, command: Sequence[str], keep_older: bool) -> None:
    if not command or not shutil.which(command[0]):
        raise MeltkError(
            f"cannot run {shlex.join(command) or 'a program'}: there is no such command"
        )
    program = Program([], Format("txt", suffix), command=[*command])
    has_records = (out / RECORDS).exists()  # otherwise whatever is there is of unknown origin
    summary = batch.run(
        program,
        [clips],
        out,
        None,
        None,
        not has_records,
        explain=report.warn,
        checksum=True,
        keep_older=keep_older,
        prune=True,
    )
    for clip, cause in summary.failed.items():
        raise MeltkError(f"{clip}: {cause}")
