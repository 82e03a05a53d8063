"""The editor in a real browser."""

import io
import shutil
import xml.etree.ElementTree as ElementTree
from pathlib import Path
from urllib.parse import unquote
from urllib.request import urlopen

import numpy as np
import pytest
import soundfile

import meltk
from experiments import editing
from meltk import Bundle, stages
from meltk.export import FORMATS
from meltk.io import readers
from tests.helpers import cents

pytestmark = pytest.mark.skipif(not editing.CHROMIUM, reason="needs Chromium on the PATH")

RIGHT = [64, 67, 69, 67, 64]
BEATS, CHORDS, SECTIONS, WORDS = 35, 56, 78, 100  # pixels down the roll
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
        self.drag_over([self.at(*point) for point in points])

    def drag_over(self, places):
        self.page.mouse.move(*places[0])
        self.page.mouse.down()
        for place in places[1:]:
            self.page.mouse.move(*place, steps=5)
        self.page.mouse.up()

    def in_strip(self, time, y):
        return self.at(time, 60)[0], self.page.locator("#roll").bounding_box()["y"] + y

    def drag_in_strip(self, start, end, y):
        self.drag_over([self.in_strip(start, y), self.in_strip(end, y)])

    def type(self, field, text):
        self.page.fill(field, text)
        self.press("Enter")
        self.look("0")

    def wait_for_score(self):
        """Return the score's picture, once it shows the latest edit."""
        while self.look("!editor.sheet.follower.isCurrent"):
            pass
        return self.page.get_attribute("#score", "src")

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def export(self, link):
        self.page.click("summary")
        with self.page.expect_download(timeout=120_000) as download:
            self.page.click(f"a[href='export/{link}']")
        return shutil.copy(download.value.path(), download.value.suggested_filename)


@pytest.fixture
def user(chromium, tracked, folder, request, monkeypatch):
    """Someone at the page of a melody with a note an octave too low, and a false one."""
    faults = [
        {"kind": "transpose", "start": 1.5, "end": 2, "semitones": -12},
        {"kind": "draw", "points": [[0.3, 262], [0.6, 262]]},
    ]
    wrong = stages.beats(meltk.correct(tracked, faults), tempo=120, downbeat=1, metre=4)
    records = [record for record in wrong.meta["stages"] if record["stage"] != "edit"]
    Bundle(wrong.arrays, {**wrong.meta, "source": TITLE, "stages": records}).save("in.npz")
    monkeypatch.setenv("HF_HOME", str(folder))  # where there is no speech model
    flags = getattr(request, "param", "-o out.mid").split()
    with editing.serving("in.npz", *flags, state=folder) as (process, address):
        page, errors = editing.open_page(chromium, address), []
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


def test_the_lead_and_the_backing_play_on_from_the_same_place_and_follow_a_correction(user):
    def heard(key, name):
        user.press(key)
        while not user.look(f"editor.player.file.startsWith('{name}')"):
            pass
        address = user.look("editor.player.audio.src")
        return soundfile.read(io.BytesIO(urlopen(address).read()))[0]

    user.click(1.2, 58)
    user.page.select_option("#speed", "0.5")
    song, lead, backing = heard("1", "song"), heard("6", "lead.wav?1"), heard("7", "backing")
    assert 0.1 < lead.var() / song.var() < 0.9
    assert np.abs(lead + backing - song).max() < 1e-3
    assert user.look("editor.player.time") == pytest.approx(1.2, abs=0.02)
    assert user.look("editor.player.audio.playbackRate") == 0.5
    user.press("Space", "6")
    while user.look("editor.player.time") < 1.4:
        assert user.look("editor.player.playing")
    user.press("Space")
    user.click(1.25, 64)
    start, end = (round(time * len(song) / 4) for time in user.look("editor.selection"))
    user.press("Delete")
    corrected = heard("6", "lead.wav?2")
    assert corrected[start:end].var() < 0.2 * lead[start:end].var()


def test_the_page_draws_lists_its_shortcuts_and_exports_every_format(user):
    user.press("h", "+", "?")
    assert "The next doubtful stretch" in user.page.inner_text("#shortcuts")
    user.press("Escape")
    assert user.look("editor.view.seconds") < 3
    assert user.look(
        "[...editor.tiles.cache.keys()].some((name) => name.startsWith('spectrogram'))"
    )
    user.press("w")
    user.page.fill("#text", "1 1.4 Rowing\n1.5 1.9 boat")
    user.page.click("#time-words")
    user.page.wait_for_selector("#paste", state="hidden")
    user.page.click("text=Section…")
    user.type("#section", "Verse")
    for form in FORMATS:
        assert Path(user.export(form)).stat().st_size > 20
    assert user.export("midi").endswith(".mid")


