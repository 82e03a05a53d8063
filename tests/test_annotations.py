import json

import numpy as np
import parselmouth
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from parselmouth.praat import call

import meltk
from meltk import MeltkError
from meltk.export import jams as jams_export
from meltk.export import text
from meltk.io import annotations, readers
from meltk.types import hertz
from tests.helpers import fails, melody_of, sh

HZ = [0, 220.5, 221.25, 0, 0, 330.0, 331.5, 332.75]


def rows(form="{t}\t{f}", unvoiced="0.0", end="\n"):
    cells = [(f"{i / 100:.2f}", str(float(hz)) if hz else unvoiced) for i, hz in enumerate(HZ)]
    return "".join(form.format(t=t, f=f) + end for t, f in cells)


FORMS = {
    "tab": rows(),
    "spaces": rows("  {t}    {f} "),
    "comma": rows("{t},{f}"),
    "comma and space": rows("{t}, {f}"),
    "semicolon": rows("{t};{f}"),
    "decimal commas": rows("{t};{f}").replace(".", ","),
    "decimal commas and tabs": rows().replace(".", ","),
    "decimal commas and spaces": rows("{t} {f}").replace(".", ","),
    "quoted decimal commas": rows('"{t}","{f}"').replace(".", ","),
    "header": "time,frequency\n" + rows("{t},{f}"),
    "header with units": "Time (s) Pitch (Hz)\n" + rows("{t} {f}"),
    "reordered header": "f0;time\n" + rows("{f};{t}"),
    "index column": ",time,f0\n" + rows("7,{t},{f}"),
    "title": "2024 melody of my song, take 2\n\ntime,Hz\n" + rows("{t},{f}"),
    "excel": "sep=;\nMelody;;\n;;\n" + rows("{t};{f};") + ";;\n",
    "comments": "# made by hand\n" + rows() + "% the end\n",
    "full-width digits": rows().replace("0", "\uff10"),
    "metadata": "Tempo,120.0\n" + rows("{t},{f}"),
    "blank lines": rows(end="\n\n"),
    "crlf": rows(end="\r\n"),
    "cr": rows(end="\r"),
    "confidence": rows("{t},{f},0.9"),
    "label": rows('{t},{f},"New Point"'),
    "nan": rows(unvoiced="NaN"),
    "praat": "Time_s   F0_Hz\n" + rows("{t}   {f}", "--undefined--"),
    "empty cells": rows("{t},{f}", ""),
    "empty cells and tabs": rows("{t}\t{f}\t0.5", ""),
    "numpy header": "# time,frequency\n" + rows("{t} {f}"),
    "reordered header behind a hash": "# made by me\n# f0 (Hz)\ttime (s)\n" + rows("{f}\t{t}"),
    "units after spaces": "Pitch (Hz) Time (s)\n" + rows("{f} {t}"),
    "trailing commas": rows("{t},{f},"),
    "trailing tabs": "time\tf0\t\t\n" + rows("{t}\t{f}\t\t"),
    "confidence first": "confidence,frequency,time\n" + rows("0.9,{f},{t}"),
    "row names from r": '"time","f0"\n'
    + "".join(f'"{i}",{r}\n' for i, r in enumerate(rows("{t},{f}").split(), 1)),
    "numbered rows": "".join(f"{i},{r}\n" for i, r in enumerate(rows("{t},{f}").split())),
    "sonic annotator": '"song.wav"' + rows(",{t},{f}"),
    "tonas": rows("{t} 0.3 500.0 {f}"),
    "milliseconds": "time_ms,f0\n" + "".join(f"{10 * i},{hz}\n" for i, hz in enumerate(HZ)),
    "kilohertz": "time,f0 [kHz]\n" + "".join(f"{i / 100},{hz / 1000}\n" for i, hz in enumerate(HZ)),
    "pyin": "voiced_prob,time,voiced_flag,f0\n"
    + "".join(f"0.1,{i / 100},{hz > 0},{hz or 99}\n" for i, hz in enumerate(HZ)),
    "bare flags": "".join(f"{i / 100},{hz or 99},{hz > 0}\n" for i, hz in enumerate(HZ)),
    "crepe": "time,frequency,confidence\n"
    + "".join(f"{i / 100},{hz or 99},{0.9 if hz else 0.1}\n" for i, hz in enumerate(HZ)),
    "omitted rows": "".join(line for line in rows().splitlines(True) if "\t0.0" not in line),
}


