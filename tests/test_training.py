"""The parts of training that need no data."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile

import meltk
from experiments.preparation import arranged, chords
from experiments.training import install, record
from experiments.training.average import averaged
from experiments.training.mixer import KINDS, Mixer
from meltk.models import weights
from meltk.models.weights import Weights


def test_an_average_lies_between_its_networks_and_says_how_it_was_made():
    trained = Weights({"a.weight": np.array([4.0, 0.0])}, {"recipe": {"seed": 1}, "validation": {}})
    earlier = Weights({"a.weight": np.array([0.0, 8.0])}, name="earlier.npz")
    mean = averaged(trained, earlier, 0.25)
    assert mean["a.weight"].tolist() == [3, 2]
    made = {"seed": 1, "averaged_with": {"weights": earlier.label, "share": 0.25}}
    assert mean.about == {"recipe": made}  # the scores were those of other weights


def test_a_changed_share_scales_the_others_alike(tmp_path):
    kinds = Mixer(tmp_path, 100, shares={"chorales": 1 + KINDS["chorales"].share}).kinds
    assert sum(kind.share for kind in kinds.values()) == pytest.approx(1)
    assert kinds["sung"].share == pytest.approx(KINDS["sung"].share / 2)


def test_a_share_for_an_unknown_pool_names_the_pools(tmp_path):
    with pytest.raises(SystemExit, match="no pool choir; there are sung, voices"):
        Mixer(tmp_path, 100, shares={"choir": 0.1})


@pytest.fixture
def tiny_run(folder, monkeypatch):
    """Train the real melody network for a few steps on one song, until a step if one is given."""
    torch = pytest.importorskip("torch")
    from experiments.training import stems, train

    for copy in "abc":  # a pool must be longer than an example
        for suffix in (".wav", "REF.txt"):
            shutil.copy(f"song{suffix}", copy + suffix)
    stems.main(folder, folder / "pools/own.npz")
    monkeypatch.setattr(torch, "compile", lambda function, **_: function)
    monkeypatch.setattr(train, "EXAMPLES", 1)
    whole_task = train.task

    def run(name, *flags, stop_at=None):
        def validate(path):
            if weights.read(path).about["steps"] == stop_at:
                raise KeyboardInterrupt
            return {}

        monkeypatch.setattr(train, "task", lambda o: replace(whole_task(o), validate=validate))
        usual = ["--steps", "5", "--checkpoint-every", "2", "--validate-every", "1"]
        monkeypatch.setattr(sys, "argv", ["train", "pools", name, *usual, *flags])
        train.main()
        return weights.read(f"{name}/net.npz")

    return run


@pytest.mark.slow
def test_a_run_that_stops_and_resumes_ends_as_one_that_never_stopped(tiny_run):
    whole = tiny_run("whole")
    with pytest.raises(KeyboardInterrupt):
        tiny_run("broken", stop_at=4)
    assert weights.read("broken/step-3.npz").label != whole.label
    Path("broken/step-1.npz").unlink()
    with pytest.raises(SystemExit, match="broken was started with other steps; remove it"):
        tiny_run("broken", "--steps", "50")
    assert tiny_run("broken").label == whole.label
    assert not Path("broken/step-1.npz").exists()  # it went on from its checkpoint
    logged = Path("broken/validation.jsonl").read_text().splitlines()
    assert [json.loads(line)["steps"] for line in logged] == [1, 2, 3, 4, 5]


def test_the_losses_keep_to_the_chosen_device():
    """PyTorch's `meta` device has no numbers, but refuses the CPU's tensors as a GPU does."""
    torch = pytest.importorskip("torch")
    from experiments.training import head, train
    from experiments.training.rhythm import train as rhythm

    def on_device(array):
        return torch.empty(1, *np.shape(array), device="meta")

    audio, level = np.zeros(256 * 320, "f"), np.ones(256, "f")
    spectrograms = train.inputs.spectrograms(audio, level, "hpss")
    arrays = spectrograms, train.features.timbre(spectrograms), level, np.zeros((256, 4))
    network = train.Network().to("meta")
    summary = np.zeros((network.summary.weight.shape[1], 256))
    heard = rhythm.features.onsets(audio, level), rhythm.features.harmony(audio, level)
    labels = level[:64], arrays[3], arrays[3]
    losses = [
        train.loss_of(network, train.Batch(*map(on_device, arrays))),
        head.loss_of(network, [on_device(summary), on_device(arrays[3])]),
        rhythm.loss_of(rhythm.Network().to("meta"), rhythm.Batch(*map(on_device, heard + labels))),
    ]
    assert [loss.device.type for loss in losses] == ["meta"] * 3


def test_a_run_remembers_every_commit_that_had_a_part_in_it(tmp_path, monkeypatch):
    for commit, remembered in (("a1", "a1"), ("a1", "a1"), ("b2-dirty", "a1 b2-dirty")):
        monkeypatch.setattr(record, "commit", lambda commit=commit: commit)
        assert record.begin(tmp_path, {"shares": [("low", 0.1)]}) == remembered


def test_only_weights_of_committed_code_are_installed(tmp_path):
    result, shipped = tmp_path / "results/net/net.npz", tmp_path / "package/net/net.npz"
    for path in (result, shipped):
        path.parent.mkdir(parents=True)
    shipped.write_bytes(b"old")
    arrays = {"stem.weight": np.ones(2)}
    Weights(arrays, {"commit": "b2", "recipe": {"start": {"commit": "a1-dirty"}}}).save(result)
    with pytest.raises(SystemExit, match=r"uncommitted code \(a1-dirty\)"):
        install.main(tmp_path / "results", tmp_path / "package")
    assert shipped.read_bytes() == b"old"
    Weights(arrays, {"commit": "b2", "recipe": {"start": {"commit": "a1"}}}).save(result)
    install.main(tmp_path / "results", tmp_path / "package")
    assert shipped.read_bytes() == result.read_bytes()


def test_a_start_from_weights_that_stay_shipped_needs_no_history(tmp_path):
    results, package = tmp_path / "results", tmp_path / "package"
    base = Weights({"stem.weight": np.zeros(2)}, {"commit": "a1-dirty"})
    for folder in (results, package):
        folder.mkdir()
    base.save(package / "base.npz")
    base.save(package / "tuned.npz")
    about = {"commit": "b2", "recipe": {"start": {"weights": base.label, **base.about}}}
    Weights({"stem.weight": np.ones(2)}, about).save(results / "tuned.npz")
    install.main(results, package)
    assert (package / "tuned.npz").read_bytes() == (results / "tuned.npz").read_bytes()
    (package / "base.npz").unlink()
    with pytest.raises(SystemExit, match=r"uncommitted code \(a1-dirty\)"):
        install.main(results, package)


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_training_needs_no_shipped_weights_and_a_trial_has_its_own_folder(tmp_path):
    def recipe(*settings):
        command = ["make", "-n", "train", "VENV=", f"OUT={tmp_path}", "DATA=music", *settings]
        root = Path(__file__).parent.parent
        return (
            subprocess.check_output(command, cwd=root, text=True).replace(str(tmp_path), "").split()
        )

    def written(words):
        return {word for word in words if word.startswith("/training/") and ".npz" in word}

    real, trial = recipe(), recipe("STEPS=10", "SHARE=0.05")
    assert not [word for word in real if word.startswith("meltk/")]
    assert "/training/full/results/models/net/net.npz" in written(real)
    assert len(written(trial)) == len(written(real))
    assert not written(trial) & written(real)
    for script in ("mir1k", "chords", "arranged"):
        assert f"experiments.preparation.{script}" in real


def _arrangement(path, *blocks):
    """Write a piece at 60 quarters a minute, and 120 from the third; two beats a chord."""
    tempos = [
        mido.MetaMessage("set_tempo", tempo=t, time=at) for t, at in ((10**6, 0), (500000, 2))
    ]
    tracks = [mido.MidiTrack(tempos)]
    for channel, (name, stacks) in enumerate([("melody", [[72], [74]]), *blocks]):
        tracks.append(mido.MidiTrack([mido.MetaMessage("track_name", name=name)]))
        for keys in stacks:
            tracks[-1] += [mido.Message("note_on", note=key, channel=channel) for key in keys]
            tracks[-1] += [
                mido.Message("note_off", note=key, channel=channel, time=2 * (key == keys[0]))
                for key in keys
            ]
    path.parent.mkdir(parents=True, exist_ok=True)
    mido.MidiFile(ticks_per_beat=1, tracks=tracks).save(path)


def test_each_kind_of_source_gives_an_arrangements_chords_in_its_own_seconds(tmp_path):
    from music21 import harmony, note, stream

    sources, folder = tmp_path / "sources", tmp_path / "train/set"
    blocks = "chords", [[52, 55, 60], [55, 59, 62, 65]]
    _arrangement(folder / "own.mid", blocks)
    _arrangement(sources / "blocks.mid", blocks)
    (sources / "roman.rntxt").write_text("Time Signature: 4/4\nm1 C: I6 b3 V7\n")
    (sources / "timed.lab").write_text("0 2 C:maj\n2 3 G:7\n")
    bar = stream.Measure()
    for symbol in ("C", "G7"):
        bar.append([harmony.ChordSymbol(symbol), note.Note(type="half")])
    stream.Score([stream.Part([bar])]).write("musicxml", sources / "symbols.musicxml")
    for name in ("blocks", "roman", "timed", "symbols", "none"):
        _arrangement(folder / f"{name}.mid")
    chords.main(tmp_path, sources)
    written = {path.stem: path.read_text() for path in folder.glob("*.chords")}
    expected = "0.000\t2.000\tC:maj\n2.000\t3.000\tG:7\n"
    assert written == dict.fromkeys(["own", "blocks", "roman", "timed", "symbols"], expected)


@pytest.mark.skipif(not shutil.which("wildmidi"), reason="needs WildMIDI")
def test_an_excerpt_sounds_the_tune_that_its_reference_gives(tmp_path):
    _arrangement(tmp_path / "set/set_a.mid", ("piano", [[36], [43]]))
    (tmp_path / "list").write_text("name\tprogram\tstart\tsemitones\nset_a\t73\t0\t2\n")
    arranged.main(tmp_path, tmp_path / "out", tmp_path / "list")
    assert np.loadtxt(tmp_path / "out/set_a-73.txt").tolist() == [[0, 2, 74], [2, 3, 76]]
    audio = meltk.load(tmp_path / "out/set_a-73.ogg").audio
    reference = np.loadtxt(tmp_path / "out/set_a-73REF.txt")[:, 1]
    for second in (1, 2):
        spectrum = np.abs(np.fft.rfft(audio[16000 * second :][:16000]))  # a bin a hertz
        assert 400 + spectrum[400:].argmax() == pytest.approx(
            reference[100 * second + 50], rel=0.01
        )


def test_a_download_of_mir1k_is_split_and_labelled(song, tmp_path):
    pytest.importorskip("swift_f0")
    from experiments import mir1k
    from experiments.preparation import mir1k as preparation

    stems = [meltk.load(stem, song.rate).audio for stem in (song.backing, song.lead)]
    for part in ("Wavfile", "PitchLabel"):
        (tmp_path / part).mkdir()
    for name in ("amy_1_01", "ariel_1_01"):
        soundfile.write(tmp_path / f"Wavfile/{name}.wav", np.column_stack(stems), 16000)
        (tmp_path / f"PitchLabel/{name}.pv").write_text("0\n60\n" * 99)
    preparation.main(tmp_path / "train")
    (clip,) = mir1k.clips(tmp_path / "train")
    assert clip.name == "amy_1_01"
    assert np.isclose(clip.hz, song.hz, rtol=0.03).mean() > 0.9
