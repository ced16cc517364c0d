"""A generous stock to start from, and its figures with no compiled code, for a plan while the rest compiles."""

from collections.abc import Iterator

import numpy as np

from spl_engine.inventory.erlang import loss_at
from spl_engine.models.sharing.outcome import Outcome, Reading, outcome_of
from spl_engine.models.sharing.problem import Part, meets
from spl_engine.models.sharing.unshared import LevelTable, Unshared

_DEPTH = 12  # With generous stock, hardly a call gets past so many sites.
_MOST_SWEEPS = 200
_TOLERANCE = 1e-6


def rising_stocks(part: Part, alone: Unshared) -> Iterator[np.ndarray]:
    """What the sites would hold alone, and then ever more, first where there is least for the site's demand."""
    levels, growth = LevelTable(part).most if alone.levels is None else alone.levels, 1
    yield levels
    load = part.own_rate * part.lead_years
    while (room := levels < part.most_stock).any():
        neediest = np.argsort(np.where(room, -(load + 1e-9) / (levels + 0.5), 1), kind="stable")
        levels = levels.copy()
        levels[neediest[: -(-len(levels) * growth // 8)]] += max(growth // 8, 1)
        levels, growth = np.minimum(levels, part.most_stock), 2 * growth
        yield levels


def unchecked_outcome(part: Part) -> Outcome | None:
    """Of a stock that would meet the targets with twice the misses that a rough estimate gives it."""
    for levels in rising_stocks(part, LevelTable(part).quick()):
        reading = _estimate(part, levels)
        if reading is not None and meets(reading.sure_shares, part.problem.targets):
            return outcome_of(part, reading)
    return None


def _estimate(part: Part, levels: np.ndarray) -> Reading | None:
    """Takes the sites to be empty independently. None where the overflow doesn't settle."""
    network, count = part.network, len(levels)
    tries = np.flatnonzero(network.rank < _DEPTH)
    place = (network.tries.customer[tries], network.rank[tries])
    order = np.full((len(part.rate), _DEPTH), count)
    order[place] = network.tries.site[tries]
    reaching, empty = np.ones(order.shape), np.zeros(count + 1)
    for _ in range(_MOST_SWEEPS):
        reaching[:, 1:] = empty[order[:, :-1]].cumprod(axis=1)
        offered = np.bincount(order.ravel(), (reaching * part.rate[:, None]).ravel(), count)[:count]
        before, empty = empty, np.append(loss_at(offered * part.lead_years, levels), 1)
        if np.abs(empty - before).max() < _TOLERANCE:
            break
    else:
        return None
    chance, served = (reaching * (1 - empty[order]))[place], np.zeros(len(network.tree.site))
    served[network.tree.node[tries]] = chance
    volume = chance * part.rate[place[0]]
    cost = part.cost_unserved + part.holding @ levels + volume @ part.extra_cost[tries]
    shares = part.problem.timely[:, tries] @ volume / part.demand
    return Reading(levels, "unchecked", served, float(cost), shares, np.maximum(part.reachable - shares, 0))
