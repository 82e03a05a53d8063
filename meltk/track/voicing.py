"""Where a melody sounds. Each rule gives log-odds, which also become the confidence."""

import numpy as np

from meltk.dsp import decode, stft
from meltk.dsp.level import audible
from meltk.runtime import parallel
from meltk.runtime.kernel import kernel
from meltk.track import viterbi
from meltk.track.settings import Tracking, lacking
from meltk.track.viterbi import PitchTrack
from meltk.types import RATE, Candidates, Matrix, Vector

WINDOW = 768  # samples
_SURE = 20.0  # the log-odds of a rule that only says yes or no
_FLICKER = 0.04  # the cost of a change of voicing, in log-odds × seconds
_FLICKER_OF_MODEL = 0.015  # lower, because the network's odds are smooth already
_KEPT_ENERGY = 0.9995  # Durrieu et al. 2010, Sec. IV-C
_BELOW = 17.0  # a harmonic frame this many dB under the strong frames has even odds
_PURITY = 10.0  # a frame with no harmonic share counts as this many dB weaker
_NOISE = 0.2  # a recording whose strong frames never pass this harmonic share has no melody
_SLOPE = 0.35  # log-odds for each dB


def decide(
    found: Candidates, line: PitchTrack, audio: Vector, mix: Vector, hop: float, p: Tracking
) -> tuple[Vector, Vector]:
    """Return each frame's voicing and confidence. `audio` is `mix` after any enhancement."""
    if p.voicing == "model":
        odds = _needed(found.voicing, "model", "net") + p.sensitivity
    elif p.voicing == "salience":
        odds = _salience(line.pitch, audio, mix, hop) + p.sensitivity
    elif p.voicing == "energy":
        odds = _energy_rule(_needed(found.energy, "energy", "imm or gsmm"), line.columns)
    elif p.voicing == "silence":
        silent = viterbi.track(found, audio, hop, p).silent if line.silent is None else line.silent
        odds = np.where(np.asarray(silent), -_SURE, _SURE)
    else:
        odds = np.full(len(line.pitch), _SURE)
    possible = (line.pitch > 0) & audible(mix, len(odds), hop)
    odds = np.where(possible, odds.clip(-_SURE, _SURE), -_SURE)
    flicker = _FLICKER_OF_MODEL if p.voicing == "model" else _FLICKER
    voiced = decode.decisions(odds, flicker / hop) & possible
    return voiced, (possible / (1 + np.exp(-odds))).astype(np.float32)


def is_pitched(audio: Vector, pitch: Vector, hop: float) -> bool:
    """Tell whether harmonics of these pitches stand out of the sound for much of the time."""
    return bool(np.mean(_harmonicity(audio, pitch[::5], 5 * hop)[1] > _NOISE) > 0.4)


def _needed(values: Matrix | None, rule: str, methods: str) -> Matrix:
    if values is None:
        raise lacking(rule, methods)
    return values


def _energy_rule(energy: Matrix, columns: Vector) -> Vector:
    """Unvoice the weakest frames, as long as the rest hold 99.95 % of the lead's energy."""
    along = energy[np.arange(len(energy)), columns].astype(float)
    rising = np.sort(along)
    weakest = np.searchsorted(np.cumsum(rising), (1 - _KEPT_ENERGY) * rising.sum())
    return np.where(along >= rising[weakest], _SURE, -_SURE)


def _salience(pitch: Vector, audio: Vector, mix: Vector, hop: float) -> Vector:
    """Compare the harmonics along the path with those of the song's strong frames."""
    strength, share = _harmonicity(audio, pitch, hop)
    in_mix, share_of_mix = (strength, share) if mix is audio else _harmonicity(mix, pitch, hop)

    def relative(power: Vector) -> Vector:
        decibels = 10 * np.log10(power + 1e-12)
        return decibels - np.percentile(decibels[decibels >= decibels.max() - 50], 80)

    level, level_in_mix = relative(strength), relative(in_mix)
    if np.percentile(share[level > -6], 90) < _NOISE:
        return np.full(len(pitch), -_SURE)
    odds = _SLOPE * (level + _BELOW - _PURITY * (1 - share))
    # Enhancement removes steady tones and smears onsets, so check against the mix. A pitch that
    # explains nearly all of the mix is voiced, and one that is 25 dB down in it is not.
    return np.minimum(np.maximum(odds, 60 * (share_of_mix - 0.9)), level_in_mix + 25)


def _harmonicity(audio: Vector, pitch: Vector, hop: float) -> tuple[Vector, Vector]:
    """Return the strength of the pitch's harmonics, and their share of the power beyond chance."""
    at = stft.centres(len(pitch), hop)
    window = stft.hann_window(WINDOW) / np.float32(WINDOW * stft.level(audio))
    sums = np.zeros((len(at), 3), np.float32)

    def measure(rows: slice) -> None:
        power = stft.power(stft.spectra(audio, at[rows], window), 5000 * WINDOW // RATE)
        _comb(power, pitch[rows] * np.float32(WINDOW / RATE), sums[rows])

    parallel.blocks(measure, len(at), 256)
    return sums[:, 0], sums[:, 1] / (sums[:, 2] + np.float32(1e-12))


@kernel
def _comb(power: Matrix, spacing: Vector, out: Matrix) -> None:
    for t in range(len(power)):
        if spacing[t] == 0:
            continue
        width = min(spacing[t] / 4, 2.0)
        near, total, weighted = 0.0, 0.0, 0.0
        for f in range(1, power.shape[1]):
            harmonic = max(np.rint(f / spacing[t]), 1)
            inside = abs(f - harmonic * spacing[t]) <= width
            near += power[t, f] * inside
            weighted += np.sqrt(power[t, f]) * inside
            total += power[t, f]
        chance = 2 * width / spacing[t]
        out[t, 0], out[t, 1], out[t, 2] = weighted**2, (near - chance * total) / (1 - chance), total
