"""A few calls are weak evidence, so each count is weighed against what others like it show: (H1) and (H2)."""

from typing import NamedTuple

import numpy as np

from spl_engine.numerics.tolerances import TINY

# What is believed before any count is seen, as normal laws of the logarithms. They matter only in a small study.
_USUAL_SCATTER, _SCATTER_DEVIATION = 0.7, 0.75
_SLOPE_DEVIATION = 0.5
_SPARE_CALLS = 0.5  # Keeps the level above 0 where no call was seen.
_SCATTERS = (0.01, 3.0)
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(15)
_NEWTON_STEPS = 16


class Shrunk(NamedTuple):
    """Each rate is taken as gamma, with this `mean` and `shape`. Before its own count it had the mean `prior`.

    `own` is the share of the mean that rests on its own count.
    """

    mean: np.ndarray
    shape: np.ndarray
    prior: np.ndarray
    own: np.ndarray


def shrunk(
    counts: np.ndarray,
    exposure: np.ndarray,
    expected: np.ndarray | None = None,
    trait: np.ndarray | None = None,
) -> Shrunk:
    """Rates for each unit of `exposure`. They lie round those `expected`, or else round one that a `trait` tilts.

    The counts themselves say how far that is out as a whole, and how widely the rates scatter round it.
    """
    from scipy.optimize import minimize

    trust = float(expected is not None)
    if expected is None:
        expected = np.full(len(counts), (counts.sum() + _SPARE_CALLS) / (exposure.sum() or 1))
    tilt = np.zeros(len(counts)) if trait is None else trait

    def posterior(guess: np.ndarray) -> "_Posterior":
        return _posterior(counts, exposure * expected * np.exp(guess[0] + guess[1] * tilt), np.exp(guess[2]))

    def misfit(guess: np.ndarray) -> tuple[float, np.ndarray]:
        (level, slope, log_scatter), found = guess, posterior(guess)
        pull, odd = found.mean(found.surprise), (log_scatter - np.log(_USUAL_SCATTER)) / _SCATTER_DEVIATION
        by_scatter = found.mean(found.surprise * (found.logarithm - np.exp(2 * log_scatter) / 2))
        belief = trust * level**2 / 2 + (1 - trust) * _SPARE_CALLS * (np.exp(level) - level)
        belief += (odd**2 + (slope / _SLOPE_DEVIATION) ** 2) / 2
        slopes = [
            trust * level + (1 - trust) * _SPARE_CALLS * np.expm1(level) - pull.sum(),
            slope / _SLOPE_DEVIATION**2 - pull @ tilt,
            odd / _SCATTER_DEVIATION - by_scatter.sum(),
        ]
        return belief - found.fit - counts @ (level + slope * tilt), np.array(slopes)

    first = np.log((counts.sum() + 1) / (exposure @ expected + 1))
    bounds = [(first - 10, first + 10), (-3, 3), np.log(_SCATTERS)]
    best = minimize(misfit, [first, 0, np.log(_USUAL_SCATTER)], jac=True, bounds=bounds, method="L-BFGS-B").x
    found, prior = posterior(best), expected * np.exp(best[0] + best[1] * tilt)
    factor = found.mean(np.exp(found.logarithm))
    shape = 1 / found.mean((np.exp(found.logarithm) / factor - 1) ** 2)
    doubt_left = found.mean((found.logarithm - found.mean(found.logarithm)) ** 2) / np.exp(2 * best[2])
    return Shrunk(prior * factor, shape, prior, np.clip(1 - doubt_left, 0, 1))


class _Posterior(NamedTuple):
    """By node and count: the `logarithm` of a true mean over the expected one, and its `chance`.

    `surprise` is the count less that true mean. `fit` is the log-likelihood, but for terms that the caller adds.
    """

    logarithm: np.ndarray
    chance: np.ndarray
    surprise: np.ndarray
    fit: float

    def mean(self, values: np.ndarray) -> np.ndarray:
        return (self.chance * values).sum(axis=0)


def _posterior(counts: np.ndarray, expected: np.ndarray, scatter: float) -> _Posterior:
    """By Gauss and Hermite's rule, centred on each likeliest value. Newton's steps come down to that from above."""
    variance = scatter**2
    centre = -variance / 2
    mode = np.maximum(
        np.minimum(np.log((counts + 1) / (expected + TINY)), centre + variance * counts), centre
    )
    for _ in range(_NEWTON_STEPS):
        mean = expected * np.exp(mode)
        mode += (counts - mean - (mode - centre) / variance) / (mean + 1 / variance)
    width = (expected * np.exp(mode) + 1 / variance) ** -0.5
    logarithm = mode + width * _NODES[:, None]
    means = expected * np.exp(logarithm)
    height = counts * logarithm - means - (logarithm - centre) ** 2 / (2 * variance)
    top = height.max(axis=0)
    chance = np.exp(height - top + _NODES[:, None] ** 2 / 2) * _WEIGHTS[:, None]
    total = chance.sum(axis=0)
    return _Posterior(
        logarithm, chance / total, counts - means, (top + np.log(total * width / scatter)).sum()
    )
