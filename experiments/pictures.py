"""The README's pictures: python -m experiments.pictures SONG FOLDER."""

import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from PIL import Image, ImageOps

import meltk
from experiments import editing
from meltk import stages

CREDITS = {"title": "Let's Go Fishin'", "composer": "Karissa Hobbs"}
VERSES = 21, 49  # seconds


def score(bundle: meltk.Bundle, work: Path, out: Path) -> None:
    meltk.write(bundle, work / "sheet.pdf")
    subprocess.run(
        ["pdftoppm", "-r", "120", "-gray", "-singlefile", "sheet.pdf", "sheet"],
        cwd=work,
        check=True,
    )
    page = Image.open(work / "sheet.pgm")
    ImageOps.expand(page.crop(ImageOps.invert(page).getbbox()), 20, "white").save(out)


def editor(bundle: meltk.Bundle, work: Path, out: Path) -> None:
    bundle.save(work / "song.npz")
    arguments = str(work / "song.npz"), "-o", str(work / "out.mid")
    with editing.serving(*arguments, state=work) as (_, address), editing.browser() as chromium:
        page = editing.open_page(chromium, address, color_scheme="dark")
        for _ in range(7):
            page.keyboard.press("ArrowRight")
        page.wait_for_selector("#score[src]")
        page.wait_for_timeout(3000)  # for the spectrogram and the score; the network is never idle
        page.screenshot(path=out)


def main(song: Path, folder: Path) -> None:
    if not shutil.which("pdftoppm") or not editing.CHROMIUM:
        raise SystemExit("the pictures need Poppler and Chromium")
    verses = meltk.load(song, start=VERSES[0], end=VERSES[1])
    verses = stages.chords(replace(verses, meta={**verses.meta, **CREDITS}))
    bundle = stages.notes(stages.lyrics(verses, transcribe=True))
    with tempfile.TemporaryDirectory() as work:
        score(bundle, Path(work), folder / "score.png")
        editor(bundle, Path(work), folder / "editor.png")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:3]))
