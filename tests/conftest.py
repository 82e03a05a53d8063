import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

import meltk
from experiments import demo
from tests import band

os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def song():
    """Four seconds of the demo: a rest, then five sung notes."""
    whole = demo.compose()
    end = 4 * whole.rate
    return demo.Song(whole.lead[:end], whole.backing[:end], whole.hz[:400], whole.rate)


@pytest.fixture(scope="session")
def bundle(song):
    return meltk.load(song.lead + song.backing, song.rate)


@pytest.fixture(scope="session")
def tracked(bundle):
    return meltk.stages.track(bundle)


@pytest.fixture
def folder(song, tmp_path, monkeypatch):
    """A working folder that holds song.wav and songREF.txt."""
    demo.save(song, tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("MELTK_DATA"):
        pytest.skip("needs real music: set MELTK_DATA (see docs/data.md)")
    return Path(os.environ["MELTK_DATA"]).resolve()


@pytest.fixture(scope="session", params=[3, 4])
def tune(request):
    """The beats in a bar; a band's tune with notes and chords; its true beats and notes."""
    bundle, times, written = band.perform(request.param)
    return request.param, meltk.stages.chords(meltk.stages.notes(bundle)), times, written
