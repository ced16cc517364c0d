"""The chain (C5) of reserved stock where calls wait."""

import numpy as np

from spl_engine.numerics.jit import kernel

_HUGE = 1e100  # Weights are scaled down by this before they can overflow.
_NEGLIGIBLE = 1e-15  # The weight at which the claims are cut off.


@kernel(allocates=True)
def claims_chain(premium: float, standard: float, open_units: int, top: int) -> tuple[np.ndarray, float]:
    """E(claims − reserve)⁺ for each reserve, and the mean standard backorders, given no open unit is left.

    The rows of equal backorders are solved in turn, each tridiagonal. Nothing is subtracted but in `pivot`.
    """
    depth, weight = 0, 1.0
    while weight > _NEGLIGIBLE:
        depth += 1
        weight = min(weight * premium / (open_units + depth), 1.0)
    rows = top - open_units + 1
    pivot = np.zeros(rows + depth + 2)
    for beyond in range(rows + depth, 0, -1):
        on_order = open_units + beyond
        pivot[beyond] = 1 / (premium + standard + on_order - (on_order + 1) * premium * pivot[beyond + 1])
    row, claims = np.zeros(depth + 2), np.zeros(depth + 2)
    first, total, waiting = 1.0, 0.0, 0.0
    for backlog in range(rows):
        for claim in range(depth, 0, -1):
            beyond = backlog + claim
            row[claim] = (standard * row[claim] + (open_units + beyond + 1) * row[claim + 1]) * pivot[beyond]
        row[0] = mass = first
        for claim in range(1, depth + 1):
            row[claim] += premium * pivot[backlog + claim] * row[claim - 1]
            mass += row[claim]
            if mass > _HUGE:
                for each in range(depth + 1):
                    row[each] /= _HUGE
                    claims[each] /= _HUGE
                mass, total, waiting = mass / _HUGE, total / _HUGE, waiting / _HUGE
        for claim in range(depth + 1):
            claims[claim] += row[claim]
        total, waiting = total + mass, waiting + backlog * mass
        first = standard * mass / (open_units + backlog + 1)
    excess, tail = np.zeros(depth + 1), 0.0
    for reserve in range(depth - 1, -1, -1):
        tail += claims[reserve + 1] / total
        excess[reserve] = excess[reserve + 1] + tail
    return excess, waiting / total
