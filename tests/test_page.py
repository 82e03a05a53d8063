"""The editor in a real browser."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import meltk
from experiments import editing
from meltk import Bundle, stages
from meltk.io.export import FORMS
from tests.helpers import cents

pytestmark = pytest.mark.skipif(not editing.CHROMIUM, reason="needs Chromium on the PATH")

RIGHT = [64, 67, 69, 67, 64]
TITLE = '<img src=x onerror="alert(1)"> 歌.wav'


@pytest.fixture(scope="module")
def chromium():
    with editing.browser() as browser:
        yield browser


class User:
    def __init__(self, page, process):
        self.page, self.process = page, process

    def look(self, expression):
        """Return something of the editor's, once the server has answered and all is drawn."""
        return self.page.evaluate(f"""async () => {{
            const {{ editor }} = await import("./main.js");
            await editor.queue;
            await new Promise(requestAnimationFrame);
            return {expression};
        }}""")

    def keys(self):
        return self.look("editor.song.state.notes.map((note) => note[2])")

    def at(self, time, key):
        top = self.page.locator("#roll").bounding_box()["y"]
        x, y = self.look(f"[editor.view.x({time}), editor.view.y({key})]")
        return x, top + y

    def click(self, time, key):
        self.page.mouse.click(*self.at(time, key))

    def drag(self, *points):
        places = [self.at(*point) for point in points]
        self.page.mouse.move(*places[0])
        self.page.mouse.down()
        for place in places[1:]:
            self.page.mouse.move(*place, steps=5)
        self.page.mouse.up()

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def export(self, link):
        self.page.click("summary")
        with self.page.expect_download(timeout=120_000) as download:
            self.page.click(f"a[href='export/{link}']")
        return shutil.copy(download.value.path(), download.value.suggested_filename)


@pytest.fixture
def user(chromium, tracked, folder):
    """Someone at the page of a melody with a note an octave too low, and a false one."""
    faults = [
        {"kind": "transpose", "start": 1.5, "end": 2, "semitones": -12},
        {"kind": "draw", "points": [[0.3, 262], [0.6, 262]]},
    ]
    wrong = stages.beats(meltk.correct(tracked, faults), tempo=120, downbeat=1, metre=4)
    Bundle(wrong.arrays, {**wrong.meta, "source": TITLE}).save("in.npz")
    with editing.serving("in.npz", "-o", "out.mid", state=folder) as (process, address):
        page, errors = editing.opened(chromium, address), []
        page.on("pageerror", lambda error: errors.append(error))
        yield User(page, process)
        page.close()
    assert not errors


def test_correct_an_octave_remove_a_note_undo_reload_and_export(user):
    assert user.page.inner_text("h1") == TITLE
    assert user.keys() == [60, 64, 55, 69, 67, 64]
    user.click(1.75, 55)
    user.press("Shift+ArrowUp")
    user.click(0.45, 60)
    user.page.click("text=Delete")
    assert user.keys() == RIGHT
    user.press("Control+z")
    assert user.keys() == [60, *RIGHT]
    user.page.reload()
    assert user.keys() == [60, *RIGHT]
    user.page.click("text=Redo")
    assert user.keys() == RIGHT
    assert meltk.read_notes(user.export("midi")).keys.tolist() == RIGHT
    contour = meltk.read_melody(user.export("txt"))
    assert cents(contour.at(np.array([1.75])), 392) < 60
    assert not contour.voiced[:90].any()
    user.page.click("text=Finish")
    user.page.wait_for_selector("#finished[open]")
    assert user.process.wait(60) == 0
    assert meltk.read_notes("out.mid").keys.tolist() == RIGHT


def test_a_box_a_drawing_and_a_drag_are_one_gesture_each(user):
    user.press("b")
    user.drag((1.5, 70), (2, 64))
    assert user.keys() == [60, *RIGHT]
    user.press("d")
    user.drag((0.25, 62), (0.7, 62))
    assert user.keys() == [62, *RIGHT]
    user.press("a")
    user.drag((2.3, 69), (2.3, 71))
    user.page.mouse.move(*user.at(3.4, 64))
    user.press("s")
    assert user.keys() == [62, 64, 67, 71, 67, 64, 64]
    user.drag((3.2, 58), (3.6, 58))
    user.press("m")
    assert user.keys() == [62, 64, 67, 71, 67, 64]


def test_a_key_jumps_to_the_doubt_and_loops_it_slowly(user):
    user.click(1.2, 58)
    user.press("n", "l")
    start, end = user.look("editor.selection")
    assert start < 1.75 < end
    user.page.select_option("#speed", "0.5")
    user.press("Space")
    times, tones = [], []
    while len(times) < 2 or min(np.diff(times)) >= 0:
        time, hz = user.look("[editor.player.time, editor.player.tone.pitch.value]")
        times, tones = [*times, time], [*tones, hz]
        assert len(times) < 2000
    assert start - 0.01 <= min(times) < max(times) < end + 0.5
    assert (cents(np.array(tones), 196) < 80).any()
    assert user.look("[editor.player.audio.playbackRate, editor.player.audio.preservesPitch]") == [
        0.5,
        True,
    ]


def test_the_page_draws_lists_its_keys_and_exports_every_format(user):
    user.press("h", "+", "?")
    assert "The next doubtful stretch" in user.page.inner_text("#keys")
    user.press("Escape")
    assert user.look("editor.view.seconds") < 3
    assert user.look(
        "[...editor.tiles.cache.keys()].some((name) => name.startsWith('spectrogram'))"
    )
    for form in FORMS:
        assert Path(user.export(form)).stat().st_size > 20
