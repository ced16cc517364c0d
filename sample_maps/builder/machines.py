"""Made-up machines, their parts and how often those fail: for the catalogue sample, and for the benchmarks."""

from dataclasses import dataclass

import numpy as np

MODELS = 6
_LEAD_TIMES_DAYS = (14, 30, 60, 90)


@dataclass(frozen=True)
class Parts:
    """`failures` is models × parts, in proportion to one machine's calls, and 0 where a model lacks the part."""

    value: np.ndarray
    lead_time_days: np.ndarray
    failures: np.ndarray


def parts(count: int, rng: np.random.Generator) -> Parts:
    """Most are cheap and seldom fail, and the dear ones fail less often still."""
    value = rng.lognormal(6.3, 1.6, count).clip(5, 80_000).round()
    rate = rng.lognormal(0, 1.7, count) * value**-0.25
    fitted = _one_or_two_models(count, 0.25, rng)
    return Parts(value, rng.choice(_LEAD_TIMES_DAYS, count), fitted.T * rate)


def installed_base(customers: int, more_machines: np.ndarray | float, rng: np.random.Generator) -> np.ndarray:
    """Customers × models: a machine of each of its one or two models, and on average so many more of each."""
    more = rng.poisson(np.reshape(more_machines, (-1, 1)), (customers, MODELS))
    return _one_or_two_models(customers, 0.4, rng) * (1 + more)


def yearly_rates(machines: np.ndarray, failures: np.ndarray, calls: float) -> np.ndarray:
    """Models × parts: one machine's calls a year, where all `machines` together make so many `calls`."""
    return failures * calls / (machines.sum(axis=0) @ failures.sum(axis=1))


def _one_or_two_models(count: int, chance_of_two: float, rng: np.random.Generator) -> np.ndarray:
    order = rng.permuted(np.tile(np.arange(MODELS), (count, 1)), axis=1)
    return order <= (rng.random((count, 1)) < chance_of_two)
