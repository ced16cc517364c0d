"""Sites for a large study, chosen on a sample of its customers before every trip is measured."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from spl_engine.errors import SplError, StoppedError
from spl_engine.geo.travel import Travel, Trips, in_time
from spl_engine.location.facility_location import Candidates, Options, choose_sites
from spl_engine.solving.plan import Plan
from spl_engine.solving.run import Run

LARGE = 10_000_000
"""Pairs of a site and a row of demand, in reach or not, beyond which a first plan comes from a sample."""
_SAMPLES = ((150_000, 20), (1_000_000, 300))  # The pairs in each, and the swaps that it may make.
_PILOT = 200
_REPAIRS = 12
_STRAYS = 150  # Of the customers that a choice leaves out of reach, so many join the sample.


def sampled_sites(
    travel: Travel, calls: np.ndarray, window: np.ndarray, sites: Candidates, hurry: Callable[[], bool]
) -> Iterator[np.ndarray]:
    """A rough choice and then, unless in a `hurry`, a better one. `calls` and `window` are by customer.

    Each reaches every customer that has calls, in its window or else as soon as any site can.
    """
    usable = sites.forced | sites.free
    home = travel.nearest(usable)
    window = np.where((calls > 0) & (home.site >= 0), np.maximum(window, home.hours), np.nan)
    # Neighbours follow each other, so that evenly spaced picks cover the ground as the demand does.
    order = np.lexsort((home.hours, home.site))
    order = order[~np.isnan(window[order])]
    if not len(order):
        return

    def trips_to(customers: np.ndarray) -> Trips:
        hours = np.full(len(calls), np.nan)
        hours[customers] = window[customers]
        return travel.within(hours, usable)

    pilot = _evenly(order, _PILOT)
    pairs_each = len(trips_to(pilot)) / len(pilot)
    chosen, strays = None, order[:0]
    for pairs, swaps in _SAMPLES:
        weight = _weights(calls, order, max(int(pairs / pairs_each), _PILOT))
        trips = trips_to(np.union1d(np.flatnonzero(weight), strays))
        for _ in range(_REPAIRS):
            customers, row = np.unique(trips.customer, return_inverse=True)
            options = Options(
                row, trips.site.astype(np.intp), trips.cost * weight[trips.customer], len(customers)
            )
            chosen = choose_sites(options, sites, hurry, chosen, swaps)
            missed = order[~in_time(travel.nearest(chosen).hours[order], window[order])]
            if not len(joining := _evenly(missed[~np.isin(missed, customers)], _STRAYS)):
                break
            strays, trips = np.union1d(strays, joining), Trips.joined([trips, trips_to(joining)])
        assert chosen is not None
        chosen[home.site[missed]] = True
        yield chosen.copy()
        if hurry():
            return


def sampled_answer(run: Run, error: SplError) -> Plan:
    """The sample's plan, where `error` kept the whole study from being searched."""
    if run.best is None:
        raise error
    why = (
        "Allow more time for a search of the whole study." if isinstance(error, StoppedError) else str(error)
    )
    note = f"This is a first plan, whose sites were chosen on a sample of the customers. {why}"
    return replace(run.best, notes=(note, *run.best.notes))


def _evenly(customers: np.ndarray, most: int) -> np.ndarray:
    return customers[:: len(customers) // most + 1]


def _weights(calls: np.ndarray, order: np.ndarray, size: int) -> np.ndarray:
    """By customer, the calls that it stands for. A customer's chance of a pick goes by its own calls."""
    if size >= len(order):
        return np.bincount(order, calls[order], len(calls))
    running = np.cumsum(calls[order])
    step = running[-1] / size
    return step * np.bincount(
        order[np.searchsorted(running, (np.arange(size) + 0.5) * step)], minlength=len(calls)
    )
