import copy
import tracemalloc

import numpy as np
import pytest
from scipy.special import logsumexp

from meltk import stages
from meltk.dsp import decode, stft
from meltk.models.source_filter import SourceFilter, glottal, gsmm, imm
from meltk.runtime import spool
from meltk.track import voicing
from meltk.track.settings import NO_CAP, Tracking
from meltk.types import pitch_grid
from tests.helpers import cents


@pytest.fixture(params=[(300, 24), (85, 64), (1, 33), (40, 471)], ids=str)
def problem(request):
    """The kernels pad the frames and the bins, so some sizes fit exactly and some do not."""
    rng, (frames, bins) = np.random.default_rng(0), request.param
    power = rng.exponential(1, (frames, bins)).astype("f") + np.float32(1e-3)
    return (
        power,
        (rng.random((5, bins)) ** 3 + 0.01).astype("f"),
        SourceFilter(filters=2, components=3),
    )


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=3e-3, atol=1e-6)


@pytest.mark.parametrize("quotient", [0.25, 0.5, 0.8])
def test_amplitudes_are_the_fourier_series_of_the_flow_derivative(quotient):
    t = (np.arange(200_000) + 0.5) / 200_000
    derivative = np.where(t < quotient, 27 / 4 * (2 * t / quotient**2 - 3 * t**2 / quotient**3), 0)
    series = [np.mean(derivative * np.exp(-2j * np.pi * h * t)) for h in range(1, 21)]
    np.testing.assert_allclose(glottal.amplitudes(20, quotient), series, atol=1e-4)


@pytest.mark.parametrize("quotient", [0.5, None])
def test_dictionary_peaks_at_the_harmonics(quotient):
    spectrum = glottal.dictionary(np.array([250.0]), stft.hann_window(512), 16000, 200, quotient)[0]
    series = np.abs(glottal.amplitudes(24, quotient)) ** 2 if quotient else np.ones(24)
    assert_close(spectrum[8::8], series / series.max())


def test_imm_follows_algorithm_2(problem):
    power, sources, p = problem
    model = imm.Model.random(sources, len(power), p)
    parts = sources, model.pitches, model.filters.shapes, model.vowels, model.spectra, model.gains
    x, wf, hf, wp, hp, wm, hm = (a.T.astype(float) for a in (power, *parts))

    def s():
        return (wp @ hp) * (wf @ hf) + wm @ hm

    likelihood = []
    for _ in range(3):
        hf *= (wf.T @ (x * (wp @ hp) / s() ** 2)) / (wf.T @ ((wp @ hp) / s()))
        hp *= (wp.T @ (x * (wf @ hf) / s() ** 2)) / (wp.T @ ((wf @ hf) / s()))
        hm *= (wm.T @ (x / s() ** 2)) / (wm.T @ (1 / s()))
        wp *= ((x * (wf @ hf) / s() ** 2) @ hp.T) / (((wf @ hf) / s()) @ hp.T)
        wm *= ((x / s() ** 2) @ hm.T) / ((1 / s()) @ hm.T)
        likelihood.append(np.mean(np.log(x**0.5 / (np.pi * s())) - x / s()))
    hp, wp = hp * wp.sum(0)[:, None], wp / wp.sum(0)
    hf, hp = hf * hp.sum(0), hp / hp.sum(0)
    hm, wm = hm * wm.sum(0)[:, None], wm / wm.sum(0)

    imm.fit(model, power, 3, record=True)
    found = model.pitches, model.vowels, model.gains, model.filters.shapes, model.spectra
    for ours, plain in zip(found, (hf, hp, hm, wp, wm), strict=True):
        assert_close(ours, plain.T)
    assert_close(model.likelihood, likelihood)


def test_a_refit_that_skips_frames_is_the_fit_of_those_that_are_left(problem):
    power, sources, p = problem
    whole = imm.Model.random(sources, len(power), p)
    part = copy.deepcopy(whole)
    part.pitches, part.vowels, part.gains = part.pitches[::3], part.vowels[::3], part.gains[::3]
    imm.fit(whole, power[::3].copy(), 3, activations=False, every=3)
    imm.fit(part, power[::3].copy(), 3, activations=False)
    assert_close(whole.wiener(slice(0, None))[::3], part.wiener(slice(0, None)))


