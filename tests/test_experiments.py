import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.io import savemat

import meltk
from experiments import datasets, demo
from meltk.io import readers
from tests.helpers import RATE, needs_posix, sh, tone

pytestmark = needs_posix

ROOT = Path(__file__).parent.parent
SMALL = "SETS=adc2004 FRONTS='none hpss' CANDIDATES=cqt TRACKERS='viterbi dual'"


@pytest.fixture
def make(folder, song):
    for name in ("pop1", "pop2"):
        demo.save(song, folder / "data/adc2004", name)

    def run(arguments, status=0):
        places = f"DATA={folder}/data OUT={folder}/out"
        return sh(f"MAKEFLAGS= make -C {ROOT} VENV= PYTHON=python {places} {arguments}", status)

    return run


def stages_run(done):
    lines = done.stdout.decode().splitlines()
    return sorted(line.split("'")[1] for line in lines if line.startswith("meltk-batch"))


@pytest.mark.slow
def test_the_rules_share_stages_and_rebuild_only_what_changed(make, folder):
    first = make(f"-j2 ablation {SMALL}")
    assert stages_run(first) == [
        *["f0cands -m cqt"] * 2,
        "hpss",
        *["track"] * 2,
        *["track -m dual"] * 2,
    ]
    mean = json.loads((folder / "out/runs/adc2004/hpss/cqt/viterbi/melody.json").read_text())[
        "mean"
    ]
    assert mean["raw_pitch_accuracy"] > 0.9
    plain = json.loads((folder / "out/runs/adc2004/cqt/viterbi/melody.json").read_text())["mean"]
    rpa, without = (100 * scores["raw_pitch_accuracy"] for scores in (mean, plain))
    gain = f"{round(rpa - without, 1) + 0:+.1f}"  # the two clips are the same
    assert f"| viterbi | hpss | {rpa:.1f} ({gain} [{gain}, {gain}]) |" in first.stdout.decode()
    assert (folder / "out/tables/ablation.png").read_bytes().startswith(b"\x89PNG")

    make(f"--question {folder}/out/tables/ablation.md {SMALL}")
    changed = make(f"--dry-run ablation {SMALL} stage.hpss='hpss --iterations 5'")
    assert stages_run(changed) == [
        "f0cands -m cqt",
        "hpss --iterations 5",
        "track",
        "track -m dual",
    ]

    done = folder / "out/runs/adc2004/hpss/done"
    make(f"{done} stage.hpss='hpss --start 99'", status=2)
    assert not done.exists()


def test_every_experiment_has_rules_and_valid_stages(make):
    from meltk_tools.pipeline import recipe_of

    pipelines = set(stages_run(make("--dry-run results")))
    assert len(pipelines) > 30
    assert all(recipe_of(pipeline).steps for pipeline in pipelines)
    assert all(
        f"make {name} " in make("help").stdout.decode() for name in ("reproduce", "han", "demo")
    )


def test_a_missing_set_says_where_it_comes_from(make):
    message = make("tachibana", status=2).messages[0]
    assert all(part in message for part in ("mirex05 holds no clips", "LabROSA", "NAMEREF.txt"))


def test_the_demo_takes_any_songs_name(make, folder):
    shutil.copy("song.wav", "it's $(HOME) `x`.wav")
    make(f"""demo SONG="{folder}/it's "'$(HOME) `x`.wav'""")
    assert meltk.read_melody("out/demo/melody.txt").voiced.mean() > 0.5


def test_mir1k_as_it_is_downloaded(tmp_path):
    for part in ("Wavfile", "PitchLabel"):
        (tmp_path / "mir1k/MIR-1K" / part).mkdir(parents=True)
    for name in ("ariel_1_01", "amy_1_01"):
        stereo = np.column_stack([tone(100, 1), 0.1 * tone(440, 1)])
        soundfile.write(tmp_path / f"mir1k/MIR-1K/Wavfile/{name}.wav", stereo, RATE)
        (tmp_path / f"mir1k/MIR-1K/PitchLabel/{name}.pv").write_text("69\n" * 49)
    datasets.main(tmp_path / "out", tmp_path / "mir1k/validation", 0)
    assert [path.name for path in (tmp_path / "out/files").iterdir()] == ["ariel_1_01.wav"]
    voice = soundfile.read(tmp_path / "out/stems/ariel_1_01.voice.wav")[0]
    np.testing.assert_allclose(voice, tone(440, 1), atol=0.01)
    assert meltk.read_melody(tmp_path / "out/references/ariel_1_01.txt").pitch[50] == 440


def test_bach10_as_it_is_downloaded(tmp_path):
    (tmp_path / "bach10/01-A").mkdir(parents=True)
    for name in ("01-A", "01-A-violin"):
        soundfile.write(tmp_path / f"bach10/01-A/{name}.wav", tone(440, 0.1), RATE)
    savemat(tmp_path / "bach10/01-A/01-A-GTF0s.mat", {"GTF0s": [[69.0, 0], [57, 57]]})
    datasets.main(tmp_path / "out", tmp_path / "bach10", None)
    times, frames = readers.read_multipitch(tmp_path / "out/references/01-A.txt")
    assert (times.tolist(), [list(f) for f in frames]) == ([0.023, 0.033], [[440, 220], [220]])


def test_a_batch_gives_each_song_its_own_file(folder):
    for name, span in (("a", "1\t2"), ("b", "2\t3")):
        shutil.copy("song.wav", f"{name}.wav")
        Path(f"{name}.lab").write_text(span)
    sh("meltk-batch 'hpss | track --segments {}.lab' a.wav b.wav -o out -j 1")
    starts = [meltk.read_melody(f"out/{name}.txt").voiced_segments()[0, 0] for name in "ab"]
    assert starts == pytest.approx([1, 2], abs=0.02)
