"""Stock against a network's fill rate: the least for settled loads, and lines that bound what it meets."""

import numpy as np

from spl_engine.models.design.problem import Floats, Ints, shortage
from spl_engine.numerics import poisson
from spl_engine.numerics.tolerances import ROUNDING, SUM_ROUNDING, TRIFLE

_MOST_STATES = 400
_TANGENTS = 30
_IMMATERIAL = 1e-6  # As a share of the misses allowed.
_PRICE_RANGE, _HALVINGS = (1e-15, 1e25), 40  # Of a miss.


def ample_level(lead_time_demand: Floats, missed_share: float) -> Ints:
    """A level past which more stock can't matter, where this share of all calls may be missed."""
    return poisson.least_level(lead_time_demand, 1 - max(_IMMATERIAL * missed_share, SUM_ROUNDING))


def pooled_levels(
    lead_time_demand: Floats, timely: Floats, holding: Floats, highest: Ints, allowed: float
) -> Ints:
    """The cheapest levels, each from 1 to `highest`, at which `timely` calls miss no more than `allowed`.

    Where none will do, it gives `highest`. A price on misses gives a good answer and a bound. A dynamic
    program then tries all that the bound leaves in doubt.
    """
    levels = np.arange(1, highest.max() + 1)
    misses = timely[:, None] * shortage(lead_time_demand[:, None], levels)
    cost = np.where(levels <= highest[:, None], (holding[:, None] + TRIFLE) * levels, np.inf)
    sites = np.arange(len(highest))
    if misses[sites, highest - 1].sum() > allowed:
        return highest
    low, high, chosen = *_PRICE_RANGE, highest - 1
    for _ in range(_HALVINGS):
        price = np.sqrt(low * high)
        trial = (cost + price * misses).argmin(axis=1)
        if misses[sites, trial].sum() <= allowed:
            high, chosen = price, trial
        else:
            low = price
    regret = cost + high * misses
    least = regret.min(axis=1)
    room = cost[sites, chosen].sum() - (least.sum() - high * allowed)
    exact = _cheapest_mix(cost, misses, regret - least[:, None], room * (1 + ROUNDING), allowed)
    if exact is not None and cost[sites, exact].sum() < cost[sites, chosen].sum():
        chosen = exact
    return chosen + 1


def _cheapest_mix(cost: Floats, misses: Floats, regret: Floats, room: float, allowed: float) -> Ints | None:
    """Choose a column in each row, keeping only the partial choices that no other beats on both counts."""
    states, steps = np.zeros((3, 1)), []
    for figures in np.stack([cost, misses, regret], axis=1):
        options = np.flatnonzero(figures[2] <= room)
        states = (states[:, :, None] + figures[:, None, options]).reshape(3, -1)
        kept = np.flatnonzero((states[2] <= room) & (states[1] <= allowed))
        if not len(kept):
            return None
        kept = kept[np.lexsort((states[1, kept], states[0, kept]))]
        kept = kept[np.diff(np.minimum.accumulate(states[1, kept]), prepend=np.inf) < 0]
        kept = kept[np.argsort(states[2, kept], kind="stable")[:_MOST_STATES]]
        states = states[:, kept]
        steps.append((kept // len(options), options[kept % len(options)]))
    state, chosen = states[0].argmin(), []
    for parent, option in reversed(steps):
        chosen.append(option[state])
        state = parent[state]
    return np.array(chosen[::-1], dtype=np.int64)


def tangents(level: int, lead: float, most: float) -> list[tuple[float, float]]:
    """Lines, as height at 0 and slope, whose least is never below the calls met up to their peak.

    The peak lies at a lead-time demand of `level` or less. Past it, a site may leave calls uncounted.
    """
    load = np.linspace(0, min(most, level / lead) if lead > 0 else most, _TANGENTS)
    fill_rate = poisson.fill_rate(load * lead, level)
    slope = fill_rate - load * lead * poisson.probability(level - 1, load * lead)
    return list(zip((load * (fill_rate - slope)).tolist(), slope.tolist(), strict=True))
