"""The study as the kernels read it: its parts and targets, and the lists of any set of open depots."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from spl_engine.geo.travel import Trips
from spl_engine.models.system.call_laws import CallLaws, call_laws
from spl_engine.models.system.kernels import arrays
from spl_engine.models.system.kernels.arrays import Lists, Parts, Shelves, Terms, Work
from spl_engine.models.system.rules import Rules
from spl_engine.numerics.tolerances import ROUNDING
from spl_engine.study.limits import check_levels
from spl_engine.study.study import DAYS_PER_YEAR
from spl_engine.study.tables import Same
from spl_engine.watching import checkpoint

T = TypeVar("T")
R = TypeVar("R")
_LEVELS_PER_UNIT_ON_ORDER = 100  # What a part's evaluation costs, as if it were a table of levels.
_DEVIATIONS, _SPARE_UNITS = 10, 30
_LARGEST_CALLS = 3  # That an ample level has room for, besides.


class Problem:
    """Some of a study's parts, by their `rows` there: at first, all of them."""

    def __init__(
        self, rules: Rules, rows: np.ndarray | None = None, weight: np.ndarray | float = 1.0
    ) -> None:
        rules.check_columns()
        self.rules, self.study, settings = rules, rules.study, rules.settings
        self.rows = np.arange(len(self.study.parts)) if rows is None else rows
        self.rates = rules.rates if rows is None else rules.rates.of_parts(rows)
        facts = np.zeros(len(self.rows), arrays.PART)
        facts["calls"], facts["weight"] = self.rates.by_part, weight
        facts["supplier_years"] = rules.supplier_days[self.rows] / DAYS_PER_YEAR
        facts["window"] = np.nan_to_num(rules.part_window[self.rows], nan=np.inf)
        floor = rules.floor[self.rows]
        facts["may_miss"] = np.where(floor > 0, (1 - floor) * facts["calls"], np.inf)
        laws = _call_laws(rules) if rows is None else _call_laws(rules).of_parts(rows)
        for name, values in laws.facts.items():
            facts[name] = values
        matrices = [
            (each.indptr.astype(np.int32, copy=False), each.indices.astype(np.int32, copy=False), each.data)
            for each in (self.rates.mix, self.rates.spread)
        ]
        self.parts = Parts(
            *matrices[0], *matrices[1], laws.size_start, laws.sizes, laws.bands, laws.paces, facts
        )
        self.calls: np.ndarray = facts["calls"].copy()
        facts["ample"] = ample(self, np.zeros((len(facts), 0))) * np.isfinite(facts["certainty"])
        self.called = np.flatnonzero(self.calls > 0)
        self.terms = Terms(
            float(settings.direct_hours),
            float(settings.direct_cost or 0),
            float(settings.backstop_hours),
            float(rules.default_window),
            settings.stock_every_part,
        )

    @cached_property
    def customer_calls(self) -> np.ndarray:
        return self.rates.by_customer(self.parts.facts["weight"])

    @cached_property
    def target_of(self) -> np.ndarray:
        """By customer, its place among the targets: the classes or the customers, and then the backstop."""
        by_customer = self.rules.settings.promise == "customer"
        return (np.arange(len(self.rules.class_of)) if by_customer else self.rules.class_of).astype(np.int32)

    @property
    def target_ids(self) -> list[str]:
        """But for the backstop."""
        by_customer = self.rules.settings.promise == "customer"
        return self.study.customers["id"].tolist() if by_customer else self.rules.class_names

    @cached_property
    def target_shares(self) -> np.ndarray:
        rules = self.rules
        shares = (
            rules.class_target[rules.class_of] if rules.settings.promise == "customer" else rules.class_target
        )
        return np.append(shares, rules.settings.backstop_share)

    @cached_property
    def target_calls(self) -> np.ndarray:
        calls = np.bincount(self.target_of, self.customer_calls, len(self.target_shares) - 1)
        return np.append(calls, self.customer_calls.sum())

    @cached_property
    def promised(self) -> np.ndarray:
        """The mask of the targets that ask for anything."""
        return (self.target_shares > 0) & (self.target_calls > 0)

    @cached_property
    def kinds(self) -> tuple[np.ndarray, np.ndarray]:
        windows, kind = np.unique(np.nan_to_num(self.rules.class_window, nan=np.inf), return_inverse=True)
        return kind.astype(np.int32), windows