def test_the_bars_are_corrected_saved_and_undone(user):
    def beats():
        return user.look("editor.song.state.beats")

    found = beats()
    user.page.click("text=Double")
    assert user.look("editor.song.state.tempo") == 240
    user.page.click("text=Halve")
    user.type("#metre", "3/4")
    user.page.mouse.click(*user.in_strip(1.5, BEATS))
    user.page.click("text=A bar starts here")
    user.drag_in_strip(2, 2.1, BEATS)
    user.look("0")
    user.page.reload()
    times, numbers = np.array(beats()).T
    np.testing.assert_allclose(times, [0, 0.5, 1, 1.5, 2.1, 2.5, 3, 3.5], atol=0.01)
    assert numbers.tolist() == [1, 2, 3, 1, 2, 3, 1, 2]
    user.wait_for_score()
    assert user.look("editor.sheet.bars") == [[0, 1], [1.5, 2], [3, 3]]
    user.press(*["Control+z"] * 5)
    assert beats() == found


def test_chords_and_the_key_are_typed_and_the_score_follows(user):
    before = user.wait_for_score()
    user.drag_in_strip(2.02, 2.98, CHORDS)
    user.type("#chord", "Hm7")
    assert user.look("editor.song.state.done") == 0
    assert "'Hm7' is not a chord" in user.page.inner_text("#message")
    user.type("#chord", "Dm7")
    assert user.look("editor.song.chordAt(2.5)") == [2, 3, "Dm7"]
    user.page.mouse.click(*user.in_strip(2.5, CHORDS))
    user.type("#chord", "bbmaj7")
    user.type("#key", "F")
    assert user.look("[editor.song.chordAt(2.5), editor.song.state.key]") == [[2, 3, "Bbmaj7"], "F"]
    assert "maj7" in user.wait_for_score() != before
    assert Path(user.export("pdf")).read_bytes().startswith(b"%PDF")
    music = readers.transcription(user.export("musicxml"))
    assert ("Bb:maj7" in music.chords.labels, music.keys[0][1].name) == (True, "F")


def test_a_note_is_added_and_a_doubt_dismissed(user):
    user.press("e")
    user.drag((0.7, 62), (0.95, 62))
    assert user.keys() == [60, 62, 64, 55, 69, 67, 64]
    worst, *others = user.look("editor.song.state.doubts")
    user.press("n")
    assert user.look("editor.selection") == worst
    user.press("x")
    user.look("0")
    user.page.reload()
    assert user.look("editor.song.state.doubts") == others


def test_the_notes_and_a_metronome_play_with_the_song(user):
    user.click(1.9, 58)
    user.press("4", "5", "Space")
    assert user.look("[1.25, 2.3].map((time) => editor.player.centsAt(time))") == [6400, 6900]
    clicked = set()
    while user.look("editor.player.playing"):
        clicked.add(user.look("editor.player.clicked"))
    assert clicked - {-1}
    assert clicked <= {-1, 2, 2.5, 3, 3.5}


@pytest.mark.parametrize(
    "user",
    ["-o out.musicxml --title Flag --composer Ann --key D --metre 2 --transpose 1 --page letter"],
    indirect=True,
)
def test_the_preview_export_and_finish_are_one_score(user):
    fields = "#score-title", "#composer", "#key", "#metre", "#transpose", "#page"
    user.look("0")
    assert [user.page.input_value(f) for f in fields] == ["Flag", "Ann", "D", "2/4", "1", "letter"]
    assert user.page.inner_text("#saved") == "No corrections yet"
    for field, text in (("#key", "E flat"), ("#metre", "3 / 4"), ("#transpose", "+2")):
        user.type(field, text)
    user.page.select_option("#clef", "bass")
    user.page.select_option("#grid", "8")
    user.page.fill("#score-title", "Typed <b>")  # and no Enter
    exported = Path(user.export("musicxml")).read_bytes()
    preview = unquote(user.wait_for_score())
    assert all(
        part in preview for part in ("Typed &lt;b&gt;", ">Ann<", "#E062", "#E083")
    )  # 𝄢 and 3
    assert preview.count('class="keyAccid"') == preview.count('class="keySig"')  # F major
    user.page.reload()
    assert user.look("editor.song.state.done") == 6
    user.page.click("text=Finish")
    user.page.wait_for_selector("#finished[open]")
    assert str(Path("out.musicxml").resolve()) in user.page.inner_text("#finished")
    assert Path("out.musicxml").read_bytes() == exported
    root = ElementTree.fromstring(exported)
    paths = "work-title", "creator", "fifths", "beats", "clef/sign", "page-height"
    assert [root.findtext(f".//{path}") for path in paths] == [
        "Typed <b>",
        "Ann",
        "-1",
        "3",
        "F",
        "1597",
    ]
    assert meltk.read_notes("out.musicxml").keys.tolist() == [62, 66, 57, 71, 69, 66]


