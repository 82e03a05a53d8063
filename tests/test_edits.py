"""What each edit may change, on real singing too; and the chords, keys and bars that are typed."""

import xml.etree.ElementTree as ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import meltk
from meltk import Beats, Chords, stages
from meltk.corrections import Draft
from meltk.editor import saved
from meltk.editor.edits import apply
from meltk.editor.journal import Journal
from meltk.editor.sheet_edits import keys_of
from meltk.theory.key import Key
from meltk.theory.metre import Metre
from meltk.types import hertz
from tests.helpers import press_finish

SONGS = {"vocadito/vocadito_1.flac": 0, "karaoke/mr_fancy_pants.ogg": 30}
SLIVER = 2  # frames of a cut note that are too few to be kept


@pytest.fixture(scope="module", params=SONGS)
def sung(request, data):
    start = SONGS[request.param]
    return stages.notes(meltk.load(data / request.param, start=start, end=start + 15))


@pytest.fixture(scope="module")
def made(tracked):
    return stages.notes(stages.chords(tracked, tempo=240, downbeat=0.5, metre=4))


@pytest.fixture(autouse=True)
def state(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))


def by_frame(line):
    """Return each frame's note, counted from 1, and its MIDI note number; 0 where there is none."""
    index, keys = np.zeros((2, len(line.melody.times)), int)
    for i, (onset, offset, _, key, _) in enumerate(zip(*line.notes.columns(), strict=True), 1):
        rows = slice(line.frame(onset), line.frame(offset))
        assert not index[rows].any()
        index[rows], keys[rows] = i, key
    return index, keys


KINDS = ["box", "line", "voice", "draw", "unvoice", "transpose", "add", "merge", "delete"]
STRETCHES = st.tuples(
    st.sampled_from(KINDS), st.integers(0, 1400), st.integers(3, 100), st.integers(-7, 7)
)


@settings(max_examples=150)
@given(st.lists(STRETCHES, min_size=1, max_size=5))
def test_after_any_edit_all_outside_its_stretch_is_kept_and_undo_restores_all(sung, stretches):
    draft, usual = Draft(sung), int(np.median(sung.notes.keys))
    for kind, first, frames, shift in stretches:
        line, key = draft.line, usual + shift
        start, end = (float(line.time(frame)) for frame in (first, first + frames))
        edit = {
            "kind": kind,
            "start": start,
            "end": end,
            "rank": shift,
            "semitones": shift,
            "pitch": key,
        }
        edit |= {"low": hertz(key - 3), "high": hertz(key + 3)}
        edit |= {"points": [[start, hertz(key)], [end - line.hop, hertz(usual)]]}
        try:
            apply(draft, edit)
        except meltk.UsageError:
            continue
        (index, keys), (new_index, new_keys) = by_frame(line), by_frame(draft.line)
        inside = np.zeros(len(keys), bool)
        inside[first : first + frames] = True
        if kind in ("merge", "delete"):  # their stretch is the whole of the selected notes
            chosen = np.flatnonzero(np.isin(index, index[inside]) & (index > 0) | inside)
            inside[chosen[0] : chosen[-1] + 1] = True
        for edge in (slice(first), slice(first + frames, None)):
            for note in set(index[inside]) - {0}:
                if (rest := index[edge] == note).sum() <= SLIVER:
                    inside[edge] |= rest
        assert np.array_equal(new_keys[~inside], keys[~inside])
        assert np.array_equal(
            draft.line.melody.frequencies[~inside], line.melody.frequencies[~inside]
        )
        pairs = {*zip(index[~inside], new_index[~inside], strict=True)}
        assert len({new for _, new in pairs}) == len(pairs)  # no two notes have become one
        both = ~inside[1:] & ~inside[:-1]
        assert np.array_equal(np.diff(index)[both] != 0, np.diff(new_index)[both] != 0)
    while draft.done:
        draft.take_back()
    assert (draft.now.melody, draft.now.notes) == (sung.melody, sung.notes)


@pytest.mark.parametrize("wobble", [0, 0.2])
def test_a_flat_line_is_one_note(sung, wobble):
    times = sung.start + np.linspace(1, 4, 40)
    for key in (sung.notes.keys.max() + 3, int(np.median(sung.notes.keys))):
        points = np.column_stack([times, hertz(key + wobble * np.sin(9 * times))])
        notes = meltk.correct(sung, [{"kind": "draw", "points": points}]).notes
        assert notes.keys[
            (notes.offsets > times[0] + 0.02) & (notes.onsets < times[-1])
        ].tolist() == [key]


@pytest.mark.parametrize("kind", ["voice", "line", "box"])
def test_an_earlier_merge_outlasts_an_edit_that_leaves_its_contour(made, kind):
    merge = {"kind": "merge", "start": 1.1, "end": 2.5}
    later = {"kind": kind, "start": 0.5, "end": 3, "rank": 0, "low": 250, "high": 500}
    merged, after = (meltk.correct(made, edits).notes for edits in ([merge], [merge, later]))
    at = np.array([1.2, 2.5])
    assert len({*np.searchsorted(after.onsets, at)}) == 1
    assert after.keys[np.searchsorted(after.onsets, 2) - 1] == merged.keys[0]


