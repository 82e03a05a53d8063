import numpy as np
import pytest

import meltk
from meltk import methods, stages, systems
from meltk.dsp import decode
from meltk.export import text
from tests.helpers import fails, scores, sh


@pytest.mark.parametrize("name", systems.SYSTEMS)
def test_a_system_runs_its_steps_with_their_values(bundle, song, name):
    done, steps = stages.track(bundle, system=name), systems.SYSTEMS[name].steps
    assert [(r["stage"], r["method"]) for r in done.meta["stages"]] == [
        (s.stage, s.method) for s in steps
    ]
    for record, step in zip(done.meta["stages"], steps, strict=True):
        assert step.values.items() <= record["parameters"].items()
        assert not step.printed.keys() & step.chosen.keys()
    assert scores(song.hz, done.melody)["raw_chroma_accuracy"] > 0.93


@pytest.mark.parametrize(
    ("name", "pipeline"),
    [
        ("tachibana", "meltk-hpss song.wav | meltk-track --paper"),
        ("rao", "meltk-f0cands -m twm --paper song.wav | meltk-track -m dual --paper"),
        ("durrieu2010", "meltk-f0cands -m imm --paper song.wav | meltk-track --paper"),
        ("han", "meltk-sep -m plca --paper song.wav | meltk-track --paper"),
    ],
)
def test_a_system_is_its_stages_under_paper(folder, name, pipeline):
    assert sh(pipeline).stdout.decode() == text.mirex(meltk.extract("song.wav", system=name))


def test_flags_win_over_a_system(folder):
    sh("meltk-track song.wav --system rao --fmax 700 --steady 3 -o x.npz")
    candidates, tracking = (r["parameters"] for r in meltk.load("x.npz").meta["stages"])
    assert (candidates["fmax"], candidates["r"], tracking["steady"]) == (700, 0.5, 3)
    fails("meltk-track song.wav --system rao --target voice", 2, "--target", "no effect")
    fails("meltk-track song.wav --system han -m dual", 2, "--method", "no effect")


def test_the_papers_detector_is_the_plain_one(bundle):
    plain, full = (stages.vad(bundle, paper=paper) for paper in (True, False))
    assert plain.last("vad")["parameters"]["features"] == "mfcc"
    assert not np.array_equal(plain.segments, full.segments)


def test_separation_records_whose_melody_it_followed(bundle, tracked):
    def followed(start, **options):
        return stages.sep(start, iterations=1, **options).last("sep")["parameters"]["melody"]

    assert followed(bundle) == followed(tracked, paper=True) == "net | viterbi"
    assert followed(bundle, paper=True) == "imm | viterbi"
    assert followed(bundle, melody=tracked.melody) == "given"


def test_with_a_silence_state_pitch_and_voicing_are_one_path(bundle):
    found = stages.f0cands(bundle, "acf")
    c, p = found.candidates, methods.tracking("viterbi", "acf", {}, False)
    path = decode.best_path(c.scores, c.frequencies, p.jump_cost(0.01), c.silence, p.switch_cost)
    melody, sounding = meltk.extract(found), path != decode.SILENT
    assert np.array_equal(melody.voiced, sounding)
    assert np.array_equal(melody.pitch[sounding], c.frequencies[sounding, path[sounding]])


@pytest.mark.parametrize("stage", [stages.hpss, stages.f0cands, stages.track])
def test_paper_says_where_it_has_nothing_to_select(tracked, stage, caplog):
    stage(tracked, paper=True)
    assert caplog.text.count("nothing to select") == 1
