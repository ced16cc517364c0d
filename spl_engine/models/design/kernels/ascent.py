"""Raises the bound (D6) by the volume algorithm."""

from typing import NamedTuple

from spl_engine.models.design.kernels.knapsack import Offers, Ranking
from spl_engine.models.design.kernels.relaxation import Blocks, Choice, Limits, relax
from spl_engine.models.design.problem import Flags, Floats
from spl_engine.numerics.jit import inner, kernel
from spl_engine.numerics.kernels.poisson import tail
from spl_engine.numerics.kernels.volume import BEST, LENGTH, Ascent, Tuning, set_trial, take_in
from spl_engine.numerics.tolerances import TINY, TRIFLE

_TUNING = Tuning(
    least_weight=0.02,
    most_weight=0.2,
    quicken=1.2,
    slacken=0.66,
    patience=3,
    least_pace=0.0,
    most_pace=2.0,
    least_length=TINY,
)
_FLAT = 1e-18  # A direction whose squared length is below this share of the bound leads nowhere.
_AIM = 0.002, 0.1
"""How far above the bound a step aims, at least and at most, as a share of it."""


class Averages(NamedTuple):
    """Running means of the choices, which approach a solution of the linear relaxation."""

    is_open: Floats
    level: Floats
    level_squared: Floats
    load: Floats
    load_squared: Floats


@inner
def _average(choice: Choice, weight: float, means: Averages) -> None:
    sites = len(means.is_open)
    for site in range(sites):
        means.is_open[site] += weight * (choice.is_open[site] - means.is_open[site])
        for block in range(site, len(means.level), sites):
            level = choice.level[block] * choice.is_open[site]
            means.level[block] += weight * (level - means.level[block])
            means.level_squared[block] += weight * (level * level - means.level_squared[block])
            load = choice.load[block] if level > 0 else 0.0
            means.load[block] += weight * (load - means.load[block])
            means.load_squared[block] += weight * (load * load - means.load_squared[block])


@inner
def _marginal_misses(blocks: Blocks, choice: Choice, part: int) -> float:
    """The misses that one more call brings, on average over the calls that the sites chose."""
    sites, calls, misses = len(choice.order), TINY, 0.0
    for block in range(part * sites, (part + 1) * sites):
        if choice.level[block] > 0:
            mean = choice.load[block] * blocks.lead[block]
            short, edge = tail(mean, choice.level[block])
            calls += choice.load[block]
            misses += choice.load[block] * (short + mean * edge)
    return misses / calls


@inner
def _tie_penalties(blocks: Blocks, choice: Choice, slope: Floats, is_first: bool) -> None:
    """A higher penalty for misses pays only if the calls' prices rise with it, by `slope`, so they move as one."""
    for part in range(len(slope)):
        if blocks.allowed_misses[part] >= 0.0:
            if is_first:
                slope[part] = _marginal_misses(blocks, choice, part)
            for item in range(blocks.row_start[part], blocks.row_start[part + 1]):
                choice.gradient[len(blocks.rate) + part] += slope[part] * choice.gradient[item]


@kernel
def ascend(
    blocks: Blocks, limits: Limits, ascent: Ascent, cutoff: float, steps: int, choice: Choice, offers: Offers,
    ranking: Ranking, means: Averages, slope: Floats, halt: Flags,
) -> int:  # fmt: skip
    """Move the prices uphill. Returns the steps taken."""
    rows, prices, trial, state, taken, worth = (
        len(blocks.rate),
        ascent.multipliers,
        ascent.trial,
        ascent.state,
        0,
        TRIFLE,
    )
    for item in range(rows):
        worth += blocks.rate[item] * prices[item]
    while taken < steps and state[BEST] < cutoff and not (halt[0] and taken > 0):
        bound = relax(blocks, limits, trial, 0.0, choice, offers, ranking)
        taken += 1
        _tie_penalties(blocks, choice, slope, taken == 1)
        _average(choice, 2 / (taken + 1), means)
        take_in(ascent, _TUNING, bound)
        if state[LENGTH] <= _FLAT * abs(state[BEST]):
            break
        worth = max(worth, state[BEST])
        set_trial(ascent, _TUNING, min(max(cutoff - state[BEST], _AIM[0] * worth), _AIM[1] * worth))
        for part in range(len(slope)):
            rise = trial[rows + part] - prices[rows + part]
            for item in range(blocks.row_start[part], blocks.row_start[part + 1]):
                trial[item] = max(trial[item] + rise * slope[part], 0.0)
    return taken
