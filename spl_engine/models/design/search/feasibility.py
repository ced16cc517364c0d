"""Where tight limits defeat the first plan: find any plan at all, or say which limit is to blame."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spl_engine.errors import Mend, NoPlanError, counted, listed
from spl_engine.location.set_cover import fewest_sites
from spl_engine.models.design.instance import Instance, build
from spl_engine.models.design.problem import CLOSED, OPEN, Flags, Ints, Part, Problem, Solution, Supply
from spl_engine.models.design.search.allocation import SiteAllocator, allocator
from spl_engine.models.design.search.effort import Effort
from spl_engine.models.design.search.rounds import Search
from spl_engine.models.design.search.start import locate, restocked
from spl_engine.models.site_counts import allow_sites
from spl_engine.numerics.tolerances import TRIFLE
from spl_engine.solving.run import Run

Searcher = Callable[[Problem, Solution | None], Search]


def any_solution(instance: Instance, searcher: Searcher, run: Run, halt: Flags) -> Solution | None:
    """A solution, with demand split where it must be. None only where the search was halted."""
    problem, effort = instance.problem, Effort(halt)
    uncounted = replace(problem, max_sites=len(problem.fixed))
    supplies = [_at_most_stock(part, part.highest, effort) for part in problem.parts]
    if effort.halted:
        return None
    if None in supplies:
        raise _stock_error(
            instance, [index for index, supply in enumerate(supplies) if supply is None], effort
        )
    solution = _lean(uncounted, supplies)
    assert solution is not None
    if solution.is_open.sum() > problem.max_sites:
        solution = _within_the_count(instance, solution, searcher, run, effort)
    return solution and problem.solution(solution.supplies)


def _at_most_stock(part: Part, levels: Ints, effort: Effort) -> Supply | None:
    return allocator(part, np.zeros(len(levels))).allocate(levels, levels, levels, effort)


def _lean(problem: Problem, supplies: list[Supply | None]) -> Solution | None:
    found = [supply for supply in supplies if supply]
    solution = problem.solution(found) if len(found) == len(supplies) else None
    return solution and (restocked(problem, solution) or solution)


def _within_the_count(
    instance: Instance, start: Solution, searcher: Searcher, run: Run, effort: Effort
) -> Solution | None:
    problem, rules = instance.problem, instance.rules
    uncounted = replace(problem, max_sites=len(problem.fixed))
    needed = 0
    if not rules.late_allowed:
        cover = _least_cover(instance.location.problem, run)
        if cover is None:
            return None
        needed = int(cover.sum())
        start = (
            _lean(uncounted, [_at_most_stock(part, part.highest * cover, effort) for part in problem.parts])
            or start
        )
    reach_alone, proven = needed > problem.max_sites, True
    if start.is_open.sum() > max(needed, problem.max_sites):
        free = uncounted.with_free_stock()
        parts = tuple(replace(part, cost=np.zeros(len(part.cost))) for part in free.parts)
        counting = replace(free, fixed=np.ones(len(free.fixed)), parts=parts)
        search = searcher(counting, counting.repriced(start))
        search.run(enough=lambda solution: solution.is_open.sum() <= max(needed, problem.max_sites))
        assert search.best is not None
        start, proven = (
            restocked(uncounted, search.best) or start,
            reach_alone or search.bound > problem.max_sites,
        )
    if start.is_open.sum() <= problem.max_sites or effort.halted:
        return None if effort.halted else start
    count, most = int(start.is_open.sum()), counted(problem.max_sites, "site")
    mend = f"Allow {count} (design.max_sites = {count})"
    missed = _beyond_reach(instance)
    if reach_alone:
        raise NoPlanError(
            f"{most} can't reach every customer in time: that takes {needed}. The best choice found leaves out "
            f"{counted(len(missed), 'customer')}: {listed(rules.study.labels('customers')[missed].tolist())}. "
            f"{mend}, or widen the window.",
            customers=rules.study.customers["id"].iloc[missed],
            mends=[allow_sites("design", count)],
        )
    why, other = "hold enough stock within the stock limit", "raise the stock limit"
    if rules.late_allowed:
        why, other = "meet enough calls from the shelf and in time", "lower the fill rate"
    verdict = f"{most} can't {why}" if proven else f"No {most} were found that {why}"
    raise NoPlanError(
        f"{verdict}. {mend}, or {other}.",
        customers=rules.study.customers["id"].iloc[missed],
        mends=[allow_sites("design", count)],
    )


def _least_cover(location: Problem, run: Run) -> Flags | None:
    """The fewest sites that reach every row, or few enough. None where the run ended first."""
    part = location.parts[0]
    cover = fewest_sites(part.row, part.site, location.status == OPEN, run, location.max_sites)
    return cover.ranks == 0 if cover.proven or cover.counts[0] <= location.max_sites else None


def _beyond_reach(instance: Instance) -> Ints:
    """The customers that a good choice of as many sites as allowed would not reach in time."""
    location = instance.location.problem
    part = location.parts[0]
    sites = locate(location, location.fixed, location.status != CLOSED, lambda: False)
    return np.unique(part.customer[part.cheapest_pairs(sites[part.site] & ~part.late) < 0]).astype(np.int64)


def _stock_error(instance: Instance, short: list[int], effort: Effort) -> NoPlanError:
    rules, study = instance.rules, instance.rules.study
    roomy = build(rules, max_stock=np.full(len(rules.max_stock), np.inf)).problem
    parts = [roomy.parts[index] for index in short]
    top = int(max(part.highest.max() for part in parts))

    def least_limit(raised: Flags) -> int:
        def suffices(limit: int) -> bool:
            limits = np.where(raised, np.maximum(rules.max_stock, limit), rules.max_stock)
            # A site that needs no stock has one free level, whatever the limit.
            return all(
                _at_most_stock(
                    part, np.minimum(part.highest, np.maximum(limits, free)).astype(np.int64), effort
                )
                for part, free in zip(parts, needs_none, strict=True)
            )

        return bisect_left(range(top + 1), True, key=suffices)

    indices = [study.demand.part[instance.demand_rows[index][0]] for index in short]
    needs_none = [rules.target[:, index] == 0 for index in indices]
    sites, customers = np.zeros(len(study.sites), dtype=bool), np.zeros(len(study.customers), dtype=bool)
    for index, unlimited in zip(short, parts, strict=True):
        full, rows = _bottleneck(instance.problem.parts[index], effort)
        sites |= full & (unlimited.highest > rules.max_stock)
        customers[unlimited.customer[rows]] = True
    limit, mends = least_limit(study.sites["max_stock"].isna().to_numpy()), []
    if limit <= top:
        advice = f"Allow {counted(limit, 'unit')} (design.max_stock = {limit})"
        mends.append(Mend(f"Allow {counted(limit, 'unit')} of each part", {"design.max_stock": limit}))
    else:
        advice = f"Raise max_stock in the sites table to {least_limit(np.ones(len(sites), dtype=bool))}"
    return NoPlanError(
        f"The stock limit is too low for the fill rate of {listed(study.labels('parts')[indices].tolist())}, even "
        f"with every site open. It binds at {listed(study.labels('sites')[sites].tolist())}, for "
        f"{counted(int(customers.sum()), 'customer')}: {listed(study.labels('customers')[customers].tolist())}. "
        f"{advice}, or lower the fill rate.",
        customers=study.customers["id"][customers],
        sites=study.sites["id"][sites],
        mends=mends,
    )


def _bottleneck(part: Part, effort: Effort) -> tuple[Flags, Flags]:
    """Sites that together can't take the rows that only they reach, and those rows."""
    rows = np.bincount(part.row[part.highest[part.site] > 0], minlength=len(part.rate)) == 0
    if not rows.any() and part.allowed_misses is not None:
        rows[:] = True
    flow = np.zeros(len(part.row))
    if not rows.any():
        attempt = SiteAllocator(part, np.zeros(len(part.highest)))
        attempt.allocate(part.highest, part.highest, part.highest, effort)
        flow = attempt.routes.flow
        rows[part.row[(flow > 0) & (part.site == np.argmax(attempt.paths.spare < -TRIFLE))]] = True
    while True:
        sites = np.bincount(part.site[rows[part.row]], minlength=len(part.highest)) > 0
        sharing = part.row[(flow > 0) & sites[part.site]]
        if rows[sharing].all():
            return sites, rows
        rows[sharing] = True
