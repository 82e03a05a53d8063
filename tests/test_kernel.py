"""The kernel cache: cold, warm, damaged, read-only, full, and open to others."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from meltk.runtime import tiles
from meltk.runtime.kernel import kernel
from tests.helpers import needs_posix, sh

pytestmark = needs_posix

PROGRAM = """
import sys, numpy as np
from meltk.runtime.kernel import kernel
FACTOR = {factor}
@kernel
def helper(x):
    return x * FACTOR + {term}
@kernel
def fill(x, out):
    for i in range(len(x)):
        out[i] = helper(x[i])
fill(np.arange(6.0)[::-2], out := np.zeros(3, "f"))
print(out.tolist(), "compiled" if "numba" in sys.modules else "loaded")
"""


@pytest.fixture
def run(tmp_path):
    def outcome(factor=2, term=0, before=""):
        script = before + PROGRAM.format(factor=factor, term=term)
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
        done = subprocess.run([sys.executable, "-c", script], capture_output=True, env=environment)
        assert done.stderr == b""
        values, how = done.stdout.decode().rsplit(maxsplit=1)
        assert values == str([float(x * factor + term) for x in (5, 3, 1)])
        return how

    return outcome


def test_a_kernel_is_compiled_again_when_its_constants_or_helpers_change(run):
    assert [run(), run(), run(factor=3), run(term=1), run()] == [
        "compiled",
        "loaded",
        "compiled",
        "compiled",
        "loaded",
    ]


TABLE = """
import sys, numpy as np
from meltk.runtime.kernel import kernel
TABLE = np.ones(5000)
TABLE[2500] = float(sys.argv[1])
NESTED = (TABLE, TABLE)
@kernel
def direct(out):
    out[0] = TABLE[2500]
@kernel
def nested(out):
    out[0] = NESTED[1][2500]
for look_up in (direct, nested):
    look_up(out := np.zeros(1))
    print(out[0])
"""


def test_a_kernel_is_compiled_again_when_an_array_of_constants_changes(tmp_path):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    for value in ("2.0", "2.000000000001"):
        printed = subprocess.check_output([sys.executable, "-c", TABLE, value], env=environment)
        assert printed.decode().split() == [value, value]


@pytest.mark.parametrize(
    "before",
    [
        "import os; os.environ['MELTK_PLAIN_NUMBA'] = '1'",
        "import numba.core.ccallback as c; del c.CFunc.native_name",
    ],
)
def test_plain_numba_gives_the_same_values_and_keeps_no_files(run, tmp_path, before):
    assert [run(before=before), run(before=before)] == ["compiled", "compiled"]
    assert not list(tmp_path.rglob("meltk_*"))


def test_avx_can_be_turned_off_as_in_numba():
    script = "from meltk.runtime import cache; print(cache.processor()[1])"
    environment = {**os.environ, "NUMBA_ENABLE_AVX": "0"}
    features = subprocess.check_output([sys.executable, "-c", script], env=environment)
    assert b"+avx" not in features


@pytest.mark.parametrize("spoil", [lambda data: b"", lambda data: data[:-9] + b"\xcc" * 9])
def test_a_damaged_file_costs_one_compilation(run, tmp_path, spoil):
    run()
    (path,) = tmp_path.rglob("meltk_*")
    path.write_bytes(spoil(path.read_bytes()))
    assert [run(), run()] == ["compiled", "loaded"]


def test_code_is_not_loaded_from_where_others_can_write(run, tmp_path):
    run()
    (path,) = tmp_path.rglob("meltk_*")
    path.parent.chmod(0o777)
    assert run() == "compiled"
    path.parent.chmod(0o755)
    path.chmod(0o666)
    assert run() == "compiled"
    path.chmod(0o444)
    path.parent.chmod(0o555)
    assert run() == "loaded"


def test_code_that_is_not_trusted_is_explained_once(run, tmp_path):
    run()
    (path,) = tmp_path.rglob("meltk_*")
    path.parent.chmod(0o775)
    log = tmp_path / "log"
    run(before=f"import logging; logging.basicConfig(filename={str(log)!r})")
    assert log.read_text().count("because other users can write there") == 1


def test_a_full_disk_costs_a_compilation_and_leaves_nothing(run, tmp_path):
    assert (
        run(before="import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (64, 64))")
        == "compiled"
    )
    assert not list(tmp_path.rglob("meltk_*"))


def test_a_kernel_that_allocates_falls_back_to_numba():
    @kernel
    def doubled(x, out):
        out[:] = 2 * x

    doubled(np.arange(3.0), out := np.zeros(3))
    assert out.tolist() == [0, 2, 4]
    with pytest.raises(ValueError, match="cannot assign"):
        doubled(np.arange(2.0), out)


SQUARES = """
import sys, numba, numpy as np
from meltk.dsp import stft
if sys.argv[1] == "second":
    numba.vectorize(["f4(f4)"])(lambda x: x**2)  # as librosa does
