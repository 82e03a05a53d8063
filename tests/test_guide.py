from pathlib import Path

import numpy as np
import pytest

import meltk
from meltk import MeltkError, UsageError, methods, stages
from meltk.io import annotations
from meltk.types import hertz
from tests.helpers import RATE, cents, fails, sh, tone

VIBRATO = 0.3 * np.sin(np.arange(3 * RATE) / 450)


@pytest.fixture(scope="module")
def duet():
    return meltk.load(
        tone(hertz(72 + VIBRATO)) + 0.6 * tone(hertz(57 - VIBRATO), harmonics=12), RATE
    )


@pytest.mark.parametrize("tracker", methods.TRACKERS)
@pytest.mark.parametrize("method", methods.CANDIDATES)
def test_the_melody_keeps_to_the_regions_for_any_candidates(duet, method, tracker):
    found = stages.f0cands(duet, method)
    free = meltk.extract(found, method=tracker, voicing="none")
    guide = [[0.5, 1, 190, 245], [1, 1.5, 450, 600], [1.5, 2, 0, 0]]
    guided = meltk.extract(found, method=tracker, voicing="none", guide=guide)
    for rows, low, high in ((slice(50, 100), 190, 245), (slice(100, 150), 450, 600)):
        pitch = guided.pitch[rows][guided.voiced[rows]]
        assert len(pitch) > 25
        assert low <= pitch.min() <= pitch.max() <= high
    if method != "acf":  # which hears one voice alone
        assert np.median(cents(guided.pitch[50:100], 220)) < 50
    assert not guided.voiced[150:200].any()
    assert np.mean(guided.pitch[220:] == free.pitch[220:]) > 0.95


def test_the_bundle_records_the_guide_so_that_the_result_can_be_rebuilt(folder):
    Path("g.csv").write_text("start;end;low Hz;high Hz\n1;1,5;600;800\n2;2,5;0;0\n")
    sh("meltk-track song.wav --guide g.csv -o a.npz && meltk-track song.wav --guide a.npz -o b.npz")
    assert meltk.load("a.npz").guide.tolist() == [[1, 1.5, 600, 800], [2, 2.5, 0, 0]]
    assert Path("a.npz").read_bytes() == Path("b.npz").read_bytes()
    assert stages.track("a.npz").guide is None


def test_a_faulty_guide_is_refused(folder, tracked):
    Path("g.csv").write_text("1,2,200,300\n3,4,500,400\n")
    fails("meltk-track song.wav --guide g.csv", 1, "g.csv, line 2", "lowest Hz")
    with pytest.raises(UsageError, match="guide takes rows"):
        stages.track(tracked, guide=[[1, 2, 3]])


@pytest.mark.parametrize(
    "text",
    [
        "start,stop,low,high\n1,3,200,300",
        "top Hz,bottom Hz,from,to\n300,200,1,3",
        "Selection\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tHigh Freq (Hz)\n1\t1\t3\t200\t300",
        "start,duration,fmin,fmax\n1,2,200,300",
        "time,duration,from Hz,to Hz\n1,2,200,300",
        "start (ms),end (ms),min,max\n1000,3000,200,300",
    ],
)
def test_a_guides_columns_are_found_by_their_headings(text):
    assert annotations.parse_guide(text.encode(), "g").tolist() == [[1, 3, 200, 300]]


def test_a_region_must_last():
    with pytest.raises(MeltkError, match="line 2: a region must end after it starts"):
        annotations.parse_guide(b"1,2,200,300\n3,3,200,300\n", "g")


def test_a_region_beyond_the_candidates_is_unvoiced_and_told(duet, caplog):
    assert not meltk.extract(stages.f0cands(duet, "cqt"), guide=[[0, 3, 2000, 3000]]).voiced.any()
    assert "outside the candidates' range" in caplog.text
