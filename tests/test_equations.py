"""Transforms and kernels against their equations, or against librosa."""

import numpy as np
import pytest
import scipy.fft

import meltk
from meltk import stages
from meltk.candidates import cqt, twm
from meltk.candidates.twm import sinusoids
from meltk.dsp import stft
from meltk.dsp.arithmetic import log
from meltk.dsp.cqt import ConstantQ
from meltk.dsp.level import local_level
from meltk.dsp.logspec import log_frequency_power
from meltk.dsp.mfcc import mfcc
from meltk.models.net import features
from meltk.runtime import guarded
from meltk.runtime.kernel import kernel
from meltk.track import voicing
from meltk.track.dual import instability
from meltk.types import hertz, pitch_grid
from tests.helpers import RATE, cents, tone

librosa = guarded.librosa()


def librosa_stft(audio, size, hop, padded=None):
    return librosa.stft(audio, n_fft=padded or size, win_length=size, hop_length=hop).T


def test_spectra_are_librosas(bundle):
    ours = stft.spectra(bundle.audio, stft.centres(401, 0.01), stft.hann_window(512))
    np.testing.assert_allclose(ours, librosa_stft(bundle.audio, 512, 160), atol=1e-4)


def test_window_sizes_are_the_nearest_that_scipy_calls_fast():
    for half in range(2, 3000, 7):
        sizes = scipy.fft.prev_fast_len(half, real=True), scipy.fft.next_fast_len(half, real=True)
        assert stft.window_size(2 * half / RATE) == 2 * min(sizes, key=lambda n: abs(n - half))


def test_mfccs_are_librosas_but_for_the_bands_being_triangles_in_mels(bundle):
    bands = librosa.filters.mel(
        sr=RATE, n_fft=1024, n_mels=80, fmin=60, fmax=7400, htk=True, norm=None
    )
    power = np.abs(librosa_stft(bundle.audio / 0.1, 1024, 320)[:200]) ** 2
    theirs = librosa.feature.mfcc(S=np.log(bands @ power.T + 0.01), n_mfcc=13).T
    theirs[:, 0] *= np.sqrt(2)  # ours scales the first cosine as it does the others
    np.testing.assert_allclose(mfcc(bundle.audio, 0.1, 0.02, 13), theirs, atol=0.1)


def test_the_constant_q_spectrum_is_librosas(bundle):
    hz, q = pitch_grid(110, 3000, 100), (2 ** (1 / 6) + 1) / (2 ** (1 / 6) - 1)
    theirs = np.abs(
        librosa.cqt(bundle.audio, sr=RATE, hop_length=640, fmin=110, n_bins=len(hz), scale=False)
    ).T
    ours = ConstantQ(bundle.audio, hz, q).magnitudes(np.arange(len(theirs)) * 640)
    theirs *= 2 * hz / (q * RATE)  # so that a unit sinusoid measures 1
    assert np.linalg.norm(ours - theirs) < 0.05 * np.linalg.norm(theirs)


def test_log_frequency_bands_are_triangles_over_the_power(bundle):
    centres = 60 * 2 ** (np.arange(200) / 36) * 2048 / RATE
    reach = np.maximum(centres * (2 ** (1 / 36) - 1), 1)
    triangles = (1 - np.abs(np.arange(1025)[:, None] - centres) / reach).clip(0)
    power = np.abs(librosa_stft(bundle.audio, 2048, 1600) * 4 / 2048) ** 2
    ours = log_frequency_power(bundle.audio, np.arange(41) * 1600, 2048, 60, 36, 200)
    np.testing.assert_allclose(ours, power @ triangles, rtol=1e-3, atol=1e-8)


def test_the_networks_features_are_compressed_bands_against_the_level(bundle):
    spectrograms = features.spectrograms(
        bundle.audio, 0.5 * bundle.audio, np.full(70, 0.1, "f"), first=30
    )
    lowest, at = features.LOWEST / 2 ** (1 / 6), (30 + np.arange(70)) * 320
    for view, (gain, size) in enumerate([(1, 2048), (1, 1024), (1, 512), (0.5, 1024)]):
        power = log_frequency_power(gain * bundle.audio, at, size, lowest, 36, 294)
        np.testing.assert_allclose(
            spectrograms[:, 51:345, view], np.log1p(power / 1e-8) / 8, atol=1e-4
        )


def test_the_level_bridges_a_pause_and_follows_a_quiet_passage():
    audio = np.repeat([1, 0, 1, 0.1, 1e-4, 1], np.array([8, 3, 8, 9, 9, 8]) * RATE).astype("f")
    level = local_level(audio, 45 * 50, features.HOP)
    assert level[[475, 1175, 1625]] == pytest.approx([1, 0.1, 0.03])


def test_the_quick_logarithm():
    @kernel
    def logs(x, out):
        for i in range(len(x)):
            out[i] = log(x[i])

    logs(x := np.geomspace(1e-20, 1e20, 999, dtype="f"), out := np.empty(999, "f"))
    np.testing.assert_allclose(out, np.log(x), atol=3e-5)


