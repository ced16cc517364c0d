"""From a study to the problem on plain arrays, and from a solution back to a plan."""

from dataclasses import dataclass, replace

import numpy as np

from spl_engine.geo.travel import Trips, check_pair_count, in_time
from spl_engine.models.design.evaluator import Traffic, price
from spl_engine.models.design.problem import (
    CLOSED,
    FREE,
    OPEN,
    UNLIMITED,
    Flags,
    Floats,
    Ints,
    Part,
    Problem,
    Solution,
)
from spl_engine.models.design.rules import Rules
from spl_engine.models.design.stock import ample_level
from spl_engine.numerics import poisson
from spl_engine.ranges import rows_in
from spl_engine.solving.frames import Flows
from spl_engine.solving.plan import Plan
from spl_engine.study.limits import check_levels
from spl_engine.watching import checkpoint

_MOST_LATE_PAIRS = 12_000_000
_LEAST_SHARE = 1e-10  # Of a row's calls. A thinner flow is rounding.


@dataclass(frozen=True, eq=False)
class Location:
    """The problem without its stock: one part, whose rows merge a customer's parts of one window."""

    problem: Problem
    row_of: tuple[Ints, ...]
    """For each of the full problem's parts, the merged row of each of its rows."""

    def solution(self, sites: Flags) -> Solution | None:
        """Each row served from the cheapest of these sites, if they reach all."""
        part = self.problem.parts[0]
        pairs = part.cheapest_pairs(sites[part.site])
        if (pairs < 0).any():
            return None
        levels = (part.loads(pairs, part.rate) > 0).astype(np.int64)
        return self.problem.solution([part.supply(levels, pairs, part.rate)])


@dataclass(frozen=True, eq=False)
class Instance:
    rules: Rules
    problem: Problem
    location: Location
    demand_rows: tuple[Ints, ...]
    """For each of the problem's parts, which are those with demand, its rows in the study's demand."""
    complete: bool
    """Whether the problem has every pair that the rules allow. If not, its bounds prove nothing."""

    def plan(self, solution: Solution) -> Plan:
        rules = self.rules
        none: np.ndarray = np.empty(0, dtype=np.int64)
        levels = np.zeros(rules.target.shape, dtype=np.int64)
        rows, sites, calls = [none], [none], [np.empty(0)]
        for part, supply, own in zip(self.problem.parts, solution.supplies, self.demand_rows, strict=True):
            levels[:, rules.study.demand.part[own[0]]] = supply.levels
            kept = supply.flows > _LEAST_SHARE * part.rate[part.row[supply.pairs]]
            rows.append(own[part.row[supply.pairs[kept]]])
            sites.append(part.site[supply.pairs[kept]])
            calls.append(supply.flows[kept])
        row, site, flow = np.concatenate(rows), np.concatenate(sites), np.concatenate(calls)
        order = np.argsort(row * len(levels) + site)
        flows = Flows(row[order], site[order], (flow / np.bincount(row, flow)[row])[order])
        return price(Traffic(rules, flows), solution.is_open, levels * (rules.target > 0))


def build(rules: Rules, max_stock: Floats | None = None) -> Instance:
    """`max_stock`, by site, stands in for the study's limits."""
    max_stock = rules.max_stock if max_stock is None else max_stock
    study, settings, demand = rules.study, rules.settings, rules.study.demand
    planned = np.flatnonzero(rules.planned.rows)
    customer, window = demand.customer[planned], rules.window[planned]
    tightest, loosest = np.full(demand.customer_count, np.inf), np.zeros(demand.customer_count)
    np.minimum.at(tightest, customer, window)
    np.maximum.at(loosest, customer, window)
    binding = tightest[customer] if settings.single_source else window
    trips, complete = _trips(rules, customer, loosest)
    pairs = _PairFinder(trips, demand.customer_count, len(study.sites), rules.late_allowed)

    by_part = np.argsort(demand.part[planned], kind="stable")
    groups = (
        np.split(by_part, np.flatnonzero(np.diff(demand.part[planned][by_part])) + 1) if len(planned) else []
    )
    own_window = window if rules.late_allowed else binding
    parts, levels = [], 0
    for rows in groups:
        checkpoint("Listing each part's sites")
        part = pairs.part(customer[rows], demand.rate[planned[rows]], own_window[rows])
        parts.append(_stocked(rules, int(demand.part[planned[rows[0]]]), part, max_stock, levels))
        levels += parts[-1].capacity.size
    status = np.where(study.forced_open, OPEN, np.where(study.available, FREE, CLOSED)).astype(np.int64)
    fixed = np.array(study.fixed_cost, dtype=np.float64)
    counts = settings.min_sites or 0, min(settings.max_sites or len(fixed), len(fixed))

    windows, kind = np.unique(binding, return_inverse=True)
    keys = customer.astype(np.int64) * len(windows) + kind
    _, first, merged_row = np.unique(keys, return_index=True, return_inverse=True)
    rate = np.bincount(merged_row, demand.rate[planned]).astype(np.float64)
    merged = _in_time_where_possible(pairs.part(customer[first], rate, binding[first]), rules)
    location = Location(
        Problem(fixed, status, (merged,), *counts), tuple(merged_row[rows] for rows in groups)
    )
    problem = Problem(fixed, status, tuple(parts), *counts)
    return Instance(rules, problem, location, tuple(planned[rows] for rows in groups), complete)


