from pathlib import Path

import numpy as np
import pytest

import meltk
from meltk.dsp.level import local_level
from meltk.models import net, rhythm
from meltk.models.net import features
from meltk.models.weights import Weights
from tests.helpers import RATE, cents, scores, tone


def plain_network(spectrograms, w):
    """The layers of docs/model-card.md in float64, on time x pitch x channels."""

    def relu(x):
        return np.maximum(x, 0)

    def layer(x, name, times=(0,), pitches=(0,)):
        padded = np.pad(x, ((64, 64), (64, 64), (0, 0)))
        taps = [padded[64 + t :, 64 + p :][: len(x), : x.shape[1]] for t in times for p in pitches]
        return np.concatenate(taps, axis=2) @ w[f"{name}.weight"].T + w[f"{name}.bias"]

    frames, near = len(spectrograms), (-1, 0, 1)
    stack = np.concatenate([spectrograms[:, i : i + 255] for i in features.OFFSETS], axis=2)
    fine = layer(relu(layer(stack.astype(float) - features.CENTRE, "stem")), "narrow")
    fine = fine + layer(relu(fine), "fine", near, near)
    coarse = layer(relu(fine), "down", (0, 1), (0, 1, 2))[::2, ::3] + w["register"]
    for i, (t, p) in enumerate(net.COARSE_DILATIONS):
        pitch_max_pool = layer(
            relu(coarse).max(axis=1, keepdims=True), f"pitch_max_pool.{i}", (-2 * t, 0, 2 * t)
        )
        coarse = (
            coarse + layer(relu(coarse), f"coarse.{i}", (-t, 0, t), (-p, 0, p)) + pitch_max_pool
        )
    coarse = relu(coarse)
    spread = np.einsum(
        "tpc,cijf->tipjf", coarse, w["up.weight"].reshape(len(w["up.weight"]), 2, 3, -1)
    )
    fine = fine + spread.reshape(fine.shape)
    fine = relu(fine + layer(relu(fine), "sharpen", near, near))
    focus = np.exp(layer(fine, "pitch"))
    focus /= focus.sum(axis=1, keepdims=True)
    wide = focus.reshape(frames // 2, 2, 85, 3, 1).sum(axis=(1, 3)) / 2
    slow = np.hstack([(coarse * wide).sum(axis=1), coarse.max(axis=1)]).repeat(2, axis=0)
    best = focus[..., 0].argmax(axis=1)
    peak = focus[..., 0] * (np.abs(np.arange(255) - best[:, None]) <= 2)
    place = peak @ np.arange(255) / peak.sum(axis=1)
    step = np.tanh(np.diff(place, prepend=place[0]) / 2)
    heard = np.hstack(
        [stack[np.arange(frames), best] - features.CENTRE, features.timbre(spectrograms)]
    )
    motion = np.column_stack([step, np.abs(step), peak.sum(axis=1)])
    inputs = np.hstack([(fine * focus).sum(axis=1), slow, 3 * heard, 2 * motion])
    state = layer(inputs[:, None], "summary")
    for i, step in enumerate(net.VOICING_DILATIONS):
        state = state + layer(relu(state), f"context.{i}", (-step, 0, step))
    return np.log(focus[..., 0]), layer(relu(state), "voicing")[:, 0]


@pytest.fixture(scope="module")
def heard(bundle):
    melodic = meltk.stages.hpss(bundle).audio
    salience, *odds = net.predict(bundle.audio, melodic, net.shipped())
    level = local_level(bundle.audio, len(salience), features.HOP)
    return (
        melodic,
        features.spectrograms(bundle.audio, melodic, level),
        salience,
        np.transpose(odds),
    )


def test_inference_equals_the_plain_layers(heard):
    _, spectrograms, *outputs = heard
    for found, expected in zip(outputs, plain_network(spectrograms, net.shipped()), strict=True):
        np.testing.assert_allclose(found, expected, atol=2e-3)


def test_inference_equals_the_network_that_is_trained(heard):
    torch = pytest.importorskip("torch", reason="needs the train extra")
    from experiments.training.network import Network, stack

    _, spectrograms, salience, odds = heard
    network = Network()
    network.load_state_dict({name: torch.tensor(w) for name, w in net.shipped().arrays.items()})
    with torch.no_grad():
        logits, voicing = network(
            stack(torch.tensor(spectrograms[None])).float(),
            torch.tensor(features.timbre(spectrograms)[None]),
        )
    np.testing.assert_allclose(logits[0].softmax(1), np.exp(salience), atol=0.03)  # bfloat16 input
    np.testing.assert_allclose(voicing[0], odds, atol=0.2)


@pytest.mark.parametrize("block", [30, 98])
def test_the_block_size_does_not_matter(bundle, heard, block):
    melodic, _, *outputs = heard
    salience, *odds = net.predict(bundle.audio, melodic, net.shipped(), block)
    for found, expected in zip((salience, np.transpose(odds)), outputs, strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("hz", [32.7, 55, 110, 440, 1760, 3951])
@pytest.mark.parametrize("harmonics", [6, 20])
def test_the_whole_range_is_covered(hz, harmonics):
    melody = meltk.extract(tone(np.repeat([0, hz, 0], RATE), harmonics=harmonics), RATE)
    assert melody.voiced[110:190].all()
    limit = 20 if hz > 50 else 50  # the model card says that the lowest tones are less exact
    assert cents(melody.pitch[110:190], hz).max() < limit


def drums(rng):
    t = np.arange(RATE // 4) / RATE
    kick = np.sin(2 * np.pi * (50 * t - 2 * np.exp(-t / 0.02))) * np.exp(-t / 0.05)
    noises = [rng.normal(size=len(t)) * np.exp(-t / decay) for decay in (0.01, 0.05, 0.01)]
    return np.tile(np.concatenate([kick, *(0.3 * noise for noise in noises)]), 6)


@pytest.mark.parametrize(
    "sound",
    [lambda rng: rng.normal(size=6 * RATE), lambda rng: rng.normal(size=6 * RATE).cumsum(), drums],
    ids=["white", "brown", "drums"],
)
def test_noise_and_drums_are_not_melody(sound):
    assert meltk.extract(sound(np.random.default_rng(0)), RATE).voiced.mean() < 0.05


def test_target_voice_ignores_an_instrumental_solo():
    notes = 440 * 2 ** (np.array([0, 2, 3, 7, 5, 3, 2, 0] * 2) / 12)
    solo = tone(notes.repeat(RATE // 4)) * np.tile(np.exp(-np.arange(RATE // 4) / 3000), 16)
    assert meltk.extract(solo, RATE).voiced.mean() > 0.8
    assert meltk.extract(solo, RATE, target="voice").voiced.mean() < 0.05


def test_sensitivity_trades_missed_notes_for_false_ones(tracked, song):
    low, high = (scores(song.hz, meltk.extract(tracked, sensitivity=s)) for s in (-8, 8))
    assert low["voicing_recall"] < high["voicing_recall"]
    assert low["voicing_false_alarm"] < high["voicing_false_alarm"]


def test_a_range_that_cannot_be_honoured_says_so(bundle, caplog):
    meltk.extract(bundle, fmin=28)
    assert "fmin=28 cannot be honoured" in caplog.text
    with pytest.raises(meltk.UsageError, match="fmax=5000 is out of range"):
        meltk.extract(bundle, fmax=5000)


@pytest.mark.parametrize("mains", [50, 60])
def test_mains_buzz_is_not_melody(song, mains):
    voice = np.pad(meltk.load(song.lead, song.rate).audio, 2 * RATE)
    buzz = tone(mains, 8, harmonics=9)
    melody = meltk.extract(voice + 0.1 * buzz * voice[3 * RATE : 5 * RATE].std() / buzz.std(), RATE)
    assert not melody.voiced[np.r_[:290, 610:800]].any()
    assert melody.voiced[310:550].mean() > 0.9


def test_a_quiet_verse_beside_a_loud_one_is_kept(bundle):
    melody = meltk.extract(np.r_[np.tile(0.02 * bundle.audio, 3), np.tile(bundle.audio, 2)], RATE)
    assert melody.voiced[800:1150].sum() > 0.9 * melody.voiced[1200:1550].sum()


def test_the_top_line_leads_when_none_stands_out():
    chords = np.array([[72, 64, 55, 48], [71, 62, 55, 43], [69, 65, 60, 41], [67, 64, 60, 48]] * 2)
    parts = 440 * 2 ** ((chords.T.repeat(12000, axis=1) - 69) / 12)
    wobble = 1 + 0.003 * np.sin(np.arange(parts.shape[1]) / np.array([[400], [450], [520], [610]]))
    melody = meltk.extract(sum(tone(part, harmonics=10) for part in parts * wobble), RATE)
    assert scores(parts[0, ::160], melody)["raw_pitch_accuracy"] > 0.9


def test_the_rhythm_network_equals_the_one_that_is_trained(bundle):
    torch = pytest.importorskip("torch", reason="needs the train extra")
    from experiments.training.rhythm.network import Network

    audio = np.tile(bundle.audio, 12)  # several blocks
    chords, *odds = rhythm.predict(audio, rhythm.shipped())
    level = local_level(audio, len(odds[0]), rhythm.features.HOP)
    network = Network().eval()
    network.load_state_dict({name: torch.tensor(w) for name, w in rhythm.shipped().arrays.items()})
    inputs = rhythm.features.onsets(audio, level), rhythm.features.harmony(audio, level)
    with torch.no_grad():
        logits, outputs = network(*(torch.tensor(x[None]) for x in inputs))
    np.testing.assert_allclose(logits[0].log_softmax(1), chords, atol=5e-3)
    np.testing.assert_allclose(outputs[0], np.transpose(odds), atol=5e-3)


@pytest.mark.parametrize("model", [net, rhythm])
def test_the_shipped_weights_describe_themselves(model):
    about = model.shipped().about
    assert about["architecture"] == model.ARCHITECTURE
    assert about.keys() >= {"recipe", "steps", "commit", "validation"}
    assert max(path.stat().st_size for path in Path(model.__file__).parent.glob("*.npz")) < 10**6


def test_a_users_weights_are_used_and_recorded(bundle, tracked, tmp_path):
    deaf = {**net.shipped().arrays, "voicing.bias": net.shipped()["voicing.bias"] - 100}
    Weights(deaf, net.shipped().about).save(tmp_path / "deaf.npz")
    found = meltk.stages.track(bundle, weights=tmp_path / "deaf.npz")
    assert not found.melody.voiced.any()
    assert found.last("f0cands")["parameters"]["weights"].startswith("deaf.npz ")
    assert tracked.last("f0cands")["parameters"]["weights"] == net.shipped().label


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"stem.bias": np.zeros(3)}, "stem.bias of shape"),
        ({"pitch.bias": np.array([np.nan])}, "NaN"),
        ({"meta": '{"format_version": 2}'}, "upgrade meltk"),
        ({"meta": "["}, "holds no network's weights"),
    ],
)
def test_wrong_weights_are_refused_with_the_cause(bundle, tmp_path, change, cause):
    np.savez(tmp_path / "x.npz", **{**net.shipped().arrays, **change})
    with pytest.raises(meltk.MeltkError, match=cause):
        meltk.extract(bundle, weights=tmp_path / "x.npz")


def test_pitched_music_without_a_melody_is_told_what_to_try(bundle, caplog):
    meltk.extract(np.random.default_rng(0).normal(size=3 * RATE), RATE)
    meltk.extract(bundle)
    assert not caplog.text
    meltk.extract(
        tone(440, 3) * np.tile(np.exp(-np.arange(RATE // 4) / 3000), 12), RATE, target="voice"
    )
    assert (
        "found almost no singing, although the music has clear pitches; try target='melody'"
        in caplog.text
    )
