"""The editor's corrections, their saving, and its server. test_page.py has the browser."""

import http.client
import io
import json
import os
import socket
import subprocess
import threading
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit

import bottle
import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import meltk
from experiments import editing
from meltk import Bundle, MeltkError, UsageError, stages
from meltk.corrections import Draft
from meltk.editor import doubts, transport
from meltk.editor.edits import apply
from meltk.editor.journal import Journal
from meltk.types import hertz
from tests.helpers import RATE, cents, fails, sh, tone

UP = {"kind": "transpose", "start": 1.5, "end": 2, "semitones": 12}


@pytest.fixture(scope="module")
def noted(tracked):
    return stages.notes(tracked)


@pytest.mark.parametrize(
    ("edit", "keys"),
    [
        (UP, [64, 79, 69, 67, 64]),
        (
            {"kind": "transpose", "start": 2.4, "end": 2.75, "semitones": -1},
            [64, 67, 69, 68, 67, 64],
        ),
        ({"kind": "delete", "start": 1.7, "end": 1.8}, [64, 69, 67, 64]),
        ({"kind": "unvoice", "start": 2.3, "end": 2.4}, [64, 67, 69, 69, 67, 64]),
        ({"kind": "split", "time": 3.4}, [64, 67, 69, 67, 64, 64]),
        ({"kind": "merge", "start": 2.2, "end": 2.9}, [64, 67, 69, 64]),
        (
            {"kind": "move", "time": 1.2, "start": 0.2, "end": 0.7, "semitones": 1},
            [65, 67, 69, 67, 64],
        ),
        ({"kind": "add", "start": 2.2, "end": 2.5, "pitch": 71}, [64, 67, 69, 71, 69, 67, 64]),
        ({"kind": "draw", "points": [[0.2, 262], [0.6, 262]]}, [60, 64, 67, 69, 67, 64]),
    ],
    ids=lambda value: value["kind"] if isinstance(value, dict) else "",
)
def test_each_correction_changes_the_notes_and_the_contour_alike(noted, edit, keys):
    corrected = meltk.correct(noted, [edit])
    assert corrected.notes.keys.tolist() == keys
    if edit["kind"] != "merge":
        middles = (corrected.notes.onsets + corrected.notes.offsets) / 2
        assert cents(corrected.melody.at(middles), hertz(corrected.notes.keys)).max() < 70


@pytest.mark.parametrize("method", ["net", "twm"])
def test_a_box_and_the_other_lines_find_a_second_voice(method):
    vibrato = 0.3 * np.sin(np.arange(3 * RATE) / 450)
    audio = tone(hertz(72 + vibrato)) + 0.6 * tone(hertz(57 - vibrato), harmonics=12)
    duet, span = (
        stages.notes(stages.f0cands(meltk.load(audio, RATE), method)),
        {"start": 1, "end": 2},
    )
    for key in (57, 72):
        boxed = meltk.correct(
            duet, [{"kind": "box", "low": hertz(key - 3), "high": hertz(key + 3), **span}]
        )
        assert np.median(cents(boxed.melody.at(np.arange(1, 2, 0.01)), hertz(key))) < 40
        assert key in boxed.notes.keys
    ranked = [meltk.correct(duet, [{"kind": "line", "rank": rank, **span}]) for rank in range(5)]
    assert {57, 72} <= {
        round(69 + 12 * np.log2(np.median(b.melody.pitch[100:200]) / 440)) for b in ranked
    }


def test_voicing_brings_back_what_was_unvoiced(noted):
    span = {"start": 1.4, "end": 2.2}
    corrected = meltk.correct(noted, [{"kind": "unvoice", **span}, {"kind": "voice", **span}])
    assert corrected.melody.voiced[140:220].all()
    assert corrected.notes.keys.tolist() == [64, 67, 69, 67, 64]


