"""Corrections outlast new stages, new decoders, new weights and new releases."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

import meltk
from meltk import Bundle, Chords, MeltkError, UsageError, stages
from meltk.editor import replay, saved, version_1
from meltk.editor.journal import Journal
from meltk.io import readers
from meltk.types import hertz
from tests.helpers import RATE, needs_ffmpeg, press_finish, sh, tone

RELEASED = Path(__file__).with_name("released")
EDITS = [
    {"kind": "merge", "start": 1.1, "end": 1.9},
    {"kind": "transpose", "start": 3, "end": 4, "semitones": 2},
    {"kind": "beat", "time": 1.5, "to": 1.55},
    {"kind": "chord", "start": 2, "end": 3, "name": "F#dim"},
    {"kind": "key", "key": "Bm"},
]


@pytest.fixture(autouse=True)
def state(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))


@pytest.fixture(scope="module")
def made(bundle):
    return stages.chords(
        stages.notes(bundle, split=1, sensitivity=0.5), tempo=120, downbeat=1, metre=4
    )


@pytest.fixture(scope="module")
def corrected(made):
    return meltk.correct(made, EDITS)


def has_the_corrections(bundle, corrected):
    for i in (0, -1):  # the merged note, and the raised one
        ours = bundle.notes[bundle.notes.onsets == corrected.notes.onsets[i]]
        assert (*ours.offsets, *ours.keys) == (corrected.notes.offsets[i], corrected.notes.keys[i])
    assert (corrected.notes.offsets[0] > 1.8, corrected.notes.keys[-1]) == (True, 66)
    assert bundle.layer("key")[0][1].name == "Bm"
    return True


@pytest.mark.parametrize(
    "again",
    [
        lambda b: stages.notes(stages.beats(b, downbeat=0.5)),
        lambda b: stages.notes(b, split=-3),
        lambda b: stages.track(b, sensitivity=-10),
        lambda b: stages.track(stages.f0cands(b, "twm", hop=0.005)),
        lambda b: stages.track(stages.hpss(b)),
    ],
    ids=["bars", "notes", "tracking", "candidates", "audio"],
)
def test_corrected_stretches_outlast_a_stage(corrected, again):
    assert has_the_corrections(again(corrected), corrected)


def test_corrected_beats_and_chords_outlast_their_stages(corrected, caplog):
    again = stages.chords(stages.beats(corrected), smoothness=50)
    assert 1.55 in again.beats.times
    assert again.chords.at([2.5]) == ["F#:dim"]
    assert "have been corrected, so they stay" in caplog.text


def test_an_export_with_other_options_keeps_the_corrections(corrected, tmp_path):
    meltk.write(corrected, tmp_path / "x.musicxml", split=3, metre=3)
    music = readers.transcription(tmp_path / "x.musicxml")
    assert music.line.keys[-1] == 66
    assert ("F#:dim" in music.chords.labels, music.keys[0][1].name) == (True, "Bm")


def test_a_replay_on_the_audio_rebuilds_the_bundle(bundle, corrected):
    again = meltk.correct(bundle, corrected)
    assert again.arrays.keys() == corrected.arrays.keys()
    assert all(
        np.array_equal(again.arrays[name], values) for name, values in corrected.arrays.items()
    )
    assert again.last("notes") == corrected.last("notes")


@pytest.mark.parametrize(
    ("audio", "warned"),
    [(lambda a: a, False), (lambda a: a[::-1], True), (lambda a: a[: 2 * RATE + 8000], False)],
    ids=["the song", "another", "its first part"],
)
def test_a_replay_on_another_recording_is_warned_of(bundle, corrected, audio, warned, caplog):
    replay.prepared(meltk.load(audio(bundle.audio), RATE), corrected)
    assert ("another recording" in caplog.text) == warned


def test_a_reopened_bundle_can_undo_its_corrections(made, corrected, tmp_path):
    corrected.save(tmp_path / "x.npz")
    journal = Journal(meltk.load(tmp_path / "x.npz"), tmp_path / "x.json")
    for _ in EDITS:
        journal.undo()
    back = journal.result()
    assert (back.melody, back.notes, back.beats, back.chords) == (
        made.melody,
        made.notes,
        made.beats,
        made.chords,
    )
    assert back.layer("key") is None


@needs_ffmpeg
def test_saved_corrections_outlast_another_decoder_and_another_analysis(made, corrected, folder):
    journal = Journal(made, saved.path_for(made))
    for edit in EDITS:
        journal.apply(edit)
    journal.close()
    sh("ffmpeg -v error -i song.wav -b:a 96k renamed.mp3")
    other = stages.track("renamed.mp3", system="rao")
    assert has_the_corrections(meltk.edit(other, browser=False, on_ready=press_finish), corrected)


def test_a_song_that_differs_in_one_note_has_corrections_of_its_own(made, song):
    Journal(made, saved.path_for(made)).apply(EDITS[0])
    lead = song.lead.copy()
    lead[2 * song.rate : 3 * song.rate] = song.lead[song.rate : 2 * song.rate]
    assert not saved.path_for(meltk.load(lead + song.backing, song.rate)).exists()


def test_the_corrections_of_a_later_release_are_left_alone(made, tmp_path):
    (tmp_path / "x.json").write_text('{"version": 3}')
    with pytest.raises(MeltkError, match="upgrade meltk"):
        Journal(made, tmp_path / "x.json")
    assert (tmp_path / "x.json").read_text() == '{"version": 3}'


def test_corrections_that_a_release_saved_are_found_and_made(tmp_path):
    shutil.copytree(RELEASED / "edits", saved.folder())
    found = meltk.edit(RELEASED / "net.npz", browser=False, on_ready=press_finish)
    assert found.notes.keys.tolist() == [57, 57, 62]
    (upgraded,) = saved.folder().glob("*s-*.json")
    assert [row["edit"]["kind"] for row in json.loads(upgraded.read_text())["undone"]] == ["delete"]
    soundfile.write(tmp_path / "two.wav", meltk.load(RELEASED / "net.npz").audio, RATE, "FLOAT")
    assert (
        meltk.edit(tmp_path / "two.wav", browser=False, on_ready=press_finish).notes.keys[-1] == 62
    )


def test_released_corrections_of_other_samples_are_pointed_out(tmp_path, caplog):
    shutil.copytree(RELEASED / "edits", saved.folder())
    soundfile.write(tmp_path / "two.wav", meltk.load(RELEASED / "net.npz").audio, RATE, "PCM_16")
    assert (
        meltk.edit(tmp_path / "two.wav", browser=False, on_ready=press_finish).notes.keys[-1] == 64
    )
    (path,) = (path for path in saved.folder().glob("*.json") if str(path) in caplog.text)
    assert meltk.correct(tmp_path / "two.wav", path).notes.keys[-1] == 62


def test_a_released_gesture_finds_the_very_short_note_that_it_was_made_on():
    keys = np.repeat([60, 67, 60], [RATE // 2, round(0.055 * RATE), RATE // 2])
    today = stages.notes(meltk.load(np.pad(tone(hertz(keys)), RATE // 2), RATE))
    gesture = {"kind": "delete", "start": 1.02, "end": 1.03}
    (row,) = version_1.with_results([{"edit": gesture}], today)
    assert len(row["result"]["melody"]["hz"]) in (5, 6)  # frames; today's notes have at least 7


def test_a_bundle_that_a_release_corrected_keeps_its_corrections(tmp_path):
    path = RELEASED / "corrected.npz"
    assert stages.notes(path, split=-5).notes.keys.tolist() == [57, 57, 62]
    assert meltk.correct(RELEASED / "net.npz", path).notes.keys.tolist() == [57, 57, 62]


def test_a_record_of_gestures_alone_protects_only_what_they_changed(made):
    raised = meltk.correct(made, [EDITS[1]])
    *earlier, last = raised.meta["stages"]
    as_released = {name: last[name] for name in ("stage", "method", "parameters")}
    silenced = stages.track(raised.with_log([*earlier, as_released]), sensitivity=-10)
    assert silenced.notes.keys[-1] == 66
    early = made.melody.times < 2.7
    assert np.array_equal(
        silenced.melody.voiced[early], stages.track(made, sensitivity=-10).melody.voiced[early]
    )
    assert silenced.melody.voiced[early].sum() < made.melody.voiced[early].sum()


def test_a_typed_chord_replaces_the_whole_chord_at_that_time(made):
    song = stages.chords(made, chords=Chords.of([(0, 1, "C"), (1, 3, "F"), (3, 4, "G")]))
    found = meltk.correct(song, [{"kind": "chord", "time": 2.2, "name": "Dm"}]).chords
    assert found == Chords.of([(0, 1, "C"), (1, 3, "D:min"), (3, 4, "G")])


@pytest.mark.parametrize(
    ("edits", "times", "numbers"),
    [
        ([{"kind": "tempo", "factor": 0.5}], [0, 1, 2, 3], [4, 1, 2, 3]),
        ([{"kind": "tempo", "factor": 2}], np.arange(15) / 4, [1, 2, 3, 4] * 3 + [1, 2, 3]),
        ([{"kind": "metre", "metre": "3/4"}], np.arange(8) / 2, [2, 3, 1, 2, 3, 1, 2, 3]),
        ([{"kind": "downbeat", "time": 2.45}], np.arange(8) / 2, [4, 1, 2, 3, 4, 1, 2, 3]),
        (
            [{"kind": "downbeat", "time": 2, "onward": True}],
            np.arange(8) / 2,
            [3, 4, 1, 2, 1, 2, 3, 4],
        ),
    ],
)
def test_each_edit_of_the_bars_gives_these_beats(made, edits, times, numbers):
    beats = meltk.correct(made, edits).beats
    assert (beats.times.tolist(), beats.numbers.tolist()) == (list(times), numbers)


@pytest.mark.parametrize(
    "edit",
    [
        {"kind": "chord", "time": 1, "name": "Hm"},
        {"kind": "key", "key": "C lydian"},
        {"kind": "metre", "metre": "4/5"},
        {"kind": "beat", "time": 1, "to": 1.6},
        {"kind": "beat", "time": 1, "to": 0.52},
        {"kind": "tempo", "factor": 3},
        {"kind": "add", "start": 0, "end": 1, "pitch": 300},
    ],
    ids=lambda edit: edit["kind"],
)
def test_an_edit_that_cannot_be_made_changes_nothing(made, edit, tmp_path):
    journal = Journal(made, tmp_path / "x.json")
    with pytest.raises(UsageError):
        journal.apply(edit)
    after = journal.result()
    assert (after.notes, after.beats, after.chords, journal.done) == (
        made.notes,
        made.beats,
        made.chords,
        [],
    )


def test_damaged_corrections_in_a_bundle_are_refused_in_one_line(corrected):
    meta = json.loads(json.dumps(corrected.meta))
    meta["stages"][-1]["results"][0]["melody"]["hz"] = "x"
    with pytest.raises(MeltkError, match="damaged"):
        stages.notes(Bundle(corrected.arrays, meta))
