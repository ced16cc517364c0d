"""A generous stock to start from, and its figures with no compiled code, for a plan before any stock is checked."""

from collections.abc import Iterator

import numpy as np

from spl_engine.models.sharing.outcome import Assessment, Outcome, outcome_of
from spl_engine.models.sharing.problem import Part, meets
from spl_engine.models.sharing.search.parameters import DEPTH, ESTIMATE_SWEEPS, ESTIMATE_TOLERANCE
from spl_engine.numerics.erlang import loss_at, next_loss
from spl_engine.numerics.tolerances import SUM_ROUNDING, TRIFLE


def rising_stocks(part: Part, levels: np.ndarray) -> Iterator[np.ndarray]:
    """These levels, and then ever more, first where there is least for the site's demand."""
    growth = 1
    yield levels
    load = part.own_rate * part.lead_years
    while (room := levels < part.most_stock).any():
        neediest = np.argsort(np.where(room, -(load + TRIFLE) / (levels + 0.5), 1), kind="stable")
        levels = levels.copy()
        levels[neediest[: -(-len(levels) * growth // 8)]] += max(growth // 8, 1)
        levels, growth = np.minimum(levels, part.most_stock), 2 * growth
        yield levels


def unchecked_outcome(part: Part) -> Outcome | None:
    """Of a stock that would meet the targets with twice the misses that a rough estimate gives it."""
    for levels in rising_stocks(part, _each_alone(part)):
        assessment = _estimate(part, levels)
        if assessment is not None and meets(assessment.sure_shares, part.problem.targets):
            return outcome_of(part, assessment)
    return None


def _each_alone(part: Part) -> np.ndarray:
    """The levels at which every site by itself fills the share of calls that the tightest target needs."""
    needed = (part.problem.targets / np.maximum(part.reachable, SUM_ROUNDING)).max(initial=0)
    load = part.own_rate * part.lead_years
    levels, loss = np.zeros(len(load), dtype=np.int64), np.ones(len(load))
    while (short := (1 - loss < needed) & (levels < part.most_stock) & (part.own_rate > 0)).any():
        levels += short
        loss[short] = next_loss(load[short], levels[short], loss[short])
    return levels


def _estimate(part: Part, levels: np.ndarray) -> Assessment | None:
    """Takes the sites to be empty independently. None where the overflow doesn't settle."""
    sourcing, count = part.sourcing, len(levels)
    tries = np.flatnonzero(sourcing.rank < DEPTH)
    place, rate = (sourcing.caller[tries], sourcing.rank[tries]), part.rate[sourcing.first.customer]
    order = np.full((len(rate), DEPTH), count)
    order[place] = sourcing.tries.site[tries]
    reaching, empty = np.ones(order.shape), np.zeros(count + 1)
    for _ in range(ESTIMATE_SWEEPS):
        reaching[:, 1:] = empty[order[:, :-1]].cumprod(axis=1)
        offered = np.bincount(order.ravel(), (reaching * rate[:, None]).ravel(), count)[:count]
        before, empty = empty, np.append(loss_at(offered * part.lead_years, levels), 1)
        if np.abs(empty - before).max() < ESTIMATE_TOLERANCE:
            break
    else:
        return None
    chance, served = (reaching * (1 - empty[order]))[place], np.zeros(len(sourcing.tree.site))
    served[sourcing.tree.node[tries]] = chance
    volume = chance * rate[place[0]]
    cost = part.cost_unserved + part.holding @ levels + volume @ part.extra_cost[tries]
    shares = part.problem.timely[:, tries] @ volume / part.demand
    return Assessment(
        levels, "unchecked", served, float(cost), shares, np.maximum(part.reachable - shares, 0)
    )
