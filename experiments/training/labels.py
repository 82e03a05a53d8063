"""Model labels for clean stems: pitch by a vote of Praat, YIN and SwiftF0, and onsets from it."""

import functools
from typing import Any

import numpy as np
import parselmouth
import swift_f0

from experiments.training.clips import HOP, UNSURE, frame_power
from meltk import notes
from meltk.runtime import guarded
from meltk.types import RATE, Melody, hertz, runs, semitones

_AGREEMENT = 0.5  # semitones
_DOUBT = 1.5  # log-odds either side of the note decoder's threshold
_NEAR = 5  # frames


def praat(audio: np.ndarray, fmin: float, fmax: float) -> np.ndarray:
    """Return Praat's pitch in Hz every 10 ms, and 0 where it hears none."""
    pitch = parselmouth.Sound(np.pad(audio, RATE).astype(float), RATE).to_pitch_ac(
        time_step=0.005, pitch_floor=fmin, pitch_ceiling=fmax, silence_threshold=0.01
    )
    return _every_frame(pitch.xs() - 1, pitch.selected_array["frequency"], audio)


def _yin(audio: np.ndarray, fmin: float, fmax: float) -> np.ndarray:
    size = 768 if fmin > 55 else 1536
    yin = guarded.librosa().yin
    hz = yin(audio, fmin=fmin, fmax=fmax, sr=RATE, frame_length=size, hop_length=HOP)
    return hz[: len(audio) // HOP]


@functools.cache
def _swift_model() -> Any:
    return swift_f0.SwiftF0(threads=1, spin=False)


def swift_f0_pitch(audio: np.ndarray) -> np.ndarray:
    found = _swift_model().detect(0.9 * audio / np.abs(audio).max(), RATE)
    return _every_frame(found.timestamps, found.pitch_hz * (found.confidence >= 0.5), audio)


def _every_frame(times: np.ndarray, hz: np.ndarray, audio: np.ndarray) -> np.ndarray:
    frames = np.arange(len(audio) // HOP) * HOP / RATE
    return hz[np.searchsorted((times[1:] + times[:-1]) / 2, frames)]


def vote(audio: np.ndarray) -> np.ndarray:
    """Return Hz every 10 ms where two trackers agree, 0 where none sounds, and else UNSURE."""
    swift = swift_f0_pitch(audio)
    low, high = np.percentile(swift[swift > 0], [2, 98])
    fmin, fmax = max(low / 1.6, 30), min(high * 1.7, 4000)
    first = praat(audio, fmin, fmax)
    a, b, c = semitones(np.maximum([first, swift, _yin(audio, fmin, fmax)], 1))
    by_praat = (first > 0) & (np.minimum(abs(a - b), abs(a - c)) < _AGREEMENT)
    by_others = (swift > 0) & (abs(b - c) < _AGREEMENT)
    unheard = (first == 0) & (swift == 0)
    hz = np.select([by_praat, by_others, unheard], [first, hertz(b), 0], UNSURE)
    power = frame_power(audio)
    # Praat follows a note far into the room's decay, where a listener may or may not.
    hz[(hz > 0) & (swift == 0) & (power < 0.02 * power[hz > 0].mean())] = UNSURE
    return hz


def onsets(audio: np.ndarray, hz: np.ndarray) -> np.ndarray:
    """Return 1 where the contour and the loudness clearly begin a note, and UNSURE if they may."""
    frames, voiced, out = np.arange(len(hz)), hz > 0, np.zeros(len(hz))
    pitch = np.interp(frames, frames[voiced], hz[voiced])
    for first, last in runs(np.isnan(hz)):
        if last - first > _NEAR:
            out[max(first - _NEAR, 0) : last + _NEAR] = UNSURE
        elif first > 0 and last < len(hz):
            voiced[first:last] = voiced[first - 1] and voiced[last]
    melody = Melody(frames / 100, pitch, voiced, np.ones(len(hz)))

    def spans(split: float) -> np.ndarray:
        seconds = notes.find(melody, notes.NoteParams(split), audio=audio).to_arrays()[0]
        return np.round(100 * seconds).astype(int)

    clear, possible = spans(-_DOUBT), spans(_DOUBT)
    glides = [span for span in clear if _is_glide(semitones(pitch[slice(*span)]))]
    sure = np.setdiff1d(clear[:, 0], glides)  # a glide may belong to the note on either side
    for frame in np.setdiff1d(np.r_[possible[:, 0], clear[:, 0]], sure):
        out[max(frame - _NEAR, 0) : frame + _NEAR + 1] = UNSURE
    out[sure] = 1
    return out


def _is_glide(keys: np.ndarray) -> bool:
    return len(keys) < 7 or (
        len(keys) < 25 and np.ptp(keys[len(keys) // 4 : -len(keys) // 5]) > 0.9
    )
