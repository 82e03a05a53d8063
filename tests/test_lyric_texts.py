"""Words as people paste and save them, and their syllables."""

import pytest

import meltk
from meltk import MeltkError
from meltk.io.lyrics import of_text
from meltk.lyrics import syllables
from meltk.words import text_of


def lines_of(text):
    return [text_of(line) for line in of_text(text, "it").lines()]


@pytest.mark.parametrize(
    ("text", "sung"),
    [
        ("[Chorus]\nRow on\n\nVerse 1:\nSlow boat\n\n[Chorus]", ["Row on", "Slow boat", "Row on"]),
        ("Chorus:\nRow on\n\nSlow boat\n\n(Repeat chorus)", ["Row on", "Slow boat", "Row on"]),
        ("Row on (x2)\nSlow boat", ["Row on", "Row on", "Slow boat"]),
        ("[Chorus x2]\nRow on\nSlow boat", ["Row on", "Slow boat"] * 2),
        ("Am   G/B  C7\nRow on\nF  Gsus4\nA slow boat", ["Row on", "A slow boat"]),
        ("[Am]Row [G]on\n[C]Slow boat", ["Row on", "Slow boat"]),
        ("12 Contributors\nRow on\nYou might also like\nSlow boat3Embed", ["Row on", "Slow boat"]),
        ("[Intro]\n\n[Verse 1: Someone]\nRow 99 boats, & rest!", ["Row 99 boats, & rest!"]),
        ("A\nchorus of birds", ["A", "chorus of birds"]),
        ("Ro\xadw\u200b on", ["Row on"]),
    ],
)
def test_only_what_is_sung_is_read_with_its_repeats_written_out(text, sung):
    assert lines_of(text) == sung


def test_headings_stay_with_their_stanzas():
    words = of_text("[Verse 1]\nSlow boat\n\nChorus:\nRow on\n\n[Chorus]", "it")
    assert [word.heading for word in words if word.heading] == ["Verse 1", "Chorus", "Chorus"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end_gives_the_same_words(tmp_path, encoding, newline):
    lines = ["Où est passé l\u2019été, mon cœur ?", "Il était là, près de la fenêtre"]
    (path := tmp_path / "words.txt").write_bytes(newline.join(lines).encode(encoding))
    read = [text_of(line).replace("\xa0", " ") for line in meltk.read_words(path).lines()]
    assert read == lines


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"[Chorus]\n\n", "has no words"),
        (b"la " * 10_001, "10,?000"),
        (b"la (x99)\n" * 200, "10,?000"),
        (b"a" * 201, "200"),
        (b"la\n" * 400_000, "MB"),
        (b"0.5\t1.0\trow\n1.0\t1.5\ton\nslow\n", "line 3"),
        (b"n/a\t1.0\trow\n1.0\t1.5\ton\n2\t3\tboat", "line 1"),
    ],
    ids=["empty", "many", "repeated", "long", "large", "table", "first row"],
)
def test_a_text_that_cannot_be_used_is_refused_with_its_cause(tmp_path, data, cause):
    (path := tmp_path / "words.txt").write_bytes(data)
    with pytest.raises(MeltkError, match=cause):
        meltk.read_words(path)


@pytest.mark.parametrize(
    "row", ["0.5 1 row", " 0.5 \t 1 \t row", "0,5;1,0;row", '"0.5","1","row"', "5E-01\t1E+00\trow"]
)
def test_a_table_is_read_as_spreadsheets_save_it(row):
    assert of_text(f"start,end,word\n{row}", "it").syllables() == [(0.5, 1, "row")]


def test_lrc_lines_may_recur_and_an_offset_moves_them():
    words = of_text("[ti:x]\n[offset:500]\n[00:02.00][00:10.00]Row on\n[00:05.5]Slow", "it")
    assert [(word.text, word.start) for word in words] == [
        ("Row", 1.5), ("on", 1.5), ("Slow", 5.0), ("Row", 9.5), ("on", 9.5),
    ]  # fmt: skip


def test_an_ultrastar_beat_is_a_quarter_of_its_bpm():
    text = (
        "#TITLE:x\n#BPM:150,0\n#GAP:1000\n: 0 4 0 Row\n: 5 2 2 ing\n: 7 3 4 ~\n- 11\n: 20 4 0 on\nE"
    )
    assert of_text(text, "it").syllables() == [(1, 1.4, "Row"), (1.5, 2, "ing"), (3, 3.4, "on")]


@pytest.mark.parametrize(
    ("language", "split"),
    [
        ("en", "o|ver a|lone lit|tle Christ|mas, loved want|ed be|ing sing|ing ro|bot strength"),
        ("en", "fi-|re bea-|utiful"),  # a user's own hyphens win
        ("de", "Ver|än|de|rung schön"),
        ("es", "co|ra|zón dí|a quie|ro"),
        ("fr", "é|té a|mour"),
        ("ja", "さ|く|ら きょ|う"),
    ],
)
def test_words_are_split_as_they_are_sung(language, split):
    for word in split.split():
        pieces = syllables.split(word.replace("|", ""), language)
        assert "|".join(piece.text for piece in pieces) == word
