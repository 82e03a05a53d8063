"""meltk-edit in a real browser: for the tests, the benchmark and the screenshot."""

import contextlib
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from experiments.tables.scores import table

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]

# In the page: press a key, and return the milliseconds until its result has been drawn.
_TIMED_KEY = """async ([key, shiftKey]) => {
    const { editor } = await import("./main.js");
    const start = performance.now();
    document.body.dispatchEvent(new KeyboardEvent("keydown", { key, shiftKey, bubbles: true }));
    await editor.queue;
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    return performance.now() - start;
}"""


@contextlib.contextmanager
def browser() -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=_OFFLINE)


@contextlib.contextmanager
def serving(*arguments: str, state: Path, **streams: Any) -> Iterator[tuple[subprocess.Popen, str]]:
    """Yield a running meltk-edit, and its page's address."""
    command = [str(Path(sys.executable).with_name("meltk-edit")), *arguments, "--no-browser"]
    environment = {**os.environ, "XDG_STATE_HOME": str(state)}
    with subprocess.Popen(command, stderr=subprocess.PIPE, env=environment, **streams) as process:
        try:
            assert process.stderr is not None
            lines = (line.decode() for line in process.stderr)
            yield process, next(line.split()[-1] for line in lines if "http://" in line)
        finally:
            process.kill()


def open_page(chromium: Any, address: str, **options: Any) -> Any:
    """Return the page, at a laptop's size, once it has drawn the song."""
    page = chromium.new_page(viewport={"width": 1366, "height": 740}, **options)
    page.goto(address)
    page.wait_for_selector("#hint:not(:empty)", state="attached")
    return page


def table_for(songs: list[Path]) -> str:
    if not CHROMIUM:
        return "Not measured: there is no Chromium."
    rows = []
    for song in songs:
        with tempfile.TemporaryDirectory() as folder, browser() as chromium:
            start, output = time.perf_counter(), f"{folder}/out.mid"
            with serving(str(song), "-o", output, state=Path(folder)) as (_, address):
                ready = time.perf_counter()
                page = open_page(chromium, address)
                drawn, edits = time.perf_counter(), []
                for key, shift in [("ArrowUp", True), ("c", False), ("v", False), ("u", False)] * 5:
                    page.keyboard.press("ArrowRight")
                    edits.append(page.evaluate(_TIMED_KEY, [key, shift]))
                made = page.inner_text("#saved").split()[
                    0
                ]  # one that changes nothing is not counted
                if not made.isdecimal() or int(made) < len(edits) // 2:
                    raise SystemExit("the editor did not make the corrections")
        times = ready - start, drawn - ready
        waits = statistics.median(edits), max(edits)
        rows.append(
            [f"`{song.name}`", *(f"{s:.1f}" for s in times), *(f"{ms:.0f}" for ms in waits)]
        )
    header = [
        "song",
        "seconds to start",
        "seconds to open the page",
        "ms an edit, median",
        "slowest",
    ]
    return table(header, rows)
