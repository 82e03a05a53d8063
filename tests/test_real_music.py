"""Floors on real music, for the runs that are quick. docs/results.md has the full figures."""

import numpy as np
import pytest
import soundfile

import meltk
from experiments import datasets, mir1k
from meltk import stages
from meltk.evaluate import melody, multipitch, separation
from meltk.io import readers
from meltk.stages import multif0
from meltk.types import hertz
from tests.helpers import RATE, melody_of, slow, snr


def means(data, pattern, extract):
    rows, paths = [], sorted(data.glob(pattern))
    assert len(paths) >= 9
    for path in paths:
        reference = meltk.read_melody(path.with_name(path.stem.removesuffix("MIDI") + "REF.txt"))
        rows.append(melody.score(reference, extract(meltk.load(path))))
    return [
        100 * np.mean([row[k] for row in rows]) for k in ("raw_pitch_accuracy", "overall_accuracy")
    ]


@pytest.fixture
def scored(data, tmp_path, monkeypatch):
    """Mean percentages of a stage on a set, which is laid out as for docs/results.md."""
    monkeypatch.chdir(data)

    def run(clips, step="track", task="melody", **options):
        folder, *how = clips.split()
        datasets.main(tmp_path / "set", data / folder, *how)
        form = {"melody": "txt", "notes": "npz"}.get(task, task)
        assert not meltk.run_batch([step], tmp_path / "set/files", tmp_path / "out", form).failed
        results = meltk.score(tmp_path / "set/references", tmp_path / "out", task, **options)
        return {name: 100 * value for name, value in results.mean().items()}

    return run


@pytest.mark.parametrize(
    ("clips", "rpa", "oa"),
    [
        ("arranged marked REF", 93, 87.5),
        slow("mir1k/validation 0", 95.5, 92.8),
        ("voices/validation over mir1k/validation", 96, 93.5),
        slow("instruments/validation", 98, 92.5),
        slow("instruments/validation over mir1k/validation", 89.5, 81),
        ("bach10 top", 93, 89.5),
    ],
)
def test_the_validation_figures(scored, clips, rpa, oa):
    found = scored(clips)
    assert found["raw_pitch_accuracy"] >= rpa
    assert found["overall_accuracy"] >= oa


@pytest.mark.slow
def test_target_voice_leaves_real_instruments_out(scored):
    step = "track", {"target": "voice"}
    assert scored("instruments/validation over mir1k/validation", step)["voicing_recall"] < 12


def test_the_notes_of_sight_singing(scored):
    found = scored("ssvd/validation", "notes", "notes", columns="time,end,midi")
    assert found["onset_pitch_f_measure"] >= 80
    assert found["onset_pitch_offset_f_measure"] >= 70


def test_the_notes_of_a_song_alone(scored):
    assert scored("vocadito marked _notesA1", "notes", "notes")["onset_pitch_f_measure"] >= 83


def test_the_notes_of_instruments_on_the_tune(scored):
    found = scored("arranged unmarked REF", "notes", "notes", columns="time,end,midi")
    assert found["onset_pitch_f_measure"] >= 89


def test_the_notes_of_whole_songs(scored):
    found = scored("karaoke", ("notes", {"target": "voice"}), "notes", keys=True, tolerance=0.1)
    assert found["onset_pitch_f_measure"] >= 62


@pytest.mark.parametrize(
    ("clips", "method", "beats", "downbeats"),
    [
        ("gtzan", "net", 86, 73),
        ("beatles suffixed .beats", "net", 95, 95),
        ("gtzan", "librosa", 73, 44),
    ],
)
def test_beats_and_downbeats(scored, clips, method, beats, downbeats):
    found = scored(clips, ("beats", {"method": method}), "beats")
    assert found["f_measure"] >= beats
    assert found["downbeat_f_measure"] >= downbeats


def test_chords(scored):
    found = scored("beatles suffixed .chords", "chords", "chords")
    assert found["majmin"] >= 91.5
    assert found["sevenths"] >= 84.5


PHRASES = {  # MIDI note numbers, and the seconds of each
    "held": ([69], 2.5),
    "repeated": ([67] * 8, 0.3),
    "fast": ([62, 64, 66, 67, 69, 71, 73, 74, 73, 71, 69, 67, 66, 64, 62], 0.11),
}