@dataclass(frozen=True, eq=False)
class Depots:
    """The open `sites`, as rising rows, and their `trips`, by customer and then nearest first."""

    rules: Rules
    sites: np.ndarray
    trips: Trips
    lists: Lists
    nodes: np.ndarray

    @classmethod
    def of(cls, problem: Problem, sites: np.ndarray, trips: Trips | None = None) -> "Depots":
        rules, (kind, windows) = problem.rules, problem.kinds
        if trips is None:
            trips = rules.trips_from(sites)
        start, steps = trips.starts(len(kind)), np.zeros(len(trips), arrays.TRIP)
        # A trip of just the window's length is in time.
        steps["hours"] = (trips.hours - ROUNDING) / (1 + ROUNDING)
        steps["cost"] = trips.cost + rules.handling_cost[trips.site] + rules.settings.resupply_cost
        steps["node"], depot, parent = _tree(start, trips.customer, np.searchsorted(sites, trips.site))
        nodes = np.zeros(len(depot) + len(windows), arrays.NODE)
        nodes["depot"][: len(depot)], nodes["parent"][: len(depot)] = depot, parent
        return cls(rules, sites, trips, Lists(start.astype(np.int32), steps, kind, windows), nodes)

    def work(self, problem: Problem, shelves: Shelves) -> Work:
        is_lumpy = problem.parts.facts["size"] > 1
        highest = int(shelves.highest[is_lumpy].max(initial=0))
        return arrays.work_for(self.nodes, len(self.sites), self.lists, problem.parts, highest)

    def shelves(self, problem: Problem) -> Shelves:
        """`highest` is a level that is never short, or else the depot's limit."""
        study, rows = self.rules.study, problem.rows
        transit = np.ascontiguousarray(self.rules.transit_days(self.sites, rows).T) / DAYS_PER_YEAR
        holding = np.ascontiguousarray(
            study.holding_cost[np.ix_(np.append(self.sites, self.rules.central), rows)].T
        )
        limits = np.append(self.rules.max_level[self.sites], np.inf)
        highest = np.minimum(ample(problem, transit)[:, None], limits).astype(np.int32)
        return Shelves(transit, holding, np.zeros_like(highest), highest)


def _call_laws(rules: Rules) -> CallLaws:
    study, years = rules.study, rules.supplier_days / DAYS_PER_YEAR
    inputs = (Same(study.calls), years.tobytes())
    return study.tables.memo.get("call laws", inputs, lambda: call_laws(study.calls, years))


def units_on_order(
    problem: Problem, transit_years: np.ndarray | float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """By part, their mean and their deviation, as a call finds them."""
    facts = problem.parts.facts
    orders = problem.calls * (facts["supplier_years"] + transit_years)
    met = orders * (1 + 1 / facts["certainty"])
    return met * facts["size"], np.sqrt(
        met * (facts["size_squared"] + orders * facts["size"] ** 2 / facts["certainty"])
    )


def ample(problem: Problem, transit_years: np.ndarray) -> np.ndarray:
    """By part, a level that never runs out."""
    parts = problem.parts
    on_order, deviation = units_on_order(problem, transit_years.max(axis=1, initial=0))
    largest_calls = _LARGEST_CALLS * (parts.sizes["units"][parts.size_start[1:] - 1] - 1.0)
    if len(on_order):
        busiest = int(np.argmax(on_order + largest_calls))
        units = on_order[busiest] + largest_calls[busiest]
        check_levels(problem.study, int(problem.rows[busiest]), units, _LEVELS_PER_UNIT_ON_ORDER * units)
    return (on_order + _DEVIATIONS * deviation + _SPARE_UNITS + largest_calls).astype(np.int32) * (
        problem.calls > 0
    )


def _tree(
    start: np.ndarray, customer: np.ndarray, depot: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each trip's node, and each node's depot and parent. Lists share the nodes of a common start."""
    if not len(depot):
        return depot, np.zeros(1, np.intp), np.zeros(1, np.intp)
    rank, row = np.arange(len(depot)) - start[customer], np.cumsum(np.diff(start) > 0)[customer] - 1
    lists = np.full((row[-1] + 1, rank.max() + 1), -1, np.int32)
    lists[row, rank] = depot
    order = np.lexsort(lists.T[::-1])
    lists = lists[order]
    is_new = np.logical_or.accumulate(np.diff(lists, axis=0, prepend=-1) != 0, axis=1) & (lists >= 0)
    node = np.maximum.accumulate(is_new * np.cumsum(is_new).reshape(lists.shape), axis=0)
    parent = np.pad(node[:, :-1], ((0, 0), (1, 0)))[is_new]
    return node[np.argsort(order)[row], rank], np.append(0, lists[is_new]), np.append(0, parent)


def in_threads(job: Callable[[T], R], items: Sequence[T], threads: int, doing: str) -> list[R]:
    """The results in order, so that the number of threads changes no figure."""
    results: list[R] = []
    pool = ThreadPoolExecutor(threads, "system") if min(threads, len(items)) > 1 else None
    try:
        for result in (pool.map if pool else map)(job, items):
            results.append(result)
            checkpoint(doing, len(results) / len(items))
    finally:
        if pool:
            pool.shutdown(cancel_futures=True)
    return results
