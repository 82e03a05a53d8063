"""Where the beats fall, by the strength of onsets and under a tempo that may change."""

import numpy as np

from meltk.beats import decoder
from meltk.dsp import decode, stft
from meltk.runtime import guarded, report
from meltk.types import RATE, Matrix, Notes, Vector

FPS = 100
_HOP = RATE // FPS
_TEMPI = 120 * 2 ** (np.arange(-96, 73) / 72)  # beats a minute, from 48 to 240
_PREFERRED, _SPREAD = 125.0, 0.65  # listeners' usual tempo, and its deviation in octaves
_WINDOW = 8  # seconds over which a tempo is measured
_CHANGE = 2.0  # the cost of a change of tempo by the ratio of a semitone
_STEADY = 0.14  # the least clarity of a steady beat


def mel_decibels(audio: Vector) -> Matrix:
    """Return bands x frames."""
    librosa = guarded.librosa()
    at = stft.centres(len(audio) // _HOP + 1, 1 / FPS)
    power = stft.spectrogram(audio, at, stft.hann_window(1024) / np.float32(stft.level(audio)))
    return librosa.power_to_db(librosa.filters.mel(sr=RATE, n_fft=1024, n_mels=64) @ power.T)


def onsets_of(music: Vector | Notes, seconds: float) -> Vector:
    """Return the strength of onsets, FPS times a second."""
    if isinstance(music, Notes):
        strength = np.zeros(round(seconds * FPS) + 1)
        np.add.at(strength, (music.onsets * FPS).round().astype(int), weights_of(music))
        return np.convolve(strength, np.hanning(9))[4:-4]
    rise = guarded.librosa().onset.onset_strength(S=mel_decibels(music), lag=2, center=False)
    return np.r_[0, rise[:-1]]  # the rise is steepest while the window is still short of the onset


def weights_of(notes: Notes) -> Vector:
    """Return how much each note stands out: the long ones do."""
    return np.sqrt(np.minimum(np.diff(notes.onsets, append=notes.offsets[-1:]), 1.5))


def track(onsets: Vector, tempo: float | None, with_librosa: bool) -> tuple[Vector, bool]:
    """Return the beats' seconds, and whether the music has a steady beat."""
    if len(onsets) < 2 * FPS or np.ptp(onsets) < 1e-3:
        return np.zeros(0), False
    tempi, clarity = _tempo_curve(onsets, tempo)
    frames = (_by_librosa if with_librosa else _by_decoder)(onsets, tempi)
    return frames / FPS, clarity >= _STEADY


def _by_librosa(onsets: Vector, tempi: Vector) -> Vector:
    """Ellis, "Beat tracking by dynamic programming"."""
    bpm = np.interp(np.arange(len(onsets)), np.arange(len(tempi)) * FPS // 2, tempi)
    with report.without_warnings():
        _, frames = guarded.librosa().beat.beat_track(
            onset_envelope=onsets, sr=RATE, hop_length=_HOP, bpm=bpm, tightness=200, trim=False
        )
    return frames


def _by_decoder(onsets: Vector, tempi: Vector) -> Vector:
    period = 60 * FPS / np.median(tempi)
    periods = np.arange(round(period / 1.08), round(period * 1.08) + 1)
    scores, never = 3 * onsets[:, None] / onsets.max(), np.full(len(onsets), -1.0)
    costs = decoder.Costs(drift=100, rounding=0.5, pause=100)
    return decoder.best_path(scores, never, periods, [1], costs).frames


def best_phase(onsets: Vector, tempo: float) -> float:
    """Return the first beat of the exact grid that meets the most onsets."""
    period = 60 * FPS / tempo
    phases = (np.arange(len(onsets)) % period).astype(int)
    return float(np.bincount(phases, onsets).argmax() / FPS)


def _tempo_curve(onsets: Vector, tempo: float | None) -> tuple[Vector, float]:
    """Return the tempo every half second, and how clearly the onsets repeat at it."""
    size = _WINDOW * FPS
    swing = onsets - np.convolve(np.pad(onsets, 50, "reflect"), np.ones(101) / 101, "valid")
    at = np.arange(0, len(onsets), FPS // 2)
    frames = stft.frames(swing.astype(np.float32), at, stft.sine_window(size), 2 * size)
    correlation = np.fft.irfft(np.abs(stft.rfft(frames)) ** 2)[:, :size]
    correlation /= correlation[:, :1] + 0.1 * correlation[:, 0].mean()
    tempi = _TEMPI if tempo is None else tempo * 2 ** (np.arange(-12, 13) / 72)

    def at_beats(count: float) -> Matrix:
        lags = count * 60 * FPS / tempi
        return np.array([np.interp(lags, np.arange(size), row) for row in correlation]).clip(0)

    # A beat repeats after two beats, a bar and two bars; and it is halved or cut in three.
    clarity = (at_beats(1) + at_beats(2) + np.maximum(at_beats(3), at_beats(4))) / 3
    parts = np.maximum(at_beats(1 / 2) + at_beats(1 / 4), at_beats(1 / 3))
    support = (3 * clarity + np.maximum(at_beats(6), at_beats(8)) + parts) ** 1.5
    prior = np.exp(-0.5 * (np.log2(tempi / (tempo or _PREFERRED)) / _SPREAD) ** 2)
    scores = support * prior / (support.max(axis=1).mean() + 1e-9)
    path = decode.best_path(scores, tempi, lambda d: _CHANGE * d * (1 + d))
    return tempi[path], float(clarity[np.arange(len(path)), path].mean())