@pytest.mark.parametrize("phrase", PHRASES)
@pytest.mark.parametrize("name", ["flute", "guitar_nylon", "saxophone", "violin"])
def test_phrases_on_instruments_that_training_never_heard(data, name, phrase):
    paths = {float(p.name.split("-")[0]): p for p in data.glob(f"samples/tonejs_{name}/*.ogg")}
    keys, seconds = PHRASES[phrase]

    def played(key):
        nearest = min(paths, key=lambda own: abs(own - key))
        audio = meltk.load(paths[nearest]).audio
        places = np.argmax(np.abs(audio) > 0.1 * audio.max()) + np.arange(seconds * RATE) * (
            hertz(key) / hertz(nearest)
        )
        edges = np.bartlett(len(places)) * seconds / 0.02  # 10 ms to rise and to fall
        return np.interp(places, np.arange(len(audio)), audio, right=0) * edges.clip(0, 1)

    found = meltk.extract_notes(np.pad(np.concatenate([*map(played, keys)]), RATE), RATE)
    assert found.keys.tolist() == keys
    np.testing.assert_allclose(found.onsets, 1 + seconds * np.arange(len(keys)), atol=0.05)


def test_the_default_enhancement_is_as_good_as_the_papers(data):
    assert means(data, "mirex05/*.wav", lambda b: meltk.extract(stages.hpss(b)))[0] >= 79.6


def test_tachibanas_result_and_the_gain_from_enhancement(data):
    enhanced, _ = means(data, "mirex05/*.wav", lambda b: meltk.extract(stages.hpss(b), paper=True))
    plain, _ = means(
        data,
        "mirex05/*.wav",
        lambda b: meltk.extract(stages.f0cands(b, "cqt", paper=True), paper=True),
    )
    assert enhanced >= max(74, plain + 4)


@pytest.mark.parametrize(
    ("pattern", "before", "rpa", "oa"),
    [
        ("adc2004/[dop]*.wav", stages.f0cands, 90, 88),
        ("mirex05/train0*.wav", stages.f0cands, 89, 88),
        ("adc2004/*.wav", stages.f0cands, 88, 82.4),
        ("mirex05/*.wav", stages.f0cands, 88, 84),
        ("mirex05/train0*.wav", stages.hpss, 84, 73),
        ("mirex05/train0*.wav", lambda b: stages.f0cands(b, "twm"), 80, 65),
        ("mirex05/train0*.wav", lambda b: stages.sep(b, "plca"), 65, 68),
        ("adc2004/*.wav", lambda b: stages.f0cands(b, "imm"), 83, 77),
    ],
    ids=["net-adc-vocal", "net-mirex-vocal", "net-adc", "net-mirex", "hpss", "twm", "plca", "imm"],
)
@pytest.mark.slow
def test_melody_accuracy(data, pattern, before, rpa, oa):
    """The network's floors are loose, for close ones would choose its weights by the test sets."""
    found = means(data, pattern, lambda bundle: meltk.extract(before(bundle)))
    assert found[0] >= rpa
    assert found[1] >= oa


def test_a_solo_voice(data):
    bundle = meltk.load(data / "vocadito/vocadito_1.flac")
    reference = meltk.read_melody(data / "vocadito/vocadito_1_f0.csv")
    assert melody.score(reference, meltk.extract(bundle))["overall_accuracy"] >= 0.94
    plain = meltk.extract(stages.f0cands(bundle, "acf"))
    assert melody.score(reference, plain)["raw_pitch_accuracy"] >= 0.96


@pytest.mark.parametrize(("guided", "least"), [(True, 9.8), (False, 9.5)])
def test_the_voices_sdr_gain_on_every_seventh_mix(data, guided, least):
    gains = []
    for _, voice, backing, hz in list(mir1k.clips(data / "mir1k/validation"))[::7]:
        voice = voice * np.sqrt((backing @ backing) / (voice @ voice))
        lead = stages.sep(
            meltk.load(voice + backing, RATE), melody=melody_of(hz) if guided else None
        )
        gains.append(
            separation.score(voice[None], lead.audio[None], voice + backing)[0]["sdr_gain"]
        )
    assert np.mean(gains) >= least


def test_multif0_on_a_quartet(data):
    reference = sorted(data.glob("bach10/*REF.txt"))[0]
    (song,) = reference.parent.glob(reference.name.replace("REF.txt", ".*"))
    times, pitches = multif0.lines(meltk.load(song), multif0.MultiF0())
    estimate = times, [frame[frame > 0] for frame in pitches]
    assert multipitch.score(readers.read_multipitch(reference), estimate)["accuracy"] >= 0.83


def test_opus_that_changes_its_mode_is_decoded_without_bursts(data):
    paths = list(data.glob("samples/tonejs_flute/*.ogg"))
    assert len(paths) >= 5
    for path in paths:
        theirs, ours = soundfile.read(path)[0], meltk.load(path).audio
        assert np.abs(ours).max() == pytest.approx(np.abs(theirs).max(), rel=0.1)
        assert snr(theirs, ours) > 10  # libsndfile decodes at another rate, with other phases
