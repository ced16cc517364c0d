"""The volume algorithm (Barahona and Anbil), which raises the Lagrangian bound."""

from typing import NamedTuple

import numpy as np

from spl_engine.models.design.kernels.knapsack import Offers, Shelf
from spl_engine.models.design.kernels.relaxation import Blocks, Choice, Limits, relax
from spl_engine.models.design.problem import Flags, Floats
from spl_engine.numerics.jit import inner, kernel
from spl_engine.numerics.kernels.poisson import tail

# Tuned on the samples and on generated studies.
_NEWEST_WEIGHT = 0.02, 0.2
_QUICKEN, _SLACKEN, _PATIENCE = 1.2, 0.66, 3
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
    sites, calls, misses = len(choice.order), 1e-200, 0.0
    for block in range(part * sites, (part + 1) * sites):
        if choice.level[block] > 0:
            mean = choice.load[block] * blocks.lead[block]
            short, edge = tail(mean, choice.level[block])
            calls += choice.load[block]
            misses += choice.load[block] * (short + mean * edge)
    return misses / calls


@kernel
def ascend(
    blocks: Blocks,
    limits: Limits,
    prices: Floats,
    scale: Floats,
    cutoff: float,
    steps: int,
    pace: float,
    choice: Choice,
    offers: Offers,
    shelf: Shelf,
    means: Averages,
    trial: Floats,
    direction: Floats,
    slope: Floats,
    halt: Flags,
) -> tuple[float, int]:
    """Move `prices` uphill. Returns the best bound, and the steps taken.

    A higher penalty for misses pays only if the calls' prices rise with it, by `slope`, so they move as one.
    """
    best, gradient = -np.inf, choice.gradient
    rows, failures, step = len(blocks.rate), 0, 0
    worth = 1e-9
    for item in range(rows):
        worth += blocks.rate[item] * prices[item]
    for item in range(len(prices)):
        trial[item], direction[item] = prices[item], 0.0
    while step < steps and best < cutoff and not (halt[0] and step > 0):
        bound = relax(blocks, limits, trial, 0.0, choice, offers, shelf)
        step += 1
        for part in range(len(slope)):
            if blocks.allowed_misses[part] >= 0.0:
                if step == 1:
                    slope[part] = _marginal_misses(blocks, choice, part)
                for item in range(blocks.row_start[part], blocks.row_start[part + 1]):
                    gradient[rows + part] += slope[part] * gradient[item]
        old = cross = new = 0.0
        for item in range(len(prices)):
            old += scale[item] * direction[item] * direction[item]
            cross += scale[item] * direction[item] * gradient[item]
            new += scale[item] * gradient[item] * gradient[item]
        shortest = (old - cross) / (old - 2 * cross + new + 1e-200)
        weight = 1.0 if step == 1 else min(max(shortest, _NEWEST_WEIGHT[0]), _NEWEST_WEIGHT[1])
        _average(choice, 2 / (step + 1), means)
        for item in range(len(prices)):
            direction[item] += weight * (gradient[item] - direction[item])
        if bound > best:
            best, failures = bound, 0
            pace = min(pace * _QUICKEN, 2.0) if cross >= 0.0 else pace
            for item in range(len(prices)):
                prices[item] = trial[item]
        else:
            failures += 1
            if failures >= _PATIENCE:
                pace, failures = pace * _SLACKEN, 0
        norm = (1 - weight) ** 2 * old + 2 * weight * (1 - weight) * cross + weight**2 * new
        if norm <= 1e-18 * abs(best):
            break
        worth = max(worth, best)
        room = min(max(cutoff - best, _AIM[0] * worth), _AIM[1] * worth)
        stride = pace * room / norm
        for part in range(len(slope)):
            rise = max(stride * scale[rows + part] * direction[rows + part], -prices[rows + part])
            trial[rows + part] = prices[rows + part] + rise
            for item in range(blocks.row_start[part], blocks.row_start[part + 1]):
                trial[item] = max(
                    prices[item] + stride * scale[item] * direction[item] + rise * slope[part], 0.0
                )
    return best, step
