"""The parts of the runtime that stand in for Python's own: frozen classes, and threads."""

import dataclasses
import itertools
import pickle
import threading
import time
from typing import Annotated

import pytest
import typer
from meltk_tools import parser

import meltk
from meltk.dsp import stft
from meltk.io.stream import pipelined
from meltk.runtime import parallel, spelling
from meltk.runtime.frozen import Frozen


class Bar(Frozen):
    number: int
    beats: int = 4
    marks: list = dataclasses.field(default_factory=list)


def test_a_frozen_class_takes_its_values_as_a_dataclass_does():
    assert dataclasses.asdict(Bar(1)) == {"number": 1, "beats": 4, "marks": []}
    assert Bar(1).marks is not Bar(1).marks
    assert dataclasses.replace(Bar(1, marks=["fine"]), beats=3) == Bar(1, 3, ["fine"])
    assert repr(Bar(beats=3, number=2)) == "Bar(number=2, beats=3, marks=[])"
    assert pickle.loads(pickle.dumps(Bar(1))) == Bar(1) != Bar(2)
    assert len({Bar(1, 4, ()), Bar(1, 4, ()), Bar(1, 3, ())}) == 2


@pytest.mark.parametrize(
    "make", [Bar, lambda: Bar(1, 2, [], 3), lambda: Bar(1, number=1), lambda: Bar(1, bars=2)]
)
def test_a_frozen_class_refuses_missing_and_stray_values(make):
    with pytest.raises(TypeError, match=r"^Bar "):
        make()


def test_a_frozen_class_cannot_be_changed():
    bar = Bar(1)
    with pytest.raises(dataclasses.FrozenInstanceError):
        bar.beats = 3
    with pytest.raises(dataclasses.FrozenInstanceError):
        del bar.beats


@pytest.mark.parametrize("count", [1, 2])
def test_background_work_keeps_to_the_threads_and_to_the_callers_spelling(count):
    def work():
        return threading.current_thread(), spelling.flag("max_duration")

    token = spelling.at_shell.set(True)
    try:
        with meltk.threads(count):
            thread, flag = parallel.in_background(work)()
    finally:
        spelling.at_shell.reset(token)
    assert (thread is threading.current_thread(), flag) == (count == 1, "--max-duration")


@pytest.mark.parametrize("count", [1, 2])
def test_pipelined_work_is_done_in_order_and_never_twice_at_once(count):
    sums = [0]

    def work(number):
        before = sums[-1]
        time.sleep(0.001)  # so that another thread could step in
        sums.append(before + number)
        return sums[-1]

    with meltk.threads(count):
        assert [*pipelined(work, range(1, 6))] == [1, 3, 6, 10, 15]
        assert [*pipelined(work, [])] == []


def test_a_window_has_the_nearest_fast_size():
    sizes = [stft.window_size(samples, 1) for samples in (0, 14, 22, 742, 4096, 4300)]
    assert sizes == [4, 12, 20, 750, 4096, 4320]


def test_commands_work_without_typers_internals(monkeypatch, capsys):
    def command(count: Annotated[int, typer.Option(help="How many.")] = 1):
        return count

    def gone(*arguments):
        raise AttributeError

    monkeypatch.setattr(parser._Grouped, "_by_heading", gone)
    with pytest.raises(SystemExit):
        parser.parse("meltk-x", command, ["--help"])
    assert "How many." in capsys.readouterr().out

    make_parser, calls = parser._Grouped.make_parser, itertools.count()
    monkeypatch.setattr(  # our own call is the first; typer's still works
        parser._Grouped, "make_parser", lambda *a: make_parser(*a) if next(calls) else gone()
    )
    assert parser.parse("meltk-x", command, ["--count", "3"])[0]() == 3
