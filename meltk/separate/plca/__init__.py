"""The voice is what the accompaniment's spectra cannot explain (Han and Chen, Sec. 3)."""

import numpy as np

from meltk.dsp import stft
from meltk.models.source_filter import FLOOR, normalised_power
from meltk.runtime import params, report
from meltk.runtime.params import Params, option
from meltk.separate import masking
from meltk.separate.masking import Separation, Song
from meltk.separate.plca import latent
from meltk.types import RATE, Matrix, Vector, covered

_LEAST = 0.25  # seconds of accompaniment to learn from


class Plca(Params):
    window: float = params.window(0.096)
    components: int = option(40, "Number of accompaniment spectra.", (1, 512))
    voice_components: int = option(30, "Number of spectra added for the voice.", (1, 512))
    iterations: int = params.iterations(40)
    wiener: bool = option(True, "Mask the mix, where Eq. 8 takes the model as it is.")
    seed: int = params.seed()


def separate(song: Song, segments: Matrix, p: Plca) -> Separation:
    """Return the voice in the vocal `segments` (start and end in s), and silence elsewhere."""
    audio, hop = song.audio, p.window / 4
    frames = masking.frame_count(audio, hop)
    vocal = covered(segments, np.minimum(np.arange(frames) * hop, (len(audio) - 1) / RATE))
    if not vocal.any():
        report.warn("no vocal segment, so the lead is silent and the backing is the whole input")
        return Separation.silent(song)

    def analyse(samples: Vector, rate: int) -> tuple[Vector, Vector, Matrix]:
        at = stft.centres(frames, hop, rate)
        window = stft.hann_window(stft.window_size(p.window, rate))
        power = normalised_power(samples, at, window)
        return at, window, np.sqrt(power, out=power)

    def voice(
        model: latent.Model,
        samples: Vector,
        at: Vector,
        window: Vector,
        x: Matrix,
        out: Vector | None = None,
    ) -> Vector:
        def mask(rows: slice, _: Matrix) -> Matrix:
            weights = model.weights[rows]
            sung = weights[:, p.components :] @ model.spectra[p.components :]  # Eq. 8
            return sung / (weights @ model.spectra + FLOOR if p.wiener else x[rows])

        return stft.masked(samples, at, window, mask, out=out)

    at, window, magnitude = analyse(audio, RATE)
    model = learn(magnitude, vocal, hop, p)

    def of_channel(samples: Vector, rate: int, out: Vector) -> Vector:
        analysis = analyse(samples, rate)
        spectra = masking.widened(model.spectra, len(window), len(analysis[1]), rate)
        wide = latent.Model(spectra, model.weights)
        latent.fit(wide, analysis[2], masking.REFIT_ITERATIONS, weights=False)
        return voice(wide, samples, *analysis, out)

    return Separation.by_channel(song, voice(model, audio, at, window, magnitude), of_channel)


def learn(magnitude: Matrix, vocal: Vector, hop: float, p: Plca) -> latent.Model:
    """Return a model of all frames, whose first spectra are the accompaniment's."""
    examples = ~vocal
    if examples.sum() * hop < _LEAST:
        report.warn("no part is without voice, so the accompaniment is learnt from the quietest")
        loudness = magnitude.sum(axis=1)
        examples = loudness <= np.percentile(loudness, 10)
    rng = np.random.default_rng(p.seed)
    backing = latent.Model.random(rng, magnitude[examples], p.components)
    latent.fit(backing, magnitude[examples], p.iterations)

    both = latent.Model.random(rng, magnitude[vocal], p.components + p.voice_components)
    both.spectra[: p.components] = backing.spectra
    latent.fit(both, magnitude[vocal], p.iterations, fixed=p.components)  # Eq. 7
    weights = np.zeros((len(magnitude), len(both.spectra)), np.float32)
    weights[examples, : p.components], weights[vocal] = backing.weights, both.weights
    return latent.Model(both.spectra, weights)
