"""The table of layers, and what follows from it: dropping, making, checking and describing."""

import io
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import meltk
from meltk import Bundle, Chords, MeltkError, stages
from meltk.batch.recipe import Step
from meltk.bundle.layers import LAYERS
from meltk.bundle.layers.layer import Entry, Layer
from meltk.editor import saved
from meltk.io import sources
from tests.helpers import press_finish, sh

RELEASED = Path(__file__).with_name("released")
WORDS = Layer(
    entries={"words": Entry("n x 2")},
    read=lambda bundle, texts: (bundle.arrays["words"], texts),
    store=lambda value: ({"words": value[0]}, value[1]),
    stage="lyrics",
    made_from=("melody",),
)


def reread(bundle):
    return Bundle.read(io.BytesIO(bundle.to_bytes()), "x.npz", 60)


def meta_in_file(bundle):
    return json.loads(np.load(io.BytesIO(bundle.to_bytes()))["meta"].item())


@pytest.fixture(scope="module")
def whole(tracked):
    edits = [{"kind": "beat", "time": 1, "to": 1.05}, {"kind": "chord", "time": 2, "name": "Dm"}]
    return meltk.correct(stages.chords(tracked, tempo=120, downbeat=0, metre=3), edits)


def test_each_layer_comes_after_its_sources_and_is_documented():
    page = (Path(__file__).parent.parent / "docs/bundle.md").read_text()
    for i, (name, layer) in enumerate(LAYERS.items()):
        assert set(layer.made_from) <= set([*LAYERS][:i])
        assert all(f"`{word}`" in page for word in [name, *layer.entries])


def test_a_new_row_is_stored_checked_and_dropped_with_no_other_change(tracked, monkeypatch):
    monkeypatch.setitem(LAYERS, "words", WORDS)
    record = {"stage": "lyrics", "method": "given", "parameters": {}}
    sung = reread(tracked.after(record | {"method": "ctc"}, "words", ([[1, 2]], ["la"])))
    assert (sung.layer("words")[0].tolist(), sung.layer("words")[1]) == ([[1, 2]], ["la"])
    assert stages.beats(sung).has("words")
    assert not {"words"} & {*stages.hpss(sung).arrays, *stages.hpss(sung).data}
    assert stages.hpss(tracked.after(record, "words", ([[1, 2]], ["la"]))).has("words")  # given
    with pytest.raises(MeltkError, match=r"words has the shape \(3,\), and should be n x 2"):
        reread(sung.with_layer("words", ([1, 2, 3], [])))


def test_a_users_own_entry_is_never_taken_for_a_new_layer(tracked, monkeypatch, caplog):
    monkeypatch.setitem(LAYERS, "words", WORDS)
    mine = reread(Bundle({**tracked.arrays, "words": np.arange(3)}, tracked.meta))
    assert mine.layer("words") is None
    assert stages.hpss(mine).arrays["words"].tolist() == [0, 1, 2]
    assert mine.with_layer("words", ([[1, 2]], [])).arrays["own_words"].tolist() == [0, 1, 2]
    assert "own_words" in caplog.text


def test_the_log_in_a_file_holds_only_what_ran(whole):
    meta = meta_in_file(whole)
    ran = [record["stage"] for record in meta["stages"]]
    assert (meta["format_version"], ran) == (
        2,
        ["f0cands", "track", "beats", "chords", "notes", "edit"],
    )
    assert all(record.keys() == {"stage", "method", "parameters"} for record in meta["stages"])
    assert meta["stages"][-1]["parameters"] == {}
    assert meta["meltk_layers"]["beats"]["metre"] == "3/4"


@pytest.mark.parametrize("source", ["today", "sheet.npz"])
def test_programs_still_find_the_data_where_format_1_had_it(whole, source):
    bundle = reread(whole if source == "today" else meltk.load(RELEASED / source))
    latest = {record["stage"]: record for record in json.loads(json.dumps(bundle.meta))["stages"]}
    assert latest["beats"]["found"]["metre"] == "3/4"
    assert latest["chords"]["found"]["labels"] == [*bundle.chords.labels]
    edit = latest["edit"]
    assert len(edit["parameters"]["edits"]) == len(edit["results"]) == len(edit["replaced"]) > 1


def test_a_bundle_of_the_last_release_opens_whole():
    stored = np.load(RELEASED / "sheet.npz")
    bundle = reread(meltk.load(RELEASED / "sheet.npz"))
    assert all(np.array_equal(stored[k], bundle.arrays[k]) for k in stored if k != "meta")
    assert bundle.notes.keys.tolist() == [57, 60, 60, 64, 64, 69]
    assert (bundle.beats.times[2], bundle.beats.changes) == (0.42, ((3, "2/4"),))
    assert bundle.chords.labels == ("C:maj", "F#:dim", "A:min7/b3")
    assert (bundle.layer("key")[0][1].name, bundle.meta["sections"]) == ("Em", "mine")
    again = stages.notes(stages.track(stages.beats(bundle), sensitivity=-10))
    assert (again.notes.keys[-1], again.beats, again.chords) == (69, bundle.beats, bundle.chords)


def test_chords_that_the_last_releases_editor_found_stay_out_of_midi(tmp_path):
    meltk.write(RELEASED / "implied.npz", tmp_path / "x.mid")
    assert b"chords" not in (tmp_path / "x.mid").read_bytes()


