"""The local search's moves, priced by the approximation."""

import numpy as np

from spl_engine.models.sharing.kernels.approximation import settle
from spl_engine.models.sharing.problem import Calls
from spl_engine.numerics.jit import kernel
from spl_engine.numerics.kernels.arrays import copy_into

_SWEEPS = 500


@kernel(allocates=True)
def try_moves(
    calls: Calls,
    most_stock: np.ndarray,
    targets: np.ndarray,
    prices: np.ndarray,
    tolerance: float,
    negligible: float,
    noise: float,
    moves: np.ndarray,
    effects: np.ndarray,
    levels: np.ndarray,
    offered: np.ndarray,
    figures: np.ndarray,
    best: np.ndarray,
    best_figures: np.ndarray,
) -> int:
    """Price each move in turn, keep those that help, and note the cheapest stock that meets the targets."""
    work, unwanted = 0, np.empty(0)
    trial_offered, trial = np.empty(len(offered)), np.empty(len(figures))
    for move in range(len(moves)):
        giver, taker = moves[move, 0], moves[move, 1]
        if (giver >= 0 and levels[giver] == 0) or (taker >= 0 and levels[taker] >= most_stock[taker]):
            continue
        levels[giver] -= giver >= 0
        levels[taker] += taker >= 0
        copy_into(offered, trial_offered)
        work += settle(calls, levels, trial_offered, tolerance, negligible, _SWEEPS, trial, unwanted)
        gain, meets = figures[0] - trial[0], True
        for target in range(len(targets)):
            short = max(targets[target] - trial[target + 1], 0.0)
            gain += prices[target] * (max(targets[target] - figures[target + 1], 0.0) - short)
            meets &= short == 0
        if np.isfinite(gain):
            for column in range(len(figures)):
                effects[move, column] = trial[column] - figures[column]
        if meets and trial[0] < best_figures[0]:
            copy_into(levels, best)
            copy_into(trial, best_figures)
        if gain > noise:
            copy_into(trial_offered, offered)
            copy_into(trial, figures)
        else:
            levels[giver] += giver >= 0
            levels[taker] -= taker >= 0
    return work
