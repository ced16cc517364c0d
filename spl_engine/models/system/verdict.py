"""Whether a plan keeps every promise and limit, and the words for each that it breaks."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spl_engine.errors import Caution, counted, listed
from spl_engine.geo.travel import in_time
from spl_engine.models.system.problem import Depots, Problem
from spl_engine.models.system.rules import EVERY_CALL, Rules
from spl_engine.numerics.tolerances import ROUNDING, TARGET_TOLERANCE
from spl_engine.solving.classes import NO_CLASS
from spl_engine.views.text import percent, written

# Student's t on 16 batches: for a 95% interval, and for a target that is met with 99.5% confidence.
_INTERVAL, _SURELY = 2.13, 2.95
_MOST_NAMED = 5
_WHOSE = {EVERY_CALL: "", NO_CLASS: " of customers with no class"}
LEAST_FACTOR = 0.01  # A budget buys no service beyond this.


class Misses(NamedTuple):
    """Calls a year: the `mean` that are missed, its standard `error`, and all."""

    mean: np.ndarray
    error: np.ndarray
    calls: np.ndarray

    @classmethod
    def of(cls, batches: np.ndarray, calls: np.ndarray) -> "Misses":
        error = (batches - batches[:, :1]).std(axis=1, ddof=1) / np.sqrt(batches.shape[1])
        return cls(batches.mean(axis=1), error, calls)

    @property
    def share(self) -> np.ndarray:
        """In time. NaN where there are no calls."""
        return np.clip(1 - self.mean / np.where(self.calls > 0, self.calls, np.nan), 0, 1)

    @property
    def half_width(self) -> np.ndarray:
        return _INTERVAL * self.error / np.where(self.calls > 0, self.calls, np.nan)

    @property
    def at_most(self) -> np.ndarray:
        return self.mean + _SURELY * self.error

    def beyond(self, shares: np.ndarray, *, surely: bool = False) -> np.ndarray:
        """The mask of those that may be short of these shares in time, or that `surely` are."""
        missed = self.mean - _SURELY * self.error if surely else self.at_most
        return (missed > (1 - shares + TARGET_TOLERANCE) * self.calls) & (shares > 0)


@dataclass(frozen=True, eq=False)
class Verdict:
    problem: Problem
    depots: Depots
    levels: np.ndarray
    by_target: Misses
    by_part: Misses

    @cached_property
    def achieved_factor(self) -> float:
        """The least factor on every target's allowed misses at which all are met."""
        problem = self.problem
        allowed = ((1 - problem.target_shares) * problem.target_calls)[problem.promised]
        return float((self.by_target.at_most[problem.promised] / allowed).max(initial=LEAST_FACTOR))

    @property
    def miss_factor(self) -> float:
        """What the allowed misses are multiplied by: 1, but for a budget."""
        return 1.0 if self.problem.rules.settings.budget is None else self.achieved_factor

    @cached_property
    def targets(self) -> np.ndarray:
        return np.where(self.problem.promised, 1 - self.miss_factor * (1 - self.problem.target_shares), 0.0)

    @property
    def is_void(self) -> bool:
        """Whether the budget scales some target down to nothing."""
        return bool((self.targets[self.problem.promised] <= ROUNDING).any())

    @cached_property
    def stock_value(self) -> float:
        return float(self.problem.rules.unit_value @ self.levels.sum(axis=1))

    @property
    def meets_targets(self) -> bool:
        return not self.faults

    @property
    def in_doubt(self) -> bool:
        """Whether more calls might yet show that every target is met."""
        surely = (
            self.by_target.beyond(self.targets, surely=True).any()
            or self.by_part.beyond(self.problem.rules.floor, surely=True).any()
        )
        return bool(self.faults) and not surely and not self._broken_limits and not any(self._overspent())

    @cached_property
    def faults(self) -> tuple[str, ...]:
        return (*self._broken_limits, *self._missed_targets(), *self._missed_floors(), *self._overspent())

    @cached_property
    def _broken_limits(self) -> tuple[str, ...]:
        return (*self._stranded(), *self._overstocked(), *self._wrong_sites())

    @property
    def keeps_floors_and_limits(self) -> bool:
        return not self._broken_limits and not any(self._missed_floors())

    def _missed_targets(self) -> Iterator[str]:
        rules, short = self.problem.rules, self.by_target.beyond(self.targets)
        rows, surely = np.flatnonzero(short[:-1]), self.by_target.beyond(self.targets, surely=True)

        def too_few(row: int, whose: str, when: str) -> str:
            figures = _against(self.by_target, self.targets, row)
            return f"Too few calls{whose} {'arrive' if surely[row] else 'may arrive'} {when}: {figures}."

        if rules.settings.promise == "customer" and len(rows):
            worst = _worst(self.by_target, self.targets, rows, rules.study.labels("customers"))
            get = ("gets", "get") if surely[rows].all() else ("may get", "may get")
            yield f"{counted(len(rows), 'customer')} {get[len(rows) > 1]} too few calls in time: {worst}."
        elif len(rows):
            for row in rows.tolist():
                whose = _WHOSE.get(rules.class_names[row], f" of the class {rules.class_names[row]}")
                yield too_few(row, whose, "in time")
        if short[-1]:
            yield too_few(-1, "", f"within the backstop of {rules.settings.backstop_hours:g} h")

    def _missed_floors(self) -> Iterator[str]:
        rules = self.problem.rules
        if len(rows := np.flatnonzero(self.by_part.beyond(rules.floor))):
            worst = _worst(self.by_part, rules.floor, rows, rules.study.labels("parts"))
            be = (
                ("is", "are")
                if self.by_part.beyond(rules.floor, surely=True)[rows].all()
                else ("may be", "may be")
            )
            yield f"{counted(len(rows), f'part {be[0]} below its', f'parts {be[1]} below their')} floor: {worst}."

    def _stranded(self) -> Iterator[str]:
        if names := self.problem.study.labels("customers")[
            stranded(self.problem.rules, self.depots)
        ].tolist():
            yield (
                f"{counted(len(names), 'customer has', 'customers have')} no open depot within their window: "
                f"{listed(names)}."
            )

    def _overstocked(self) -> Iterator[str]:
        rules, study, sites = self.problem.rules, self.problem.study, self.depots.sites
        shelves, labels = self.levels[:, :-1], study.labels("sites")[sites]
        units = shelves.sum(axis=0)
        if len(full := np.flatnonzero(units > rules.max_units[sites])):
            names = [
                f"{labels[at]} ({units[at]:,}, with room for {rules.max_units[sites[at]]:,.0f})"
                for at in full
            ]
            yield f"{counted(len(full), 'depot holds', 'depots hold')} too many units: {listed(names)}."
        if (over := shelves.max(axis=0, initial=0) > study.max_stock(None)[sites]).any():
            yield f"A part's level is above the stock limit at {listed(labels[over].tolist())}."
        if (
            rules.settings.stock_every_part
            and (bare := (self.problem.calls > 0) & ~self.levels.any(axis=1)).any()
        ):
            names = study.labels("parts")[bare].tolist()
            yield f"Every part must be stocked, but {counted(len(names), 'part is', 'parts are')} not: {listed(names)}."

    def _overspent(self) -> Iterator[str]:
        study, budget = self.problem.study, self.problem.rules.settings.budget
        if budget is not None and self.stock_value > budget * (1 + ROUNDING):
            value, most = (
                written(each, "money", study.settings.currency) for each in (self.stock_value, budget)
            )
            yield f"The stock is worth {value}, and the budget is {most}."
        if budget is not None and self.is_void:
            yield f"It misses {self.achieved_factor:.3g} times the calls allowed, which leaves no promise to make."

    def _wrong_sites(self) -> Iterator[str]:
        settings, study, count = self.problem.rules.settings, self.problem.study, len(self.depots.sites)
        is_open, labels = np.isin(np.arange(len(study.sites)), self.depots.sites), study.labels("sites")
        if (wrong := is_open & ~study.available).any():
            yield f"Marked closed, but open in the plan: {listed(labels[wrong].tolist())}."
        if (wrong := study.forced_open & ~is_open).any():
            yield f"Marked open, but closed in the plan: {listed(labels[wrong].tolist())}."
        if count < (settings.min_sites or 0):
            yield f"The plan opens {counted(count, 'depot')}, and at least {settings.min_sites} must be open."
        if settings.max_sites is not None and count > settings.max_sites:
            yield f"The plan opens {counted(count, 'depot')}, and at most {settings.max_sites} may be open."

    @property
    def cautions(self) -> Iterator[str]:
        rules = self.problem.rules
        if rules.settings.budget is None or self.faults or not self.problem.promised.any():
            return
        strictest = int(np.argmax(self.problem.target_shares * self.problem.promised))
        was, now = self.problem.target_shares[strictest], self.targets[strictest]
        how = f"{percent(was)} becomes {percent(now)}. Each allows {self.miss_factor:.3g} times its misses."
        if self.miss_factor > 1:
            yield Caution(f"The budget is too small for the targets as set, so they are lowered: {how}")
        else:
            yield f"The budget buys more than the targets as set, so they are raised: {how}"


def stranded(rules: Rules, depots: Depots) -> np.ndarray:
    """The mask of the customers who need a depot, and have none within their window."""
    tightest, trips = rules.urgent_windows[0], depots.trips
    reached = trips.customer[in_time(trips.hours, tightest[trips.customer])]
    return ~np.isnan(tightest) & (np.bincount(reached, minlength=len(tightest)) == 0)


def _against(misses: Misses, targets: np.ndarray, row: int) -> str:
    share, target = misses.share[row], targets[row]
    if not misses.beyond(targets, surely=True)[row]:
        return f"{share:.2%} ± {misses.half_width[row]:.2%}, too close to the target of {percent(target)} to be sure"
    return (
        f"{f'{share:.3%}' if percent(share) == percent(target) else percent(share)} against {percent(target)}"
    )


def _worst(misses: Misses, targets: np.ndarray, rows: np.ndarray, labels: np.ndarray) -> str:
    named = rows[np.argsort((misses.share - targets)[rows], kind="stable")[:_MOST_NAMED]]
    names = "; ".join(f"{labels[row]} ({_against(misses, targets, row)})" for row in named)
    return names + f", and {len(rows) - len(named):,} more" * (len(rows) > len(named))
