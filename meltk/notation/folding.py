"""From a written-out score's bars to the printed ones, with the signs that lead through them."""

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from meltk.dsp.edits import edit_distance
from meltk.form import kind_of
from meltk.notation import passes, roadmap
from meltk.notation.measures import with_accidentals
from meltk.notation.passes import NEVER
from meltk.notation.score import Ending, Measure, Signs
from meltk.types import Matrix, Vector

_MOST_CHANGED = 0.15  # the share of a song's notes that may be printed otherwise than they are sung
_NOTE_COSTS = 0.0, 0.1, 0.2, 0.3, 0.45, 0.7  # that are tried for such a note, in bars of room
_OFF_SECTION = 1.5  # the cost, in bars of room, of a pass that does not begin with a section
_LOST_MARK = 1.0  # and of a section that then begins within a pass
_SWITCH, _BROKEN_TIE = 0.1, 1.0  # the costs of taking the next bar from another pass
_FIRST = 0.15  # the reward for taking the first pass, which a singer embellishes least
_AGREED = 0.5  # and for each pass that has the very same notes
_CROWDED = 0.15  # the cost of each syllable that a bar has no note for
_SPOKEN = 0.35  # and of each note without a pitch


def folded(
    measures: list[Measure], exact: Vector, syllables: Vector, keeps_sections: bool
) -> tuple[list[Measure], list[int]]:
    """Return the printed bars, and for each played bar the index of the one that prints it.

    exact: the bars that fold only if they are the same. syllables: how many each bar has.
    keeps_sections: whether the sections are a person's, so that none may go unmarked.
    """
    apart = passes.between(measures, exact)
    letters = np.array([m.section.letter if m.section else "" for m in measures])
    marked = letters != ""
    unmarked = (letters[:, None] != letters) if keeps_sections else (marked[:, None] != marked)
    lost = unmarked * (-NEVER if keeps_sections else _LOST_MARK)
    opening = _OFF_SECTION * ~marked * marked.any()
    is_tied = np.array([measure.symbols[0].tied_back for measure in measures])
    may_cut = np.r_[~(exact & is_tied), True]
    notes = np.array([len(_pitches([measure])) for measure in measures])
    best = measures, [*range(len(measures))]
    for cost in _NOTE_COSTS:
        way = roadmap.best(apart.gain - lost - cost * apart.tune * notes, opening, may_cut)
        if len(np.unique(way.firsts(len(measures)))) >= len(best[0]):
            break  # a higher cost folds even less
        while len(np.unique(firsts := way.firsts(len(measures)))) < len(best[0]):
            printed, order = _printed(measures, way, apart, syllables)
            changed = edit_distance(_pitches(measures), _pitches([printed[i] for i in order]))
            if (excess := changed - _MOST_CHANGED * notes.sum()) <= 0:
                best = printed, order
                break
            # Each bar's part in the changes is estimated from how unlike the printed one it is.
            played = np.arange(len(measures))
            parts = (apart.tune[firsts, played] + 1e-3) * (notes + 1) * (firsts != played)
            way = way.trimmed(parts * changed / parts.sum(), excess, may_cut & np.r_[marked, True])
    return best


def _printed(
    measures: list[Measure], way: roadmap.Roadmap, apart: passes.Differences, syllables: Vector
) -> tuple[list[Measure], list[int]]:
    firsts, order = np.unique(way.firsts(len(measures)), return_inverse=True)
    groups = [np.flatnonzero(order == i) for i in range(len(firsts))]
    sources = _sources(measures, groups, apart.tune, syllables)
    printed = [_merged(measures, g, i, apart.chords) for g, i in zip(groups, sources, strict=True)]
    for index, signs in _signs(way, order).items():
        printed[index] = replace(printed[index], signs=signs)
    return _joined(printed), order.tolist()


def _pitches(measures: list[Measure]) -> list[int]:
    return [
        s.pitch.midi for m in measures for s in m.symbols if s.pitch and s.is_onset and not s.spoken
    ]


