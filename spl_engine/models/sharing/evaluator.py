"""The plan for given stock: every part's outcome, summed, with what it misses in words."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spl_engine.errors import Caution, counted, listed
from spl_engine.geo.travel import in_time as in_window
from spl_engine.models.neglect import abandoned
from spl_engine.models.sharing.chain import MAX_STATES
from spl_engine.models.sharing.outcome import Loans, Outcome, assess, outcome_of
from spl_engine.models.sharing.problem import Problem
from spl_engine.models.sharing.targets import in_points, short_of
from spl_engine.numerics.tolerances import TARGET_TOLERANCE
from spl_engine.solving.classes import shares_by_class
from spl_engine.solving.frames import Flows, assignments_frame, sites_frame, stock_frame
from spl_engine.solving.plan import Plan, cost_split
from spl_engine.views.text import percent
from spl_engine.watching import checkpoint

_COSTS = ("holding", "transport", "lateral", "resupply", "direct")
_LEAST_FLOW = 1e-6  # Of all demand; thinner flows are left out of the plan.


class Evaluator:
    """Makes plans on one network. Outcomes are by the part's row, for every part that has demand."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.study = problem, problem.study
        self._site_ids = self.study.sites["id"].to_numpy(object)[problem.sourcing.sites]
        self._part_ids = self.study.parts["id"].to_numpy(object)
        self._labels = self.study.labels("parts")

    def price(self, levels: np.ndarray) -> Plan:
        """`levels` is by the study's sites and parts."""
        problem, outcomes = self.problem, {}
        for row in problem.demanded:
            checkpoint("Pricing the plan")
            part = problem.part(row)
            outcomes[row] = outcome_of(
                part, assess(part, levels[problem.is_open, row], problem.rules.evaluation)
            )
        return self.plan(outcomes, levels)

    def plan(self, outcomes: Mapping[int, Outcome], given: np.ndarray | None = None) -> Plan:
        """`given` levels may hold stock of parts that nobody calls for."""
        study, problem = self.study, self.problem
        levels = np.zeros(study.holding_cost.shape, dtype=np.int64) if given is None else given.copy()
        idle = float((study.holding_cost * levels)[:, study.demand.by_part == 0].sum())
        for row, outcome in outcomes.items():
            levels[problem.is_open, row] = outcome.levels
        cost = {name: sum(outcome.cost[name] for outcome in outcomes.values()) for name in _COSTS}
        cost["holding"] += idle
        faults = self._missed_targets(outcomes) + self._broken_limits(levels)
        in_time = sum(
            (outcome.in_time for outcome in outcomes.values()),
            np.zeros((len(problem.targets), len(study.customers))),
        )
        return Plan(
            model="sharing",
            cost=cost_split(**cost),
            sites=sites_frame(study, problem.is_open),
            stock=stock_frame(study, levels),
            assignments=self.assignments,
            service={"parts": [self._service(row, outcomes.get(row)) for row in range(len(study.parts))]},
            meets_targets=not faults,
            notes=(*faults, *self._abandoned(in_time), *self._accuracy(outcomes), *self._sourcing_notes),
            details=self._details(outcomes, idle, in_time),
            service_by_class=[
                row
                for met, hours in zip(in_time, problem.target_hours, strict=True)
                for row in shares_by_class(study, study.demand.by_customer, met, hours)
            ],
        )

    @cached_property
    def flows(self) -> Flows:
        sourcing = self.problem.sourcing
        nearest = np.full(len(self.study.customers), -1)
        nearest[sourcing.first.customer] = sourcing.sites[sourcing.first.site]
        site = nearest[self.study.demand.customer]
        return Flows(row := np.flatnonzero(site >= 0), site[row], np.ones(len(row)))

    @cached_property
    def assignments(self) -> pd.DataFrame:
        sourcing = self.problem.sourcing
        hours = sourcing.tries.hours[sourcing.starts[self.study.demand.customer[self.flows.row]]]
        return assignments_frame(self.study, self.flows, hours)

    def _service(self, row: int, outcome: Outcome | None) -> dict[str, Any]:
        return {
            "id": self._part_ids[row],
            "window_shares": outcome.shares.tolist() if outcome else [1.0] * len(self.problem.targets),
            "direct_share": float(outcome.direct_share) if outcome else 0.0,
        }

    def _details(
        self, outcomes: Mapping[int, Outcome], idle_cost: float, in_time: np.ndarray
    ) -> dict[str, Any]:
        problem, each = self.problem, list(outcomes.values())
        demand = float(self.study.demand.rate.sum()) or 1.0
        exact = problem.rules.evaluation != "approximate" and all(o.method == "exact" for o in each)
        none = np.zeros(len(problem.curve_hours))
        by_part = [o.curve / self.study.demand.by_part[row] for row, o in outcomes.items()]
        return {
            "evaluation": "exact" if exact else "approximate",
            "accuracy": [
                {"part": self._part_ids[row], "method": o.method, "share_error": o.share_error.tolist()}
                for row, o in sorted(outcomes.items())
            ],
            "laterals": self._laterals(each, demand),
            "shelves": [shelf for row, o in sorted(outcomes.items()) for shelf in self._shelves(row, o)],
            "customer_service": self._customer_service(in_time),
            "curve": {
                "hours": problem.curve_hours.tolist(),
                "share": (sum((o.curve for o in each), none) / demand).round(6).tolist(),
                "share_lowest": np.min(by_part or [none], axis=0).round(6).tolist(),
                "share_unshared": (sum((o.curve_alone for o in each), none) / demand).round(6).tolist(),
            },
            "same_stock_unshared": {"total": float(sum(o.cost_alone for o in each) + idle_cost)},
        }

    def _laterals(self, outcomes: list[Outcome], demand: float) -> list[dict[str, Any]]:
        ids, lent = self._site_ids, Loans.joined([outcome.loans for outcome in outcomes])
        rows = np.argsort(-lent.volume, kind="stable")[
            : np.count_nonzero(lent.volume >= _LEAST_FLOW * demand)
        ]
        return [
            {"from_site": ids[lent.lender[k]], "to_site": ids[lent.home[k]], "volume": float(lent.volume[k])}
            for k in rows
        ]

    def _shelves(self, row: int, outcome: Outcome) -> list[dict[str, Any]]:
        by_lender = np.bincount(outcome.loans.lender, outcome.loans.volume, len(outcome.levels)).astype(float)
        lent, fill = by_lender.round(6).tolist(), outcome.fill_rate.round(6).tolist()
        shipped = outcome.shipped.round(6).tolist()
        return [
            {
                "site": self._site_ids[site],
                "part": self._part_ids[row],
                "fill_rate": None if np.isnan(fill[site]) else fill[site],
                "shipped": shipped[site],
                "lent": lent[site],
            }
            for site in np.flatnonzero(outcome.levels).tolist()
        ]

    def _customer_service(self, volume: np.ndarray) -> list[dict[str, Any]]:
        rate = self.study.demand.by_customer
        active = np.flatnonzero(rate > 0)
        shares = np.minimum(volume[:, active] / rate[active], 1).T.round(6).tolist()
        ids = self.study.customers["id"].to_numpy(object)[active]
        return [{"id": id, "window_shares": own} for id, own in zip(ids, shares, strict=True)]

    def _abandoned(self, in_time: np.ndarray) -> list[str]:
        """The targets are averages. Some get nothing from even the loosest, or nothing within their class's window."""
        study, problem = self.study, self.problem
        if not len(problem.targets):
            return []
        loosest, calls = int(np.argmax(problem.target_hours)), study.demand.by_customer
        notes = list(abandoned(study, calls, in_time[loosest], f"within {problem.target_hours[loosest]:g} h"))
        window, nearest = study.class_setting("window_hours"), np.full(len(calls), np.inf)
        nearest[problem.sourcing.first.customer] = problem.sourcing.first.hours
        reached = calls * (np.isnan(window) | in_window(nearest, window))
        return [*notes, *abandoned(study, calls, reached, "within their class's window")]

    def _missed_targets(self, outcomes: Mapping[int, Outcome]) -> list[str]:
        notes = []
        for column, (hours, share) in enumerate(
            zip(self.problem.target_hours, self.problem.targets, strict=True)
        ):
            short = [
                f"{self._labels[row]} ({short_of(outcome.shares[column])})"
                for row, outcome in sorted(outcomes.items())
                if outcome.shares[column] < share - TARGET_TOLERANCE
            ]
            if short:
                notes.append(f"Misses the target of {percent(share)} within {hours:g} h: {listed(short)}.")
        return notes

    def _broken_limits(self, levels: np.ndarray) -> list[str]:
        study, is_open = self.study, self.problem.is_open
        broken = {
            "Holds more than the stock limit at": levels.max(axis=1, initial=0)
            > study.max_stock(self.problem.rules.max_stock),
            "Uses sites that are marked closed:": is_open & ~study.available,
            "Leaves out sites that are marked open:": ~is_open & study.forced_open,
        }
        labels = study.labels("sites")
        return [
            f"{words} {listed(labels[sites].tolist())}." for words, sites in broken.items() if sites.any()
        ]

    def _accuracy(self, outcomes: Mapping[int, Outcome]) -> list[str]:
        inexact = {row: outcome for row, outcome in sorted(outcomes.items()) if outcome.method != "exact"}
        if not inexact:
            return []
        error = max(outcome.share_error.max(initial=0) for outcome in inexact.values())
        points = f"{in_points(error)} percentage points"
        if unchecked := sum(outcome.method == "unchecked" for outcome in inexact.values()):
            whose = "every part" if unchecked == len(outcomes) else counted(unchecked, "part")
            return [
                Caution(
                    f"The stock of {whose} is a generous first choice, with unchecked estimates. The search ended, "
                    "or was still starting, before its turn, so it holds enough to meet the targets with "
                    "twice the stock-outs. Allow more time for a leaner plan."
                )
            ]
        if self.problem.rules.evaluation == "approximate":
            source = (
                f"The figures come from the approximate formula. Checked against the exact chain or a "
                f"simulation, its shares for this stock are off by up to {points}."
            )
        else:
            whose = (
                "every part"
                if len(inexact) == len(outcomes)
                else listed(self._labels[list(inexact)].tolist())
            )
            source = (
                f"The figures of {whose} are approximate: the exact chain would pass {MAX_STATES:,} states, so "
                f"they come from a simulation, whose shares are good to {points} (95% confidence)."
            )
        return [source, *self._doubts(inexact)]

    def _doubts(self, inexact: Mapping[int, Outcome]) -> list[str]:
        notes: list[str] = []
        for column, (hours, share) in enumerate(
            zip(self.problem.target_hours, self.problem.targets, strict=True)
        ):
            close = [
                f"{self._labels[row]} (checked: {percent(outcome.true_shares[column])})"
                for row, outcome in inexact.items()
                if -TARGET_TOLERANCE
                <= outcome.shares[column] - share
                < outcome.share_error[column] - TARGET_TOLERANCE
                and share > 0
            ]
            if close:
                mend = " Use sharing.evaluation = auto." if self.problem.rules.evaluation != "auto" else ""
                notes.append(
                    Caution(
                        f"The target of {percent(share)} within {hours:g} h is met only within the approximation's "
                        f"error, and may be missed in practice, for {listed(close)}.{mend}"
                    )
                )
        return notes

    @cached_property
    def _sourcing_notes(self) -> tuple[str, ...]:
        sourcing, study = self.problem.sourcing, self.study
        cut_off = study.labels("customers")[(np.diff(sourcing.starts) == 0) & (study.demand.by_customer > 0)]
        notes = sourcing.notes
        if len(sourcing) > 1 and not study.forced_open.any() and self.problem.is_open[study.available].all():
            notes += (
                f"No site is marked open, so all {len(sourcing):,} that aren't closed are in the network, and each "
                "bears its fixed cost. To use fewer, mark them open, or start from another model's plan.",
            )
        if len(cut_off):
            notes += (
                f"No open site has a way to {counted(len(cut_off), 'customer')}, so all their calls go to the "
                f"central warehouse: {listed(cut_off.tolist())}.",
            )
        if len(study.demand) and not np.isnan(study.window_hours(np.nan)).all():
            notes += (
                "The sharing targets hold for all calls alike: classes' and parts' windows aren't used.",
            )
        return notes
