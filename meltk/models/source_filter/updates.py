"""The IMM's multiplicative updates (Durrieu et al. 2010, Algorithm 2), for a block of frames.

The updates are many narrow products, with a pass over the spectrogram between each two. By BLAS,
the frames would leave the cache between them, and the threads would wait for Python's lock. So one
kernel takes FRAMES frames through all of them. Time comes first in every matrix.
"""

from typing import NamedTuple

import numpy as np

from meltk.dsp.arithmetic import log
from meltk.dsp.products import add_transposed_product, aligned_empty, aligned_zeros, padded, product
from meltk.models.source_filter import FLOOR, LARGEST_RATIO
from meltk.runtime import tiles
from meltk.runtime.kernel import kernel
from meltk.runtime.tiles import WIDTH
from meltk.types import Matrix, Vector

FRAMES = 85  # a whole number of tiles on every processor


class Block(NamedTuple):
    """Some frames. All but the power are padded with zeros to a multiple of FRAMES."""

    power: Matrix  # |X|^2
    excitation: Matrix  # H^F0 W^F0
    vowels: Matrix  # H^Phi
    gains: Matrix  # H^M

    @classmethod
    def of(cls, power: Matrix, excitation: Matrix, vowels: Matrix, gains: Matrix) -> "Block":
        """The excitation is padded already, and is updated in place."""
        activations = padded(vowels, FRAMES), padded(gains, FRAMES, tiles.height())
        return cls(np.ascontiguousarray(power), excitation, *activations)

    def scratch(self) -> Matrix:
        """Return room for the envelope, the music, P and Q."""
        room = aligned_empty(4, FRAMES, self.excitation.shape[1])
        room[2:, len(self.power) :] = room[2:, :, self.power.shape[1] :] = 0  # The power ends here.
        return room


class Spectra(NamedTuple):
    """The matrices W, with their columns padded."""

    sources: Matrix  # W^F0
    sources_transposed: Matrix
    filters: Matrix  # W^Phi
    music: Matrix  # W^M
    music_transposed: Matrix


def wide(matrix: Matrix) -> Matrix:
    return padded(matrix, columns=WIDTH)


def first_pass(
    block: Block, pitches: Matrix | None, guided: bool, w: Spectra, bins: int
) -> tuple[Matrix, float]:
    """Update the block's H matrices, unless there are no `pitches`; then sum P^Phi and Q^Phi.

    Return those sums, 2 x K x F, and the sum of log S + |X|^2 / S from before the update.
    guided: few pitches are switched on, so that to skip the others is faster than a product.
    """
    out, misfit = aligned_zeros(2, *w.filters.shape), np.zeros(1)
    widest = max(w.sources_transposed.shape[1], w.music_transposed.shape[1], len(w.filters))
    sums = aligned_zeros(2, FRAMES, widest)
    pitches = np.zeros((0, 0), np.float32) if pitches is None else pitches
    _first_pass(*block, pitches, *w, guided, block.scratch(), sums, out, misfit)
    return out[..., :bins], float(misfit[0])


def second_pass(block: Block, w: Spectra, bins: int) -> Matrix:
    """Return the sums that update W^M: 2 x R x F."""
    out = aligned_zeros(2, block.gains.shape[1], w.music.shape[1])
    _second_pass(*block, w.filters, w.music, block.scratch(), out)
    return out[:, : len(w.music), :bins]


@kernel
def _first_pass(
    powers: Matrix,
    excitations: Matrix,
    all_vowels: Matrix,
    all_gains: Matrix,
    all_pitches: Matrix,
    sources: Matrix,
    sources_transposed: Matrix,
    filters: Matrix,
    spectra: Matrix,
    spectra_transposed: Matrix,
    guided: bool,
    scratch: Matrix,
    sums: Matrix,
    out: Matrix,
    misfit: Vector,
) -> None:
    envelope, music, terms = scratch[0], scratch[1], scratch[2:]
    for first in range(0, len(powers), FRAMES):
        rows = slice(first, first + FRAMES)
        x, excitation = powers[rows], excitations[rows]
        pitches, vowels, gains = all_pitches[rows], all_vowels[rows], all_gains[rows]
        product(vowels, filters, envelope)
        product(gains, spectra, music)
        misfit[0] += _misfit(x, excitation, envelope, music)
        if len(pitches):
            _fill_terms(x, envelope, excitation, music, True, terms)  # H^F0
            if guided:
                _project_where_on(terms, sources, pitches, sums)
            else:
                _project(terms, sources_transposed, sums)
            _rescale(pitches, sums, len(sources))
            if guided:
                sum_sources(pitches, sources, excitation)
            else:
                product(pitches, sources, excitation)

            _fill_terms(x, excitation, envelope, music, True, terms)  # H^Phi
            _project_where_on(terms, filters, vowels, sums)
            _rescale(vowels, sums, len(filters))
            _move_scale(vowels, pitches, excitation)
            product(vowels, filters, envelope)

            _fill_terms(x, excitation, envelope, music, False, terms)  # H^M
            _project(terms, spectra_transposed, sums)
            _rescale(gains, sums, len(spectra))
            product(gains, spectra, music)
        _fill_terms(x, excitation, envelope, music, True, terms)  # W^Phi
        _add_weighted(vowels, terms, out)


