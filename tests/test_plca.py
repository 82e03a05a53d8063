import numpy as np
import parselmouth
import pytest
import soundfile
from scipy.special import logsumexp
from scipy.stats import norm

import meltk
from meltk import stages
from meltk.io import readers
from meltk.separate.plca import latent
from meltk.vad import detector
from tests.helpers import RATE, cents, fails, sh, tone


@pytest.fixture
def problem():
    rng = np.random.default_rng(0)
    magnitude = (rng.random((300, 4)) ** 3 @ rng.random((4, 30)) ** 3).astype("f")
    return magnitude, latent.Model.random(rng, magnitude, 5)


def test_an_iteration_follows_equations_2_to_5(problem):
    magnitude, model = problem
    joint = model.weights[:, :, None].astype(float) * model.spectra
    counts = magnitude[:, None] * joint / joint.sum(axis=1, keepdims=True)
    latent.fit(model, magnitude, 1)
    np.testing.assert_allclose(model.weights, counts.sum(axis=2), rtol=1e-4)
    np.testing.assert_allclose(
        model.spectra, counts.sum(0) / counts.sum((0, 2))[:, None], rtol=1e-4
    )


@pytest.mark.parametrize("fixed", [0, 3])
def test_em_never_lowers_the_likelihood_and_fixed_marginals_stay(problem, fixed):
    magnitude, model = problem
    before, curve = model.spectra.copy(), []
    for _ in range(30):
        latent.fit(model, magnitude, 1, fixed=fixed)
        joint = model.weights.astype(float) @ model.spectra
        curve.append(np.sum(magnitude * np.log(joint / joint.sum())) / magnitude.sum())
    assert np.all(np.diff(curve) > -1e-7)
    assert curve[-1] > curve[0] + 0.01
    assert np.array_equal(model.spectra[:fixed], before[:fixed])
    assert not np.allclose(model.spectra[fixed:], before[fixed:])


def test_a_component_that_is_off_in_a_frame_stays_off_and_a_faint_one_stays_on(problem):
    magnitude, model = problem
    model.weights[:10, 0], model.weights[10:20, 0] = 0, 1e-38
    latent.fit(model, magnitude, 3)
    assert not model.weights[:10, 0].any()
    assert model.weights[10:20, 0].min() > 1e-20  # far above the slow, denormal numbers


def test_no_vocal_part_gives_a_silent_lead_and_one_line(folder):
    (folder / "none.txt").write_text("")
    done = sh("meltk-vad song.wav --segments none.txt | meltk-sep -m plca -o out.npz")
    assert len(done.messages) == 1
    assert "no vocal segment" in done.messages[0]
    assert not meltk.extract("out.npz").voiced.any()


def test_no_part_without_voice_still_gives_the_melody_and_one_line(bundle, song, caplog):
    lead = stages.sep(stages.vad(bundle, segments=np.array([[0, 4]])), "plca")
    assert ["quietest" in m for m in caplog.messages if "compiling" not in m] == [True]
    assert np.mean(cents(meltk.extract(lead).pitch, song.hz)[song.hz > 0] < 50) > 0.7


def test_detector_odds_are_those_of_two_gaussian_mixtures():
    model = detector.read(detector.SHIPPED["full"])
    x = model.means[:, :3].reshape(6, -1) + 0.1
    density = norm.logpdf(x[:, None, None], model.means, np.sqrt(model.variances)).sum(axis=3)
    classes = logsumexp(density + np.log(model.weights), axis=2)
    assert x.shape[1] == detector.FEATURES
    np.testing.assert_allclose(model.log_odds(x), classes[:, 1] - classes[:, 0], atol=0.05)


def test_a_detector_trained_on_labelled_songs_finds_their_singing(tmp_path, folder):
    from experiments import demo
    from experiments.training import vocal as training

    (tmp_path / "mine").mkdir()
    for seed in range(2):
        song = demo.compose(RATE, seed)
        audio = np.concatenate([song.backing, song.lead + song.backing])
        soundfile.write(f"mine/{seed}.wav", audio, RATE)
        (tmp_path / f"mine/{seed}.txt").write_text("12\t21\tsinging\n")
    training.main(tmp_path / "mine", tmp_path / "model.npz")
    sh("meltk-vad mine/0.wav --model model.npz -o found.txt")
    found = readers.read_segments("found.txt")
    np.testing.assert_allclose(found[[0, -1], [0, 1]], [12, 21], atol=0.3)
    fails("meltk-vad song.wav --model song.wav -o x.npz", 1, "song.wav", "not a voice detector")


def test_autocorrelation_is_exact_on_a_tone():
    melody = meltk.extract(stages.f0cands(meltk.load(tone(137.3, 1), RATE), "acf", paper=True))
    assert cents(melody.pitch[5:-5], 137.3).max() < 1


def test_the_detectors_moving_mean_shortens_at_the_ends():
    assert detector._smooth(np.arange(5.0)[:, None], 1).ravel().tolist() == [0.5, 1, 2, 3, 3.5]


def test_a_fading_tone_turns_silent_where_praat_says():
    audio = tone(200, 4) * 10 ** (-np.arange(4 * RATE) / RATE)
    ours = meltk.extract(stages.f0cands(meltk.load(audio, RATE), "acf", paper=True), paper=True)
    praat = parselmouth.Sound(audio, RATE).to_pitch_ac(time_step=0.01)
    theirs = praat.xs()[praat.selected_array["frequency"] > 0]
    assert ours.times[ours.voiced][-1] == pytest.approx(theirs[-1], abs=0.04)


def test_autocorrelation_agrees_with_praat(data):
    bundle = meltk.load(data / "vocadito/vocadito_1.flac")
    ours = meltk.extract(stages.f0cands(bundle, "acf", paper=True), paper=True)
    praat = parselmouth.Sound(bundle.audio.astype(float), RATE).to_pitch_ac(time_step=0.01)
    theirs, found = praat.selected_array["frequency"], ours.at(praat.xs())
    both = (theirs > 0) & (found > 0)
    assert np.mean((theirs > 0) == (found > 0)) > 0.97
    assert np.mean(cents(found, theirs)[both] < 50) > 0.98
    assert np.median(cents(found, theirs)[both]) < 6
