"""Corrections of the words and the sections: made, saved, undone and replayed."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

import meltk
from meltk import UsageError, stages
from meltk.corrections import Draft
from meltk.editor import saved
from meltk.editor.edits import apply
from meltk.editor.journal import Journal
from meltk.editor.section_edits import sections_of
from meltk.words import FIXED

TEXT = ["[00:01.00]<00:01.00>Row <00:01.50>my <00:02.00>boat <00:02.50>"]


@pytest.fixture(scope="module")
def plain(tracked):
    return stages.notes(stages.chords(tracked, tempo=240, downbeat=0, metre=4))


@pytest.fixture(scope="module")
def sung(plain):
    return stages.notes(plain, lyrics=TEXT, model="none", language="en")


@pytest.fixture(autouse=True)
def state(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))


def starts(song):
    return [syllable.start for syllable in song.words.syllables()]


def texts(song):
    return [word.text for word in song.words]


def test_a_retyped_word_keeps_its_time_and_may_become_several_or_none(sung):
    def retyped(text):
        return meltk.correct(sung, [{"kind": "retype-word", "index": 0, "text": text}])

    assert (texts(one := retyped("Sail")), starts(one)) == (["Sail", "my", "boat"], starts(sung))
    assert texts(two := retyped("Go row")) == ["Go", "row", "my", "boat"]
    assert 1 == starts(two)[0] < starts(two)[1] < 1.5
    assert [(word.text, word.opens) for word in retyped("").words] == [
        ("my", "stanza"),
        ("boat", ""),
    ]


def test_a_shifted_syllable_pushes_the_next_ones_a_note_on(sung):
    song = meltk.correct(sung, [{"kind": "shift-syllable", "index": 1}])
    assert starts(song) == pytest.approx([1, 2, 2.75], abs=0.05)
    back = meltk.correct(song, [{"kind": "shift-syllable", "index": 1, "step": -1}])
    assert starts(back) == pytest.approx([1, 1.5, 2.75], abs=0.05)


def test_the_words_between_fixed_ones_are_aligned_again_and_those_stay(sung):
    moves = [{"kind": "move-word", "index": i, "to": to} for i, to in ((2, 3.0), (0, 2.0))]
    song = meltk.correct(sung, [*moves, {"kind": "align-words", "time": 2.2}])
    assert starts(song) == pytest.approx([2, 2.75, 3], abs=0.05)
    assert [word.timing == FIXED for word in song.words] == [True, False, True]
    with pytest.raises(UsageError, match="cannot pass"):
        meltk.correct(song, [{"kind": "move-word", "index": 1, "to": 3.2}])


INDEX, TIME = st.integers(0, 3), st.floats(-1, 5)
EDITS = st.one_of(
    st.fixed_dictionaries({"kind": st.just(kind), **fields})
    for kind, fields in {
        "move-word": {"index": INDEX, "to": TIME},
        "shift-syllable": {"index": INDEX, "syllable": st.integers(0, 1), "step": TIME},
        "retype-word": {"index": INDEX, "text": st.sampled_from(["", "a", "o-ver", "a little"])},
        "align-words": {"time": TIME},
        "split-section": {"time": TIME},
        "join-section": {"time": TIME},
        "move-section": {"time": TIME, "to": TIME},
    }.items()
)


@given(st.lists(EDITS, min_size=1, max_size=6))
def test_any_edits_can_be_replayed_and_undone(sung, plain, edits):
    draft = Draft(sung)
    for edit in edits:
        with contextlib.suppress(UsageError):
            apply(draft, edit)
    again = meltk.correct(plain, draft.finished())
    assert (again.words, again.sections) == (draft.now.words, draft.now.sections)
    while draft.done:
        draft.take_back()
    assert (draft.now.words, draft.now.sections) == (sung.words, None)


def test_corrected_words_and_sections_outlast_new_stages_and_the_file(sung, tmp_path):
    edits = [
        {"kind": "retype-word", "index": 2, "text": "ship"},
        {"kind": "split-section", "time": 2},
    ]
    (song := meltk.correct(sung, edits)).save(tmp_path / "x.npz")
    again = stages.sections(stages.track(tmp_path / "x.npz", smoothness=2))
    assert (texts(again), again.sections) == (["Row", "my", "ship"], song.sections)


def test_saved_words_come_back_and_a_new_text_is_one_more_correction(sung, plain):
    def opened(song):
        return contextlib.closing(Journal(song, saved.path_for(song)))

    with opened(sung) as journal:
        journal.apply({"kind": "retype-word", "index": 2, "text": "ship"})
    for song in (sung, plain, sung):
        with opened(song) as journal:
            assert texts(journal.result()) == ["Row", "my", "ship"]
    with opened(stages.lyrics(plain, lyrics=["1 2 Other"])) as journal:
        assert texts(journal.result()) == ["Other"]
        journal.undo()
        assert texts(journal.result()) == ["Row", "my", "ship"]


def test_sections_are_split_moved_named_and_joined_on_bar_lines(plain):
    draft = Draft(plain)

    def after(kind, **fields):
        apply(draft, {"kind": f"{kind}-section", **fields})
        return [(round(s.start, 1), s.letter, s.name) for s in sections_of(draft.finished())][1:]

    assert after("split", time=2.9) == [(3, "B", "")]
    assert after("move", time=3, to=2.2) == [(2, "B", "")]
    assert after("rename", time=0, name="Verse 1") == [(2, "B", "")]
    assert after("rename", time=2.5, name="Verse 2") == [(2, "A", "Verse 2")]
    assert after("join", time=2.5) == []