def _trips(rules: Rules, customer: Ints, loosest: Floats) -> tuple[Trips, bool]:
    """The trips that some call may use, and whether those are all."""
    study = rules.study
    trips = study.travel.within(
        np.where(loosest > 0, np.inf, 0) if rules.late_allowed else loosest, study.available
    )
    rows = np.bincount(customer, minlength=len(loosest))
    complete = not rules.late_allowed or rows[trips.customer].sum() <= _MOST_LATE_PAIRS
    if not complete:
        rank = np.arange(len(trips)) - trips.starts(len(loosest))[trips.customer]
        near = rank < max(_MOST_LATE_PAIRS // (2 * len(customer)), 3)
        trips = trips.take(near | in_time(trips.hours, loosest[trips.customer]))
    check_pair_count(
        int(rows[trips.customer].sum()), "combinations of a site, a customer and a part are within reach"
    )
    return trips, bool(complete)


class _PairFinder:
    def __init__(self, trips: Trips, customer_count: int, site_count: int, keep_late: bool) -> None:
        self._trips, self._starts = trips, trips.starts(customer_count)
        self._site_count, self._keep_late = site_count, keep_late

    def part(self, customer: Ints, rate: Floats, window: Floats) -> Part:
        """These rows with their pairs, as a part that needs no stock."""
        trips, sites = self._trips, self._site_count
        counts = self._starts[customer + 1] - self._starts[customer]
        row = np.repeat(np.arange(len(customer), dtype=np.int32), counts)
        trip = rows_in(self._starts[customer], counts)
        late = ~in_time(trips.hours[trip], window[row])
        if not self._keep_late:
            row, trip, late = row[~late], trip[~late], late[~late]
        key = 2 * trips.site[trip] + late
        # numpy sorts short integers in linear time.
        order = np.argsort(key.astype(np.uint16) if sites < 2**15 else key, kind="stable")
        site = trips.site[trip[order]].astype(np.int32)
        return Part(
            rate=np.array(rate, dtype=np.float64),
            customer=customer.astype(np.int32),
            row=row[order],
            site=site,
            cost=trips.cost[trip[order]].astype(np.float64),
            late=late[order],
            holding=np.zeros(sites),
            lead_years=np.zeros(sites),
            capacity=np.tile([0.0, UNLIMITED], (sites, 1)),
            lowest=np.zeros(sites, dtype=np.int64),
            highest=(np.bincount(site, minlength=sites) > 0).astype(np.int64),
        )


def _in_time_where_possible(part: Part, rules: Rules) -> Part:
    if not rules.part_target.any() or not part.late.any():
        return part
    reached: Flags = np.bincount(part.row[~part.late], minlength=len(part.rate)) > 0
    return part.keeping(~part.late | ~reached[part.row])[0]


def _stocked(rules: Rules, index: int, part: Part, max_stock: Floats, levels_so_far: int) -> Part:
    """Give a part the study's stock figures."""
    target, lead = rules.target[:, index], np.array(rules.lead_years[:, index], dtype=np.float64)
    if not (needs_stock := target > 0).any():
        return part
    reachable = np.bincount(part.site, part.rate[part.row], len(lead)) * lead
    deepest = np.minimum(reachable * needs_stock, max_stock).max()
    check_levels(rules.study, index, reachable.max(), levels_so_far + deepest * len(lead))
    ample = (
        ample_level(reachable, 1 - target[0]) if rules.pooled else poisson.least_level(reachable, target) + 1
    )
    highest = np.where(needs_stock, np.minimum(ample, max_stock), 1).astype(np.int64) * part.highest
    targets, kind = np.unique(target, return_inverse=True)
    ladder = poisson.capacity(np.arange(max(highest.max(), 1) + 1), targets[:, None])[kind]
    capacity = np.minimum(ladder / np.maximum(lead, 1 / UNLIMITED**2)[:, None], UNLIMITED)
    capacity[:, 0] = 0.0
    return replace(
        part,
        holding=rules.study.holding_cost[:, index] * needs_stock.astype(np.float64),
        lead_years=lead,
        capacity=capacity,
        highest=highest,
        allowed_misses=float((1 - target[0]) * part.rate.sum()) if rules.pooled else None,
    )