def assert_is_the_melody(melody):
    np.testing.assert_allclose(melody.at(np.arange(1, 8) / 100), HZ[1:], atol=1e-3)
    assert not melody.voiced[melody.times < 0.005].any()


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_a_melody(form):
    assert_is_the_melody(annotations.parse_line(FORMS[form].encode(), "x.csv"))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding):
    assert_is_the_melody(annotations.parse_line(("Mélodie\n" + rows()).encode(encoding), "x"))


@pytest.mark.parametrize("cell", ["1,221.25", "1.221,25", "1\xa0221,25"])
def test_thousands_separators(cell):
    assert annotations.parse_line(f"0;220\n0,01;{cell}".encode(), "x").pitch[1] == 1221.25


def test_times_rounded_to_a_millisecond_are_no_gaps():
    lines = "".join(f"{i * 256 / 44100:.3f} 220\n" for i in range(500))
    assert annotations.parse_line(lines.encode(), "x").voiced.tolist() == [True] * 500


def test_a_tony_export_is_unvoiced_in_its_gaps():
    kept = [*range(100, 150), *range(300, 350)]
    melody = annotations.parse_line("".join(f"{i * 256 / 44100},220\n" for i in kept).encode(), "x")
    assert np.flatnonzero(melody.voiced).tolist() == kept
    assert melody.sparse


def test_mir1k_pitch_vectors():
    melody = annotations.parse_line(b"0\r\n69\r\n57.0\r\n", "a_1_01.PV")
    np.testing.assert_allclose(melody.times, [0.02, 0.04, 0.06])
    np.testing.assert_allclose(melody.frequencies, [0, 440, 220])


def test_jams_with_a_list_of_observations():
    values = [{"index": 0, "frequency": hz, "voiced": hz > 0} for hz in HZ]
    data = [{"time": i / 100, "value": v, "confidence": None} for i, v in enumerate(values)]
    file = {"annotations": [{"namespace": "beat"}, {"namespace": "pitch_contour", "data": data}]}
    assert_is_the_melody(annotations.parse_line(json.dumps(file).encode(), "x.jams"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0 100\n0.01 abc\n", "x, line 2: 'abc' is not a frequency"),
        ("0.00 abc\n0.01 100\n", "x, line 1: 'abc' is not a frequency"),
        ("NaN,100\n0.01,100\n", "x, line 1: 'NaN' is not a time"),
        ("time,f0\n#DIV/0!,100\n0.01,100\n", "x, line 2: '#DIV/0!' is not a time"),
        ("0 100\nwhat\n0.02 100\n", "x, line 2: 'what' is not a time"),
        ("0 100\n0.02 100\n0.01 100\n", "x, line 3: the time does not come after"),
        ("0,00,220,5\n0,01,221,5\n", "x, line 1: 4 columns of numbers are ambiguous"),
        ("60\n61\n", "x, line 1: expected seconds and Hz"),
        ("0 220 330\n0.01 220 330\n", "x, line 1: column 3 is not a confidence"),
        ("0 220\n1e-5 220\n2e-5 220\n9e3 220\n", "x spans more than"),
        ("0 220\n10 220\n20 220\n", "x, line 1: the frames are far apart.*time_unit='ms'"),
        ("FRAME,VALUE\n441,220\n882,220\n", "x, line 2: the times count frames.*time_unit=44100"),
        ("time,f0 (cents)\n0,5700\n", "cents need a reference"),
        (
            "time,f0_a,f0_b\n0,220,330\n",
            "both 'f0 a' and 'f0 b' are pitches; pick one with columns",
        ),
        ("1.5\t2.5\tverse\n3\t4\tchorus\n", "x holds spans of time without pitches"),
        ("0.5 1.5\n2.5 3.5\n", "x holds spans of time without pitches"),
        ('File type = "ooTextFile"\nObject class = "PitchTier"\n0 1 5 0.1', "cut short"),
        ("MThd", "x is a MIDI file that is cut short"),
        ("0 1e999\n", "x, line 1"),
        ("0 220\n0.001 220\n0.002 220\n9e6 220\n", "x, line 4: the time is beyond 21600 s"),
        ('{"annotations": [\n}', "x, line 2: broken JSON"),
        ("hello\n", "x, line 1: expected rows of numbers"),
    ],
)
def test_a_broken_file_gets_its_name_line_and_cause(content, message):
    with pytest.raises(MeltkError, match=message):
        annotations.parse_line(content.encode(), "x")


