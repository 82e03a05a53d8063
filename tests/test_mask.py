"""The learned mask: its input, its layers, and the stems that it gives."""

import numpy as np
import pytest
import soundfile
import soxr

import meltk
from meltk import stages
from meltk.dsp import stft
from meltk.models import mask
from meltk.models.mask import features
from meltk.separate import stereo
from tests.helpers import RATE, melody_of, snr, tone


def named(found, name):
    return found.columns.reshape(len(found.columns), 85, -1, 4)[:, :, features.NAMES.index(name)]


def features_of(audio, hz):
    line = features.guide(melody_of(np.full(100, hz)), 40)
    return features.of(audio, line, np.full(40, audio.std(), "f"))


def test_the_level_is_that_of_a_hann_window_and_the_bands_cover_the_bins(bundle):
    audio = bundle.audio[RATE : 2 * RATE]
    power = stft.spectrogram(audio, stft.centres(40, 0.025), stft.hann_window(1280), 240)
    plain = np.log1p(power * (4 / (1280 * 3e-4 * audio.std())) ** 2) / 5 - 1
    found = named(features_of(audio, 330), "level").reshape(40, -1)
    np.testing.assert_allclose(found[:, 1:240], plain[:, 1:], atol=1e-3)
    assert (features.EDGES[0], features.EDGES[-1]) == (0, features.BINS)
    assert np.diff(features.EDGES).min() == 1


def test_a_partial_is_in_tune_only_if_its_frequency_is_a_harmonics():
    """204 and 200 Hz fall on the same bin, which only the phase can tell apart."""
    right, wrong = (features_of(tone(hz, 1, harmonics=1), 200) for hz in (200, 204))
    assert named(right, "comb")[20, 4, 0] == named(wrong, "comb")[20, 4, 0] == pytest.approx(1)
    assert named(right, "in tune")[20, 4, 0] > 0.99
    assert named(wrong, "in tune")[20, 4, 0] < 0.5
    assert named(wrong, "steady")[20, 4, 0] > 0.99


def test_the_kernels_compute_what_pytorch_does(bundle):
    torch = pytest.importorskip("torch")
    from experiments.training.mask.network import Network

    network, w, found = Network(), mask.shipped(), features_of(bundle.audio[RATE : 2 * RATE], 330)
    network.load_state_dict({name: torch.tensor(values) for name, values in w.arrays.items()})
    theirs = network(*(torch.tensor(x[None]) for x in found))[0].detach().numpy()
    np.testing.assert_allclose(mask.log_odds(found, w), theirs, atol=2e-3)
    assert w.about["architecture"] == mask.ARCHITECTURE


def test_blocks_and_the_recordings_level_barely_change_the_mask(bundle, song, monkeypatch):
    audio, melody = np.tile(bundle.audio, 4), melody_of(np.tile(song.hz, 4))
    whole = mask.predict(audio, melody, mask.shipped())
    monkeypatch.setattr(mask, "_BLOCK", 150)
    assert np.abs(mask.predict(audio / 1000, melody, mask.shipped()) - whole).mean() < 0.003


def test_the_lead_is_the_line_that_the_melody_follows_and_is_silent_far_from_it():
    times = np.arange(6 * RATE) / RATE
    lines = [hz * 2 ** (np.sin(2 * np.pi * rate * times) / 30) for hz, rate in ((220, 5), (311, 6))]
    voices = [tone(line, harmonics=10) for line in lines]
    for line, voice in zip(lines, voices, strict=True):
        melody = melody_of(line[::160] * (times[::160] < 3))
        lead = stages.sep(meltk.load(sum(voices), RATE), "net", melody=melody).audio
        assert snr(voice[: 3 * RATE], lead[: 3 * RATE]) > 6
        assert not lead[round(4.6 * RATE) :].any()


@pytest.mark.parametrize(
    ("options", "method"),
    [
        ({}, "imm"),
        ({"target": "voice"}, "net"),
        ({"target": "voice", "transpose": 1}, "net"),
        ({"target": "voice", "paper": True}, "imm"),
        ({"target": "voice", "unvoiced": True}, "imm"),
    ],
)
def test_it_is_the_default_for_a_voice_by_every_route(bundle, options, method):
    direct = stages.sep(bundle, **options)
    assert direct.last("sep")["method"] == method
    search = {name: options[name] for name in options.keys() & {"target"}}
    piped = stages.sep(stages.track(bundle, **search), **dict(options.items() - search.items()))
    assert piped.last("sep")["method"] == method
    assert "paper" in options or np.array_equal(direct.audio, piped.audio)


