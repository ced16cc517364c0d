"""Site service: the cheapest way to ship one part within the capacities of given stock levels (D4).

Every row starts at its cheapest site. Calls then leave overloaded sites along shortest paths, on which
each site passes a row on to the next. A site's price is what one more call of capacity would save.
"""

from typing import NamedTuple

import numpy as np

from spl_engine.models.design.problem import Flags, Floats, Indices, Ints
from spl_engine.numerics.jit import inner, kernel
from spl_engine.numerics.tolerances import TRIFLE


class Routes(NamedTuple):
    """One part's pairs, and the flows on those of its stocked sites."""

    rate: Floats
    start: Ints
    row: Indices
    site: Indices
    cost: Floats
    first: Ints
    """Where each row's pairs begin in `options`."""
    options: Indices
    flow: Floats
    saved_flow: Floats


class Movers(NamedTuple):
    """Each site's shortlist of the rows that are nearest to leaving it.

    A path moves few calls. Looking at all of a site's rows for each would be quadratic in the customers.
    """

    pairs: Indices
    """A site's list begins where its pairs do."""
    length: Ints
    good_until: Floats
    """The site's price up to which no other row wants to leave. Other sites' prices only rise."""
    horizon: Floats
    """The length of path at which the list falls short, in the present search."""
    leaves_at: Floats
    """Room to work in."""


class Paths(NamedTuple):
    """By site."""

    spare: Floats
    price: Floats
    distance: Floats
    reached: Ints
    leaves: Ints
    enters: Ints
    saved_spare: Floats
    saved_price: Floats
    visits: Ints
    """One number: the pairs looked at so far."""
    movers: Movers


@kernel
def list_options(routes: Routes, levels: Ints) -> bool:
    """List each row's stocked sites, and send it to the cheapest. False where a row has none."""
    rate, start, row, cost = routes.rate, routes.start, routes.row, routes.cost
    first, options, flow = routes.first, routes.options, routes.flow
    for item in range(len(first)):
        first[item] = 0
    for site in range(len(levels)):
        if levels[site] > 0:
            for pair in range(start[site], start[site + 1]):
                first[row[pair]] += 1
    for item in range(len(rate)):
        if first[item] == 0:
            return False
    for item in range(len(rate)):
        first[item + 1] += first[item]
    for site in range(len(levels)):
        if levels[site] > 0:
            for pair in range(start[site], start[site + 1]):
                first[row[pair]] -= 1
                options[first[row[pair]]] = pair
                flow[pair] = 0.0
    for item in range(len(rate)):
        best = options[first[item]]
        for option in range(first[item] + 1, first[item + 1]):
            if cost[options[option]] < cost[best]:
                best = options[option]
        flow[best] = rate[item]
    return True


@inner
def _follow(routes: Routes, paths: Paths, here: int, seen: int) -> int:
    """Lengthen the path to a site by each of its listed rows. Returns the number of sites seen so far."""
    row, site, cost, first, options = routes.row, routes.site, routes.cost, routes.first, routes.options
    price, distance, movers = paths.price, paths.distance, paths.movers
    paths.visits[0] += 2 * movers.length[here] + 4
    for item in range(movers.length[here]):
        pair, elsewhere = movers.pairs[routes.start[here] + item], np.inf
        if routes.flow[pair] > 0.0:
            base = cost[pair] + price[here]
            for option in range(first[row[pair]], first[row[pair] + 1]):
                other = options[option]
                there = site[other]
                if there == here:
                    continue
                elsewhere = min(elsewhere, cost[other] + price[there])
                length = distance[here] + max(cost[other] + price[there] - base, 0.0)
                if length < distance[there]:
                    if distance[there] == np.inf:
                        paths.reached[seen] = there
                        seen += 1
                    distance[there], paths.leaves[there], paths.enters[there] = length, pair, other
        movers.leaves_at[item] = elsewhere - cost[pair]
    return seen


@inner
def _list_all(routes: Routes, movers: Movers, here: int) -> None:
    first, count = routes.start[here], 0
    for pair in range(first, routes.start[here + 1]):
        movers.pairs[first + count] = pair
        count += routes.flow[pair] > 0.0
    movers.length[here], movers.good_until[here], movers.horizon[here] = count, np.inf, np.inf


@inner
def _shorten(movers: Movers, here: int, first: int) -> None:
    """Halve a list that was just followed, down to about the root of its length."""
    count, limit = movers.length[here], 1e300
    wanted = 12 + 0.6 * np.sqrt(count)
    for _halving in range(20):
        kept, total = 0, 0.0
        for item in range(count):
            price = movers.leaves_at[item]
            if price <= limit:
                movers.pairs[first + kept], movers.leaves_at[kept] = movers.pairs[first + item], price
                kept, total = kept + 1, total + price
            else:
                movers.good_until[here] = min(movers.good_until[here], price)
        count = kept
        if count <= wanted:
            break
        limit = total / count
    movers.length[here] = count


@inner
def _enlist(movers: Movers, here: int, first: int, pair: int) -> None:
    for item in range(first, first + movers.length[here]):
        if movers.pairs[item] == pair:
            return
    movers.pairs[first + movers.length[here]] = pair
    movers.length[here] += 1