def test_a_chord_is_kept_at_a_click_elsewhere_and_dropped_by_escape(user):
    user.drag_in_strip(2.02, 2.48, CHORDS)
    user.page.fill("#chord", "N.C.")
    user.page.mouse.click(*user.in_strip(1.2, CHORDS))  # which opens the field on another chord
    assert user.look("editor.song.chordAt(2.2)") == [2, 2.5, "N.C."]
    user.page.fill("#chord", "F#dim")
    user.press("Escape")
    assert user.look("editor.song.state.done") == 1
    user.page.mouse.click(*user.in_strip(2.2, CHORDS))
    user.page.fill("#chord", "Hm")
    user.click(0.8, 72)
    user.look("0")
    assert (user.page.is_visible("#chord"), user.page.input_value("#chord")) == (True, "Hm")


def test_a_chord_too_narrow_for_its_name_is_seen_and_can_be_clicked(user):
    user.drag_in_strip(2.02, 2.48, CHORDS)
    user.type("#chord", "F#m7b5")
    user.look("(editor.view.seconds = 240, editor.view.start = 0, editor.refresh())")
    x, y = user.in_strip(2.25, CHORDS)
    pixel = f"roll.getContext('2d').getImageData({x}, {CHORDS}, 1, 1).data"
    red, _, blue, _ = user.look(f"[...{pixel}]")
    assert blue > red + 100
    user.page.mouse.click(x, y)
    assert user.page.input_value("#chord") == "F#m7b5"


def test_a_second_tab_is_current_and_none_says_saved_once_the_process_is_gone(user, chromium):
    other = User(editing.open_page(chromium, user.page.url), user.process)
    user.click(0.45, 60)
    user.press("Delete")
    other.page.wait_for_selector("text=1 correction, saved")
    assert other.keys() == user.keys() == [64, 55, 69, 67, 64]
    user.process.kill()
    for page in (user.page, other.page):
        page.wait_for_selector("#saved.alarm")
        assert "saved" not in page.inner_text("body").lower()
    other.page.close()


def test_the_metre_applies_from_where_the_page_says(user):
    def scope():
        return user.look("document.getElementById('metre-scope').selectedOptions[0].text")

    user.wait_for_score()  # which numbers the bars
    user.click(3.4, 64)
    assert scope() == "from bar 2"
    user.look("(editor.view.zoom(0.25, 0), editor.refresh())")
    assert scope() == "whole song"
    user.type("#metre", "3")
    assert user.look("editor.song.state.metres") == [[0, "3/4"]]


def test_in_a_song_that_modulates_a_key_is_for_its_section_unless_told(user):
    def keys():
        return [name for _, name in user.look("editor.song.state.keys")]

    user.type("#key", "Db")
    user.click(3.4, 64)
    user.look("0")
    user.page.select_option("#key-scope", "selection")
    user.type("#key", "A")
    assert keys() == ["Db", "A"]
    user.click(1.2, 64)
    user.type("#key", "E")
    assert keys() == ["E", "A"]
    user.page.select_option("#key-scope", "song")
    user.type("#key", "B")
    assert keys() == ["B"]


def test_the_view_follows_the_cursor_and_the_score_marks_its_bar(user):
    user.wait_for_score()
    user.click(0.1, 70)
    user.look("(editor.view.zoom(0.2, 3), editor.refresh())")  # the cursor is out of sight
    user.press("Space")
    marks = []
    while (now := user.look("[editor.player.time, editor.view.start, editor.view.end]"))[0] < 3.6:
        assert now[0] < 0.3 or now[1] <= now[0] <= now[2] + 0.25
        marks.append(user.look("mark.hidden ? null : mark.offsetLeft + 1000 * mark.offsetTop"))
    places = [place for place in dict.fromkeys(marks) if place is not None]
    assert len(places) == 3
    assert places == sorted(places)


