"""What a training run remembers: its arguments, and the commits of the code that ran it."""

import json
import subprocess
from pathlib import Path
from typing import Any

from meltk.io import files

UNKNOWN, DIRTY = "unknown", "-dirty"
_ADVICE = "remove it, or name another folder with RUN=name"


def commit() -> str:
    """Return the checkout's commit, marked if its files have been changed since."""
    command = ["git", "describe", "--always", f"--dirty={DIRTY}"]
    try:
        done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parent)
    except OSError:
        return UNKNOWN
    return done.stdout.strip() or UNKNOWN


def sizes(stems: Path) -> dict[str, int]:
    """Return each pool's bytes, which tell a trial's small pools from the whole ones."""
    return {path.stem: path.stat().st_size for path in sorted(stems.glob("*.npz"))}


def begin(run: Path, arguments: dict[str, Any]) -> str:
    """Start or resume a run, and return the commits that have had a part in it."""
    path, arguments = run / "arguments.json", json.loads(json.dumps(arguments))
    commits: list[str] = []
    if path.exists():
        earlier = json.loads(path.read_text())
        commits = earlier.pop("commits")
        if changed := [
            name for name in earlier | arguments if earlier.get(name) != arguments.get(name)
        ]:
            raise SystemExit(f"{run} was started with other {', '.join(changed)}; {_ADVICE}")
    elif (run / "checkpoint.pt").exists():
        raise SystemExit(f"{run} holds a checkpoint of an unknown run; {_ADVICE}")
    commits = list(dict.fromkeys([*commits, commit()]))
    run.mkdir(parents=True, exist_ok=True)
    files.write({path: json.dumps({**arguments, "commits": commits}, indent=1).encode()})
    return " ".join(commits)
