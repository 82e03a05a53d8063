"""Notes from a melody.

One decoder weighs three things: whether a note sounds, how well a level fits the pitch, and the
odds of an onset. The network gives the first and the last. Without it they come from the voicing,
and from dips in the melody's loudness.
"""

from dataclasses import replace

import numpy as np

from meltk.bundle import Bundle
from meltk.dsp import stft
from meltk.notes import decoder, intended
from meltk.notes.vibrato import without_vibrato
from meltk.runtime.frozen import Frozen
from meltk.runtime.params import Params, option
from meltk.types import (
    RATE,
    Candidates,
    Chords,
    Matrix,
    Melody,
    Notes,
    Vector,
    covered,
    runs,
    semitones,
)
from meltk.words import Words


class NoteParams(Params):
    split: float = option(
        0.0,
        "Above 0, the melody is cut into more notes; below 0, into fewer.",
        (-10, 10),
        "log-odds",
    )


class Costs(Frozen):
    """The decoder's costs and rewards, in log-odds.

    `misfit`, `voiced`, `unvoiced` and `held` are per second; `note` is per note.
    """

    note: float  # the cost of a new note
    onset: float  # the weight of the odds of an onset
    misfit: float  # the cost of a semitone off the note's level, where the pitch is steady
    glide: float  # semitones a second at which a frame's misfit counts half
    far: float  # the cap on a misfit, in semitones
    voiced: float  # the reward for a voiced frame within a note
    unvoiced: float  # the cost of an unvoiced one
    shortest: float  # seconds
    held: float = 0.0  # the weight of the network's odds of lying within a note
    between: float = 0.0  # the penalty on an onset next to a peak of the network's onset output
    dip: float = 0.0  # the reward for an onset, per dB of a dip in loudness
    attack: float = 0.0  # the same, per dB of a sudden rise after an even fade


# Saved corrections of format version 1 are made again with these, so they must not change.
IN_CORRECTIONS = Costs(
    note=0.4,
    onset=1,
    misfit=4,
    glide=15,
    far=2.5,
    voiced=2,
    unvoiced=14,
    held=5.5,
    between=1.5,
    dip=0.07,
    shortest=0.05,
)
WITH_ONSETS = replace(IN_CORRECTIONS, shortest=0.07, attack=0.6)
CONTOUR_ALONE = Costs(
    note=2.2,
    onset=0.2,
    misfit=22,
    glide=6,
    far=3,
    voiced=50,
    unvoiced=200,
    shortest=0.05,
    attack=0.3,
)
_STEADY, _RESTLESS = 0.025, 0.09  # the least and the most scatter that count, in semitones
_PER_FRAME = ("scores", "voicing", "onsets", "held")
_FADE = 0.15  # seconds before an attack in which the loudness must fall evenly
_EVEN = 0.05  # dB by which an even fade deviates from a straight line
_SYLLABLE, _MELISMA = 9.7, -1.0  # log-odds of an onset where a syllable begins, and within one
_SYLLABLE_REACH = 0.04  # seconds after its start in which the first counts
_LONGEST_GAP = 0.08  # seconds unvoiced that a note may bridge


