"""Timing the words: the aligner on frames that are known, the speech model, and the stage."""

import importlib.util
import json
import os
import string
import sys

import numpy as np
import pytest

import meltk
from meltk import MeltkError, stages
from meltk.evaluate import lyrics as measures
from meltk.lyrics import alignment
from meltk.lyrics.listening import Heard
from meltk.models.speech import ctc, hub
from meltk.words import DOUBTFUL, UNHEARD, Syllable
from tests.helpers import fails, needs_ffmpeg, sh

needs_extra = pytest.mark.skipif(not hub.is_installed(), reason="needs the lyrics extra")

LETTERS = {letter: i for i, letter in enumerate(string.ascii_lowercase, 1)}
LINES = ["row the boat", "gently down", "quick brown fox", "merry life"]
ONSETS = [1.0, 1.5, 2.0, 2.75, 3.0]
LINE = "[00:01.00]Sing me five notes now"


def heard_as(lines):
    """Return frames in which a letter comes every 80 ms, and each word's first frame."""
    columns, firsts = [0] * 30, []
    for line in lines:
        firsts.append([])
        for word in line.split():
            firsts[-1].append(len(columns))
            columns += [column for letter in word for column in (LETTERS[letter], 0, 0, 0)]
        columns += [0] * 30
    letters = np.log(np.eye(27)[columns] * 0.99 + 0.01 / 27).astype(np.float32)
    return Heard(letters, np.ones(len(columns), bool), np.full(len(columns), 0.3)), firsts


def aligned(lines, heard):
    anywhere = 0, len(heard.voiced)
    words = [alignment.Spelt([w], not i, anywhere) for s in lines for i, w in enumerate(s.split())]
    return alignment.best_path(words, heard, LETTERS, 0).first.tolist()


def test_each_word_begins_at_its_first_letter():
    heard, firsts = heard_as(LINES)
    assert aligned(LINES, heard) == [frame for line in firsts for frame in line]


def test_a_sung_line_that_the_text_lacks_drags_no_other():
    heard, firsts = heard_as(LINES)
    assert aligned([LINES[0], *LINES[2:]], heard) == firsts[0] + firsts[2] + firsts[3]


def test_a_line_that_is_not_sung_is_left_out():
    heard, firsts = heard_as([LINES[0], LINES[1], LINES[3]])
    assert aligned(LINES, heard) == firsts[0] + firsts[1] + [-1] * 3 + firsts[2]


def test_a_band_of_states_gives_the_path_of_them_all(monkeypatch):
    heard, firsts = heard_as(LINES * 5)
    monkeypatch.setattr(alignment, "_MOST_CELLS", 0)
    monkeypatch.setattr(alignment, "_NARROWEST", 80)
    assert aligned(LINES * 5, heard) == [frame for line in firsts for frame in line]


def test_syllables_are_paired_by_their_first_letters_and_those_without_a_vowel_are_skipped():
    def rows(*pairs):
        return [Syllable(start, start + 0.1, text) for start, text in pairs]

    truth = rows((1, "lit"), (2, "tle"), (2.5, "_"), (3, "boa"), (3.5, "t"), (4, "row"))
    found = rows((1.05, "li"), (2, "ttle"), (3.2, "boat"), (4, "row"))
    assert measures.score_syllables(truth, found) == {
        "starts_within_300_ms": 0.75,
        "starts_within_100_ms": 0.5,
        "paired": 0.75,
    }
    said = measures.score_words(rows((1, "Row,"), (2, "on")), rows((1, "row"), (2, "an"), (3, "x")))
    assert (said["starts_within_300_ms"], said["word_error_rate"]) == (0.5, 1)


def test_the_time_of_a_line_confines_its_words(tracked):
    lines = ["[00:00.90]one two", "[00:01.90]three four five", "[00:03.60]"]
    words = meltk.extract_words(tracked, lyrics=lines, model="none")
    assert [word.start for word in words] == pytest.approx(ONSETS, abs=0.08)