@inner
def _search(routes: Routes, paths: Paths, source: int) -> tuple[int, int]:
    """Dijkstra's search for the nearest site with room. Returns how many sites it settled, and saw.

    That site is next in `paths.reached` after the settled ones. Where there is none, all are settled.
    """
    spare, price, distance, reached = paths.spare, paths.price, paths.distance, paths.reached
    movers = paths.movers
    reached[0], distance[source] = source, 0.0
    settled, seen = 0, 1
    while True:
        nearest, length, lacking = -1, np.inf, -1
        for item in range(settled, seen):
            if distance[reached[item]] < length:
                nearest, length = item, distance[reached[item]]
        for item in range(settled):
            if movers.horizon[reached[item]] < length:
                lacking, length = reached[item], movers.horizon[reached[item]]
        if lacking >= 0:
            _list_all(routes, movers, lacking)
            paths.visits[0] += (routes.start[lacking + 1] - routes.start[lacking]) // 2
            seen = _follow(routes, paths, lacking, seen)
            _shorten(movers, lacking, routes.start[lacking])
        elif nearest < 0:
            return settled, seen
        else:
            here = reached[nearest]
            reached[nearest], reached[settled] = reached[settled], here
            if spare[here] > 0.0:
                return settled, seen
            settled += 1
            movers.horizon[here] = length + movers.good_until[here] - price[here]
            seen = _follow(routes, paths, here, seen)


@inner
def _relieve(routes: Routes, paths: Paths, source: int, budget: float, halt: Flags) -> tuple[float, int]:
    """Move a site's overload elsewhere. Returns the cost, infinite if over budget or impossible.

    Where it is impossible, also returns how many sites of `paths.reached` are full and share the load.
    """
    start, site, cost, flow = routes.start, routes.site, routes.cost, routes.flow
    spare, price, distance, reached = paths.spare, paths.price, paths.distance, paths.reached
    leaves, enters, movers = paths.leaves, paths.enters, paths.movers
    for here in range(len(spare)):
        movers.length[here], movers.good_until[here] = 0, -np.inf
    spent = 0.0
    while spare[source] < -TRIFLE:
        if spent - spare[source] * price[source] >= budget or halt[0]:
            return np.inf, 0
        settled, seen = _search(routes, paths, source)
        here = reached[min(settled, seen - 1)]
        length = distance[here]
        for item in range(seen):
            price[reached[item]] += max(length - distance[reached[item]], 0.0)
            distance[reached[item]] = np.inf
        if settled == seen:
            return np.inf, seen
        amount, there = min(-spare[source], spare[here]), here
        while there != source:
            amount, there = min(amount, flow[leaves[there]]), site[leaves[there]]
        spare[source] += amount
        spare[here] -= amount
        while here != source:
            flow[leaves[here]] -= amount
            flow[enters[here]] += amount
            _enlist(movers, here, start[here], enters[here])
            spent += amount * (cost[enters[here]] - cost[leaves[here]])
            here = site[leaves[here]]
    return spent, 0


@inner
def _copy_state(routes: Routes, paths: Paths, restore: bool) -> None:
    for option in range(routes.first[-1]):
        if restore:
            routes.flow[routes.options[option]] = routes.saved_flow[option]
        else:
            routes.saved_flow[option] = routes.flow[routes.options[option]]
    for site in range(len(paths.spare)):
        if restore:
            paths.spare[site], paths.price[site] = paths.saved_spare[site], paths.saved_price[site]
        else:
            paths.saved_spare[site], paths.saved_price[site] = paths.spare[site], paths.price[site]


@kernel
def fit(
    routes: Routes, paths: Paths, capacity: Floats, holding: Floats, levels: Ints, highest: Ints, halt: Flags
) -> int:
    """Bring the listed flows within capacity, adding stock where nothing else helps.

    Returns the units added, or -1 where even the highest levels fail. The flows are the cheapest only
    if none was added.
    """
    added = 0
    for site in range(len(levels)):
        paths.price[site], paths.spare[site] = 0.0, capacity[site, levels[site]]
        if levels[site] > 0:
            for pair in range(routes.start[site], routes.start[site + 1]):
                paths.spare[site] -= routes.flow[pair]
    for source in range(len(levels)):
        while paths.spare[source] < -TRIFLE:
            full = _relieve(routes, paths, source, np.inf, halt)[1]
            best, best_cost, best_room = -1, np.inf, 0.0
            for item in range(full):
                site = paths.reached[item]
                if levels[site] < highest[site]:
                    room = capacity[site, levels[site] + 1] - capacity[site, levels[site]]
                    cost = holding[site] / min(room, -paths.spare[source]) - paths.price[site]
                    if cost < best_cost:
                        best, best_cost, best_room = site, cost, room
            if best >= 0:
                levels[best] += 1
                paths.spare[best] += best_room
                added += 1
            elif paths.spare[source] < -TRIFLE:
                return -1
    return added


@kernel
def trim(
    routes: Routes,
    paths: Paths,
    capacity: Floats,
    holding: Floats,
    charge: Floats,
    levels: Ints,
    lowest: Ints,
    hopeless: Flags,
    halt: Flags,
) -> None:
    """From the cheapest flows, take away units, the most rewarding first, for as long as that pays.

    A site's last unit also saves its `charge`. Capacity only shrinks, so a unit that once failed to pay
    is not tried again.
    """
    for site in range(len(levels)):
        hopeless[site] = False
    while True:
        _copy_state(routes, paths, False)
        best, best_gain = -1, 0.0
        for site in range(len(levels) + 1):
            final = site == len(levels)
            if final and best < 0:
                return
            here = best if final else site
            level = levels[here]
            if level <= lowest[here] or hopeless[here]:
                continue
            saving = holding[here] + (charge[here] if level == 1 else 0.0)
            paths.spare[here] = capacity[here, level - 1]
            for pair in range(routes.start[here], routes.start[here + 1]):
                paths.spare[here] -= routes.flow[pair]
            gain = saving - _relieve(routes, paths, here, np.inf if final else saving, halt)[0]
            if final and gain > -np.inf:
                levels[here] -= 1
                continue
            _copy_state(routes, paths, True)
            hopeless[here] = gain <= 0.0
            if gain > best_gain:
                best, best_gain = here, gain
