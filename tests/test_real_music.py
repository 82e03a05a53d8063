"""Floors on real music, for the runs that are quick. docs/results.md has the full figures."""

import mido
import mir_eval
import numpy as np
import pytest

import meltk
from experiments import mir1k
from meltk import stages
from meltk.evaluate import melody, multipitch, separation
from meltk.io import sources
from meltk.io.export import Form
from meltk.track import multif0
from meltk.types import hertz
from tests.helpers import RATE, melody_of


def means(data, pattern, extract):
    rows = []
    for path in sorted(data.glob(pattern)):
        reference = meltk.read_melody(path.with_name(path.stem.removesuffix("MIDI") + "REF.txt"))
        rows.append(melody.score(reference, extract(meltk.load(path))))
    return [
        100 * np.mean([row[k] for row in rows]) for k in ("raw_pitch_accuracy", "overall_accuracy")
    ]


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
        ("mirex05/train0*.wav", stages.hpss, 84, 73),
        ("mirex05/train0*.wav", lambda b: stages.f0cands(b, "twm"), 80, 65),
        ("mirex05/train0*.wav", lambda b: stages.sep(b, "plca"), 60, 61),
        ("adc2004/*.wav", lambda b: stages.f0cands(b, "imm"), 83, 77),
    ],
    ids=["hpss", "twm", "plca", "imm"],
)
def test_melody_accuracy(data, pattern, before, rpa, oa):
    found = means(data, pattern, lambda bundle: meltk.extract(before(bundle)))
    assert found[0] >= rpa
    assert found[1] >= oa


def test_a_solo_voice_and_its_notes(data, tmp_path):
    bundle = meltk.load(data / "vocadito/vocadito_1.flac")
    reference, tracked = (
        meltk.read_melody(data / "vocadito/vocadito_1_f0.csv"),
        stages.track(bundle),
    )
    assert melody.score(reference, tracked.melody)["overall_accuracy"] >= 0.94
    assert (
        melody.score(reference, meltk.extract(stages.f0cands(bundle, "acf")))["raw_pitch_accuracy"]
        >= 0.96
    )

    def annotated(number):
        rows = np.loadtxt(data / f"vocadito/vocadito_1_notesA{number}.csv", delimiter=",")
        return np.cumsum(rows[:, [0, 2]], axis=1), rows[:, 1]

    def f_measure(notes):
        return mir_eval.transcription.precision_recall_f1_overlap(
            *annotated(1), *notes, offset_ratio=None
        )[2]

    (tmp_path / "x.mid").write_bytes(Form.choose("midi", "-", {}).render(tracked.melody, tracked))
    messages = list(mido.MidiFile(tmp_path / "x.mid"))
    times = np.cumsum([m.time for m in messages])[[m.type.startswith("note") for m in messages]]
    ours = f_measure(
        (times.reshape(-1, 2), hertz(np.array([m.note for m in messages if m.type == "note_on"])))
    )
    print(f"note F-measure {ours:.3f}; between the two annotations {f_measure(annotated(2)):.3f}")
    assert ours >= 0.70


@pytest.mark.parametrize(("guided", "least"), [(True, 9), (False, 7.5)])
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
    assert multipitch.score(sources.read_multipitch(reference), estimate)["accuracy"] >= 0.5