def test_a_doubt_is_clicked_and_after_an_edit_n_goes_on_to_the_next(user):
    doubts = "{doubts: [[3.2, 3.4], [1.6, 1.9], [0.4, 0.5]], ranks: [0, 1, 2]}"
    user.look(f"Object.assign(editor.song.state, {doubts})")
    user.page.mouse.click(*user.in_strip(1.7, 23))
    assert user.look("editor.selection") == [1.6, 1.9]
    user.look("Object.assign(editor.song.state, {doubts: [[3.2, 3.4], [0.4, 0.5]], ranks: [0, 2]})")
    user.press("n")
    assert user.look("editor.selection") == [0.4, 0.5]


def test_the_selection_follows_an_undone_move_and_an_idle_edit_is_not_counted(user):
    before = user.look("editor.song.state.notes[0].slice(0, 2)")
    user.drag((0.45, 60), (0.75, 60))
    assert user.look("editor.selection")[0] > before[0] + 0.2
    user.press("Control+z")
    assert user.look("editor.selection") == before
    user.drag((0.05, 70), (0.2, 70))
    user.press("u")
    assert user.look("[editor.song.state.done, editor.song.state.undone]") == [0, 1]
    assert user.page.inner_text("#message") == "That changes nothing"


@pytest.mark.parametrize("user", ["-o out.lrc"], indirect=True)
def test_words_are_pasted_retyped_shifted_dragged_and_aligned(user):
    def words():
        rows = user.look("editor.song.state.words.flatMap(([syllables]) => syllables)")
        return [(round(4 * start) / 4, text) for start, _, text in rows]

    user.press("w")
    user.page.fill("#text", "[Chorus]")
    user.page.click("#time-words")
    user.page.wait_for_selector("#refusal:has-text('has no words')")
    user.page.fill("#text", "1 1.4 Row\n1.5 1.9 my\n2 2.4 boat")
    user.page.click("#time-words")
    assert words() == [(1, "Row"), (1.5, "my"), (2, "boat")]
    user.page.mouse.dblclick(*user.in_strip(1.7, WORDS))
    user.type("#word", "<b>")
    user.page.mouse.click(*user.in_strip(2.2, WORDS))
    user.press("Shift+ArrowRight", "Shift+ArrowRight")
    assert words() == [(1, "Row"), (1.5, "<b>"), (3, "boat")]
    user.drag_in_strip(1.2, 2.2, WORDS)
    user.press("Shift+W")
    assert words() == [(2, "Row"), (2.75, "<b>"), (3, "boat")]
    user.press("Control+z", "Control+z")
    user.look("0")
    user.page.reload()
    assert words() == [(1, "Row"), (1.5, "<b>"), (3, "boat")]
    user.page.click("text=Finish")
    assert user.process.wait(60) == 0
    assert [word.start for word in meltk.read_words("out.lrc")] == pytest.approx(
        [1, 1.5, 3], abs=0.05
    )


def test_sections_are_split_renamed_moved_looped_and_joined(user):
    def sections():
        return [(round(s[0]), *s[2:]) for s in user.look("editor.song.sections")][1:]

    user.page.mouse.move(*user.at(2.9, 50))
    user.press("Shift+S")
    assert sections() == [(3, "B", "")]
    user.page.mouse.dblclick(*user.in_strip(3.5, SECTIONS))
    user.type("#section", "Chorus")
    user.drag_in_strip(3, 1.1, SECTIONS)
    assert sections() == [(1, "B", "Chorus")]
    user.page.mouse.click(*user.in_strip(2, SECTIONS))
    user.page.click("text=Rehearse")
    assert user.look("editor.player.loop[0]") == pytest.approx(1, abs=0.05)
    assert "Chorus" in Path(user.export("sections")).read_text()
    user.page.click("text=Join")
    assert sections() == []


def test_the_found_sections_come_back_once_the_edits_pause(user):
    found = user.look("editor.song.sections")
    user.page.mouse.move(*user.at(2.9, 50))
    user.press("Shift+S")
    assert len(user.look("editor.song.sections")) == len(found) + 1
    user.press("Control+z")
    while user.look("!editor.sectionFollower.isCurrent"):
        pass
    assert user.look("editor.song.sections") == found
    assert user.look("'sections' in editor.song.state") is False  # no edit waits for them
