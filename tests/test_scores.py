"""MIDI and MusicXML files as programs save them, and notes that are written and read back."""

import io
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import meltk
from meltk import MeltkError
from meltk.export import Format, writers
from meltk.io import readers, scores
from meltk.io.transcription import Transcription
from meltk.theory import chord, pitch
from meltk.types import hertz
from tests.helpers import cents, melody_of, notes_of


def read(data, part=None):
    data = data.encode() if isinstance(data, str) else data
    return scores.read(data, "x", lambda *choice: choice[-1] if part is None else part)


def played(data):
    """Return each note as start and end in quarter notes at 120 bpm, and its MIDI note number."""
    notes = read(data).line
    return [
        *zip((2 * notes.onsets).round(3), (2 * notes.offsets).round(3), notes.keys, strict=True)
    ]


def names(data):
    return "".join("C.D.EF.G.A.B"[key % 12] for key in read(data).line.keys)


# MusicXML


def note(name, length=1, more=""):
    head = (
        "<rest/>"
        if name == "-"
        else f"<pitch><step>{name[0]}</step><octave>{name[1:] or 4}</octave></pitch>"
    )
    return f"<note>{head}<duration>{length}</duration>{more}</note>"


def score(*measures, attributes=""):
    """A measure that is one letter is a whole note."""
    start = (
        "<attributes><divisions>1</divisions><time><beats>4</beats><beat-type>4</beat-type></time>"
        f"{attributes}</attributes>"
    )
    bars = [note(m[0], 4) + m[1:] if m[:1].isupper() else m for m in measures]
    body = "".join(
        f'<measure number="{i}">{start * (i == 1)}{m}</measure>' for i, m in enumerate(bars, 1)
    )
    return (
        f'<?xml version="1.0" encoding="UTF-8"?><score-partwise><part id="P">{body}</part>'
        "</score-partwise>"
    )


def ending(number, kind="stop"):
    return (
        f'<barline><ending number="{number}" type="start"/></barline><barline><ending '
        f'type="{kind}"/></barline>'
    )


def words(text):
    return f"<direction><direction-type><words>{text}</words></direction-type></direction>"


OPEN, CLOSE = (f'<barline><repeat direction="{way}"/></barline>' for way in ("forward", "backward"))
THRICE = CLOSE.replace("/>", ' times="3"/>')
SEGNO, CODA = (
    f"<direction><direction-type><{sign}/></direction-type></direction>"
    for sign in ("segno", "coda")
)
TIE, UNTIE = '<tie type="start"/>', '<tie type="stop"/>'
PLAIN = score(note("C") + note("D") + note("E", 2), "G")


@pytest.mark.parametrize(
    ("measures", "order"),
    [
        (["C", "D" + OPEN, "E" + CLOSE, "F"], "CDEDEF"),
        (["C" + CLOSE, "D" + CLOSE], "CCDD"),
        (["C" + THRICE, "D"], "CCCD"),
        (["C", "D" + ending(1) + CLOSE, "E" + ending(2, "discontinue"), "F"], "CDCEF"),
        (["C", "D" + ending("1, 2") + CLOSE, "E" + ending(3)], "CDCDCE"),
        (["C", "D" + ending(1) + CLOSE, "E" + ending(2) + CLOSE, "F" + ending(3)], "CDCECF"),
        (["C", "D" + ending(1), "E" + CLOSE, "F" + ending(2)], "CDECF"),
        (
            [
                "C",
                "D" + ending(1) + CLOSE,
                "E" + ending(2),
                "F",
                "G" + ending(1) + CLOSE,
                "A" + ending(2),
            ],
            "CDCEFGFA",
        ),
        (["C" + CLOSE, 'D<sound fine="yes"/>', 'E<sound dacapo="yes"/>'], "CCDECD"),
        (
            [
                "C",
                "D" + ending(1) + CLOSE,
                "E" + ending(2) + words("Fine"),
                "F" + words("D.C. al Fine"),
            ],
            "CDCEFCE",
        ),
        (
            [
                "C",
                'D<sound segno="s"/>',
                'E<sound tocoda="c"/>',
                'F<sound dalsegno="s"/>',
                'G<sound coda="c"/>',
            ],
            "CDEFDEG",
        ),
        (
            [
                "C",
                "D" + SEGNO,
                "E" + CODA,
                "F" + words("D.S. al Coda"),
                "G" + CODA,
                "A" + CLOSE + OPEN,
            ],
            "CDEFDEGAA",
        ),
    ],
)
def test_repeats_and_jumps_are_played_in_order(measures, order):
    assert names(score(*measures)) == order


