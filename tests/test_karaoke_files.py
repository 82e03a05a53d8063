"""Timed words in each format, as other programs read them."""

import re
import xml.etree.ElementTree as ElementTree
from itertools import pairwise

import mido
import music21
import pylrc
import pysubs2
import pytest

import meltk
from meltk import MeltkError, stages
from tests.helpers import notes_of
from tests.test_sheet import needs_poppler, poppler

TEXT = [
    "[00:01.00]<00:01.00>Sing-ing <00:02.00>café <00:02.45>",
    "[00:02.50]<00:02.50>on <00:03.50>",
]
MARKUP = r"{\an8}a <b>&amp; [00:09.00] \N #panic() @T $x$"


@pytest.fixture(scope="module")
def sung(tracked):
    song = stages.chords(tracked, tempo=120, downbeat=1, metre=4)
    return stages.notes(song, lyrics=TEXT, language="en")


@pytest.fixture(scope="module")
def hostile(sung):
    return meltk.correct(sung, [{"kind": "retype-word", "index": 1, "text": MARKUP}])


def written(song, name, **options):
    meltk.write(song, name, **options)
    with open(name, encoding="utf-8", errors="replace") as file:
        return file.read()


def test_subtitles_show_each_line_while_it_is_sung(sung, folder):
    for name in ("x.srt", "x.ass"):
        meltk.write(sung, name)
        events = pysubs2.load(name).events
        assert [event.plaintext for event in events] == ["Sing-ing café", "on"]
        assert events[1].start <= 2500 < 3500 <= events[1].end
    now, starts = events[0].start, []
    for tag, hundredths in re.findall(r"\\(kf?)(\d+)", events[0].text):
        starts += [now / 1000] * (tag == "kf")
        now += 10 * int(hundredths)
    assert starts == pytest.approx([s.start for s in sung.words.syllables()[:-1]], abs=0.01)


def test_lrc_has_a_time_for_each_line_and_word(sung, folder):
    assert [(line.time, line.text) for line in pylrc.parse(written(sung, "x.lrc"))] == [
        (1.0, "<00:01.00>Sing-ing <00:02.00>café <00:02.45>"),
        (2.5, "<00:02.50>on <00:03.50>"),
    ]


def test_kar_is_soft_karaoke(sung, folder):
    meltk.write(sung, "x.kar")
    now, texts = 0, []
    for message in mido.MidiFile("x.kar"):
        now += message.time
        texts += [(now, message.text)] if message.type == "text" else []
    assert texts[0][1] == "@KMIDI KARAOKE FILE"
    timed = [(time, text) for time, text in texts if not text.startswith("@")]
    assert [text[0] for _, text in timed if text[0] in "\\/"] == ["\\", "/"]
    assert [t for t, _ in timed] == pytest.approx(
        [s.start for s in sung.words.syllables()], abs=0.02
    )


def test_an_ultrastar_song_names_its_audio_and_its_notes_never_overlap(sung, folder):
    with pytest.raises(MeltkError, match="names its audio"):
        meltk.write(sung, "x.ultrastar.txt")
    lines = written(sung, "x.ultrastar.txt", audio="a/song.ogg", instrumental="b.ogg").splitlines()
    assert {"#MP3:song.ogg", "#INSTRUMENTAL:b.ogg", "#VERSION:1.1.0", "E"} <= {*lines}
    rows = [[*map(int, line.split()[1:4])] for line in lines if line[0] == ":"]
    assert all(a + length <= b for (a, length, _), (b, _, _) in pairwise(rows))
    assert meltk.read_notes("x.ultrastar.txt").keys.tolist() == sung.notes.keys.tolist()


@pytest.mark.parametrize("suffix", ["lrc", "kar", "mid", "ultrastar.txt", "musicxml", "words"])
def test_what_is_written_is_read_back_without_a_model(sung, folder, suffix):
    meltk.write(sung, name := f"x.{suffix}", **{"audio": "a.ogg"} if "ultra" in suffix else {})
    words = meltk.read_words(name)
    assert [word.text.replace("-", "") for word in words] == ["Singing", "café", "on"]
    late = 1 if suffix == "musicxml" else 0  # a score begins with its first bar
    assert [word.start + late for word in words] == pytest.approx([1, 2, 2.5], abs=0.03)


def test_a_score_has_hyphens_and_an_extender(sung, folder):
    meltk.write(sung, "x.musicxml")
    notes = music21.converter.parse("x.musicxml").recurse().getElementsByClass("Note")
    lyrics = [(lyric.text, lyric.syllabic) for note in notes for lyric in note.lyrics if lyric.text]
    assert lyrics[:2] == [("Sing", "begin"), ("ing", "end")]
    assert lyrics[-1] == ("on", "single")
    assert [e.get("type") for e in ElementTree.parse("x.musicxml").iter("extend")] == [
        "start",
        "stop",
    ]


def test_spoken_words_get_crosses_and_are_not_lost(folder):
    notes = notes_of([(0, 0.5, 60), (0.5, 1, 62), (4, 5, 64)])
    text = ["0 0.5 sung", "0.5 1 words", "2 2.4 then", "2.5 3 speech", "4 5 end"]
    meltk.write(notes, "x.musicxml", lyrics=text, tempo=120, downbeat=0, metre=4)
    heads = ElementTree.parse("x.musicxml").iterfind(".//note[lyric]")
    assert [(note.findtext("lyric/text"), note.findtext("notehead")) for note in heads] == [
        ("sung", None), ("words", None), ("then", "x"), ("speech", "x"), ("end", None),
    ]  # fmt: skip


def test_words_cannot_become_markup(hostile, folder):
    for name in ("x.srt", "x.ass"):
        meltk.write(hostile, name)
        first, _ = pysubs2.load(name).events
        assert "an8" in first.plaintext
        assert "b" in first.plaintext
        assert "\n" not in first.plaintext
    assert len(pylrc.parse(written(hostile, "x.lrc"))) == 2
    assert len(meltk.read_words("x.lrc")) == len(hostile.words)
    chart = written(hostile, "x.cho")
    assert "[00" not in chart
    assert "{\\" not in chart
    meltk.write(hostile, "x.musicxml")
    letters = "".join(e.text or "" for e in ElementTree.parse("x.musicxml").iter("text"))
    assert "".join(MARKUP.split()) in "".join(letters.split())


@needs_poppler
def test_words_stay_text_on_paper_and_in_a_plot(hostile, folder):
    meltk.write(hostile, "x.chart.pdf")
    assert "#panic()" in poppler("pdftotext", "x.chart.pdf", "-")
    meltk.write(hostile, "x.pdf")
    assert "<b>" in poppler("pdftotext", "x.pdf", "-")
    labels = meltk.draw(stages.sections(hostile)).axes[0].texts
    assert {"on", "A"} <= {label.get_text() for label in labels}
    assert not any(label.get_parse_math() for label in labels)
