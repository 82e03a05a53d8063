import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from meltk import MeltkError
from meltk.io import annotations, sources, text
from tests.helpers import melody_of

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
    "omitted rows": "".join(line for line in rows().splitlines(True) if "\t0.0" not in line),
}


def assert_is_the_melody(melody):
    np.testing.assert_allclose(melody.at(np.arange(1, 8) / 100), HZ[1:], atol=1e-3)
    assert not melody.voiced[melody.times < 0.005].any()


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_a_melody(form):
    assert_is_the_melody(annotations.parse_melody(FORMS[form].encode(), "x.csv"))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding):
    assert_is_the_melody(annotations.parse_melody(("Mélodie\n" + rows()).encode(encoding), "x"))


@pytest.mark.parametrize("cell", ["1,221.25", "1.221,25", "1\xa0221,25"])
def test_thousands_separators(cell):
    assert annotations.parse_melody(f"0;220\n0,01;{cell}".encode(), "x").pitch[1] == 1221.25


def test_times_rounded_to_a_millisecond_are_no_gaps():
    lines = "".join(f"{i * 256 / 44100:.3f} 220\n" for i in range(500))
    assert annotations.parse_melody(lines.encode(), "x").voiced.tolist() == [True] * 500


def test_a_tony_export_is_unvoiced_in_its_gaps():
    kept = [*range(100, 150), *range(300, 350)]
    melody = annotations.parse_melody(
        "".join(f"{i * 256 / 44100},220\n" for i in kept).encode(), "x"
    )
    assert np.flatnonzero(melody.voiced).tolist() == kept
    assert melody.sparse


def test_mir1k_pitch_vectors():
    melody = annotations.parse_melody(b"0\r\n69\r\n57.0\r\n", "a_1_01.PV")
    np.testing.assert_allclose(melody.times, [0.02, 0.04, 0.06])
    np.testing.assert_allclose(melody.frequencies, [0, 440, 220])


def test_jams_with_a_list_of_observations():
    values = [{"index": 0, "frequency": hz, "voiced": hz > 0} for hz in HZ]
    data = [{"time": i / 100, "value": v, "confidence": None} for i, v in enumerate(values)]
    file = {"annotations": [{"namespace": "beat"}, {"namespace": "pitch_contour", "data": data}]}
    assert_is_the_melody(annotations.parse_melody(json.dumps(file).encode(), "x.jams"))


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
        ("0 1e999\n", "x, line 1"),
        ("0 220\n0.001 220\n0.002 220\n9e6 220\n", "x spans more than"),
        ('{"annotations": [\n}', "x, line 2: broken JSON"),
        ("hello\n", "x, line 1: expected rows of numbers"),
    ],
)
def test_a_broken_file_gets_its_name_line_and_cause(content, message):
    with pytest.raises(MeltkError) as error:
        annotations.parse_melody(content.encode(), "x")
    assert message in str(error.value)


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
    assert sources.read_segments(tmp_path / "label").tolist() == [[12, 21]]
    np.testing.assert_allclose(sources.read_segments(tmp_path / "melody"), [[0.095, 0.295]])


def test_a_segment_that_runs_backwards_is_refused():
    with pytest.raises(MeltkError, match="x, line 2: a segment cannot run from 5 s to 4 s"):
        annotations.parse_segments(b"1 2\n5 4\n", "x")


pitches = st.lists(
    st.just(0.0) | st.floats(30, 4000) | st.floats(-4000, -30), min_size=1, max_size=40
)


@given(
    pitches,
    st.sampled_from([0.001, 0.01, 256 / 44100]),
    st.sampled_from([text.mirex, text.csv, text.jams]),
)
def test_a_melody_that_we_write_we_read_back(hz, hop, write):
    melody = melody_of(hz, hop)
    found = annotations.parse_melody(write(melody).encode(), "x")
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
        annotations.parse_melody,
        annotations.parse_segments,
        annotations.parse_multipitch,
    ):
        for name in ("name.txt", "name.pv"):
            try:
                assert parse(data, name) is not None
            except MeltkError as error:
                assert str(error).startswith(name)