@pytest.mark.parametrize(
    "silent",
    [
        "<harmony><root><root-step>A</root-step></root><kind>minor</kind></harmony>",
        "<note><grace/><pitch><step>B</step><octave>5</octave></pitch></note>",
        note("A5", 4).replace("<note>", "<note><cue/>") + "<backup><duration>4</duration></backup>",
        note("B", 4, "<notehead>slash</notehead>") + "<backup><duration>4</duration></backup>",
    ],
    ids=["chord symbol", "grace note", "cue note", "slash"],
)
def test_what_is_not_the_tune_gives_no_note(silent):
    assert played(score(silent + note("C", 4), "D")) == [(0, 4, 60), (4, 8, 62)]


@pytest.mark.parametrize(
    ("chromatic", "octaves", "key"), [(-2, 0, "Bb"), (-9, 0, "Eb"), (-2, -1, "Bb"), (0, -1, "C")]
)
def test_a_transposing_part_gives_what_sounds(chromatic, octaves, key):
    transpose = (
        f"<transpose><chromatic>{chromatic}</chromatic><octave-change>{octaves}</octave-change>"
        "</transpose>"
    )
    symbol = "<harmony><root><root-step>C</root-step></root><kind>dominant</kind></harmony>"
    music = read(
        score(symbol + note("C5", 4), attributes=f"<key><fifths>0</fifths></key>{transpose}")
    )
    assert music.line.keys.tolist() == [72 + chromatic + 12 * octaves]
    assert (music.keys[0][1].name, music.chords.labels) == (key, (f"{key}:7",))


def test_ties_join_notes_also_into_a_second_ending():
    first, second = (
        note("C", 4, UNTIE) + ending(1) + CLOSE,
        note("C", 2, UNTIE) + note("C", 2) + ending(2),
    )
    assert played(score(note("C", 4, TIE), first, second)) == [
        (0, 8, 60),
        (8, 14, 60),
        (14, 16, 60),
    ]


def test_a_pickup_in_two_voices_ends_its_bar():
    pickup = (
        note("G") + "<backup><duration>1</duration></backup>" + note("E", more="<voice>2</voice>")
    )
    data = score(pickup, "C")
    assert played(data) == [(3, 4, 64), (3, 4, 67), (4, 8, 60)]
    assert read(data).beats.downbeats.tolist() == [0, 2, 4]


def test_the_halves_of_a_bar_that_a_repeat_sign_cuts_are_one_bar():
    beats = read(score(note("G"), "C", note("D", 3) + CLOSE, note("E"), "F")).beats
    assert set(np.diff(beats.downbeats)) == {2}


def degree(number, alter, kind):
    values = {"value": number, "alter": alter, "type": kind}
    return f"<degree>{''.join(f'<degree-{k}>{v}</degree-{k}>' for k, v in values.items())}</degree>"


@pytest.mark.parametrize(
    ("kind", "degrees", "tones"),
    [
        ("dominant", degree(9, -1, "add"), "C E G Bb Db"),
        ("dominant", degree(5, 1, "alter"), "C E G# Bb"),
        ("suspended-fourth", degree(7, 0, "add"), "C F G Bb"),
        ("minor", degree(7, 1, "add"), "C Eb G B"),
        ("minor-seventh", degree(3, 0, "subtract"), "C G Bb"),
        ("half-diminished", degree(5, 1, "alter"), "C Eb G Bb"),
    ],
)
def test_a_chords_degrees_are_read_and_written_as_musicxml_defines_them(kind, degrees, tones):
    symbol = f"<harmony><root><root-step>C</root-step></root><kind>{kind}</kind>{degrees}</harmony>"
    music = read(score(symbol + note("C", 4)))
    again = read(bytes(writers.of_line(Format.choose(None, "x.musicxml", {}), music)))
    for found in (music, again):
        (label,) = found.chords.labels
        assert {*map(pitch.name_of, chord.parse(label).tones)} == {*tones.split()}