def test_numpys_values_are_numbers_and_can_be_saved(made, tmp_path):
    edits = [
        {
            "kind": "add",
            "start": np.float32(0.2),
            "end": np.array(0.5),
            "pitch": made.notes.keys[0],
        },
        {"kind": "draw", "points": np.array([[0.6, 220], [0.9, 220]])},
    ]
    meltk.correct(made, edits).save(tmp_path / "x.npz")
    assert meltk.load(tmp_path / "x.npz").notes.keys.tolist()[:3] == [64, 57, 64]


@pytest.mark.parametrize("factors", [[2, 0.5], [0.5, 2], [0.5, 0.5, 2, 2]])
@pytest.mark.parametrize(
    "numbers", [[3, 4, *[1, 2, 3, 4] * 4], [4, 1, 2, 3, 4, 1, 2, *[1, 2, 3, 4] * 3]]
)
def test_double_and_halve_take_each_other_back(made, factors, numbers):
    beats = Beats(np.arange(len(numbers)) / 4, np.array(numbers))
    edits = [{"kind": "tempo", "factor": factor} for factor in factors]
    assert meltk.correct(stages.beats(made, beats=beats), edits).beats == beats


def test_halving_finds_the_old_bar_lines_also_after_a_beat_has_moved(made):
    double, halve = ({"kind": "tempo", "factor": factor} for factor in (2, 0.5))
    edits = [double, {"kind": "beat", "time": 1, "to": 1.02}, halve]
    assert meltk.correct(made, edits).beats.downbeats.tolist() == made.beats.downbeats.tolist()


def score(bundle, path, *edits, **options):
    meltk.write(meltk.correct(bundle, edits), path / "x.musicxml", **options)
    return ElementTree.parse(path / "x.musicxml")


@pytest.mark.parametrize("metre", ["3/4", "4/4", "6/8"])
@pytest.mark.parametrize("time", [0, 1.3, 1.6, 1.8])
def test_a_new_metre_leaves_no_bar_of_one_beat(made, tmp_path, metre, time):
    numbers = np.array([4, 1, 2, 3, 4, 1, 1, 2, 3, 4, 1, 1, 2, 3, 4, 1])
    song = stages.beats(made, beats=Beats(np.arange(16) / 4, numbers))
    root = score(song, tmp_path, {"kind": "metre", "metre": metre, "time": time})
    assert {f"{t.findtext('beats')}/{t.findtext('beat-type')}" for t in root.iter("time")} <= {
        "4/4",
        metre,
    }


def symbols(root):
    def name(harmony):
        sign = {-1: "b", 0: "", 1: "#"}[int(harmony.findtext("root/root-alter") or 0)]
        text = harmony.find("kind").get("text")
        return text if text == "N.C." else harmony.findtext("root/root-step") + sign + text

    return [name(harmony) for harmony in root.iter("harmony")]


def typed(name, start, end):
    return {"kind": "chord", "name": name, "start": start, "end": end}


@pytest.mark.parametrize(
    ("transpose", "printed"),
    [
        (0, ["N.C.", "Bbsus4", "N.C.", "Gb", "C7alt"]),
        (3, ["N.C.", "Dbsus4", "N.C.", "A", "Eb7alt"]),
    ],
)
def test_chords_are_printed_as_they_are_typed(made, tmp_path, transpose, printed):
    edits = [
        typed("N.C.", 0.5, 1.5),
        typed("Bbsus4", 1.5, 2),
        typed("NC", 2, 2.25),
        typed("Gb", 2.25, 3),
    ]
    edits += [typed("C7alt", 3, 4), {"kind": "key", "key": "E"}, typed("", 0, 0.5)]
    assert symbols(score(made, tmp_path, *edits, transpose=transpose))[:5] == printed


def test_a_files_chords_keep_their_spelling_unless_the_scale_has_another(made, tmp_path):
    chords = Chords.of(
        [(0.5, 1.5, "Bb:sus4"), (1.5, 2.5, "Ab:min"), (2.5, 3, "X"), (3, 4, "Ab:min")]
    )
    root = score(stages.chords(made, chords=chords), tmp_path, key="E")
    assert symbols(root)[:3] == ["Bbsus4", "G#m", "G#m"]  # and X is no N.C.