def _sources(
    measures: list[Measure], groups: list[Vector], tune: Matrix, syllables: Vector
) -> list[int]:
    """Return for each printed bar the pass that is most like the others, and joins on well."""
    notes = np.array([sum(symbol.is_onset for symbol in m.symbols) for m in measures])
    spoken = np.array([sum(s.is_onset and s.spoken for s in m.symbols) for m in measures])
    tied_back, tied_on = (
        np.array([s.pitch.midi if s.pitch and tied else 0 for s, tied in own])
        for own in (
            [(m.symbols[0], m.symbols[0].tied_back) for m in measures],
            [(m.symbols[-1], m.symbols[-1].tied_on) for m in measures],
        )
    )
    totals, before, origins = np.zeros(1), groups[0][:1], []
    for group in groups:
        lacking = (syllables[group].max() - notes[group]).clip(0)
        own = tune[np.ix_(group, group)].sum(axis=1) + _CROWDED * lacking + _SPOKEN * spoken[group]
        own -= _AGREED * (tune[np.ix_(group, group)] < 1e-3).sum(axis=1)
        own[0] -= _FIRST
        own -= NEVER * (lacking > 2) * (notes[group] == 0)
        joins = _SWITCH * (group[:, None] != before + 1) + _BROKEN_TIE * (
            tied_back[group, None] != tied_on[before]
        )
        origins.append((totals + joins).argmin(axis=1))
        totals, before = own + (totals + joins).min(axis=1), group
    chosen, at = [], int(totals.argmin())
    for group, origin in zip(groups[::-1], origins[::-1], strict=True):
        chosen.append(int(group[at]))
        at = int(origin[at])
    return chosen[::-1]


def _merged(measures: list[Measure], group: Vector, source: int, chords: Matrix) -> Measure:
    """The chords are those that most passes have."""
    first = measures[group[0]]
    harmony = measures[
        min(group, key=lambda i: (chords[i, group].sum().round(2), len(measures[i].chords)))
    ]
    section, names = (
        first.section,
        {s.name: 0 for i in group if (s := measures[i].section) and s.name},
    )
    if section and len(names) > 1:
        kinds = {kind_of(name): name[: len(kind_of(name))] for name in names}
        section = section._replace(name=" / ".join(kinds.values()))
    return replace(
        first,
        symbols=measures[source].symbols,
        chords=harmony.chords,
        held=harmony.held,
        section=section,
    )


def _signs(way: roadmap.Roadmap, order: Vector) -> dict[int, Signs]:
    found: dict[int, Signs] = {}

    def mark(played: int, **signs: Any) -> None:
        index = int(order[played])
        found[index] = found.get(index, Signs())._replace(**signs)

    for r in way.repeats:
        mark(r.start, repeat_from=True)
        mark(r.start + r.period - 1, times=r.times)
        for bar in range(r.body, r.period):
            mark(
                r.start + bar,
                ending=Ending((*range(1, r.times),), bar == r.body, bar == r.period - 1),
            )
        if r.period > r.body:
            mark(r.end - 1, ending=Ending((r.times,), True, True))
    if way.jump:
        start, end = way.jump.start, way.jump.start + len(way.jump.earlier)
        has_coda = end < len(order)
        mark(start, target="segno")
        mark(start - 1, jump="D.S. al Coda" if has_coda else "D.S. al Fine")
        mark(end - 1, jump="To Coda" if has_coda else "Fine")
        if has_coda:
            mark(end, target="coda")
    return found


def _joined(measures: list[Measure]) -> list[Measure]:
    """Return bars from different passes with ties and chords that follow from their neighbours."""
    out = [measures[0]]
    for before, measure in pairwise(measures):
        last, first, signs = out[-1].symbols[-1], measure.symbols[0], measure.signs
        after_jump = signs.target == "coda" or bool(before.signs.ending and before.signs.times)
        if after_jump or not (last.tied_on and first.tied_back and last.pitch == first.pitch):
            out[-1] = replace(
                out[-1], symbols=[*out[-1].symbols[:-1], replace(last, tied_on=False)]
            )
            symbols = [replace(first, tied_back=False), *measure.symbols[1:]]
            measure = replace(measure, symbols=with_accidentals(symbols, measure.key))
        sounding = [out[-1].held, *(found for _, found in out[-1].chords)][-1]
        chords = {Fraction(0): measure.held} | dict(measure.chords)
        is_entry = after_jump or signs.repeat_from or signs.target or signs.ending
        if chords[Fraction(0)] == sounding and not (is_entry and sounding):
            del chords[Fraction(0)]
        out.append(replace(measure, chords=[*chords.items()], held=sounding))
    return out