def test_corrections_that_the_last_release_saved_are_found(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    shutil.copytree(RELEASED / "edits_2", saved.folder())
    corrected = meltk.load(RELEASED / "sheet.npz")
    fresh = stages.notes(stages.f0cands(meltk.load(corrected.audio, 16000), "twm"))
    found = meltk.edit(fresh, browser=False, on_ready=press_finish)
    assert (found.notes.keys[-1], found.beats, found.chords.at([0.7])) == (
        69,
        corrected.beats,
        ["F#:dim"],
    )
    further = meltk.edit(corrected, browser=False, on_ready=press_finish)
    assert further.notes.keys.tolist() == [60, 64, 64, 69]


def test_weights_that_the_last_release_wrote_are_used(bundle):
    """All but their biases are 0, so every frame gets the same scores."""
    scores = stages.f0cands(bundle, weights=RELEASED / "weights.npz").candidates.scores
    assert np.ptp(scores, axis=0).max() < 1e-4


def test_segments_after_tracking_take_effect_and_keep_how_it_was_tracked(bundle):
    noted = stages.notes(stages.track(stages.f0cands(bundle, "twm"), "dual", joint=2), split=1)
    narrowed = stages.vad(noted, segments=[[0, 2]])
    assert narrowed.notes.keys.tolist() == [64, 67]
    assert [narrowed.last(s) for s in ("track", "notes")] == [
        noted.last(s) for s in ("track", "notes")
    ]
    assert stages.vad(narrowed, segments=[[0, 4]]).notes == noted.notes


def test_segments_limit_another_programs_melody(tracked):
    foreign = tracked.with_layer("candidates", None).with_log([])
    voiced = stages.vad(foreign, segments=[[0, 2]]).melody.voiced
    assert (voiced[:200].any(), voiced[200:].any()) == (True, False)


@pytest.mark.parametrize(
    "again",
    [
        stages.vad,
        lambda b: stages.vad(b, segments=[[2, 3]]),
        lambda b: stages.track(b, segments=[[2, 3]]),
    ],
)
def test_given_segments_are_not_replaced_in_silence(bundle, again, caplog):
    again(stages.vad(bundle, segments=[[1, 2]]))
    assert "replace those that were given" in caplog.text


def test_given_segments_stand_in_for_a_systems_detector(bundle):
    given = stages.vad(bundle, segments=[[1, 2]])
    assert stages.track(given, system="han").segments.tolist() == [[1, 2]]
    assert stages.track(bundle, system="han", segments=[[1, 2]]).segments.tolist() == [[1, 2]]


def test_new_chords_make_the_notes_again(tracked):
    noted = stages.notes(tracked)
    assert noted.chords is noted.beats is None
    after = stages.chords(noted, chords=Chords.of([(0, 4, "C")]))
    assert [record["stage"] for record in after.log][-3:] == ["notes", "chords", "notes"]


def test_a_song_gives_the_same_notes_by_every_route(data, tmp_path):
    song = stages.track(meltk.load(data / "karaoke/mr_fancy_pants.ogg", start=30, end=45))
    routes = [
        song,
        stages.notes(song),
        stages.notes(stages.chords(song)),
        stages.chords(stages.notes(song)),
        stages.beats(stages.notes(song)),
        meltk.correct(song, []),
    ]
    keys = {"mid": set(), "musicxml": set()}
    for bundle in routes:
        for suffix, found in keys.items():
            meltk.write(bundle, path := tmp_path / f"x.{suffix}")
            found.add((*meltk.read_notes(path, part=1).keys.tolist(),))
    (heard,), (shown,) = keys.values()
    rest = iter(heard)
    assert len(shown) > 0.9 * len(heard) > 10
    assert all(key in rest for key in shown)  # the score may join two notes on one place


def test_an_input_is_loaded_once(folder, monkeypatch):
    calls, load = [], sources.load
    monkeypatch.setattr(sources, "load", lambda *a, **k: calls.append(a) or load(*a, **k))
    stages.notes("song.wav", system="tachibana")
    assert len(calls) == 1


def test_the_options_that_name_files_follow_from_the_stages():
    every = (
        "segments melody model guide beats chords weights columns target song stem lyrics sections"
    )
    options = dict.fromkeys(every.split(), "{}.x")
    named = {stage: {*Step(stage, options).files("a")} for stage in stages.BY_NAME}
    assert named == {
        "hpss": set(),
        "vad": {"segments", "model"},
        "sep": {"melody", "weights", "song", "stem"},
        "f0cands": {"weights"},
        "track": {"segments", "guide", "weights", "lyrics"},
        "lyrics": {"weights", "lyrics"},
        "notes": {"segments", "guide", "weights", "lyrics"},
        "sections": {"segments", "guide", "weights", "lyrics", "sections"},
        "beats": {"beats", "weights"},
        "chords": {"chords", "weights"},
    }
    assert Step("sep", {"method": "imm", "melody": "{}.x"}).files("a") == {"melody": "a.x"}


def test_a_stage_can_be_sent_to_another_process():
    assert all(pickle.loads(pickle.dumps(stage)) is stage for stage in stages.BY_NAME.values())


def test_info_describes_each_layer(whole, folder):
    whole.save("x.npz")
    shown = sh("meltk-info x.npz").stdout.decode()
    assert all(
        f"\n{line}" in shown for line in ("notes: 5", "beats: 3/4", "corrections: 2", "key: ")
    )
