import numpy as np

import meltk
from meltk import stages
from meltk.dsp import cqt, stft
from meltk.separate import hpss
from tests.helpers import RATE, tone


def test_mask_follows_equations_3_to_5():
    w = np.random.default_rng(0).random((23, 37)) + 0.01
    h, p = w / 2, w / 2
    for _ in range(7):
        along, across = np.pad(h**0.5, ((1, 1), (0, 0))), np.pad(p**0.5, ((0, 0), (1, 1)))
        lam, mu = along[2:] + along[:-2], across[:, 2:] + across[:, :-2]
        h, p = lam**2 * w / (lam**2 + mu**2), mu**2 * w / (lam**2 + mu**2)
    np.testing.assert_allclose(hpss.harmonic_mask(w.astype("f"), iterations=7), h / w, atol=1e-4)


def test_each_kind_of_sound_goes_to_its_own_part():
    t = np.arange(4 * RATE) / RATE
    sung, held = tone(700 * 2 ** (3 * np.sin(2 * np.pi * 1.7 * t) / 12)), tone(200, 4, harmonics=2)
    clicks = np.zeros_like(held)
    clicks[2000::4000] = 8
    parts = stages.hpss_stems(meltk.load(sung + held + clicks, RATE, keep=True))
    for index, truth in enumerate((sung, held, clicks)):
        shares = [part.samples[:, 0] @ truth / (truth @ truth) for part in parts]
        assert np.argmax(shares) == index


def test_blocks_equal_the_whole_spectrogram():
    audio = np.random.default_rng(1).normal(size=10 * RATE).astype("f")
    at, window = np.arange(0, len(audio) + 256, 256), stft.sine_window(512)
    whole = hpss.harmonic_mask(np.abs(stft.spectra(audio, at, window)), iterations=30)
    expected = stft.masked(audio, at, window, lambda rows, _: whole[rows])
    np.testing.assert_allclose(hpss._harmonic(audio, 512, 30), expected, atol=1e-4)


def test_a_mask_of_ones_returns_the_audio():
    audio = np.random.default_rng(2).normal(size=70001).astype("f")
    at = stft.centres(len(audio) // 110 + 2, 0.01, 11025)
    out = stft.masked(audio, at, stft.hann_window(400), lambda _, s: np.ones(s.shape, "f"))
    np.testing.assert_allclose(out, audio, atol=1e-5)


def test_constant_q_equals_browns_definition():
    audio = tone(220, 2) + tone(1310, 2)
    frequencies = np.array([110, 220, 227, 440, 1310, 3930, 6550], "f")
    found = cqt.ConstantQ(audio, frequencies, 30).magnitudes(np.array([RATE]))[0]
    for hz, magnitude in zip(frequencies, found, strict=True):
        n = np.arange(-int(15 * RATE / hz), int(15 * RATE / hz) + 1)
        window = np.cos(np.pi * n * hz / RATE / 30) ** 2
        direct = 2 * abs(np.sum(audio[RATE + n] * window * np.exp(2j * np.pi * hz * n / RATE)))
        assert abs(magnitude - direct / window.sum()) < 2e-3