spectrum = np.random.default_rng(0).normal(size=(9, 200)).astype("f").view("F")
sys.stdout.buffer.write(stft.power(spectrum).tobytes())
"""


def test_a_kernel_rounds_alike_whatever_was_compiled_before_it(tmp_path):
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", SQUARES, turn],
            env={**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / turn)},
        )
        for turn in ("first", "second")
    )
    assert len(first) == 3600
    assert first == second


def test_tiles_compute_what_their_numpy_forms_say():
    def layer(x, weights, out):
        tile = tiles.add(tiles.load(x, 3, 5), tiles.load(weights, 0, 0))
        tile = tiles.subtract(tiles.add_outer(tile, x, 1, 2, weights, 16), tiles.load(x, 0, 1))
        tiles.store(tiles.maximum(tile, tiles.zeros()), out, 4, 17)

    x, weights = np.random.default_rng(0).normal(size=(2, 400)).astype("f")
    layer(x, weights, plain := np.zeros(400, "f"))
    kernel(layer)(x, weights, compiled := np.zeros(400, "f"))
    assert plain.any()
    np.testing.assert_allclose(compiled, plain, atol=1e-6)


@pytest.mark.slow
def test_narrower_vectors_give_the_same_melody(folder):
    sh("meltk-track song.wav -o native.txt")
    sh("NUMBA_CPU_NAME=generic NUMBA_CACHE_DIR=cache meltk-track song.wav -o generic.txt")
    assert list(Path("cache").rglob("meltk_in_pairs_*"))
    np.testing.assert_allclose(np.loadtxt("generic.txt"), np.loadtxt("native.txt"), atol=0.05)


STAND_IN = """
import time
with open("log", "a", buffering=1) as log:
    print("begun", file=log), time.sleep(1), print("done", file=log)
"""


def test_of_two_first_runs_one_waits_until_the_other_has_compiled_librosa(tmp_path):
    (package := tmp_path / "librosa").mkdir()
    (package / "__init__.py").touch()
    (package / "beat.py").write_text(STAND_IN)
    script = "from meltk.runtime import guarded; guarded.librosa()"
    command = [sys.executable, "-c", script]
    where = {"cwd": tmp_path, "env": {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}}
    both = [subprocess.Popen(command, **where) for _ in "ab"]
    assert [process.wait() for process in both] == [0, 0]
    assert (tmp_path / "log").read_text().split() == ["begun", "done"] * 2


def test_librosa_compiles_into_our_folder_and_not_into_its_own(tmp_path):
    """So it runs where neither the installation nor a home can be written."""
    (package := tmp_path / "librosa").mkdir()
    (package / "__init__.py").touch()
    (package / "beat.py").write_text(
        "import numba\n@numba.njit('f8(f8)', cache=True)\ndef f(x): return x"
    )
    (package / "__pycache__").touch()  # a file in the folder's place stops even root
    script = (
        "from meltk.runtime import cache, guarded; cache._HERE = cache.Path('/dev/null'); "
        "guarded.librosa()"
    )
    nowhere = {"HOME": "/dev/null", "XDG_CACHE_HOME": "/dev/null", "TMPDIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=nowhere, check=True)
    assert list(tmp_path.glob("meltk-*/librosa/*/*.nbi"))