@kernel
def _second_pass(
    powers: Matrix,
    excitations: Matrix,
    vowels: Matrix,
    gains: Matrix,
    filters: Matrix,
    spectra: Matrix,
    scratch: Matrix,
    out: Matrix,
) -> None:
    envelope, music, terms = scratch[0], scratch[1], scratch[2:]
    for first in range(0, len(powers), FRAMES):
        rows = slice(first, first + FRAMES)
        product(vowels[rows], filters, envelope)
        product(gains[rows], spectra, music)
        _fill_terms(powers[rows], excitations[rows], envelope, music, False, terms)
        for side in range(2):
            add_transposed_product(gains[rows], terms[side], out[side])


@kernel
def _fill_terms(x: Matrix, a: Matrix, b: Matrix, m: Matrix, weighted: bool, terms: Matrix) -> None:
    """Fill in P = a |X|^2 / S^2 and Q = a / S, where S = a b + m. Unweighted, a is left out."""
    for t in range(len(x)):
        for f in range(x.shape[1]):
            inverse = np.float32(1) / (a[t, f] * b[t, f] + m[t, f] + FLOOR)
            weight = a[t, f] * inverse if weighted else inverse
            terms[0, t, f] = weight * min(x[t, f] * inverse, LARGEST_RATIO)
            terms[1, t, f] = weight


@kernel
def _project(terms: Matrix, transposed: Matrix, sums: Matrix) -> None:
    for side in range(2):
        product(terms[side], transposed, sums[side])


@kernel
def _project_where_on(terms: Matrix, shapes: Matrix, activations: Matrix, sums: Matrix) -> None:
    for t in range(len(activations)):
        for j in range(len(shapes)):
            if activations[t, j] > 0:
                gain, loss = np.float32(0), np.float32(0)
                for f in range(shapes.shape[1]):
                    gain += terms[0, t, f] * shapes[j, f]
                    loss += terms[1, t, f] * shapes[j, f]
                sums[0, t, j], sums[1, t, j] = gain, loss


@kernel
def sum_sources(pitches: Matrix, sources: Matrix, out: Matrix) -> None:
    """Fill in H^F0 W^F0, skipping the pitches that are switched off."""
    for t in range(len(out)):
        total = out[t]
        total[:] = 0
        for u in range(len(sources)):
            weight = pitches[t, u]
            if weight > 0:
                for f in range(len(total)):
                    total[f] += weight * sources[u, f]


@kernel
def _add_weighted(vowels: Matrix, terms: Matrix, out: Matrix) -> None:
    for side in range(2):
        for t in range(len(vowels)):
            for k in range(vowels.shape[1]):
                weight, total, row = vowels[t, k], out[side, k], terms[side, t]
                for f in range(len(row)):
                    total[f] += weight * row[f]


@kernel
def _rescale(factor: Matrix, sums: Matrix, count: int) -> None:
    """Multiply the first `count` columns by P / Q. Zeros stay zero."""
    tiny = np.float32(1e-30)
    for t in range(len(factor)):
        row, gain, loss = factor[t], sums[0, t], sums[1, t]
        for j in range(count):
            new = max(row[j] * ((gain[j] + tiny) / (loss[j] + tiny)), FLOOR)
            row[j] = new if row[j] > 0 else np.float32(0)


@kernel
def _move_scale(vowels: Matrix, pitches: Matrix, excitation: Matrix) -> None:
    """Make each frame's vowels sum to 1, without changing the model."""
    for t in range(len(vowels)):
        scale = FLOOR * FLOOR
        for k in range(vowels.shape[1]):
            scale += vowels[t, k]
        for k in range(vowels.shape[1]):
            vowels[t, k] /= scale
        for u in range(pitches.shape[1]):
            pitches[t, u] *= scale
        for f in range(excitation.shape[1]):
            excitation[t, f] *= scale


@kernel
def _misfit(x: Matrix, a: Matrix, b: Matrix, m: Matrix) -> float:
    """Return the sum of log S + |X|^2 / S."""
    total = np.float64(0)
    for t in range(len(x)):
        in_frame = np.float32(0)
        for f in range(x.shape[1]):
            s = a[t, f] * b[t, f] + m[t, f] + FLOOR
            in_frame += log(s) + x[t, f] / s
        total += in_frame
    return total