def test_gsmm_follows_algorithm_1(problem):
    power, sources, p = problem
    model = gsmm.Model.random(sources, power, p)
    plain = copy.deepcopy(model)
    x, wp, wm, hm = (
        a.astype(float) for a in (power, plain.filters.shapes, plain.spectra, plain.gains)
    )
    b, priors, likelihood = plain.amplitudes.reshape(-1, 5, 2).astype(float), plain.priors, []

    def variances():  # frames x states x bins, with silence last
        lead = (b[..., None] * sources[:, None] * wp).reshape(len(x), 10, -1)
        return np.concatenate([lead, np.zeros_like(lead[:, :1])], axis=1) + (hm @ wm)[:, None]

    for turn in range(5):
        w, s = (sources[:, None] * wp).reshape(10, -1), variances()[:, :-1]
        b *= ((w * x[:, None] / s**2).sum(2) / (w / s).sum(2)).reshape(b.shape)
        s = variances()
        joint = (np.log(x[:, None] ** 0.5 / (np.pi * s)) - x[:, None] / s).sum(2) + np.log(priors)
        likelihood.append(logsumexp(joint, axis=1).sum() / x.size)
        gamma = np.exp(joint - logsumexp(joint, axis=1, keepdims=True))
        big, small = gamma[..., None] * x[:, None] / s**2, gamma[..., None] / s
        if turn % 4 == 0:
            top, bottom = (
                np.einsum("nukf,nuk,uf->kf", a[:, :-1].reshape(*b.shape, -1), b, sources)
                for a in (big, small)
            )
            wp = wp * top / bottom
        elif turn == 1:
            hm = hm * (big.sum(1) @ wm.T) / (small.sum(1) @ wm.T)
        elif turn == 2:
            wm = wm * (hm.T @ big.sum(1)) / (hm.T @ small.sum(1))
        else:
            priors = gamma.mean(axis=0)

    posterior = gsmm.fit(model, power, 5)
    np.testing.assert_allclose(np.exp(posterior), gamma, atol=2e-3)
    assert_close(model.filters.shapes, wp / wp.sum(1, keepdims=True))
    assert_close(model.amplitudes, (b * wp.sum(1)).reshape(len(x), -1))
    assert_close(model.gains @ model.spectra, hm @ wm)
    assert_close(model.priors, priors)
    assert_close(model.likelihood, likelihood)


def test_the_2008_synthetic_experiment_recovers_the_chirp_and_the_formants():
    grid = pitch_grid(100, 800, 25)
    sources = glottal.dictionary(grid, stft.sine_window(512), 11025, 186, 0.5)
    hz = np.arange(186) * 11025 / 512
    formants = [(500, 1500), (800, 2400), (1100, 3000), (1900, 3500)]
    filters = np.array(
        [0.02 + sum(np.exp(-(((hz - f) / 200) ** 2)) for f in pair) for pair in formants]
    )
    chirp = np.arange(4 * len(grid)) // 4
    vowel = np.arange(len(chirp)) // 5 % 4
    power = (sources[chirp] * filters[vowel]).astype("f")

    model = imm.Model.random(sources, len(power), SourceFilter(components=0, smooth_filters=True))
    imm.fit(model, power / power.mean(), 100)
    path = decode.best_path(
        np.log(model.pitches), grid, Tracking("linear", 10, NO_CAP).jump_cost(0.01)
    )
    assert len(grid) == 145
    assert np.mean(np.abs(path - chirp) <= 1) > 0.97
    envelopes = model.envelope(slice(None))
    for k, pair in enumerate(formants):
        found = np.log(envelopes[(vowel == k) & (chirp < 70)]).mean(axis=0)
        assert np.corrcoef(found[8:], np.log(filters[k, 8:]))[0, 1] > 0.9
        for formant in pair:
            near = np.abs(hz - formant) < 350
            assert abs(hz[near][found[near].argmax()] - formant) < 90


@pytest.mark.parametrize("method", ["imm", "gsmm"])
def test_the_likelihood_is_recorded_and_rises(bundle, method):
    curve = stages.f0cands(bundle, method, iterations=10, paper=True).candidates.likelihood
    assert len(curve) == 10
    assert np.all(np.diff(curve) > -1e-4)
    assert curve[-1] > curve[0]


def test_pruning_keeps_the_exact_melody(bundle):
    exact, pruned = (stages.track(stages.f0cands(bundle, "gsmm", keep=k)) for k in (1, 0.15))
    voiced = exact.melody.voiced
    assert np.mean(cents(exact.melody.pitch, pruned.melody.pitch)[voiced] < 10) > 0.98
    assert pruned.candidates.likelihood[-1] == pytest.approx(
        exact.candidates.likelihood[-1], abs=0.02
    )


def test_posteriors_that_are_kept_in_a_file_give_the_same_candidates(bundle, monkeypatch):
    in_memory = stages.f0cands(bundle, "gsmm", iterations=4).candidates
    monkeypatch.setattr(spool, "SMALLEST", 0)
    in_a_file = stages.f0cands(bundle, "gsmm", iterations=4).candidates
    assert np.array_equal(in_a_file.scores, in_memory.scores)


def test_gsmm_memory_is_far_below_states_by_bins_by_frames(bundle):
    stages.f0cands(bundle, "gsmm", iterations=1)
    tracemalloc.start()
    stages.f0cands(bundle, "gsmm", iterations=4, paper=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * (4 * 145 * 257 * 400) / 10


def test_the_energy_rule_keeps_99_95_percent():
    energy = np.array([[1000.0], [0.1], [0.3], [999.0], [0.5], [0.2]])
    odds = voicing._energy_rule(energy, np.zeros(6, int))  # 0.05 % is 1.0: room for 0.1, 0.2, 0.3
    assert list(odds > 0) == [True, False, False, True, True, False]