@pytest.mark.parametrize(("rate", "pan"), [(44100, [0.8, 0.2]), (8000, [1]), (16000, [1, 0, 1])])
def test_stems_add_up_and_the_lead_stays_where_it_stood(song, rate, pan):
    lead, backing = (soxr.resample(x, song.rate, rate) for x in (song.lead, song.backing))
    lead, backing = np.outer(lead, pan), np.outer(backing, np.full(len(pan), np.mean(pan)))
    bundle = meltk.load(lead + backing, rate, keep=True)
    _, found, rest = stages.sep_stems(bundle, "net", melody=melody_of(song.hz))
    assert snr(lead + backing, found.samples + rest.samples) > 100
    assert snr(lead, found.samples) > 8


@pytest.mark.parametrize("method", ["net", "imm", "gsmm"])
def test_the_lead_has_no_notch_where_the_analysed_band_ends(method):
    times = np.arange(2 * 44100) / 44100
    line = 200 * 2 ** (np.sin(2 * np.pi * 5 * times) / 30)
    solo = tone(line, harmonics=60, rate=44100)
    bundle = meltk.load(solo, 44100, keep=True)
    lead = stages.sep_stems(bundle, method, melody=melody_of(line[::441]))[1].samples[:, 0]
    hz, edges = np.fft.rfftfreq(len(solo), 1 / 44100), np.arange(6400, 9601, 400)
    kept, whole = (
        np.histogram(hz, edges, weights=abs(np.fft.rfft(x.astype(float))) ** 2)[0]
        for x in (lead, solo)
    )
    below, at_the_end, above = np.split(kept / whole, [2, 4])
    assert at_the_end.min() > 0.5 * min(below.mean(), above.mean()) > 0.01


def test_the_stereo_filter_is_the_wiener_filter_of_its_model():
    rng = np.random.default_rng(0)
    mix, share = rng.normal(size=(2, 1, 2)) @ [1, 1j], 0.3
    pan, width, other_pan, other_width = places = 0.2, 0.05, -0.5, 0.8
    lead = share * np.array([[1, pan], [pan, pan**2 + width]])
    backing = (1 - share) * np.array([[1, other_pan], [other_pan, other_pan**2 + other_width]])
    channels = np.array([[1, 1], [1, -1]])  # from the mid and the side
    plain = channels @ lead @ np.linalg.inv(lead + backing) @ np.linalg.inv(channels) @ mix
    found = mix.astype("F")[:, None]
    stereo._filter(
        *found.view("f"), np.full((1, 1), share, "f"), 0, np.float32(places)[:, None, None]
    )
    np.testing.assert_allclose(found[:, 0], plain, atol=1e-5)


@pytest.mark.parametrize("right", [1, 0, -0.2])
def test_a_mono_song_in_two_channels_is_masked_like_one(bundle, song, right):
    melody = melody_of(song.hz)
    lead = stages.sep(bundle, "net", melody=melody).audio
    both = meltk.load(np.outer(bundle.audio, [1, right]), RATE, keep=True)
    found = stages.sep_stems(both, "net", melody=melody)[1].samples
    assert snr(np.outer(lead, [1, right]), found) > 30


def test_real_productions_are_separated_better_than_by_de_soloing(data):
    ratios = {"net": [], "imm": []}
    for path in sorted(data.glob("productions/*.voice.flac"))[::3]:
        name = path.name.partition(".")[0]
        (voice, rate), (backing, _) = (
            soundfile.read(data / f"productions/{name}.{stem}.flac")
            for stem in ("voice", "backing")
        )
        bundle = stages.track(meltk.load(voice + backing, rate, keep=True), target="voice")
        for method, found in ratios.items():
            found.append(snr(voice, stages.sep_stems(bundle, method)[1].samples[:, 0]))
    assert len(ratios["net"]) > 3
    assert np.mean(ratios["net"]) > np.mean(ratios["imm"]) + 1
