"""Plain facility location, by local search in numpy alone or by HiGHS: (N6) of docs/internals/numerics.md."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spl_engine.numerics.tolerances import ROUNDING
from spl_engine.solving.highs import Program

_SWAP_VISITS = 5_000_000  # Pairs looked at, over all the swaps of a local search.


@dataclass(frozen=True, eq=False)
class Candidates:
    """By site: what it costs a year to have it open, and whether it is `forced` open or `free` to choose."""

    burden: np.ndarray
    forced: np.ndarray
    free: np.ndarray
    fewest: int
    most: int


@dataclass(frozen=True, eq=False)
class Options:
    """Each `site` that may serve each `row` of demand, and the `cost` of that for a year."""

    row: np.ndarray
    site: np.ndarray
    cost: np.ndarray
    row_count: int


def location_program(options: Options, sites: Candidates) -> Program:
    """Its first columns say which sites are open, and the rest give each option's share of its row."""
    count, rows, pairs = len(sites.burden), options.row_count, len(options.row)
    each, ones = np.arange(pairs), np.ones(pairs)
    served = sparse.coo_array((ones, (options.row, each)), shape=(rows, pairs))
    from_site = sparse.coo_array((ones, (each, options.site)), shape=(pairs, count))
    counted = sparse.coo_array(np.ones((1, count)))
    return Program(
        cost=np.append(sites.burden, options.cost),
        matrix=sparse.block_array([[None, served], [-from_site, sparse.eye_array(pairs)], [counted, None]]),
        row_lower=np.concatenate([np.ones(rows), -np.inf * ones, [sites.fewest]]),
        row_upper=np.concatenate([np.ones(rows), 0 * ones, [sites.most]]),
        lower=np.append(sites.forced, 0 * ones),
        upper=np.append(sites.forced | sites.free, ones),
        integer=np.arange(count + pairs) < count,
    )


def choose_sites(
    options: Options,
    sites: Candidates,
    hurry: Callable[[], bool],
    start: np.ndarray | None = None,
    swaps: int | None = None,
) -> np.ndarray:
    """Add, drop or swap one site at a time, whichever saves most (after Resende and Werneck).

    From a `start`, a swap goes before an addition that saves less. In a `hurry`, it only serves the unserved.
    """
    burden, live = sites.burden, options
    swaps = 5 + _SWAP_VISITS // (len(options.row) + 5_000) if swaps is None else swaps
    unserved = _unserved_cost(options, burden)
    is_open = (sites.forced if start is None else start).copy()
    while True:
        now, count = Savings(live, sites, is_open, unserved), is_open.sum()
        if (done := swaps <= 0 or hurry()) and count >= sites.fewest and now.serves_all:
            return is_open
        gain, live = now.of_adding, options  # Unless this step turns out to be an addition.
        adds = count < sites.most and gain.max() > (-np.inf if count < sites.fewest else 0.0)
        if adds and (start is None or done or count < sites.fewest):
            is_open[gain.argmax()], live = True, now.near
            continue
        if done:
            return is_open
        if not adds and count > sites.fewest and now.of_dropping.max() > ROUNDING * unserved:
            is_open[now.of_dropping.argmax()] = False
            continue
        saving = now.of_swapping()
        if adds and gain.max() >= saving.max(initial=0.0):
            is_open[gain.argmax()] = True
        elif saving.max(initial=0.0) > ROUNDING * unserved:
            enters, leaves = np.unravel_index(saving.argmax(), saving.shape)
            is_open[np.flatnonzero(is_open)[leaves]], is_open[enters] = False, True
            swaps -= 1
        else:
            return is_open


def _unserved_cost(options: Options, burden: np.ndarray) -> float:
    return 10 * (burden.max() + options.cost.max(initial=0.0)) + 1.0


class Savings:
    """What each move from these open sites would save, by site: -inf where it isn't allowed.

    A row that no site serves costs `unserved`, which is more than any site does.
    """

    def __init__(
        self, options: Options, sites: Candidates, is_open: np.ndarray, unserved: float | None = None
    ) -> None:
        burden, self._is_open = sites.burden, is_open
        self.unserved = _unserved_cost(options, burden) if unserved is None else unserved
        self._nearest, self._first, self._second = nearest, first, second = _two_cheapest(
            options, is_open, self.unserved
        )
        self.serves_all = bool((first < self.unserved).all())
        # While sites are only added, an option that is dearer than its row's second best can never matter again.
        kept = np.flatnonzero(options.cost <= second[options.row])
        self.near = near = Options(
            options.row[kept], options.site[kept], options.cost[kept], options.row_count
        )
        gain = np.bincount(near.site, np.maximum(first[near.row] - near.cost, 0.0), len(burden)) - burden
        loss = np.bincount(nearest, second - first, len(burden) + 1)[:-1] - burden
        self.of_adding = np.where(is_open | ~sites.free, -np.inf, gain)
        self.of_dropping = np.where(is_open & sites.free, -loss, -np.inf)

    def of_swapping(self) -> np.ndarray:
        """By the site that opens, and then by each open site that might close."""
        near, leaving, count = self.near, np.flatnonzero(self._is_open), len(self._is_open)
        # The last column is for the rows that no open site serves.
        column = np.append(np.cumsum(self._is_open) - 1, len(leaving))
        rescued = np.bincount(
            near.site.astype(np.int64) * (len(leaving) + 1) + column[self._nearest[near.row]],
            self._second[near.row] - np.maximum(near.cost, self._first[near.row]),
            count * (len(leaving) + 1),
        )
        return self.of_adding[:, None] + self.of_dropping[leaving] + rescued.reshape(count, -1)[:, :-1]


def _two_cheapest(
    options: Options, is_open: np.ndarray, unserved: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By row: its cheapest open site (one past the last if it has none), that cost, and the next best."""
    pairs = np.flatnonzero(is_open[options.site])
    row, site, cost = options.row[pairs], options.site[pairs], options.cost[pairs]
    first, second = np.full((2, options.row_count), unserved)
    np.minimum.at(first, row, cost)
    nearest = np.full(options.row_count, len(is_open), dtype=np.int64)
    wins = cost == first[row]
    nearest[row[wins]] = site[wins]
    others = nearest[row] != site
    np.minimum.at(second, row[others], cost[others])
    return nearest, first, second