@pytest.mark.parametrize(
    ("text", "name"),
    [("E flat", "Eb"), ("e-flat major", "Eb"), ("F sharp minor", "F#m"), ("B♭ min", "Bbm"),
     ("bb", "Bb"), ("b minor", "Bm"), ("A Minor", "Am"), ("Ab:maj", "Ab")],
)  # fmt: skip
def test_a_key_is_read_as_people_type_it(text, name):
    assert Key.parse(text).name == name


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("C", "4/4"),
        ("3 / 4", "3/4"),
        ("¢", "2/2"),
        ("Cut time", "2/2"),
        ("6 8", "6/8"),
        ("12:8", "12/8"),
    ],
)
def test_a_metre_is_read_as_people_type_it(text, name):
    assert str(Metre.parse(text)) == name


@pytest.mark.parametrize(
    ("scope", "keys"),
    [
        ({}, [(0, "D")]),
        ({"time": 2}, [(0, "C"), (1.5, "D"), (2.5, "F")]),
        ({"time": 0.2}, [(0, "D"), (1.5, "G"), (2.5, "F")]),
        ({"start": 0.6, "end": 1.4}, [(0, "C"), (0.5, "D"), (1.5, "G"), (2.5, "F")]),
    ],
)
def test_a_key_is_set_for_the_song_a_section_or_some_bars(made, scope, keys):
    changes = [(0, Key.parse("C")), (1.5, Key.parse("G")), (2.5, Key.parse("F"))]
    corrected = meltk.correct(
        made.with_layer("key", changes), [{"kind": "key", "key": "D", **scope}]
    )
    assert [(time, key.name) for time, key in corrected.layer("key")] == keys


def test_an_edit_that_changes_nothing_is_not_counted_and_leaves_redo(made, tmp_path):
    journal = Journal(made, tmp_path / "x.json")
    journal.apply({"kind": "delete", "start": 1.1, "end": 1.2})
    journal.undo()
    onset, offset = made.notes.onsets[1], made.notes.offsets[1]
    for edit in (
        {"kind": "transpose", "start": onset, "end": offset, "semitones": 0},
        {"kind": "unvoice", "start": 0.1, "end": 0.5},
        {"kind": "delete", "start": 0.1, "end": 0.5},
        {"kind": "metre", "metre": "C"},
        {"kind": "downbeat", "time": 1.5},
        {"kind": "beat", "time": 1, "to": 1},
        {"kind": "key", "key": keys_of(journal.draft)[0][1].name},
        {"kind": "chord", "time": 1.2, "name": made.chords.at([1.2])[0]},
        {"kind": "score", "title": made.title, "clef": None, "transpose": 0},
    ):
        assert journal.apply(edit) is None, edit
    assert (len(journal.done), len(journal.undone)) == (0, 1)


@pytest.mark.parametrize("as_file", ["bundle", "saved"])
def test_a_replay_is_warned_of_on_another_song_alone(data, tmp_path, caplog, as_file):
    def warned(name, start, end):
        caplog.clear()
        meltk.correct(meltk.load(data / "karaoke" / name, start=start, end=end), source)
        return "another recording" in caplog.text

    own = stages.notes(meltk.load(data / "karaoke/mr_fancy_pants.ogg", start=30, end=40))
    journal = Journal(own, tmp_path / "x.json")
    journal.apply({"kind": "transpose", "start": 31, "end": 35, "semitones": 2})
    source = journal.result() if as_file == "bundle" else tmp_path / "x.json"
    for start, end in ((30, 40), (30, 36), (25, 45), (33.3, 38)):
        assert not warned("mr_fancy_pants.ogg", start, end)
        assert warned("northern_star.ogg", start, end)
    assert warned("mr_fancy_pants.ogg", 10, 20)


def test_a_flag_gives_way_to_the_page_until_it_changes(made):
    def finished(**flags):
        bundle = meltk.edit(made, browser=False, on_ready=press_finish, **flags)
        return bundle.layer("score")["title"], bundle.layer("key")[0][1].name, bundle.beats.metre

    flags = {"title": "Flag", "key": "D", "metre": "3/4"}
    assert finished(**flags) == ("Flag", "D", "3/4")
    assert meltk.edit(made, browser=False, on_ready=press_finish).layer("score") is None
    journal = Journal(made, saved.path_for(made), given=flags)
    for edit in (
        {"kind": "score", "title": "Typed"},
        {"kind": "key", "key": "A"},
        {"kind": "metre", "metre": 2},
    ):
        journal.apply(edit)
    journal.close()
    assert finished(**flags) == ("Typed", "A", "2/4")
    assert finished(title="New", key="E", metre="6/8") == ("New", "E", "6/8")


def test_the_scores_settings_go_down_the_pipe_and_give_way_to_flags(made, tmp_path):
    edit = {"kind": "score", "title": "Mine", "clef": "bass", "transpose": 2}
    root = score(made, tmp_path, edit, clef="alto")
    assert (root.findtext(".//work-title"), root.findtext(".//clef/sign")) == ("Mine", "C")
    meltk.write(meltk.correct(made, [edit]), tmp_path / "x.mid")
    assert (meltk.read_notes(tmp_path / "x.mid", part=1).keys - made.notes.keys).tolist() == [2] * 5
