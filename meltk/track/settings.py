"""What every tracker is told: the cost of a jump, and how to decide the voicing."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from meltk.errors import UsageError
from meltk.runtime.params import Params, option
from meltk.runtime.spelling import flag
from meltk.types import Vector


class Transition(NamedTuple):
    cost: Callable[[Vector, float], Vector]  # of a jump of d semitones, given sigma
    weight: float  # the default smoothness, when a user chooses this shape


TRANSITIONS = {
    "gaussian": Transition(cost=lambda d, _: d**2, weight=0.25),  # Tachibana, Eq. 11
    "linear": Transition(cost=lambda d, _: d, weight=10),  # Durrieu 2008, Sec. 3.3
    "rounded": Transition(cost=lambda d, _: np.floor(d + 0.5), weight=10),  # Durrieu 2010, IV-A
    "floored": Transition(cost=lambda d, _: np.floor(d), weight=10),  # Durrieu's own program
    "saturating": Transition(  # Rao, Eq. 6
        cost=lambda d, sigma: 1 - np.exp(-((d / 12) ** 2) / (2 * sigma)), weight=1
    ),
}
VOICING_RULES = ("model", "salience", "energy", "silence", "none")
NO_CAP = 1e6


class Tracking(Params):
    """Fields left at None are filled in from `meltk.methods.TRACKING`."""

    transition: str = option(None, "Shape of the cost of a pitch jump.", choices=tuple(TRANSITIONS))
    smoothness: float = option(None, "Weight of that cost (Durrieu's beta).", (0, 1e6))
    jump_cap: float = option(None, "The most that one jump costs.", (0, NO_CAP))
    sigma: float = option(
        0.1,
        "Width of the saturating cost.",
        (1e-6, 100),
        "octaves^2",
        needs=("transition", "saturating"),
    )
    voicing: str = option(None, "Rule for where a melody sounds.", choices=VOICING_RULES)
    switch_cost: float = option(
        None,
        "Cost of a change to or from the silence state.",
        (0, 1e6),
        needs=("voicing", "silence"),
    )
    sensitivity: float = option(
        0.0,
        "Above 0, more frames count as melody; below 0, fewer.",
        (-10, 10),
        "log-odds",
        needs=("voicing", "model", "salience"),
    )

    def jump_cost(self, hop: float) -> Callable[[Vector], Vector]:
        """Return the cost of jumps in semitones. The weights are those of a 10 ms hop."""
        shape = TRANSITIONS[self.transition].cost
        return lambda d: (
            np.minimum(self.smoothness * shape(d, self.sigma), self.jump_cap) * 0.01 / hop
        )


def lacking(rule: str, methods: str) -> UsageError:
    """Return the error for a voicing rule whose evidence these candidates do not have."""
    return UsageError(
        f"{flag('voicing', rule)} needs candidates from {methods}; "
        f"try {flag('voicing', 'salience')}"
    )