TIMES = st.floats(-0.5, 4.5)
EDITS = st.builds(
    lambda kind, start, length, time, shift, hz: {
        "kind": kind, "start": start, "end": start + length, "time": time, "semitones": shift,
        "rank": shift, "pitch": 60 + shift, "low": hz, "high": 1.5 * hz,
        "points": [[start, hz], [start + length, 1.2 * hz]],
    },
    st.sampled_from("box line transpose voice unvoice draw split merge move delete add".split()),  # noqa: SIM905
    TIMES, st.floats(0, 1), TIMES, st.integers(-13, 13), st.floats(20, 5000),
)  # fmt: skip


@given(st.lists(EDITS, max_size=8))
def test_any_edits_stay_local_leave_a_sound_bundle_and_undo_exactly(noted, edits):
    draft, replaced, made = Draft(noted), [], []
    for edit in edits:
        pitch, notes = draft.line.melody.frequencies, draft.line.notes
        try:
            replaced.append(apply(draft, edit).replaced)
        except UsageError:
            assert draft.line.notes == notes
            assert np.array_equal(draft.line.melody.frequencies, pitch)
            continue
        made.append(edit)
        start, end = min(edit["start"], edit["time"]) - 0.03, max(edit["end"], edit["time"]) + 0.03
        near = (notes.offsets > start) & (notes.onsets < end)
        start, end = notes.onsets[near].min(initial=start), notes.offsets[near].max(initial=end)
        far = (draft.line.melody.times < start - 0.01) | (draft.line.melody.times > end + 0.01)
        assert np.array_equal(draft.line.melody.frequencies[far], pitch[far])
        assert set(notes.onsets[~near]) <= set(draft.line.notes.onsets)
    rebuilt = Bundle.read(io.BytesIO(meltk.correct(noted, made).to_bytes()), "x", 60)
    assert rebuilt.melody == draft.line.melody
    assert rebuilt.notes.keys.tolist() == draft.line.notes.keys.tolist()
    for stretch in replaced[::-1]:
        draft.put(stretch)
    assert (draft.line.melody, draft.line.notes) == (noted.melody, noted.notes)


@pytest.mark.parametrize(
    "edit",
    [
        [],
        {"kind": "mend"},
        {**UP, "start": "1"},
        {**UP, "end": float("nan")},
        {**UP, "semitones": 99},
        {"kind": "draw", "points": 3},
    ],
)
def test_a_faulty_edit_is_refused(noted, edit):
    with pytest.raises(UsageError):
        meltk.correct(noted, [edit])


def test_a_leap_and_back_is_doubtful_and_a_clear_tune_is_not(noted):
    def doubted(bundle):
        return any(start < 1.75 < end for start, end in doubts.ranked(bundle))

    assert not doubted(noted)
    assert doubted(meltk.correct(noted, [UP]))


def test_unsure_voicing_is_doubtful(noted):
    unsure = noted.melody.confidence.copy()
    unsure[220:240] = 0.5
    bundle = noted.with_layer("melody", replace(noted.melody, confidence=unsure))
    assert doubts.ranked(bundle)[0] == pytest.approx([2.2, 2.4])


def test_a_moved_note_takes_its_contour_along(noted):
    start, end = noted.notes.onsets[0], noted.notes.offsets[0]
    move = {"kind": "move", "time": start + 0.1, "start": start - 0.8, "end": end - 0.8}
    times = np.arange(start, end - 0.005, 0.01)
    moved = meltk.correct(noted, [move]).melody
    assert cents(moved.at(times - 0.8), noted.melody.at(times)).max() < 0.1
    assert not moved.at(times).any()


@pytest.mark.parametrize("kind", ["add", "move"])
def test_no_edit_makes_a_note_too_short_to_see(noted, kind):
    with pytest.raises(UsageError, match="too short"):
        meltk.correct(noted, [{"kind": kind, "time": 1.2, "start": 1.2, "end": 1.22, "pitch": 60}])


