"""The lead sheet as a user gets it: from a command, with a title, in each format."""

import re
import shutil
import subprocess
import xml.etree.ElementTree as ElementTree
import zipfile
from pathlib import Path

import mido
import pytest

import meltk
from tests.helpers import fails, needs_ffmpeg, sh

TITLE = '#panic("x") <b> & $y$ \\ *z*'
needs_poppler = pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs poppler-utils")


def poppler(program, *arguments):
    return subprocess.run([program, *arguments], capture_output=True, text=True, check=True).stdout


@needs_poppler
@pytest.mark.parametrize(("page", "size"), [("a4", "A4"), ("Letter", "letter")])
def test_a_pdf_shows_title_composer_tempo_and_chords(tune, tmp_path, page, size):
    count, bundle, _, _ = tune
    meltk.write(bundle, pdf := tmp_path / "x.pdf", title=TITLE, composer="Änne", page=page)
    text = poppler("pdftotext", pdf, "-")
    assert TITLE in text
    assert "Änne" in text
    assert re.search(r"♩ ?= ?10\d", text)
    assert ("D" if count == 3 else "B♭") in text.replace(" ", "")
    assert f"({size})" in poppler("pdfinfo", pdf)


def test_an_svg_needs_no_music_font_and_keeps_text_as_text(tune, tmp_path):
    meltk.write(tune[1], tmp_path / "x.svg", title=TITLE)
    root = ElementTree.parse(tmp_path / "x.svg").getroot()
    text = "".join(root.itertext())
    assert TITLE in text
    assert "♩" in text
    assert not re.search("[\ue000-\uf8ff]", text)
    assert sum(g.get("class") == "note" for g in root.iter()) == len(tune[3])


def test_an_svgs_staves_fill_its_width_and_end_within_its_height(tune, tmp_path):
    meltk.write(tune[1], tmp_path / "x.svg")
    root = ElementTree.parse(tmp_path / "x.svg").getroot()
    _, _, width, height = map(float, root.get("viewBox").split())
    assert (root.get("width"), width) == ("210mm", 2100)  # A4, in tenths of a millimetre
    left, top = map(float, re.findall(r"[\d.]+", root[-1].get("transform")))
    size = [float(root[-1][0].get(side).removesuffix("px")) for side in ("width", "height")]
    assert [width - left - size[0], height - top - size[1]] == pytest.approx([left, left], abs=1)


@pytest.mark.parametrize("suffix", ["pdf", "svg", "mxl", "musicxml"])
def test_the_same_song_gives_the_same_file(tune, tmp_path, suffix):
    for name in "ab":
        meltk.write(tune[1], tmp_path / f"{name}.{suffix}")
    assert (tmp_path / f"a.{suffix}").read_bytes() == (tmp_path / f"b.{suffix}").read_bytes()


def test_compressed_musicxml_holds_the_plain_file(tune, tmp_path):
    for name in ("x.mxl", "x.musicxml"):
        meltk.write(tune[1], tmp_path / name)
    with zipfile.ZipFile(tmp_path / "x.mxl") as archive:
        assert archive.namelist()[0] == "mimetype"
        assert archive.read("score.musicxml") == (tmp_path / "x.musicxml").read_bytes()


def test_midi_can_carry_the_chords_as_a_second_track(tune, tmp_path):
    count, bundle, _, written = tune
    meltk.write(bundle, tmp_path / "x.mid", transpose=2)
    assert [track.name for track in mido.MidiFile(tmp_path / "x.mid").tracks] == [
        "melody",
        "chords",
    ]
    assert meltk.read_notes(tmp_path / "x.mid").keys.tolist() == [row[3] + 2 for row in written]
    tonic = {3: {9, 1, 4}, 4: {7, 11, 2}}[count]
    assert {key % 12 for key in meltk.read_notes(tmp_path / "x.mid", part=2).keys[:4]} == tonic


@needs_ffmpeg
@pytest.mark.parametrize("suffix", ["mp3", "m4a", "flac", "opus"])
def test_title_and_composer_come_from_the_tags(folder, suffix):
    sh(
        "ffmpeg -v error -i song.wav -metadata title='Été & co' -metadata artist=Band -metadata "
        f"composer=Bach x.{suffix}"
    )
    meltk.write(meltk.load(f"x.{suffix}"), "x.musicxml")
    root = ElementTree.parse("x.musicxml")
    assert (root.findtext(".//work-title"), root.findtext(".//creator")) == ("Été & co", "Bach")


def test_the_flags_reach_the_score(folder):
    sh(
        "meltk-track song.wav --title T --composer C --key Em --clef alto --transpose 2 "
        "--no-chords -o x.musicxml"
    )
    root = ElementTree.parse("x.musicxml")
    found = [
        root.findtext(f".//{tag}")
        for tag in ("work-title", "creator", "fifths", "mode", "sign", "harmony")
    ]
    assert found == ["T", "C", "3", "minor", "C", None]
    assert meltk.read_notes("x.musicxml").keys.tolist() == [66, 69, 71, 69, 66]


@pytest.mark.parametrize("flags", ["--key H", "--grid 7", "--clef violin", "--page a3", "--bends"])
def test_a_wrong_flag_is_refused_before_any_work(folder, flags):
    fails(f"meltk-track song.wav {flags} -o x.pdf", 2, flags)
    assert not Path("x.pdf").exists()