def find(
    melody: Melody,
    p: NoteParams,
    candidates: Candidates | None = None,
    audio: Vector | None = None,
    start: float = 0.0,
    chords: Chords | None = None,
    with_onsets: Costs = WITH_ONSETS,
    words: Words | None = None,
) -> Notes:
    """Return the melody's notes. The audio, which begins at `start`, gives their loudness."""
    hop, voiced = melody.hop, melody.voiced & (melody.pitch > 0)
    sung = semitones(np.maximum(melody.pitch, 8.2).astype(float))
    line = sung.copy()
    for first, last in runs(voiced):
        line[first:last] = without_vibrato(line[first:last], hop)
    decibels = _decibels(melody, audio, start)
    dips = _dips(decibels, hop)
    attacks = _attacks(decibels, dips, hop)
    slope = np.abs(np.diff(line, prepend=line[0], append=line[-1])) / hop
    steadiness = voiced * _RESTLESS / _scatter(sung, voiced, hop)

    def weighed(w: Costs, onsets: Vector, held: Vector | float = 0.0) -> Matrix:
        misfit = w.misfit * steadiness / (1 + (np.minimum(slope[1:], slope[:-1]) / w.glide) ** 2)
        sounding = np.where(voiced, w.voiced + w.held * held, -w.unvoiced)
        begins = w.onset * onsets + w.attack * attacks - w.note + p.split
        return np.array([hop * misfit, hop * sounding, begins])

    w = CONTOUR_ALONE
    odds = weighed(w, dips)
    if candidates is not None and candidates.onsets is not None and candidates.held is not None:
        w = with_onsets
        onsets = _at_peaks(candidates.onsets, hop, w.between) + w.dip * _around(dips, 3)[0]
        heard = weighed(w, onsets, np.tanh(candidates.held / 2))
        # The network's onsets do not apply where a guide or an edit has chosen another line.
        odds = np.where(_followed(candidates, melody), heard, odds)
    if words:
        odds[2] += _by_syllables(words, melody.times, hop)
    evidence = decoder.Evidence(line, *odds)
    shortest = max(round(w.shortest / hop), 1)
    spans = [
        (first + a, first + b)
        for first, last in _phrases(voiced, hop)
        for a, b in decoder.spans(evidence[first:last], shortest, w.far)
        if voiced[first + a : first + b].any()
    ]
    inner = [np.arange(a, b)[voiced[a:b]] for a, b in spans]
    contours = [without_vibrato(sung[frames], hop) for frames in inner]
    # Notes are reached and left from below, so the pitch that is heard lies above the median.
    pitch = np.array([_quantile(contour, 0.65) for contour in contours]).clip(0, 127)
    loudness = np.array([decibels[frames].max() for frames in inner]) * (audio is not None)
    loudness -= _quantile(loudness, 0.9) if len(loudness) else 0
    times = np.append(melody.times, melody.times[-1] + hop)[np.array(spans, int).reshape(-1, 2)].T
    return Notes(times[0], times[1], pitch, intended.find(contours, times.T, chords), loudness)


def _by_syllables(words: Words, times: Vector, hop: float) -> Vector:
    """Return what the words add to the log-odds of an onset: a new syllable is a new note."""
    spans = np.array([syllable[:2] for syllable in words.sung().syllables()]).reshape(-1, 2)
    begins = covered(spans[:, :1] + [0, max(_SYLLABLE_REACH, hop)] - hop / 2, times)
    return np.where(begins, _SYLLABLE, _MELISMA * covered(spans, times))


def within(melody: Melody, bundle: Bundle, rows: slice, others: Notes) -> Notes:
    """Return the notes of one passage, in the tuning and at the loudness of the nearby `others`."""
    found, start = bundle.candidates, melody.times[0]
    assert found is not None
    layers = {k: v[rows] for k, v in vars(found).items() if v is not None and k in _PER_FRAME}
    first, count = (
        round((start - bundle.start) * RATE),
        round(len(melody.times) * bundle.hop * RATE),
    )
    audio = bundle.audio[first : first + count + 256]
    candidates = Candidates(frequencies=found.frequencies, **layers)
    notes = find(melody, NoteParams(), candidates, audio, start, with_onsets=IN_CORRECTIONS)
    return _like(notes, others, start)


def as_drawn(melody: Melody, others: Notes) -> Notes:
    """Return the notes of a drawn line, which has an onset only where its pitch moves."""
    notes = _like(find(melody, NoteParams()), others, melody.times[0], most_off=0.45)
    firsts = np.flatnonzero(np.diff(notes.keys, prepend=-1))
    lasts = np.r_[firsts[1:], len(notes)][: len(firsts)] - 1
    return replace(notes[firsts], offsets=notes.offsets[lasts])


def _like(notes: Notes, others: Notes, start: float, most_off: float = np.inf) -> Notes:
    """Return the notes in the tuning of the nearby `others`, up to `most_off` semitones."""
    near = others[np.argsort(np.abs(others.onsets - start))[:16]]
    tuned = np.clip(np.median(near.pitch - near.keys), -most_off, most_off) if len(near) else 0
    level = _quantile(near.loudness[:4], 0.9) if len(near) else 0
    times = np.round([notes.onsets, notes.offsets], 5)
    whole = np.round(notes.pitch - tuned).clip(0, 127).astype(int)
    return Notes(times[0], times[1], notes.pitch, whole, notes.loudness + level)