def test_a_doubt_is_closed_by_a_correction_over_it_or_a_dismissal(noted):
    listed = np.array([[0.2, 0.4], [1.6, 1.9], [2.6, 2.8], [3.4, 3.6]])
    draft = Draft(noted)
    done = [apply(draft, edit) for edit in (UP, {"kind": "dismiss", "start": 3.7, "end": 3.3})]
    assert listed[doubts.still_open(listed, done)].tolist() == [[0.2, 0.4], [2.6, 2.8]]


def test_the_journal_keeps_corrections_and_what_was_undone(noted, tmp_path):
    first = Journal(noted, tmp_path / "x.json")
    for edit in (UP, UP):
        first.apply(edit)
    first.undo()
    with pytest.raises(MeltkError, match="another editor"):
        Journal(noted, tmp_path / "x.json")
    first.close()
    second = Journal(noted, tmp_path / "x.json")
    assert second.draft.line.notes.keys[1] == 79
    second.redo()
    assert second.draft.line.notes.keys[1] == 91
    second.close()
    assert not Journal(noted, tmp_path / "x.json", fresh=True).done
    assert len(json.loads(next(tmp_path.glob("*.old")).read_text())["done"]) == 2


def test_a_correction_that_cannot_be_saved_is_not_made(noted, tmp_path):
    journal = Journal(noted, tmp_path / "x.json")
    (tmp_path / "x.json").mkdir()
    with pytest.raises(MeltkError, match="cannot write"):
        journal.apply(UP)
    assert (journal.draft.line.notes, journal.done) == (noted.notes, [])


def request(address, path="", body=None, **headers):
    url = urlsplit(address)
    connection = http.client.HTTPConnection(url.hostname, url.port, timeout=120)
    target = path if path.startswith("/") else url.path + path
    connection.request("GET" if body is None else "POST", target, body, headers)
    response = connection.getresponse()
    return response.status, response.read()


@pytest.fixture
def barred(noted, folder):
    stages.beats(noted, tempo=120, downbeat=0, metre=4).save("in.npz")


def test_the_server_answers_only_its_own_page(barred, folder):
    with editing.serving("in.npz", "-o", "out.mid", state=folder) as (_, address):
        port, edit = urlsplit(address).port, json.dumps(UP)
        assert address.startswith("http://127.0.0.1:")
        assert request(address)[0] == request(address, Host=f"localhost:{port}")[0] == 200
        assert request(address, "/")[0] == request(address, "/wrong/song")[0] == 403
        assert request(address, "song", Host=f"music.example:{port}")[0] == 403
        assert request(address, "edit", edit, Origin="http://music.example")[0] == 403
        assert request(address, "edit", edit, Origin="null")[0] == 403
        for path in (
            "../server.py",
            "%2e%2e%2fserver.py",
            "__init__.py",
            "export/exe",
            "tiles/salience/99/0",
        ):
            assert request(address, path)[0] == 404
        assert request(address, "edit", "{")[0] == request(address, "undo", "")[0] == 400
        assert json.loads(request(address, "song")[1])["done"] == 0
        fails(
            f"meltk-edit song.wav --end 2 -o x.mid --no-browser --port {port}".replace(
                "meltk", f"XDG_STATE_HOME={folder} meltk", 1
            ),
            1,
            f"port {port}",
        )


@pytest.mark.parametrize(
    ("headers", "sent", "status"),
    [
        ("Transfer-Encoding: chunked", b"2\r\n{}\r\n0\r\n\r\n", b"200"),
        (
            "Transfer-Encoding: chunked\r\nContent-Length: 2",
            b"10\r\n0123456789abcdef\r\n" * 2000,
            b"413",
        ),
        ("Content-Length: 99999", b"", b"413"),
        ("Content-Length: 10", b"{", b"408"),
        ("Transfer-Encoding: chunked", b"5\r\n{", b"408"),
    ],
    ids=["chunked", "long chunks", "long", "stalled", "stalled chunk"],
)
def test_a_request_must_be_small_and_arrive_in_time(headers, sent, status, monkeypatch):
    monkeypatch.setattr(transport, "MOST_BYTES", 2**13)
    monkeypatch.setattr(transport, "PATIENCE", 2)
    app = bottle.Bottle()
    app.post("/", callback=transport.body)
    with (
        transport.listening(0, app) as server,
        socket.create_connection(server.server_address) as client,
    ):
        client.sendall(f"POST / HTTP/1.1\r\n{headers}\r\n\r\n".encode() + sent)
        threading.Thread(target=server.handle_request).start()
        assert client.recv(100).split()[1] == status