@pytest.mark.parametrize(
    "content",
    [
        "1.5\t2.25\tverse one, take 2\n\\\t100.0\t900.0\n3\t3\ta point\n4\t5\t\n",
        "1,5\t2,25\tverse\r\n4,0\t5,0\tchorus\r\n",
        "start;end\n1,5;2,25\n4;5\n",
        "onset,duration\n1.5,0.75\n4,1\n",
        "0 1.5 nosing\n1.5 2.25 sing\n2.25 4 nosing\n4 5 sing\n",
    ],
)
def test_forms_of_segments(content):
    assert annotations.parse_segments(content.encode(), "x").tolist() == [[1.5, 2.25], [4, 5]]


def test_segments_come_from_one_label_or_from_a_melodys_voiced_stretches(tmp_path):
    (tmp_path / "label").write_text("12\t21\tsinging\n")
    (tmp_path / "melody").write_text(text.mirex(melody_of([0] * 10 + [220] * 20)))
    assert readers.read_segments(tmp_path / "label").tolist() == [[12, 21]]
    np.testing.assert_allclose(readers.read_segments(tmp_path / "melody"), [[0.095, 0.295]])


def test_a_segment_that_runs_backwards_is_refused():
    with pytest.raises(MeltkError, match="x, line 2: a segment cannot run from 5 s to 4 s"):
        annotations.parse_segments(b"1 2\n5 4\n", "x")


def read(tmp_path, content, name="x.csv", reader=meltk.read_melody, **options):
    (tmp_path / name).write_text(content)
    return reader(tmp_path / name, **options)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (rows("{f} x {t}"), {"columns": "hz,-,time"}),
        ("".join(f"{10 * i} {hz}\n" for i, hz in enumerate(HZ)), {"time_unit": "ms"}),
        ("".join(f"{441 * i} {hz}\n" for i, hz in enumerate(HZ)), {"time_unit": 44100}),
        ("frame,f0\n" + "".join(f"{i},{hz}\n" for i, hz in enumerate(HZ)), {"time_step": 0.01}),
        (rows("{f}"), {"time_step": 0.01}),
    ],
)
def test_an_option_settles_what_is_ambiguous(tmp_path, content, options):
    with pytest.raises(MeltkError):
        read(tmp_path, content)
    assert_is_the_melody(read(tmp_path, content, **options))


def test_a_guess_is_told_and_names_its_option(tmp_path, caplog):
    assert read(tmp_path, "0 57\n0.01 57\n").pitch[0] == 57
    assert "columns='time,midi'" in caplog.text
    assert read(tmp_path, "0 57\n0.01 57\n", columns="time,midi").pitch[0] == 220
    assert not read(tmp_path, FORMS["crepe"]).voiced.all()
    assert "min_confidence" in caplog.text
    assert read(tmp_path, FORMS["crepe"], min_confidence=0).voiced.all()


def test_milliseconds_are_refused_at_once_and_each_side_has_its_flag(folder):
    reference = meltk.read_melody("songREF.txt")
    np.savetxt("ms.txt", np.c_[1000 * reference.times, reference.frequencies])
    fails("meltk-eval ms.txt songREF.txt", 1, "ms.txt", " --time-unit ms")
    fails("meltk-eval songREF.txt ms.txt", 1, "ms.txt", "--estimate-time-unit ms")
    done = sh("meltk-eval songREF.txt ms.txt --estimate-time-unit ms --json")
    assert json.loads(done.stdout)["overall_accuracy"] > 0.99


def test_ikalas_pitch_vectors_have_their_own_step(tmp_path, caplog):
    assert read(tmp_path, "60\n" * 937, "a.pv").times[:2] == pytest.approx([0.016, 0.048])
    assert "iKala" in caplog.text
    assert read(tmp_path, "60\n" * 9, "a.pv", time_step=0.032).times[0] == 0.016


NOTES = [(0.5, 0.75, 57), (0.75, 1.5, 59), (2.25, 2.5, 60)]


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("", "{on} {off} {key}"),
        ("", "{on}\t{off}\t{hz}"),
        ("", "{on},{hz},{length}"),
        ("", "{on},{length},{hz}"),
        ("", '{on},{hz},{length},0.8,""'),
        ("", "{on}\t{off}\t{name}"),
        ("TIME,VALUE,DURATION,LEVEL,LABEL\n", "{on},{hz},{length},0.8,"),
        ("midi;offset;onset\n", "{key};{off};{on}"),
        ("start,end,note\n", "{on},{off},{name}"),
        ("# onset (ms), duration (ms), pitch (MIDI)\n", "{on}e3, {length}e3, {key}"),
        ("12.5\n", "{on}, {length}, {key}, 0.3"),
    ],
)
def test_forms_of_notes(tmp_path, header, form):
    lines = [
        form.format(on=a, off=b, length=b - a, key=k, hz=hertz(k), name=text.note_name(k)) + "\n"
        for a, b, k in NOTES
    ]
    found = read(tmp_path, header + "".join(lines), reader=meltk.read_notes)
    np.testing.assert_allclose(np.c_[found.onsets, found.offsets, found.pitch], NOTES, atol=1e-6)
    assert meltk.read_melody(tmp_path / "x.csv").at(np.array([0.6, 1.8])) == pytest.approx([220, 0])