def _followed(found: Candidates, melody: Melody) -> Vector:
    """Tell where the melody is the network's own line, and not one that a user asked for."""
    assert found.voicing is not None
    own = semitones(found.frequencies)[found.scores.argmax(axis=1)]
    unheard = found.voicing < -0.5
    other = (np.abs(own - semitones(np.maximum(melody.pitch, 8.2))) > 1) | unheard
    followed, hop = np.ones(len(own), bool), melody.hop
    for first, last in runs(other & melody.voiced):
        brief = 0.07 if unheard[first:last].all() else 0.15  # seconds
        followed[first:last] = (last - first) * hop < brief
    return followed


def _scatter(line: Vector, voiced: Vector, hop: float) -> float:
    """Return the semitones by which the pitch usually moves in 30 ms: steady lines fit closely."""
    lag = max(round(0.03 / hop), 1)
    moves = np.abs(line[lag:] - line[:-lag])[voiced[lag:] & voiced[:-lag]]
    return float(np.clip(_quantile(moves, 0.4), _STEADY, _RESTLESS)) if len(moves) else _RESTLESS


def _quantile(values: Vector, share: float) -> float:
    return float(np.sort(values)[round(share * (len(values) - 1))])


def _phrases(voiced: Vector, hop: float) -> list[tuple[int, int]]:
    """Return the voiced stretches, joined over short gaps."""
    found: list[tuple[int, int]] = []
    for first, last in runs(voiced):
        if found and (first - found[-1][1]) * hop <= _LONGEST_GAP:
            first = found.pop()[0]
        found.append((first, last))
    return found


def _around(values: Vector, reach: int) -> tuple[Vector, Vector]:
    """Return the greatest value within `reach` frames before each frame, and after it."""
    padded = np.pad(values, reach, "edge")
    most = np.lib.stride_tricks.sliding_window_view(padded, reach + 1).max(axis=1)
    return most[:-reach], most[reach:]


def _at_peaks(odds: Vector, hop: float, between: float) -> Vector:
    """Keep only each peak's own frame above even odds, so that one onset begins one note."""
    before, after = _around(odds, max(round(0.03 / hop), 1))
    peaks = (odds >= np.maximum(before, after)) & (np.diff(odds, prepend=-np.inf) > 0)
    return np.where(peaks, odds, np.minimum(odds, 0) - between).clip(-7) + 2


def _dips(decibels: Vector, hop: float) -> Vector:
    """Return, at the bottom of each dip in the loudness, its depth in dB beyond a tremolo's."""
    _, after = _around(decibels, max(round(0.08 / hop), 1))
    depth = after - decibels
    lowest = -decibels >= np.maximum(*_around(-decibels, max(round(0.03 / hop), 1)))
    return np.where(lowest & (np.diff(decibels, append=np.inf) > 0), depth - 2, 0).clip(0, 15)


def _attacks(decibels: Vector, dips: Vector, hop: float) -> Vector:
    """Return the depth of each dip that ends an even fade with a sudden rise, as a new pluck does.

    A string that still rings may be plucked again only a few dB louder, which no tremolo resembles.
    """
    attacks, fade, rise = np.zeros(len(dips)), max(round(_FADE / hop), 3), max(round(0.04 / hop), 1)
    at = np.flatnonzero(dips[fade : len(dips) - rise]) + fade
    since = np.arange(-fade, 0) + (fade + 1) / 2
    before = decibels[at[:, None] + np.arange(-fade, 0)]
    slopes = before @ since / (since @ since)
    is_even = (slopes < 0) & ((before - slopes[:, None] * since).std(axis=1) < _EVEN)
    is_sudden = decibels[at + rise] - decibels[at] > 0.85 * (dips[at] + 2)
    at = at[is_even & is_sudden]
    for late in range(rise):  # the dip's bottom comes before the onset
        attacks[at + late] = dips[at] + 2
    return attacks


def _decibels(melody: Melody, audio: Vector | None, start: float) -> Vector:
    """Return the level of the melody's first harmonics; without audio, that of its confidence."""
    if audio is None:
        return 20 * np.log10(melody.confidence + 0.05)
    at = np.round((melody.times - start) * RATE).astype(np.int64)
    window = stft.hann_window(512) / np.float32(stft.level(audio))
    power = stft.spectrogram(audio, at, window, 129)
    bins = np.round(melody.pitch[:, None] * np.arange(1, 9) * len(window) / RATE).astype(int)
    harmonics = np.take_along_axis(power, bins.clip(0, 128), axis=1) * (bins <= 128)
    return 10 * np.log10(harmonics.sum(axis=1) + 1e-12)