def test_the_matched_filter_is_equation_10(bundle):
    p, axis = (
        cqt.Cqt(fmin=165, fmax=660, step=10, q=60, decay=1, bass_cut=0),
        pitch_grid(165, 8000, 10),
    )
    spectrum = ConstantQ(bundle.audio, axis, 60).magnitudes(stft.centres(400, 0.01))
    scores = cqt.candidates(bundle.audio, p).scores
    for x in (0, 100, 240):
        places = {n: x + round(120 * np.log2(n)) for n in range(1, 49)}
        plain = sum(spectrum[:, place] / n for n, place in places.items() if place < len(axis))
        np.testing.assert_allclose(
            scores[:, x], np.log(plain / stft.level(bundle.audio) + 1e-6), atol=1e-4
        )


def test_the_default_filter_prefers_a_voice_to_a_louder_bass_but_keeps_a_low_voice():
    vibrato = 0.5 * np.sin(np.arange(2 * RATE) / 450)
    voice, low = (tone(hertz(key + vibrato), harmonics=12) for key in (65, 44))
    bass = 1.6 * tone(hertz(43 - vibrato), harmonics=3)
    for audio, key in ((voice + bass, 65), (low, 44)):
        assert (
            np.median(cents(meltk.extract(stages.hpss(meltk.load(audio, RATE))).pitch, hertz(key)))
            < 50
        )


def test_sinusoidality_is_raos_equations_1_to_3(bundle):
    found = sinusoids.sinusoids(bundle.audio, np.array([30000]), 0.04, 5000, 0.6)
    window = librosa.filters.get_window("hamming", 640)
    spectrum = np.abs(np.fft.rfft(bundle.audio[30000 - 320 : 30000 + 320] * window, 2048))
    lobe, expected = np.abs(np.fft.fft(window, 2048))[np.arange(-6, 7)], []
    for m in range(6, 641):
        if spectrum[m - 1] < spectrum[m] >= spectrum[m + 1]:
            near = spectrum[m - 6 : m + 7]
            error = np.sum((near - near @ lobe / (lobe @ lobe) * lobe) ** 2)  # Eq. 1 and 2
            expected.append(1 - error / (near @ near))  # Eq. 3
    np.testing.assert_allclose(found.sinusoidality[0], [s for s in expected if s > 0.6], atol=1e-3)


def test_trial_pitches_are_the_submultiples_of_well_formed_sinusoids():
    found = sinusoids.Sinusoids(
        np.array([2]), *np.array([[[900, 1000]], [[1, 1]], [[0.9, 0.7]]], "f")
    )
    every, merged = (twm.trial_pitches(found, twm.Twm(fmin=200, fmax=500, merge=m)) for m in (0, 5))
    assert every[every > 0].tolist() == [450, 300, 225]
    assert merged.tolist() == [[225, 300, 450]]


def test_partials_are_linked_by_nearness_within_each_fragment():
    moving, steady = 500 + 6 * np.sin(np.arange(20)), np.full(20, 530.0)
    leaping = np.repeat([2000, 2400], 10) + np.arange(20) % 2  # more than 200 cents apart
    hz = np.column_stack([moving, steady, leaping]).astype("f")
    hz[7, 0] = 0  # a partial outlives one missing frame
    found = instability.deviations(hz, np.full(20, 1000.0), length=15)
    expected = [np.std(np.delete(moving[:15], 7)), 0, 0.5]
    np.testing.assert_allclose(
        found[[0, 19]], [expected, [np.std(moving[15:]), 0, 0.49]], atol=0.01
    )


def test_a_contour_far_below_the_voice_no_longer_collects_its_harmonics():
    hz = np.array([[400, 800, 1200, 545]], "f")  # the last is another instrument's
    found = sinusoids.Sinusoids(np.array([4]), hz, np.ones_like(hz), np.ones_like(hz))
    contours, moving = np.array([[400.0], [100.0]]), [hz % 400 == 0, hz > 0]
    assert instability.energies(found, contours, moving, fair=False).tolist() == [[3, 4]]
    voice, low = instability.energies(found, contours, moving, fair=True)[0]
    # The low contour gets half of each shared harmonic, and loses by a partial far from its own.
    assert (voice, low) == pytest.approx((3, 1.5 + np.cos(2 * np.pi * 5.45)), abs=1e-4)


@pytest.mark.parametrize("cost", [0.01, 0.2])
def test_boersmas_octave_cost_favours_the_higher_pitch_by_so_much_an_octave(cost):
    found = stages.f0cands(meltk.load(tone(400, 0.5), RATE), "acf", octave_cost=cost).candidates
    np.testing.assert_allclose(found.frequencies[25, :3], [400, 200, 400 / 3], rtol=2e-3)
    np.testing.assert_allclose(
        found.scores[25, :3], 1 - cost * np.log2(800 / np.array([400, 200, 400 / 3])), atol=4e-3
    )


def test_the_harmonic_share_is_1_for_a_tone_and_0_for_noise():
    pitch, noise = np.full(100, 250, "f"), np.random.default_rng(0).normal(size=RATE).astype("f")
    shares = [
        np.median(voicing._harmonicity(audio, pitch, 0.01)[1]) for audio in (tone(250, 1), noise)
    ]
    assert shares == pytest.approx([1, 0], abs=0.12)


def test_the_voicing_hears_nothing_above_five_kilohertz():
    hz, whistle = np.full(100, 200, "f"), 3 * tone(6100, 1, harmonics=1)
    _, share = voicing._harmonicity(tone(200, 1) + whistle, hz, 0.01)
    assert share[10:90].min() > 0.95