def test_a_new_syllable_is_a_new_note_and_new_notes_keep_the_words(tracked):
    stamps = [1.0, 1.5, 2.0, 2.35, 2.75, 3.0]
    text = "[00:01.00]" + " ".join(f"<00:{at:05.2f}>la" for at in stamps) + " <00:03.50>"
    song = stages.notes(tracked, lyrics=[text])
    assert song.notes.onsets == pytest.approx(stamps, abs=0.06)
    assert stages.track(song, smoothness=2).words == song.words


@needs_ffmpeg
def test_only_meltk_lyrics_takes_the_words_in_the_tags(folder):
    sh(f"ffmpeg -v error -i song.wav -metadata lyrics='{LINE}' tagged.flac")
    rows = sh("meltk-lyrics tagged.flac --model none --format words").stdout.decode().splitlines()
    assert [row.split("\t")[2] for row in rows] == LINE[10:].split()
    assert stages.notes("tagged.flac").words is None
    with pytest.raises(MeltkError, match="no words in its tags"):
        stages.lyrics("song.wav")


def test_a_batch_takes_each_songs_own_words(folder):
    os.mkdir("words")
    (folder / "words" / "song.txt").write_text(LINE)
    sh("meltk-batch 'lyrics --lyrics words/{}.txt --model none --format lrc' song.wav -o out/")
    assert len(meltk.read_words("out/song.lrc")) == 5


def test_without_the_extra_plain_text_says_what_to_install(tracked, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(MeltkError, match=r"pip install 'meltk\[lyrics\]'"):
        stages.lyrics(tracked, lyrics=["Sing me five notes now"])
    assert len(stages.lyrics(tracked, lyrics=[LINE]).words) == 5


@needs_extra
def test_a_failed_download_is_one_line(folder):
    (folder / "words.txt").write_text("Sing me five notes now")
    command = "HF_HOME=hub HF_HUB_OFFLINE=1 meltk-lyrics song.wav --lyrics words.txt -o x.lrc"
    fails(command, 1, "cannot fetch", "wav2vec2")
    assert not os.path.exists("x.lrc")


def test_a_run_without_words_loads_nothing_for_them(folder):
    heavy = {"torch", "pyphen", "py3langid", "meltk.lyrics.song", "meltk.notation.folding"}
    code = f"import sys, meltk; meltk.extract('song.wav'); print([*sys.modules.keys() & {heavy}])"
    assert sh(f'{sys.executable} -c "{code}"').stdout.strip() == b"[]"


@needs_extra
def test_our_wav2vec2_gives_the_numbers_of_transformers(tmp_path):
    import torch
    from transformers import Wav2Vec2Config, Wav2Vec2ForCTC

    sizes = {"hidden_size": 32, "intermediate_size": 48, "num_attention_heads": 4}
    torch.manual_seed(0)
    config = Wav2Vec2Config(
        vocab_size=27, num_hidden_layers=2, conv_dim=[16] * 7, initializer_range=0.2, **sizes
    )
    (network := Wav2Vec2ForCTC(config).eval()).save_pretrained(tmp_path)
    (tmp_path / "vocab.json").write_text(json.dumps({"<pad>": 0, **LETTERS}))
    audio = np.random.default_rng(0).normal(size=20_000).astype(np.float32)
    theirs = network(torch.tensor(audio[None])).logits[0].detach().numpy()
    assert ctc.load(str(tmp_path)).logits(audio) == pytest.approx(theirs, abs=2e-3)


@needs_extra
def test_real_words_are_timed_and_another_songs_line_is_named(data, caplog):
    path = data / "karaoke" / "mr_fancy_pants"
    lines = path.with_suffix(".lyrics.txt").read_text().splitlines()
    lines.insert(4, foreign := "Yellow submarines will gather seashells by the river every Sunday")
    try:
        words = meltk.extract_words(path.with_suffix(".ogg"), lyrics=lines)
    except MeltkError as error:
        if "cannot fetch" in str(error):
            pytest.skip("needs the Hugging Face hub")
        raise
    scores = meltk.score(path.with_suffix(".words"), words, "lyrics").mean()
    assert scores["starts_within_300_ms"] >= 0.93
    assert words.lines()[4][0].timing in (DOUBTFUL, UNHEARD)
    assert foreign[:20] in caplog.text
    assert "another song" not in caplog.text
