"""A few parts that stand for the catalogue, so that choosing sites takes no longer for more parts."""

from dataclasses import replace

import numpy as np

from spl_engine.models.system.problem import Problem
from spl_engine.models.system.search.crowding import is_crowded
from spl_engine.models.system.search.prices import Market, Stocking
from spl_engine.numerics.tolerances import TRIFLE

_LEAST_ALLOWED = 0.2  # Of what the whole catalogue allows, however the sample fell.


def drawn(size: np.ndarray, count: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Rising rows, drawn evenly along the sizes with a chance in proportion, and how many each stands for."""
    order = np.argsort(-size, kind="stable")[: np.count_nonzero(size)]
    if len(order) <= count:
        return np.sort(order), np.ones(len(order))
    rest = np.cumsum(size[order][::-1])[::-1]
    sure = int(np.argmax(size[order][:count] * (count - np.arange(count)) <= rest[:count]))
    chance = np.minimum(size[order] * (count - sure) / rest[sure], 1)
    taken = np.diff(np.floor(np.cumsum(chance) + random.random()), prepend=0) > 0
    rising = np.argsort(order[taken])
    return order[taken][rising], 1 / chance[taken][rising]


def sampled(
    market: Market, stocking: Stocking, count: int, random: np.random.Generator
) -> tuple[Market, Stocking]:
    """The sample is allowed what leaves it the same slack at the same prices."""
    problem = market.problem
    if len(problem.called) <= count:
        return market, stocking
    rows, weight = drawn(stocking.values + TRIFLE * (problem.calls > 0), count, random)
    sample = replace(market, problem=Problem(problem.rules, rows, weight))
    sample.problem.parts.facts["may_miss"] = problem.parts.facts["may_miss"][rows]
    stocked = sample.stocked(sample.start(stocking.depots, stocking.levels[rows], stocking.prices))
    shift = np.zeros(len(market.allowed))
    shift[market.targets] = (stocked.used - stocking.used)[market.targets]
    allowed = np.maximum(market.allowed + shift, _LEAST_ALLOWED * market.allowed)
    if is_crowded(market, stocking):  # Its depots may change, so all room is scaled alike.
        room = slice(market.targets.stop, None)
        allowed[room] *= (stocked.used[room].sum() + 1) / (stocking.used[room].sum() + 1)
    return replace(sample, allowed=allowed), stocked