def test_the_song_is_served_in_ranges(barred, folder, noted):
    with editing.serving("in.npz", "-o", "out.mid", state=folder) as (_, address):
        whole = request(address, "song.wav")[1]
        assert np.corrcoef(soundfile.read(io.BytesIO(whole))[0], noted.audio)[0, 1] > 0.9999
        for start, end in ((3, 20), (11, 1000), (1001, 1004)):
            assert request(address, "song.wav", Range=f"bytes={start}-{end}") == (
                206,
                whole[start : end + 1],
            )


def test_work_survives_a_kill_and_goes_on_down_the_pipe(barred, folder):
    with editing.serving("in.npz", "-o", "out.mid", state=folder) as (_, address):
        request(address, "edit", json.dumps(UP))
    assert not Path("out.mid").exists()
    with (
        open("in.npz", "rb") as source,
        editing.serving(state=folder, stdin=source, stdout=subprocess.PIPE) as (process, address),
    ):
        following = subprocess.Popen(
            ["tee", "out.npz"], stdin=process.stdout, stdout=subprocess.DEVNULL
        )
        assert request(address, "finish", "") == (200, b"{}")
        assert (process.wait(60), following.wait(60)) == (0, 0)
    assert meltk.read_notes("out.npz").keys.tolist() == [64, 79, 69, 67, 64]
    sh("meltk-edit in.npz --replay out.npz -o again.npz")
    assert Path("again.npz").read_bytes() == Path("out.npz").read_bytes()


def test_an_output_that_cannot_be_written_leaves_the_editor_open(barred, folder):
    Path("away").mkdir()
    with editing.serving("in.npz", "-o", "away/x.mid", state=folder) as (process, address):
        Path("away").rmdir()
        assert b"cannot write" in request(address, "finish", "")[1]
        Path("away").mkdir()
        assert request(address, "finish", "")[0] == 200
        assert process.wait(60) == 0
    assert len(meltk.read_notes("away/x.mid")) == 5


@pytest.mark.parametrize("seconds", [0.1, 0.3])
@pytest.mark.parametrize("keys", [[60], [60, 61]])
def test_a_line_drawn_where_the_network_heard_nothing_becomes_notes(tracked, seconds, keys):
    points = [
        [0.2 + (i + part) * seconds, 440 * 2 ** ((key - 69) / 12)]
        for i, key in enumerate(keys)
        for part in (0, 0.95)
    ]
    notes = meltk.correct(tracked, [{"kind": "draw", "points": points}]).notes
    assert notes.keys[notes.onsets < 0.9].tolist() == keys


def test_at_a_terminal_the_editor_writes_a_new_file_and_names_it(barred, folder):
    ours, theirs = pytest.importorskip("pty", reason="needs a POSIX terminal").openpty()
    Path("array.edited.npz").write_text("earlier")
    with editing.serving("in.npz", state=folder, stdout=theirs) as (process, address):
        named = json.loads(request(address, "finish", "")[1])["file"]
        assert (process.wait(60), named) == (0, str(Path("array.edited-2.npz").resolve()))
        assert b"wrote array.edited-2.npz" in process.stderr.read()
    assert (len(meltk.load(named).notes), Path("array.edited.npz").read_text()) == (5, "earlier")
    os.close(ours)
    os.close(theirs)
