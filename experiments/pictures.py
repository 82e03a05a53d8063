"""The README's pictures: python -m experiments.pictures SONG FOLDER."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

import meltk
from experiments import editing
from meltk import stages

MUSESCORE = shutil.which("mscore3") or shutil.which("mscore")
TITLE = "Let's Go Fishin'"
VERSES = 21, 49  # seconds


def score(bundle: meltk.Bundle, work: Path, out: Path) -> None:
    meltk.write(bundle, work / "score.musicxml")
    command = [str(MUSESCORE), "-r", "110", "-T", "12", "score.musicxml", "-o", "score.png"]
    offscreen = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    subprocess.run(command, cwd=work, env=offscreen, check=True, capture_output=True)
    page = Image.open(work / "score-1.png").convert("RGBA")
    Image.alpha_composite(Image.new("RGBA", page.size, "white"), page).convert("L").save(out)


def editor(bundle: meltk.Bundle, work: Path, out: Path) -> None:
    bundle.save(work / "song.npz")
    arguments = str(work / "song.npz"), "-o", str(work / "out.mid")
    with editing.serving(*arguments, state=work) as (_, address), editing.browser() as chromium:
        page = editing.opened(chromium, address, color_scheme="dark")
        for _ in range(7):
            page.keyboard.press("ArrowRight")
        page.wait_for_load_state("networkidle")
        page.screenshot(path=out)


def main(song: Path, folder: Path) -> None:
    if not MUSESCORE or not editing.CHROMIUM:
        raise SystemExit("the pictures need MuseScore and Chromium")
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        named = shutil.copy(song, work / f"{TITLE}{song.suffix}")
        verses = meltk.load(named, start=VERSES[0], end=VERSES[1])
        bundle = stages.beats(stages.notes(verses, target="voice"))
        score(bundle, work, folder / "score.png")
        editor(bundle, work, folder / "editor.png")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:3]))
