"""The Lagrangian (S8) at given multipliers."""

from typing import NamedTuple

import numpy as np

from spl_engine.numerics.jit import inner, kernel
from spl_engine.numerics.kernels.erlang import erlang_loss

_BANDS = 24  # Neighbours' calls are taken in bands of like profit, which spares a sort.
_SLICES = 128  # Of a band, when every load must be covered.


class Offers(NamedTuple):
    """`tier` counts the targets, tightest first, that a try misses; `floor` is the least `cost` from it on."""

    starts: np.ndarray
    site: np.ndarray
    cost: np.ndarray
    floor: np.ndarray
    tier: np.ndarray
    rate: np.ndarray
    own_rate: np.ndarray
    lead_years: np.ndarray
    holding: np.ndarray
    most_stock: np.ndarray
    poisson: bool  # Overflow arrives as a Poisson stream, as the approximation has it.


@kernel(allocates=True)
def relaxed(
    offers: Offers,
    worth: np.ndarray,
    penalty: np.ndarray,
    thorough: bool,
    levels: np.ndarray,
    unserved: np.ndarray,
    late: np.ndarray,
) -> tuple[float, int]:
    """The relaxed cost where serving a customer's call earns `worth`, and the work done.

    It is a true bound only where `thorough`; otherwise each site looks near its last level. Fills `unserved`,
    by customer, and the differences of `late`, the calls that miss each target though their nearest site is near.
    """
    count, starts, rate, tier = len(levels), offers.starts, offers.rate, offers.tier
    own, top = np.zeros(count), np.zeros(count)
    taken, profit = np.zeros((count, _BANDS + 1)), np.zeros((count, _BANDS + 1))
    last_band, fill = np.zeros(count, dtype=np.int64), np.zeros(count)
    value, work = 0.0, 0
    for stage in range(3):
        for customer in range(len(rate)):
            first, calls = starts[customer], rate[customer]
            if calls == 0 or first == starts[customer + 1]:
                continue
            income = worth[customer] + penalty[tier[first]]
            if stage == 0:
                own[offers.site[first]] += calls * (worth[customer] - offers.cost[first])
                value += calls * min(worth[customer], penalty[-1] - penalty[tier[first]])
            elif stage == 2:
                central = income > penalty[-1]
                unserved[customer] = 1 - fill[offers.site[first]] - central
                late[tier[first]] += calls * central
                late[-1] -= calls * central
            for attempt in range(first + 1, starts[customer + 1]):
                work += 2
                if income - penalty[tier[attempt]] <= offers.floor[attempt]:
                    break
                site, gain = offers.site[attempt], income - penalty[tier[attempt]] - offers.cost[attempt]
                if gain <= 0:
                    continue
                if stage == 0:
                    top[site] = max(top[site], gain)
                    continue
                band = 1 + min(int(_BANDS * (1 - gain / top[site])), _BANDS - 1)
                if stage == 1:
                    taken[site, band] += calls
                    profit[site, band] += calls * gain
                elif band <= last_band[site]:
                    unserved[customer] -= fill[site]
                    late[tier[first]] += calls * fill[site]
                    late[tier[attempt]] -= calls * fill[site]
        for site in range(count if stage == 1 else 0):
            taken[site, 0], profit[site, 0] = offers.own_rate[site], own[site]
            for band in range(_BANDS):
                taken[site, band + 1] += taken[site, band]
                profit[site, band + 1] += profit[site, band]
            earned, levels[site], last_band[site], fill[site] = _best_choice(
                offers, site, taken[site], profit[site], top[site], levels[site], thorough
            )
            value -= earned
            work += 3 * _BANDS * (levels[site] + 2)
    return value, work


@inner
def _best_choice(
    offers: Offers,
    site: int,
    taken: np.ndarray,
    profit: np.ndarray,
    top: float,
    last_level: int,
    thorough: bool,
) -> tuple[float, int, int, float]:
    """A site's best earnings, with their level, last band and fill rate."""
    lead, holding, poisson = offers.lead_years[site], offers.holding[site], offers.poisson
    best, best_level, best_band, best_fill = 0.0, 0, 0, 0.0
    level = 1 if thorough else max(last_level - 1, 1)
    while level <= offers.most_stock[site] and profit[-1] - holding * level > best:
        if not thorough and level > max(best_level, last_level) + 1:
            break
        at_own = fill = 1 - erlang_loss(taken[0] * lead, level)
        for band in range(len(taken)):
            if band and taken[band] == taken[band - 1]:
                continue
            if fill * profit[-1] - holding * level <= best:
                break
            # Within a band, no call earns more than its top, and the fill rate only falls.
            slices = _SLICES if thorough and band and fill * profit[band] - holding * level > best else 0
            for step in range(slices):
                width = (taken[band] - taken[band - 1]) / slices
                most = profit[band - 1] + (step + 1) * width * top * (_BANDS + 1 - band) / _BANDS
                start = _most_fill((taken[band - 1] + step * width) * lead, taken[0] * lead, level, poisson)
                best = max(best, min(start, at_own) * min(most, profit[band]) - holding * level)
            fill = min(_most_fill(taken[band] * lead, taken[0] * lead, level, poisson), at_own)
            if fill * profit[band] - holding * level > best:
                best, best_level, best_band, best_fill = (
                    fill * profit[band] - holding * level,
                    level,
                    band,
                    fill,
                )
        level += 1
    return best, best_level, best_band, best_fill


@inner
def _most_fill(load: float, own_load: float, level: int, poisson: bool) -> float:
    """The highest fill rate of a site that ships `load` times its fill rate in a lead time."""
    if poisson or load <= own_load:
        return 1 - erlang_loss(load, level)
    # The site's own calls arrive in every state, which caps the chance of each few units on hand against that
    # of none. That puts a floor under the mean on hand, which is also the level less the units on order.
    fill, ratio, within, summed = level / (load + 1), 1.0, 1.0, 1.0
    for units in range(1, level):
        if ratio > 1e12 * own_load:
            break
        ratio *= (level - units + 1) / own_load
        within += ratio
        summed += within
        tighter = (level - units - 1 + summed) / (load + summed)
        if tighter >= fill:
            break
        fill = tighter
    return min(fill, 1.0)