@pytest.mark.parametrize(
    "layout",
    [
        "text file",
        "short text file",
        "PitchTier spreadsheet file",
        "headerless spreadsheet file",
        "binary file",
    ],
)
def test_every_layout_of_a_pitch_tier(tmp_path, layout):
    tier = call("Create PitchTier", "x", 0, 1)
    for i in np.flatnonzero(HZ):
        call(tier, "Add point", i / 100, HZ[i])
    call(tier, f"Save as {layout}", str(tmp_path / "x"))
    assert_is_the_melody(meltk.read_melody(tmp_path / "x"))


@pytest.mark.parametrize("layout", ["text file", "short text file"])
def test_a_text_grid_gives_its_labelled_intervals(tmp_path, layout, caplog):
    grid = parselmouth.TextGrid(0, 3, ["points", "words", "notes"], ["points"])
    call(grid, "Insert point", 1, 0.5, "p")
    for tier, label in ((2, 'say "歌" 12 !'), (3, "A3")):
        for time in (1, 2):
            call(grid, "Insert boundary", tier, time)
        call(grid, "Set interval text", tier, 2, label)
    call(grid, f"Save as {layout}", str(tmp_path / "x"))
    assert readers.read_segments(tmp_path / "x").tolist() == [[1, 2]]
    assert "1 words, 2 notes" in caplog.text
    assert meltk.read_notes(tmp_path / "x", part=2).keys.tolist() == [57]


@pytest.mark.parametrize(
    ("namespace", "value"), [("beat", lambda n: n), ("beat_position", lambda n: {"position": n})]
)
def test_jams_with_beats(namespace, value, tmp_path):
    data = [{"time": i / 2, "duration": 0, "value": value((i + 2) % 3 + 1)} for i in range(8)]
    (tmp_path / "x").write_text(
        json.dumps({"annotations": [{"namespace": namespace, "data": data}]})
    )
    beats = meltk.stages.beats(meltk.load(np.zeros(64000), 16000), beats=tmp_path / "x").beats
    assert (beats.metre, beats.downbeats.tolist()) == ("3/4", [0.5, 2, 3.5])


def test_the_points_of_a_stylised_pitch_tier_are_joined_as_praat_joins_them(tmp_path):
    tier = call("Create PitchTier", "x", 0, 2)
    for time, hz in ((0.5, 200), (1, 300), (1.5, 250)):
        call(tier, "Add point", time, hz)
    tier.save(str(tmp_path / "x"))
    times = np.array([0.6, 0.75, 1.2])
    theirs = [call(tier, "Get value at time", time) for time in times]
    np.testing.assert_allclose(meltk.read_melody(tmp_path / "x").at(times), theirs, rtol=1e-3)


def test_jams_with_empty_and_several_contours(tmp_path, caplog):
    def contour(hz):
        return {
            "namespace": "pitch_hz",
            "data": [{"time": i / 100, "value": hz} for i in range(9) if hz],
        }

    content = json.dumps({"annotations": [contour(0), contour(220), contour(330)]})
    assert read(tmp_path, content).pitch[0] == 220
    assert "several parts" in caplog.text
    assert read(tmp_path, content, part=2).pitch[0] == 330
    assert not read(tmp_path, json.dumps({"annotations": [contour(0)]})).voiced.any()


@pytest.mark.parametrize(
    "name",
    [
        "x.txt",
        "x.csv",
        "x.jams",
        "x.PitchTier",
        "x.notes.csv",
        "x.lab",
        "x.mid",
        "x.musicxml",
        "x.npz",
    ],
)
def test_meltk_reads_all_that_it_writes(tmp_path, tracked, name):
    meltk.write(
        tracked, tmp_path / name, **({"tempo": 120, "downbeat": 0} if "xml" in name else {})
    )
    notes = meltk.read_notes(tmp_path / name)
    assert notes.keys.tolist() == [64, 67, 69, 67, 64]
    np.testing.assert_allclose(notes.onsets, [1, 1.5, 2, 2.75, 3], atol=0.06)