def test_a_gap_and_a_whole_bars_rest_take_their_time():
    gap = "<forward><duration>3</duration></forward>"
    rest = '<note><rest measure="yes"/><duration>4</duration></note>'
    assert played(score("C", gap + note("D"), rest, "E")) == [(0, 4, 60), (7, 8, 62), (12, 16, 64)]


@pytest.mark.parametrize(
    ("time", "metre"),
    [
        ("<beats>3+2</beats><beat-type>8</beat-type>", "5/8"),
        ("<beats>2</beats><beat-type>4</beat-type><beats>3</beats><beat-type>8</beat-type>", "7/8"),
    ],
)
def test_an_additive_time_signature_is_added_up(time, metre):
    eighths = note("C", 0.5) * int(metre[0])
    data = score(eighths, eighths).replace("<beats>4</beats><beat-type>4</beat-type>", time)
    assert read(data).beats.metre == metre


def test_a_score_without_a_time_signature_keeps_its_notes():
    free = PLAIN.replace("<beats>4</beats><beat-type>4</beat-type>", "<senza-misura/>")
    assert played(free) == played(PLAIN)


def test_a_note_without_dynamics_is_as_loud_as_meltks_loud_notes():
    soft = note("D", 2).replace("<note>", '<note dynamics="50">')
    plain, marked = read(score(note("C", 2) + soft)).line.loudness
    assert plain == pytest.approx(0, abs=0.01)
    assert marked < -6


def test_a_change_of_time_signature_holds_from_its_bar_on():
    eighths = "<attributes><time><beats>7</beats><beat-type>8</beat-type></time></attributes>"
    beats = read(score("C", "D", eighths + note("E", 3.5))).beats
    assert (beats.metre, beats.changes) == ("4/4", ((8, "7/8"),))


def test_the_staff_that_has_the_lyrics_is_the_tune():
    upper = note("E5", 4, "<staff>1</staff>") + "<backup><duration>4</duration></backup>"
    lower = note("C3", 4, "<staff>2</staff><lyric><text>la</text></lyric>")
    assert (names(score(upper + lower)), names(score(upper + lower.replace("lyric", "x")))) == (
        "C",
        "E",
    )


def test_a_repeat_takes_up_its_own_tempo():
    mark = (
        "<direction><direction-type><metronome><beat-unit>half</beat-unit><per-minute>c. "
        "30</per-minute></metronome></direction-type></direction>"
    )
    data = score(mark + note("C", 4), '<sound tempo="240"/>' + note("D", 4) + CLOSE)
    assert read(data).line.onsets.tolist() == [0, 4, 5, 9]


def test_each_staff_of_a_piano_is_a_part_to_choose():
    def offered(*measures):
        listed = (
            '<part-list><score-part id="P"><part-name>Piano</part-name></score-part></part-list>'
        )
        data, found = score(*measures).replace("<part ", listed + "<part "), []
        scores.read(data.encode(), "x", lambda _, parts, usual: found.extend(parts) or usual)
        return found

    hands = note("E5", 4, "<staff>1</staff>") + "<backup><duration>4</duration></backup>"
    hands += note("C3", 4, "<staff>2</staff>")
    assert offered(hands) == ["Piano, staff 1", "Piano, staff 2"]
    assert [read(score(hands), part).line.keys.tolist() for part in (0, 1)] == [[76], [48]]


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return buffer.getvalue()


CONTAINER = '<container><rootfiles><rootfile full-path="a/b.xml"/></rootfiles></container>'
TIMEWISE = PLAIN.replace('<part id="P">', "").replace("</part>", "").replace("partwise", "timewise")
TIMEWISE = TIMEWISE.replace('">', '"><part id="P">').replace("</measure>", "</part></measure>")


@pytest.mark.parametrize(
    "data",
    [
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.encode("utf-8-sig"),
        ("\n" + PLAIN.replace("UTF-8", "UTF-16")).encode(),
        PLAIN.replace("UTF-8", "ISO-8859-1")
        .replace("<part ", "<!-- é --><part ")
        .encode("latin-1"),
        TIMEWISE.encode(),
        zipped({"other.xml": "<x/>", "META-INF/container.xml": CONTAINER, "a/b.xml": PLAIN}),
        zipped({"score.musicxml": PLAIN.encode("utf-16")}),
    ],
    ids=range(8),
)
def test_every_packing_of_a_score_gives_its_notes(data, tmp_path):
    (tmp_path / "x").write_bytes(data)
    assert meltk.read_notes(tmp_path / "x").keys.tolist() == [60, 62, 64, 67]
    assert meltk.extract_notes(tmp_path / "x").onsets.tolist() == [0, 0.5, 1, 2]


