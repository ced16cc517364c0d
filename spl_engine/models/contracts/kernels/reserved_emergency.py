"""The best critical levels where refused calls go to emergency: test (C8)."""

import math

import numpy as np

from spl_engine.numerics.jit import kernel
from spl_engine.numerics.kernels.erlang import next_loss

_SATURATED = 1e280


@kernel(allocates=True)
def beat(
    load: np.ndarray, lost: np.ndarray, level: int, low: np.ndarray, high: np.ndarray, target: float
) -> tuple[float, np.ndarray]:
    """Critical levels between `low` and `high` whose mean loss is below `target` if any are, and that loss.

    With the first j tiers admitted, `load[j]` arrives and `lost[j]` is paid. The mean is below the target
    where the sum over the states of weight × (lost − target) is negative, and that sum suits dynamic
    programming. A sum that saturates only grows from there, so its sign stays right.
    """
    tiers = len(low)
    ahead = np.full(tiers + 1, lost[0] - target)
    choice = np.zeros((level, tiers + 1), np.int64)
    fewest = most = 0
    for on_order in range(level - 1, -1, -1):
        while fewest < tiers and high[fewest] < level - on_order:
            fewest += 1
        while most < tiers and low[most] < level - on_order:
            most += 1
        least, chosen = math.inf, fewest
        for admitted in range(fewest, tiers + 1):
            if admitted <= most:
                total = lost[admitted] - target + load[admitted] / (on_order + 1) * ahead[admitted]
                total = min(max(total, -_SATURATED), _SATURATED)
                if total < least:
                    least, chosen = total, admitted
            ahead[admitted], choice[on_order, admitted] = least, chosen
    critical = np.zeros(tiers, np.int64)
    admitted, last, mean = tiers, 1.0, 0.0  # `last` is the newest state's share of the weight so far.
    for on_order in range(level):
        admitted = choice[on_order, admitted]
        for tier in range(admitted, tiers):
            critical[tier] += 1
        mean += last * (lost[admitted] - mean)
        last = next_loss(load[admitted], on_order + 1, last)
    return mean + last * (lost[0] - mean), critical
