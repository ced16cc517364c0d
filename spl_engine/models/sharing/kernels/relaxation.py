"""The Lagrangian (S8) at given multipliers."""

from typing import NamedTuple

import numpy as np

from spl_engine.numerics.jit import inner, kernel
from spl_engine.numerics.kernels.erlang import erlang_loss

_VAST = 1e12  # Further terms of (S9) could overflow, and leaving them out only loosens it.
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


class _Bands(NamedTuple):
    """By site: the `top` gain of a neighbour's call, and the calls `taken` and their `profit` up to each band.

    Band 0 is the site's own calls. `ends` is by customer: the first try from which none can gain.
    """

    top: np.ndarray
    taken: np.ndarray
    profit: np.ndarray
    ends: np.ndarray


@inner(forceinline=True)
def _gain(offers: Offers, income: float, penalty: np.ndarray, attempt: int) -> float:
    """What a site gains by serving one call of a neighbour's customer."""
    return income - penalty[offers.tier[attempt]] - offers.cost[attempt]


@inner(forceinline=True)
def _band(gain: float, top: float) -> int:
    return 1 + min(int(_BANDS * (1 - gain / top)), _BANDS - 1)


@inner(forceinline=True)
def _survey(offers: Offers, worth: np.ndarray, penalty: np.ndarray, bands: _Bands) -> tuple[float, int]:
    """Fill `ends`, `top` and the own calls' profit. Returns the customers' terms of (S8), and the tries looked at."""
    value, tries = 0.0, 0
    for customer in range(len(offers.rate)):
        first, end, calls = offers.starts[customer], offers.starts[customer + 1], offers.rate[customer]
        if calls == 0 or first == end:
            continue
        income = worth[customer] + penalty[offers.tier[first]]
        bands.profit[offers.site[first], 0] += calls * (worth[customer] - offers.cost[first])
        value += calls * min(worth[customer], penalty[-1] - penalty[offers.tier[first]])
        bands.ends[customer] = end
        for attempt in range(first + 1, end):
            tries += 1
            if income - penalty[offers.tier[attempt]] <= offers.floor[attempt]:
                bands.ends[customer] = attempt
                break
            site = offers.site[attempt]
            bands.top[site] = max(bands.top[site], _gain(offers, income, penalty, attempt))
    return value, tries


@inner(forceinline=True)
def _fill_bands(offers: Offers, worth: np.ndarray, penalty: np.ndarray, bands: _Bands) -> None:
    for customer in range(len(offers.rate)):
        first, calls = offers.starts[customer], offers.rate[customer]
        for attempt in range(first + 1, bands.ends[customer]):
            site, gain = (
                offers.site[attempt],
                _gain(offers, worth[customer] + penalty[offers.tier[first]], penalty, attempt),
            )
            if gain > 0:
                band = _band(gain, bands.top[site])
                bands.taken[site, band] += calls
                bands.profit[site, band] += calls * gain
    for site in range(len(bands.top)):
        bands.taken[site, 0] = offers.own_rate[site]
        for band in range(_BANDS):
            bands.taken[site, band + 1] += bands.taken[site, band]
            bands.profit[site, band + 1] += bands.profit[site, band]


@inner(forceinline=True)
def _count_served(
    offers: Offers,
    worth: np.ndarray,
    penalty: np.ndarray,
    bands: _Bands,
    last_band: np.ndarray,
    fill: np.ndarray,
    unserved: np.ndarray,
    late: np.ndarray,
) -> None:
    for customer in range(len(offers.rate)):
        if bands.ends[customer] == 0:
            continue
        first, calls = offers.starts[customer], offers.rate[customer]
        tier = offers.tier[first]
        income = worth[customer] + penalty[tier]
        central = income > penalty[-1]
        unserved[customer] = 1 - fill[offers.site[first]] - central
        late[tier] += calls * central
        late[-1] -= calls * central
        for attempt in range(first + 1, bands.ends[customer]):
            site, gain = offers.site[attempt], _gain(offers, income, penalty, attempt)
            if gain > 0 and _band(gain, bands.top[site]) <= last_band[site]:
                unserved[customer] -= fill[site]
                late[tier] += calls * fill[site]
                late[offers.tier[attempt]] -= calls * fill[site]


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
    """The Lagrangian (S8) without its constant, where serving a customer's call earns `worth`; and the work done.

    It is a true bound only where `thorough`; otherwise each site looks near its last level. Fills `unserved`,
    by customer, and the differences of `late`, the calls that miss each target though their nearest site is near.
    """
    count, shape = len(levels), (len(levels), _BANDS + 1)
    bands = _Bands(np.zeros(count), np.zeros(shape), np.zeros(shape), np.zeros(len(offers.rate), np.int64))
    last_band, fill = np.zeros(count, np.int64), np.zeros(count)
    value, tries = _survey(offers, worth, penalty, bands)
    _fill_bands(offers, worth, penalty, bands)
    work = 6 * tries
    for site in range(count):
        earned, levels[site], last_band[site], fill[site] = _best_choice(
            offers, site, bands.taken[site], bands.profit[site], bands.top[site], levels[site], thorough
        )
        value -= earned
        work += 3 * _BANDS * (levels[site] + 2)
    _count_served(offers, worth, penalty, bands, last_band, fill, unserved, late)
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
    """A site's best earnings in (S8), with their level, last band and fill rate."""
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
    """The highest fill rate (S9) of a site that ships `load` times its fill rate in a lead time."""
    if poisson or load <= own_load:
        return 1 - erlang_loss(load, level)
    # The site's own calls arrive in every state, which caps the chance of each few units on hand against that
    # of none. That puts a floor under the mean on hand, which is also the level less the units on order.
    fill, ratio, within, summed = level / (load + 1), 1.0, 1.0, 1.0
    for units in range(1, level):
        if ratio > _VAST * own_load:
            break
        ratio *= (level - units + 1) / own_load
        within += ratio
        summed += within
        tighter = (level - units - 1 + summed) / (load + summed)
        if tighter >= fill:
            break
        fill = tighter
    return min(fill, 1.0)