# MIDI, at 96 ticks a quarter note


def smf(*tracks, division=b"\0\x60", kind=1, between=b""):
    ended = [bytes(track) + b"\0\xff\x2f\0" for track in tracks]
    chunks = [between + b"MTrk" + len(track).to_bytes(4) + track for track in ended]
    return b"MThd\0\0\0\6\0" + bytes([kind, 0, len(tracks)]) + division + b"".join(chunks)


def on(delay, key, channel=0):
    return [delay, 0x90 + channel, key, 90]


def off(delay, key, channel=0):
    return [delay, 0x80 + channel, key, 0]


def line(keys, name="", channel=0):
    return [
        0,
        0xFF,
        3,
        len(name),
        *name.encode(),
        *(b for k in keys for b in on(0, k, channel) + off(96, k, channel)),
    ]


TWO = [(0, 1, 60), (1, 2, 62)]


@pytest.mark.parametrize(
    ("events", "notes"),
    [
        (on(0, 60) + on(96, 60) + off(0, 60) + off(96, 60), [(0, 1, 60), (1, 2, 60)]),
        (on(0, 60) + on(96, 60) + off(48, 60) + off(48, 60), [(0, 1, 60), (1, 2, 60)]),
        (
            on(0, 60) + on(96, 60) + off(96, 60) + on(96, 60) + off(96, 60),
            [(0, 1, 60), (1, 2, 60), (3, 4, 60)],
        ),
        (on(0, 60) + on(0, 60) + off(96, 60) + off(0, 60), [(0, 1, 60)]),
        ([*on(0, 60), 96, 60, 0, 0, 0xFF, 1, 0, 0, 62, 90, 96, 62, 0], TWO),
        ([*on(0, 60), 48, 0xFF, 0x60, 1, 0, *off(48, 60), *line([62])], TWO),
        ([0, 0xFF, 0x59, 2, 0xFE, 0xFF, 0, 0xF0, 2, 0x7E, 0xF7, *line([60, 62])], TWO),
        ([*on(0, 60), 96, 0xB0, 123, 0, *line([62])], TWO),
        ([*on(0, 60), 48, 0xB0, 7, 90, *off(48, 60), *line([62])], TWO),
        (on(0, 60) + on(0, 60) + off(48, 60) + off(48, 60) + line([62]), TWO),
        (on(0, 60) + off(96, 60) + on(96, 60) + off(48, 60), [(0, 1, 60), (2, 2.5, 60)]),
    ],
    ids=[
        "struck first",
        "overlap",
        "one off for two",
        "doubled",
        "running status",
        "unknown event",
        "odd key",
        "all off",
        "volume",
        "doubled, and longer",
        "twice",
    ],
)
def test_midi_notes_are_those_that_a_player_plays(events, notes):
    assert played(smf(events)) == notes


@pytest.mark.parametrize(
    "data",
    [
        smf(line([60, 62]), between=b"XFIH\0\0\0\2ab"),
        smf(line([60, 62])) + b"\0\x1a\x1a",
        smf(line([60, 62]), division=bytes([256 - 24, 8])),
        b"RIFF\0\0\0\0RMIDdata\0\0\0\0" + smf(line([60, 62])),
        smf(line([60, 62], "Melody"), [0, 0xFF, 0x51, 3, 1, 0, 0, *line([70])], kind=2),
    ],
    ids=["unknown chunk", "trailing bytes", "film frames", "RIFF", "format 2"],
)
def test_every_packing_of_a_midi_file_gives_its_notes(data):
    assert played(data) == TWO


@pytest.mark.parametrize(
    ("tune", "other"),
    [
        ("Melody", "Backing Vocals"),
        ("Lead Vocal", "Lead Guitar"),
        ("Melodie", "Countermelody"),
        ("Piano", "Harmony Vocal"),
        ("", ""),
    ],
)
def test_the_tune_is_found_by_its_name_or_its_shape(tune, other):
    keys = [60, 62, 64, 65, 67, 65, 64, 62]
    higher = [key + 12 for key in keys] if other else [91]
    assert read(smf(line(higher, other, 1), line(keys, tune))).line.keys.tolist() == keys


