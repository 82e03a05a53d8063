"""Whether music in a known key signature is major or minor.

Relative keys share their notes and most of their chords. What tells them apart is where phrases
end, and so a logistic regression weighs that. `make tables` fits it to the arrangements.
"""

import numpy as np

from meltk.theory import chord, pitch
from meltk.types import Chords, Notes, Vector

_HELD = 3.0  # times the usual interval between onsets, from which a note begins to end a phrase


def features(notes: Notes, chords: Chords, major_tonic: int) -> Vector:
    """Return shares by degree of the major scale, twelve at a time; and a constant."""
    parsed = [chord.parse(label) for label in chords.labels]
    named = np.array([found is not None for found in parsed], bool)
    roots = np.array([pitch.pitch_class(c.root) - major_tonic for c in parsed if c], int) % 12
    is_minor = np.array(["b3" in c.degrees for c in parsed if c], bool)
    starts, seconds = chords.starts[named], (chords.ends - chords.starts)[named]
    degrees, gaps = (notes.keys - major_tonic) % 12, np.diff(notes.onsets, append=np.inf)
    usual = np.median(gaps[:-1]) if len(gaps) > 1 else 1.0
    ending = (gaps / max(usual, 0.05) - _HELD).clip(0, 3 * _HELD)
    opening = np.roll(ending, 1)

    def shares(values: Vector, weights: Vector) -> Vector:
        return np.sqrt(np.bincount(values, weights, 12) / max(weights.sum(), 1e-9))

    def roots_at(times: Vector, weights: Vector) -> Vector:
        under = (np.searchsorted(starts, times) - 1).clip(0)
        return shares(roots[under], weights) if len(roots) else np.zeros(12)

    by_triad = np.bincount(roots + 12 * is_minor, seconds, 24) / max(seconds.sum(), 1e-9)
    return np.concatenate(
        [
            shares(degrees, np.sqrt((notes.offsets - notes.onsets).clip(0, 2))),
            shares(degrees, ending**2),
            shares(degrees[-1:], np.ones(len(degrees[-1:]))) / 3,
            np.sqrt(by_triad),
            roots_at(notes.onsets + usual, ending**2),
            roots_at(notes.onsets + 3 * usual, opening**2),
            *(shares(own, np.ones(len(own))) / 3 for own in (roots[:1], roots[-1:])),
            [1],
        ]
    )
