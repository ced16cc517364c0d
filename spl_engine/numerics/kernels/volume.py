"""The volume algorithm (Barahona and Anbil), which raises a Lagrangian bound: docs/internals/numerics.md.

A model prices its relaxation at `trial`, fills `gradient`, and calls `take_in` and then `set_trial`. Nothing here
bears on a bound's truth, since any multipliers give a true one.
"""

from typing import NamedTuple

import numpy as np

from spl_engine.numerics.jit import kernel
from spl_engine.numerics.tolerances import TINY

BEST, PACE, LENGTH, _FAILURES = range(4)
"""The places in `Ascent.state` of the best bound, the pace, and the direction's squared length."""


class Tuning(NamedTuple):
    least_weight: float  # Of the newest gradient, in the direction.
    most_weight: float
    quicken: float  # Multiplies the pace, where the bound rose and the gradient agrees with the direction.
    slacken: float  # Multiplies it after `patience` steps that raised nothing.
    patience: int
    least_pace: float
    most_pace: float
    least_length: float


class Ascent(NamedTuple):
    """`multipliers` are the best so far. Those from `first_signed` on stay at 0 or above."""

    multipliers: np.ndarray
    trial: np.ndarray
    gradient: np.ndarray
    direction: np.ndarray
    scale: np.ndarray  # How far each multiplier moves for a unit of direction.
    first_signed: int
    state: np.ndarray


def ascent_from(multipliers: np.ndarray, scale: np.ndarray, first_signed: int, pace: float) -> Ascent:
    gradient, direction = np.zeros((2, len(scale)))
    state = np.array([-np.inf, pace, 0.0, 0.0])
    return Ascent(multipliers.copy(), multipliers.copy(), gradient, direction, scale, first_signed, state)


@kernel
def take_in(ascent: Ascent, tuning: Tuning, bound: float) -> None:
    """Blend the trial's gradient into the direction (N4), and keep the trial if its `bound` is the best."""
    gradient, direction, scale, state = ascent.gradient, ascent.direction, ascent.scale, ascent.state
    old = cross = new = 0.0
    for item in range(len(scale)):
        old += scale[item] * direction[item] * direction[item]
        cross += scale[item] * direction[item] * gradient[item]
        new += scale[item] * gradient[item] * gradient[item]
    shortest = (old - cross) / (old - 2 * cross + new + TINY)
    is_first = old == 0.0 and state[BEST] == -np.inf
    weight = 1.0 if is_first else min(max(shortest, tuning.least_weight), tuning.most_weight)
    for item in range(len(scale)):
        direction[item] += weight * (gradient[item] - direction[item])
    state[LENGTH] = (1 - weight) ** 2 * old + 2 * weight * (1 - weight) * cross + weight**2 * new
    if bound > state[BEST]:
        state[BEST], state[_FAILURES] = bound, 0
        if cross >= 0.0:
            state[PACE] = min(state[PACE] * tuning.quicken, tuning.most_pace)
        for item in range(len(scale)):
            ascent.multipliers[item] = ascent.trial[item]
    elif state[_FAILURES] + 1 < tuning.patience:
        state[_FAILURES] += 1
    else:
        state[PACE], state[_FAILURES] = max(state[PACE] * tuning.slacken, tuning.least_pace), 0
    for item in range(ascent.first_signed, len(scale)):
        if ascent.multipliers[item] <= 0.0 and direction[item] < 0.0:  # It can't go that way.
            state[LENGTH] -= scale[item] * direction[item] * direction[item]


@kernel
def set_trial(ascent: Ascent, tuning: Tuning, room: float) -> None:
    """Take the step (N5), aimed at a bound that is `room` above the best."""
    stride = ascent.state[PACE] * room / max(ascent.state[LENGTH], tuning.least_length)
    for item in range(len(ascent.scale)):
        moved = ascent.multipliers[item] + stride * ascent.scale[item] * ascent.direction[item]
        ascent.trial[item] = moved if item < ascent.first_signed else max(moved, 0.0)