def test_a_bend_moves_the_note_by_the_range_that_the_file_sets():
    octave = [0, 0xB0, 101, 0, 0, 100, 0, 0, 6, 12]
    music = read(smf([*octave, 0, 0xE0, 0, 0x60, *line([60]), 0, 0xE0, 0, 0x40, *line([60])]))
    assert music.line.keys.tolist() == [66, 60]
    assert cents(music.melody.at(np.array([0.25, 0.75])), hertz(np.array([66, 60]))).max() < 1


@pytest.mark.parametrize(("controller", "second"), [(121, 60), (7, 62)], ids=["reset", "volume"])
def test_a_bend_holds_until_the_controllers_are_reset(controller, second):
    events = [0, 0xE0, 0x7F, 0x7F, *line([60]), 0, 0xB0, controller, 0, *line([60])]
    assert read(smf(events)).line.keys.tolist() == [62, second]


def setting(parameter, value, channel=0):
    """Return the events that set a registered parameter."""
    return [0, 0xB0 + channel, 101, 0, 0, 100, parameter, 0, 6, value]


def test_the_channels_of_mpe_are_one_part_with_wide_bends():
    two_semitones = [0, 0xE2, 0x55, 0x42]  # 341 / 8192 of 48
    notes = [*line([60], channel=1), *two_semitones, *line([60], channel=2)]
    assert played(smf([*setting(6, 15), *notes])) == TWO
    assert played(smf([*setting(0, 2), *notes])) in ([(0, 1, 60)], [(1, 2, 60)])


def test_a_channels_tuning_moves_its_notes():
    assert played(smf([*setting(2, 64 - 3), *line([63, 65])])) == TWO
    quarter_tone = read(smf([*setting(1, 96), *line([60])])).line
    assert (quarter_tone.pitch.tolist(), quarter_tone.keys.tolist()) == ([60.5], [60])


def test_general_midi_2_can_have_drums_on_any_channel():
    drums = [0, 0xB1, 0, 120, *line([80, 82, 84], "Melody", 1)]
    assert played(smf(drums, line([60, 62]))) == TWO


def test_a_time_signature_within_a_bar_ends_that_bar():
    common, waltz = [0, 0xFF, 0x58, 2, 4, 2], [0x84, 0x40, 0xFF, 0x58, 2, 3, 2]  # after 6 quarters
    beats = read(smf(common + waltz, line([60] * 12))).beats
    assert beats.numbers.tolist() == [1, 2, 3, 4, 1, 2, 1, 2, 3, 1, 2, 3, 1]
    np.testing.assert_allclose(beats.times, np.arange(13) / 2)


def test_the_part_that_has_the_lyrics_is_the_tune():
    syllables = [0, 0xFF, 5, 1, 97] + [96, 0xFF, 5, 1, 97] * 3
    eighths = [b for key in range(72, 80) for b in on(0, key, 1) + off(48, key, 1)][8:]
    offbeats = [b for key in (72, 74, 76, 77) for b in on(48, key, 2) + off(48, key, 2)]
    assert names(smf(syllables, eighths * 2, offbeats, line([48, 50, 52, 53]))) == "CDEF"


def test_written_bends_give_the_contour_back(tmp_path):
    sung = melody_of(hertz(69 + 0.8 * np.sin(np.arange(300) * np.pi / 10)))
    meltk.write(sung, tmp_path / "x.mid", bends=True)
    assert cents(meltk.read_melody(tmp_path / "x.mid").at(sung.times), sung.pitch)[5:-5].max() < 2


@pytest.mark.parametrize(
    "data",
    [smf(line([36], channel=9)), b"", b"onset,offset,midi\n", score(note("-", 4)).encode()],
    ids=range(4),
)
def test_a_file_without_a_melody_says_so(data, tmp_path, caplog):
    (tmp_path / "x").write_bytes(data)
    assert not len(meltk.read_notes(tmp_path / "x"))
    assert "so there is no melody" in caplog.text