@pytest.mark.parametrize("name", ["x.PitchTier", "x.notes.csv", "x.mid", "x.jams"])
def test_meltk_reads_the_silence_that_it_writes(tmp_path, name):
    meltk.write(melody_of([0] * 9), tmp_path / name)
    assert not meltk.read_melody(tmp_path / name).voiced.any()


pitches = st.lists(
    st.just(0.0) | st.floats(30, 4000) | st.floats(-4000, -30), min_size=1, max_size=40
)


@given(
    pitches,
    st.sampled_from([0.001, 0.01, 256 / 44100]),
    st.sampled_from([text.mirex, text.csv, jams_export.contour]),
)
def test_a_melody_that_we_write_we_read_back(hz, hop, write):
    melody = melody_of(hz, hop)
    found = annotations.parse_line(write(melody).encode(), "x")
    np.testing.assert_allclose(found.times, melody.times, atol=1e-6)
    np.testing.assert_allclose(found.frequencies, melody.frequencies, atol=1e-3)


@given(st.lists(st.tuples(st.floats(0, 1e4), st.floats(0.01, 100)), max_size=20))
def test_segments_that_we_write_we_read_back(spans):
    segments = np.cumsum(np.reshape(spans, (-1, 2)), axis=1)
    found = annotations.parse_segments(text.segments(segments, "vocal").encode(), "x")
    np.testing.assert_allclose(found, segments, atol=1e-4)


@given(st.lists(st.lists(st.just(0.0) | st.floats(30, 4000), min_size=3, max_size=3), min_size=1))
def test_multipitch_that_we_write_we_read_back(frames):
    written = text.multipitch(np.arange(len(frames)) / 100, np.array(frames))
    for found, row in zip(
        annotations.parse_multipitch(written.encode(), "x")[1], frames, strict=True
    ):
        np.testing.assert_allclose(found, [hz for hz in row if hz], atol=1e-3)


PIECES = [
    "0",
    "1",
    "220",
    ".",
    ",",
    ";",
    "\t",
    " ",
    "\n",
    "\n",
    "-",
    "e9",
    "nan",
    '"',
    "time",
    "f0",
    "{",
]


@settings(max_examples=400)
@given(
    st.binary(max_size=60)
    | st.lists(st.sampled_from(PIECES), max_size=30).map("".join).map(str.encode)
)
def test_any_bytes_give_a_result_or_our_error(data):
    for parse in (
        annotations.parse_line,
        annotations.parse_segments,
        annotations.parse_multipitch,
        annotations.parse_beats,
        annotations.parse_guide,
    ):
        for name in ("name.txt", "name.pv"):
            try:
                assert parse(data, name) is not None
            except MeltkError as error:
                assert str(error).startswith(name)


def _frames(header, form):
    rows = (form.format(t=t, ms=1000 * t, minutes=t / 60) for t in 0.5 + np.arange(100) / 100)
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    "text",
    [
        _frames("timeMs,frequencyHz", "{ms:.0f},220"),
        _frames("time (µs),f0", "{ms:.0f}000,220"),
        _frames("time (min),f0", "{minutes:.9f},220"),
        _frames("time,unvoiced,f0", "{t:.2f},0,220"),
        "onsetMs,offsetMs,midiPitch\n500,1500,57",
        "start_time_s,end_time_s,pitch_midi,velocity,pitch_bend\n0.5,1.5,57,80,1,1,1,0,1",
    ],
    ids=lambda text: text.split("\n")[0],
)
def test_a_headers_units_and_senses_are_honoured(text, tmp_path):
    (tmp_path / "x.csv").write_text(text, "utf-8")
    notes = meltk.read_notes(tmp_path / "x.csv")
    assert (*notes.onsets, *notes.offsets, *notes.keys) == pytest.approx((0.5, 1.5, 57), abs=1e-3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("start_sample,end_sample,pitch\n4000,12000,57", "count samples.*time_unit"),
        ("onset (ticks),duration (ticks),midi\n480,960,57", "count ticks"),
        ("onset_beats,duration_beats,midi\n1,2,57", "count beats.*time_step"),
        (_frames("time,log_f0", "{t:.2f},5.39"), "too low to be Hz"),
        (_frames("time,period", "{t:.2f},0.0045"), "too low to be Hz"),
    ],
    ids=range(5),
)
def test_what_is_not_seconds_or_hz_is_refused(text, cause, tmp_path):
    (tmp_path / "x.csv").write_text(text)
    with pytest.raises(meltk.MeltkError, match=cause):
        meltk.read_notes(tmp_path / "x.csv")
