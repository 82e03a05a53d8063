import io
import json
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import meltk
from meltk import Bundle, MeltkError, stages
from tests.helpers import RATE, tone

VERSION_1 = {  # written out from docs/bundle.md; every later release must open it
    "meta": json.dumps(
        {
            "format_version": 1,
            "source": "x.wav",
            "rate": 16000,
            "start": 2.0,
            "stages": [{"stage": "f0cands", "method": "cqt", "parameters": {"hop": 0.02}}],
        }
    ),
    "audio": np.zeros(640, "f"),
    "segments": np.array([[2, 2.5]], "f"),
    "candidate_scores": np.array([[0, 1], [1, 0]], "f"),
    "candidate_frequencies": np.array([100, 200], "f"),
    "melody_pitch": np.array([200, 100], "f"),
    "melody_voiced": np.array([1, 0], "f"),
    "melody_confidence": np.array([0.75, 0.25], "f"),
}


def read(**changes):
    buffer = io.BytesIO()
    np.savez(buffer, **{k: v for k, v in {**VERSION_1, **changes}.items() if v is not None})
    return Bundle.read(buffer, "x.npz", 600)


def test_format_version_1_opens_whole():
    bundle = read()
    assert bundle.melody.times.tolist() == [2, 2.02]
    assert bundle.melody.frequencies.tolist() == [200, -100]
    assert bundle.candidates.frequencies.tolist() == [100, 200]
    assert set(bundle.arrays) == set(VERSION_1) - {"meta"}


def test_numpy_opens_a_bundle_without_pickles(tracked):
    with np.load(io.BytesIO(tracked.to_bytes()), allow_pickle=False) as file:
        meta = json.loads(file["meta"].item())
        assert all(file[name].dtype == np.float32 for name in file if name != "meta")
        assert len(file["candidate_scores"]) == len(file["melody_pitch"]) == 400
    assert meta["format_version"] == 1
    assert [s["method"] for s in meta["stages"]] == ["net", "viterbi"]


def test_unknown_entries_pass_through_stages(tmp_path):
    meta = json.dumps({**json.loads(VERSION_1["meta"]), "mine": [1]})
    read(meta=meta, beats=np.arange(3)).save(tmp_path / "a.npz")
    with zipfile.ZipFile(tmp_path / "a.npz", "a") as file:
        file.writestr("notes.txt", "hello")
    stages.hpss(meltk.load(tmp_path / "a.npz")).save(tmp_path / "b.npz")
    after = meltk.load(tmp_path / "b.npz")
    assert after.arrays["beats"].tolist() == [0, 1, 2]
    assert (after.arrays["notes.txt"], after.meta["mine"]) == (b"hello", [1])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"meta": json.dumps({"format_version": 3})}, "format version 3.*upgrade"),
        ({"meta": None}, "not a meltk bundle"),
        ({"meta": json.dumps({"format_version": 1, "source": "", "stages": [3]})}, "malformed"),
        ({"extra": np.array([{}], object)}, "pickled"),
        ({"audio": None}, "audio is missing"),
        ({"melody_voiced": None}, "melody_voiced is missing"),
        ({"audio": np.full(640, np.nan, "f")}, "NaN"),
        ({"audio": np.zeros(640)}, "not float32"),
        ({"candidate_frequencies": np.ones(3, "f")}, "shape"),
        ({"candidate_frequencies": np.ones(2, "f")}, "does not rise"),
    ],
)
def test_a_bundle_that_cannot_be_right_is_refused(changes, message):
    with pytest.raises(MeltkError, match=message):
        read(**changes)


EVENTS = {
    "note_onsets": [2, 2.02], "note_offsets": [2.02, 2.04], "note_pitch": [55.3, 43.4],
    "note_keys": [55, 43], "note_loudness": [0, -3], "beat_times": [2, 2.5], "beat_numbers": [1, 2],
    "chord_starts": [2, 2.02], "chord_ends": [2.02, 2.04],
    "metre": "3/4", "steady": True, "changes": [[1, "6/8"]], "labels": ["C:maj", "N"],
}  # fmt: skip


def read_events(**changes):
    entries, meta = EVENTS | changes, json.loads(VERSION_1["meta"])
    records = {"notes": [], "beats": ["metre", "steady", "changes"], "chords": ["labels"]}
    for stage, names in records.items():
        found = {name: entries.pop(name) for name in names}
        meta["stages"].append({"stage": stage, "method": "net", "parameters": {}, "found": found})
    return read(meta=json.dumps(meta), **{k: np.array(v, "f") for k, v in entries.items()})


def test_notes_beats_and_chords_open_as_the_page_describes_them():
    bundle = read_events()
    assert (bundle.notes.keys.tolist(), bundle.notes.offsets.tolist()) == ([55, 43], [2.02, 2.04])
    assert (bundle.beats.metre, bundle.beats.changes) == ("3/4", ((1, "6/8"),))
    assert bundle.chords == meltk.Chords.of([(2, 2.02, "C:maj"), (2.02, 2.04, "N")])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"note_onsets": [2, 2.01]}, "notes overlap"),
        ({"note_offsets": [2.02, 9]}, "outside the audio"),
        ({"note_keys": [55, 128]}, "impossible pitches"),
        ({"note_loudness": [0]}, "shape"),
        ({"beat_times": [2, 2]}, "beats do not follow"),
        ({"beat_times": [-1, 2]}, "beats do not follow"),
        ({"chord_ends": [2.03, 2.04]}, "chords do not follow"),
        ({"labels": ["C:maj"]}, "chords do not follow"),
        ({"labels": ["C:maj", "H"]}, "malformed"),
        ({"metre": "3/5"}, "malformed"),
        ({"steady": "yes"}, "malformed"),
        ({"changes": [[-1, "6/8"]]}, "malformed"),
    ],
)
def test_notes_beats_and_chords_that_cannot_be_right_are_refused(changes, message):
    with pytest.raises(MeltkError, match=message):
        read_events(**changes)


def test_an_absurd_size_is_refused_before_it_is_allocated():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as file, file.open("audio.npy", "w") as entry:
        header = {"descr": "<f4", "fortran_order": False, "shape": (10**13,)}
        np.lib.format.write_array_header_1_0(entry, header)
    with pytest.raises(MeltkError, match="claims a size"):
        Bundle.read(buffer, "x.npz", 600)
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file:
        file.writestr("zeros", bytes(70 * 2**20))
    with pytest.raises(MeltkError, match="too large"):
        Bundle.read(buffer, "x.npz", 60)


@given(st.integers(0, 2500), st.binary(min_size=1, max_size=6), st.booleans())
def test_a_damaged_bundle_gives_its_audio_or_our_error(place, junk, cut):
    bundle = meltk.load(tone(220, 0.02), RATE)
    whole = bytes(bundle.to_bytes())
    damaged = whole[:place] + (b"" if cut else junk + whole[place + len(junk) :])
    try:
        assert np.array_equal(Bundle.read(io.BytesIO(damaged), "x.npz", 600).audio, bundle.audio)
    except MeltkError as error:
        assert str(error).startswith("x.npz")