def test_scoring_sheet_music_against_a_recordings_times_warns(tmp_path, caplog):
    (tmp_path / "x.xml").write_text(PLAIN)
    meltk.score(tmp_path / "x.xml", tmp_path / "x.xml", "notes")
    assert not caplog.text
    meltk.score(tmp_path / "x.xml", melody_of([220] * 50))
    assert "is sheet music" in caplog.text


# Both


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: score("C" + CLOSE.replace("/>", ' times="100000"/>')), "100 passes"),
        (lambda: score(*["C" + CLOSE.replace("/>", ' times="99"/>')] * 600), "50,000 bars"),
        (lambda: score(note("C", 10**9)), "21,600 seconds"),
        (lambda: score("<a>" * 200 + "</a>" * 200), "100 levels"),
        (lambda: score("<a/>" * 2_000_001), "2,000,000 XML elements"),
        (lambda: zipped({"x.xml": " " * 2**26 + PLAIN}), "64 MB"),
        (lambda: PLAIN.replace("<score-p", '<!DOCTYPE a [<!ENTITY b "c">]><score-p'), "entities"),
        (lambda: zipped({"x.txt": ""}), "neither a meltk bundle nor"),
        (lambda: PLAIN.replace(">2<", ">1e999<"), "bar 1: cannot read '1e999'"),
        (lambda: PLAIN[:-9], "line 1: the XML is cut short"),
        (lambda: smf(line([60, 62]))[:-7], "cut short"),
        (lambda: smf(line([60] * 200_001)), "200,000 notes"),
        (
            lambda: smf(
                [
                    0,
                    0xFF,
                    0x51,
                    3,
                    0,
                    0,
                    1,
                    0,
                    0xFF,
                    0x58,
                    2,
                    1,
                    5,
                    *on(0, 60),
                    0xFF,
                    0xFF,
                    0xFF,
                    *off(0x7F, 60),
                ]
            ),
            "50,000 bars",
        ),
    ],
    ids=range(13),
)
def test_what_is_damaged_or_past_a_limit_is_refused_with_the_cause(make, cause):
    with pytest.raises(MeltkError, match=cause):
        read(make())


SEEDS = [
    score(
        "C" + SEGNO, note("D", 4, TIE) + ending(1) + CLOSE, "E" + ending(2) + words("D.S.")
    ).encode(),
    smf(
        [0, 0xFF, 0x58, 4, 6, 3, 24, 8, 0, 0xFF, 0x51, 3, 7, 0, 0, 0, 0xFF, 0x59, 2, 1, 0],
        [0, 0xE0, 0, 70, *line([60, 62, 64], "a")],
    ),
    zipped({"x.xml": PLAIN}),
]


@settings(max_examples=400)
@given(
    st.sampled_from(SEEDS),
    st.lists(
        st.tuples(st.floats(0, 1), st.binary(max_size=2) | st.sampled_from([b"0", b"9", b"-"])),
        max_size=3,
    ),
)
def test_a_damaged_score_is_read_or_refused(data, damage):
    for place, new in damage:
        at = 8 + int(place * (len(data) - 9))
        data = data[:at] + new + data[at + 1 :]
    try:
        notes = read(data).line
    except MeltkError:
        return
    assert (notes.offsets >= notes.onsets).all()
    assert ((notes.keys >= 0) & (notes.keys <= 127)).all()


@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(st.integers(0, 9), st.integers(1, 20), st.integers(24, 108)),
        min_size=1,
        max_size=12,
    )
)
@pytest.mark.parametrize("name", ["x.notes.csv", "x.lab", "x.mid", "x.musicxml", "x.mxl"])
def test_notes_that_are_written_are_read_back(name, rows):
    edges = np.cumsum([row[:2] for row in rows]).reshape(-1, 2) / 8  # sixteenths at 120 bpm
    notes = notes_of(np.c_[edges - edges[0, 0], [row[2] for row in rows]])
    bars = {"tempo": 120, "downbeat": 0} if "x" in name[2:] else {}
    data = writers.of_line(Format.choose(None, name, bars), Transcription(notes))
    back = readers._parsed(bytes(data), name, readers.Layout(), "notes").line
    assert back.keys.tolist() == notes.keys.tolist()
    np.testing.assert_allclose(back.to_arrays()[0], notes.to_arrays()[0], atol=1e-3)
