"""The delivery window of a study that gives none: as wide as can be planned, so that a guess decides nothing."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spl_engine.errors import Caution, counted, listed
from spl_engine.geo.travel import in_time
from spl_engine.solving.classes import NO_CLASS, class_labels
from spl_engine.solving.frames import calls_of
from spl_engine.solving.plan import Plan
from spl_engine.study.study import Study, round_window
from spl_engine.study.tables import Same
from spl_engine.views.text import written

MOST_OPTIONS = 1_000_000  # Combinations of a call and a site. More would delay the first plan.
_TRIPS_AT_ONCE = 200_000


@dataclass(frozen=True)
class AssumedWindow:
    """Unless it `limits` them, it holds every trip that the study has."""

    hours: float
    limits: bool


def assumed_window(study: Study, rows: np.ndarray, most_options: int = MOST_OPTIONS) -> AssumedWindow:
    """`rows` masks the demand that the model plans."""
    counts = study.rows_without_window
    if not rows.all():
        rows = rows & np.isnan(study.window_hours(np.nan))
        counts = np.bincount(study.demand.customer[rows], minlength=len(study.customers))
    customers, room = np.flatnonzero(counts), most_options / max(int(counts.sum()) * len(study.sites), 1)
    if not len(customers):
        return AssumedWindow(study.reaching_window_hours, limits=False)
    inputs = (Same(study.travel), customers.tobytes(), room)
    widest = study.tables.memo.get("window", inputs, lambda: _widest(study, customers, room))
    return AssumedWindow(max(widest.hours, study.reaching_window_hours), True) if widest.limits else widest


def _widest(study: Study, customers: np.ndarray, room: float) -> AssumedWindow:
    """The widest round window that holds at most the share `room` of all pairs."""
    at_once = max(_TRIPS_AT_ONCE // len(study.sites), 1)
    if room < 1:
        sample = customers[:: -(-len(customers) // at_once)]
        hours = np.quantile(_hours(study, sample, np.arange(len(study.sites))), room, method="lower")
        if np.isfinite(hours):
            window = round_window(0)
            while (wider := round_window(window * 1.01)) <= hours:
                window = wider
            return AssumedWindow(window, limits=True)
        return AssumedWindow(round_window(study.travel.within(np.inf).hours.max(initial=0)), limits=False)
    longest = 0.0
    for first in range(0, len(customers), at_once):
        hours = _hours(study, customers[first : first + at_once], np.arange(len(study.sites)))
        longest = hours[np.isfinite(hours)].max(initial=longest)
    return AssumedWindow(round_window(longest), limits=False)


def _hours(study: Study, customers: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """Customers × sites."""
    trips = study.travel.between(np.tile(sites, len(customers)), np.repeat(customers, len(sites)))
    return trips.hours.reshape(len(customers), len(sites))


def window_cautions(study: Study, plan: Plan, key: str, window: AssumedWindow) -> Iterator[str]:
    """What the want of a window did to a plan."""
    customer, part, site, _ = calls_of(study, plan.assignments)
    by_part, for_all_parts = study.parts["window_hours"].isna().to_numpy(), part < 0
    unlimited = (study.rows_without_window[customer] > 0) & (for_all_parts | by_part[part])
    if not unlimited.any():
        return
    every_call = unlimited.all() and (by_part.all() or not for_all_parts.any())
    whose = "" if every_call else " for calls with none of their own"
    hours = plan.assignments["hours"].to_numpy(float)[unlimited]
    longest = f"The longest is {written(hours.max(), 'hours')} h ({key})."
    if not window.limits:
        yield Caution(f"No delivery window is set{whose}, so trips have no limit. {longest}")
        return
    guess = f"A window of {window.hours:g} h is a guess{whose}"
    held = _held_open(study, customer[unlimited], site[unlimited], hours, window.hours)
    if not len(held):
        yield Caution(
            f"{guess}, since the study is too large to plan without one. It limits trips. {longest}"
        )
        return
    cost = written(study.fixed_cost[held].sum(), "money", study.settings.currency)
    yield Caution(
        f"{guess}, and keeps at least {counted(len(held), 'site')} open, at {cost} a year. No other open site "
        f"is that near to some customer of {listed(study.labels('sites')[held].tolist())}. The study is too "
        f"large to plan without a window, so set the real one ({key})."
    )


def _held_open(
    study: Study, customer: np.ndarray, site: np.ndarray, hours: np.ndarray, window: float
) -> np.ndarray:
    """The sites, free to close, that are the only one within the window for some sampled customer of theirs."""
    sites = np.unique(site)
    _, first = np.unique(customer, return_index=True)
    first = first[np.lexsort((-hours[first], site[first]))]
    furthest = np.arange(len(first)) - np.searchsorted(site[first], site[first])
    first = first[furthest < max(_TRIPS_AT_ONCE // len(sites) ** 2, 1)]
    trips = _hours(study, customer[first], sites)
    alone = (in_time(trips, window).sum(axis=1) == 1) & (np.isfinite(trips).sum(axis=1) > 1)
    held = np.unique(site[first[alone]])
    return held[~study.forced_open[held]]


def classes_without_window(study: Study, key: str, given: bool) -> Iterator[str]:
    """`key` is the model's own window, which such a class takes."""
    if (typed := class_labels(study)) is None:
        return
    names = sorted(set(typed[study.rows_without_window > 0]) - {NO_CLASS})
    if not names:
        return
    who = f"The class {names[0]} has no window of its own"
    if len(names) > 1:
        who = f"The classes {listed(names)} have no window of their own"
    if given:
        note = f"{who}, so {study.settings.get(key):g} h applies ({key})."
        yield note if study.settings.classes else Caution(note)
    else:
        yield Caution(f"{who}. Set one for each class.")
