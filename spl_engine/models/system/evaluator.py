"""Prices and checks any sites and levels."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spl_engine.errors import Caution, counted, listed
from spl_engine.geo.travel import in_time
from spl_engine.models.neglect import abandoned
from spl_engine.models.system.kernels.arrays import BATCHES, Prices
from spl_engine.models.system.kernels.trial import Tallies, trial_for, try_out
from spl_engine.models.system.problem import Depots, Problem, ample, in_threads
from spl_engine.models.system.verdict import Misses, Verdict
from spl_engine.solving.classes import shares_by_class
from spl_engine.solving.frames import ids_of
from spl_engine.solving.plan import Plan, cost_split

_FEWEST_PIECES, _PARTS_IN_A_PIECE = 12, 400
_EFFORT_FOR_CUSTOMERS, _EFFORT_IN_DOUBT = 4, 8
_EFFORT_FOR_A_FLOOR, _EFFORT_FOR_ALL_FLOORS = 0.25, 4.0
_DIGITS = 6


@dataclass(frozen=True, eq=False)
class Outcome:
    """What `levels`, by part and then depot with the central one last, cost and achieve."""

    problem: Problem
    depots: Depots
    levels: np.ndarray
    holding: np.ndarray
    tallies: Tallies

    @cached_property
    def cost(self) -> dict[str, float]:
        rules, sites = self.problem.rules, self.depots.sites
        served = self.tallies.served.sum(axis=0)
        handling, resupply = rules.handling_cost[sites] @ served, rules.settings.resupply_cost * served.sum()
        return cost_split(
            fixed=rules.study.fixed_cost[sites].sum(),
            holding=(self.holding * self.levels).sum(),
            transport=max(self.tallies.trips.sum() - handling - resupply, 0),
            **({"handling": handling} if rules.handling_cost.any() else {}),
            resupply=resupply,
            direct=self.problem.terms.direct_cost * max(self.problem.calls.sum() - served.sum(), 0),
        )

    @cached_property
    def by_class(self) -> Misses:
        rules = self.problem.rules
        missed = np.zeros((len(rules.class_names), BATCHES))
        np.add.at(missed, rules.class_of, self.tallies.missed)
        return Misses.of(missed, np.bincount(rules.class_of, self.problem.customer_calls, len(missed)))

    @cached_property
    def by_customer(self) -> Misses:
        return Misses.of(self.tallies.missed, self.problem.customer_calls)

    @cached_property
    def by_part(self) -> Misses:
        return Misses.of(self.tallies.part_missed, self.problem.calls)

    @cached_property
    def backstop(self) -> Misses:
        return Misses.of(self.tallies.missed_backstop[None], self.problem.target_calls[-1:])

    @cached_property
    def by_target(self) -> Misses:
        promised = self.by_customer if self.problem.rules.settings.promise == "customer" else self.by_class
        return Misses(*map(np.append, promised, self.backstop))

    @cached_property
    def verdict(self) -> Verdict:
        return Verdict(self.problem, self.depots, self.levels, self.by_target, self.by_part)


def assess(
    problem: Problem, depots: Depots, levels: np.ndarray, threads: int | None = None, effort: float = 1.0
) -> Outcome:
    """`effort` multiplies the random calls that are tried."""
    shelves, count = depots.shelves(problem), len(problem.rows)
    useful = np.minimum(levels, ample(problem, shelves.transit_years)[:, None]).astype(np.int32)
    customers, width = len(problem.target_of), len(depots.sites)
    unpriced = Prices(np.zeros(2), np.zeros(customers, np.int32), np.zeros(width + 1), np.zeros(count))
    by_part = (
        np.zeros((count, BATCHES)),
        np.zeros((count, width)),
        np.zeros((count, width)),
        np.zeros(count),
        np.zeros(count),
    )
    efforts, units = effort * _efforts(problem), int(useful.sum(axis=1).max(initial=0))

    def tried(which: np.ndarray) -> Tallies:
        work, tallies = (
            depots.work(problem, shelves),
            Tallies(np.zeros((customers, BATCHES)), np.zeros(BATCHES), *by_part),
        )
        arrays = (problem.parts, depots.lists, shelves, problem.terms, unpriced)
        try_out(which, useful, efforts, *arrays, work, trial_for(work, units), tallies)
        return tallies

    pieces = max(min(len(problem.called), _FEWEST_PIECES), len(problem.called) // _PARTS_IN_A_PIECE, 1)
    busiest = problem.called[np.argsort(-problem.calls[problem.called], kind="stable")]
    dealt = [np.sort(busiest[first::pieces]) for first in range(pieces)]
    found = in_threads(tried, dealt, threads or min(os.cpu_count() or 1, 8), "Pricing the plan")
    missed, backstop = (np.sum([each[field] for each in found], axis=0) for field in range(2))
    return Outcome(problem, depots, levels, shelves.holding, Tallies(missed, backstop, *by_part))


def _efforts(problem: Problem) -> np.ndarray:
    """By part: its share of the calls, and more where a promise rests on it alone."""
    efforts = problem.calls / (problem.calls.sum() or 1)
    if problem.rules.settings.promise == "customer":
        efforts *= _EFFORT_FOR_CUSTOMERS
    if (floored := np.isfinite(problem.parts.facts["may_miss"])).any():
        least = min(_EFFORT_FOR_A_FLOOR, _EFFORT_FOR_ALL_FLOORS / floored.sum())
        efforts[floored] = np.maximum(efforts[floored], least)
    return efforts


def judged(problem: Problem, depots: Depots, levels: np.ndarray) -> Outcome:
    """Tries more calls where a target is too close to tell, and nothing else is amiss."""
    outcome = assess(problem, depots, levels)
    return assess(problem, depots, levels, effort=_EFFORT_IN_DOUBT) if outcome.verdict.in_doubt else outcome


def plan_of(outcome: Outcome, notes: tuple[str, ...] = (), details: Mapping[str, Any] | None = None) -> Plan:
    problem, depots, verdict = outcome.problem, outcome.depots, outcome.verdict
    study, rules = problem.study, problem.rules
    depot, part = np.nonzero(outcome.levels[:, :-1].T)
    stock = pd.DataFrame(
        {
            "site": ids_of(study, "sites", depots.sites[depot]),
            "part": ids_of(study, "parts", part),
            "level": outcome.levels[part, depot].astype(np.int64),
        }
    )
    asked, served = outcome.tallies.asked[part, depot], outcome.tallies.served[part, depot]
    central, calls = np.flatnonzero(outcome.levels[:, -1]), problem.customer_calls
    met = calls * np.nan_to_num(outcome.by_customer.share)
    windows = np.where(np.isnan(rules.class_window), rules.default_window, rules.class_window)
    own = {
        "central": study.sites["id"].iloc[rules.central],
        "central_stock": [
            {"part": id, "level": level}
            for id, level in zip(
                ids_of(study, "parts", central), outcome.levels[central, -1].tolist(), strict=True
            )
        ],
        "miss_factor": verdict.miss_factor,
        "half_width": service_of(outcome, "half_width"),
        "part_service": _shares(study.parts["id"].to_numpy(), outcome.by_part, "share"),
        "shelves": {
            "calls": served.round(_DIGITS).tolist(),
            "fill_rate": np.divide(served, asked, out=np.ones(len(part)), where=asked > 0)
            .round(_DIGITS)
            .tolist(),
        },
    }
    if study.calls.estimate is not None:
        own["central_fill_rates"] = outcome.tallies.at_once[central].round(_DIGITS).tolist()
    return Plan(
        model=rules.settings.key,
        cost=outcome.cost,
        sites=pd.DataFrame({"id": ids_of(study, "sites", depots.sites)}),
        stock=stock,
        assignments=_first_depots(outcome),
        service=service_of(outcome, "share"),
        service_by_class=shares_by_class(study, calls, met, windows),
        meets_targets=verdict.meets_targets,
        notes=(*verdict.faults, *verdict.cautions, *abandoned(study, calls, met), *_notes(outcome), *notes),
        details=own | dict(details or {}),
    )


def service_of(outcome: Outcome, figure: str) -> dict[str, Any]:
    rules = outcome.problem.rules
    backstop = float(getattr(outcome.backstop, figure)[0])
    return {
        "classes": _shares(np.array(rules.class_names, dtype=object), outcome.by_class, figure),
        "backstop_share": backstop if outcome.backstop.calls[0] else float(figure == "share"),
        "customers": _shares(rules.study.customers["id"].to_numpy(), outcome.by_customer, figure),
    }


def _shares(ids: np.ndarray, misses: Misses, figure: str) -> list[dict[str, Any]]:
    """For those that have calls."""
    rows = np.flatnonzero(misses.calls > 0)
    return [
        {"id": id, "in_time": share}
        for id, share in zip(ids[rows].tolist(), getattr(misses, figure)[rows].tolist(), strict=True)
    ]


def _first_depots(outcome: Outcome) -> pd.DataFrame:
    study, trips = outcome.problem.study, outcome.depots.trips
    first = trips.take(np.diff(trips.customer, prepend=-1) > 0)
    return pd.DataFrame(
        {
            "customer": ids_of(study, "customers", first.customer),
            "part": pd.array([None] * len(first), dtype="str"),
            "site": ids_of(study, "sites", first.site),
            "share": 1.0,
            "hours": first.hours,
        }
    )


def _notes(outcome: Outcome) -> Iterator[str]:
    rules, study = outcome.problem.rules, outcome.problem.study
    if rules.planned and rules.planned.note:
        yield rules.planned.note
    site_parts = study.tables.site_parts
    if study.parts["fill_rate"].notna().any() or (
        site_parts is not None and site_parts["fill_rate"].notna().any()
    ):
        yield "The parts' fill rates play no part: the promise is over all parts. For a floor, use min_in_time."
    if site_parts is not None:
        quicker = ~in_time(rules.supplier_days, study.lead_time_days[outcome.depots.sites]).all(axis=0)
        if quicker.any():
            yield Caution(
                f"For {counted(int(quicker.sum()), 'part')}, site_parts has a lead time below the supplier's, and "
                f"the supplier's applies: {listed(study.labels('parts')[quicker].tolist())}."
            )
