"""The way in: a first plan on plainly chosen sites, then better sites, then the last of the slack, then the curve."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from spl_engine.errors import StoppedError
from spl_engine.models.system import curve, diagnosis
from spl_engine.models.system.evaluator import Outcome, assess, plan_of
from spl_engine.models.system.holdings import given_stock, pinned_levels
from spl_engine.models.system.model import MODEL
from spl_engine.models.system.problem import Problem
from spl_engine.models.system.rules import Rules
from spl_engine.models.system.search import warm_up
from spl_engine.models.system.search.crowding import is_crowded, nearly_fits
from spl_engine.models.system.search.fitting import Fitting
from spl_engine.models.system.search.improve import SiteSearch
from spl_engine.models.system.search.parameters import PARAMETERS
from spl_engine.models.system.search.prices import Market, Stocking, stated_prices
from spl_engine.models.system.search.start import Siting
from spl_engine.numerics.tolerances import TRIFLE
from spl_engine.solving.compiling import compile_for
from spl_engine.solving.deadline import none_in_time, until_the_end_of
from spl_engine.solving.plan import Decisions, Plan
from spl_engine.solving.run import DEFAULT_TIME_LIMIT, Run
from spl_engine.study.study import Study


def solve(study: Study, run: Run, earlier: Decisions | None) -> Plan:
    rules = Rules(study)
    diagnosis.check_rules(rules)
    compile_for(run, warm_up.everything)
    if run.stop.is_set():
        raise none_in_time(run)
    return Search(rules, run, earlier if earlier and earlier.pinned is not None else None).solve()


class Search:
    """Every step is counted out, not timed, so that a seed gives one plan. The clock only cuts the search short."""

    def __init__(self, rules: Rules, run: Run, start: Decisions | None = None) -> None:
        self._run, self._start, self._problem = run, start, Problem(rules)
        self._siting = Siting(self._problem)
        pins = pinned_levels(rules.study, start and start.pinned)
        self._fitting = Fitting(Market.of(self._problem, pins, run.threads), run)
        self.best: _Found | None = None
        self._failed: Outcome | None = None
        self._points: list[Outcome] = []
        self._until, self._cut_short = math.inf, False

    def solve(self) -> Plan:
        run = self._run
        with suppress(StoppedError), until_the_end_of(run):
            stocking, finalists = self._choose_sites(self.first_plan())
            if self.best is None:
                raise diagnosis.beyond_the_limits(
                    self._problem.rules,
                    self._failed,
                    self._unlimited,
                    has_pins=bool(self._fitting.market.pins),
                )
            run.stage("Fine-tuning the stock")
            self._finish(stocking, finalists)
            run.stage("Tracing cost against service")
            self._trace_curve(self.best)
        if self.best is None:
            raise none_in_time(run)
        if self._cut_short and run.stopped == "finished":
            run.stopped = "time_limit"
        return curve.with_curve(self.best.plan, self.best.outcome, self._points)

    def first_plan(self) -> Stocking:
        siting, run, share = self._siting, self._run, PARAMETERS.stock_shares[1]
        run.stage("Finding a first plan")
        is_open = siting.located(share, run)
        if self._start is not None:
            given = np.isin(np.arange(len(is_open)), given_stock(self._problem.rules, self._start).sites)
            is_open = given if siting.allows(given) else is_open
        if not siting.allows(is_open):
            cover = siting.least_cover(run, siting.most)
            if cover.counts[0] > siting.most:
                raise diagnosis.too_few_sites(siting.problem.rules, cover, siting.unreached(is_open))
            is_open = siting.located(share, run, cover.ranks == 0)
        stocking = self._with_room(self._fitting.market.start(siting.depots(is_open)))
        self._fit(stocking, thorough=False)
        return stocking

    def _with_room(self, start: Stocking) -> Stocking:
        """Settled, and on more depots where these have far too little room for a catalogue."""
        siting, fitting, market = self._siting, self._fitting, self._fitting.market
        room = self._problem.rules.max_units[start.depots.sites]
        if (
            self._start is not None
            or len(self._problem.called) <= PARAMETERS.few_parts
            or not 0 < room.sum() < np.inf
        ):
            return fitting.settle(start)
        unlimited = replace(
            market,
            allowed=np.where(np.arange(len(market.allowed)) < market.targets.stop, market.allowed, np.inf),
        )
        stocking = unlimited.settled(unlimited.start(start.depots), passes=PARAMETERS.passes_without_limit)
        count = math.ceil(PARAMETERS.room_to_start * stocking.levels[:, :-1].sum() / room.mean())
        if count <= len(room):
            return fitting.settle(start)
        stocking = replace(stocking, prices=np.where(unlimited.binds, stocking.prices, start.prices))
        while siting.allows(is_open := siting.at_least(count)) and is_open.sum() > len(stocking.depots.sites):
            depots = siting.depots(is_open)
            stocking = fitting.settle(market.moved(stocking, depots))
            if nearly_fits(market, stocking):
                break
            count = math.ceil(PARAMETERS.more_depots * count)
        return fitting.settle(start) if stocking.depots is start.depots else stocking

    def _fit(self, stocking: Stocking, *, thorough: bool) -> None:
        fitting = self._fitting
        for outcome in (
            fitting.outcomes(stocking, thorough=True) if thorough else fitting.quick_outcomes(stocking)
        ):
            self._offer(outcome, stocking)

    def _offer(self, outcome: Outcome, stocking: Stocking) -> None:
        if not outcome.verdict.meets_targets:
            self._failed = outcome
            return
        fewer = self._siting.without_empty(outcome.depots, outcome.levels)
        if fewer is not outcome.depots:
            market = self._fitting.market
            tidied = market.moved(replace(stocking, levels=outcome.levels), fewer)
            if (again := assess(self._problem, fewer, tidied.levels, market.threads)).verdict.meets_targets:
                outcome, stocking = again, tidied
        plan = plan_of(outcome, details={"miss_prices": stated_prices(self._problem, stocking.prices)})
        if self.best is None or MODEL.rank(plan) < MODEL.rank(self.best.plan):
            self.best = _Found(plan, outcome, stocking)
            self._run.offer(plan)

    def _settled_on(self, is_open: np.ndarray, stocking: Stocking) -> Stocking:
        return self._fitting.settle(self._fitting.market.moved(stocking, self._siting.depots(is_open)))

    def _choose_sites(self, stocking: Stocking) -> tuple[Stocking, list[tuple[float, np.ndarray]]]:
        """Gives the sets worth a closer look, each with how far its bound seems above that of the first."""
        siting, run = self._siting, self._run
        if not siting.free.any():
            self._rescue([siting.forced])
            return stocking, [(0.0, siting.forced)]
        run.stage("Choosing the depots")
        # What follows takes some multiple of the first plan's time, which is the time so far.
        kept_back = PARAMETERS.first_plans_kept_back * run.seconds / (run.remaining + TRIFLE)
        self._allot(float(np.clip(1 - kept_back, *PARAMETERS.share_for_sites)))
        search = SiteSearch(siting, self._fitting.aim(), stocking, run.seed, self._is_overdue)
        search.start_from(siting.starts(run) + ([] if self.best else [siting.roomiest()]))
        if not np.array_equal(search.best.depots.sites, stocking.depots.sites):
            stocking = self._settled_on(siting.mask(search.best.depots), stocking)
            self._fit(stocking, thorough=False)
        if self.best is None:
            self._rescue(
                [siting.mask(stocking.depots), siting.roomiest(), *(each for _, each in search.ranked())]
            )
        if self.best is not None:
            longer = max(run.time_limit / DEFAULT_TIME_LIMIT, 1)
            search.wander(int(min(PARAMETERS.patience * longer, PARAMETERS.most_patience)))
        return stocking, search.ranked()

    def _rescue(self, sets: list[np.ndarray]) -> None:
        """Prices may find room for a part of a unit where there is none for a whole one, so other sites may do."""
        many = len(self._problem.called) > PARAMETERS.few_parts
        distinct = {each.tobytes(): each for each in sets if self._siting.allows(each)}
        for is_open in list(distinct.values())[: 2 if many else None]:
            if self.best is None and not self._is_overdue():
                start = self._fitting.market.start(self._siting.depots(is_open))
                self._fit(self._fitting.settle(start), thorough=True)

    def _allot(self, share: float) -> None:
        self._until = self._run.seconds + share * self._run.remaining

    def _is_overdue(self) -> bool:
        """Whether the stage in hand has had its share of the time."""
        overdue = self._run.seconds > self._until
        self._cut_short |= overdue
        return overdue

    def _finish(self, stocking: Stocking, finalists: list[tuple[float, np.ndarray]]) -> None:
        """A sample may misjudge the first few sets, and whole units may favour any whose bound leaves room."""
        fitting, parts = self._fitting, len(self._problem.called)
        self._allot(PARAMETERS.share_for_finishing)

        def in_time(count: int | None) -> Iterator[Stocking]:
            for place, (_, is_open) in enumerate(finalists[:count]):
                if place == 0 or not self._is_overdue():
                    yield self._settled_on(is_open, stocking)

        if self._problem.rules.settings.budget is not None:  # Each has its own factor, so no bounds compare.
            for settled in in_time(None if parts <= PARAMETERS.few_parts else PARAMETERS.finalists):
                self._fit(settled, thorough=True)
            return
        count = PARAMETERS.finalists if parts > PARAMETERS.sample_parts[0] else 1
        first, *rest = sorted(in_time(count), key=fitting.aim().bound)
        if self.best and (
            self._is_overdue() or not np.array_equal(first.depots.sites, self.best.outcome.depots.sites)
        ):
            self._fit(first, thorough=False)
        if not self._is_overdue():
            started = self._run.seconds
            self._fit(first, thorough=True)
            self._until -= self._run.seconds - started  # Another would take as long.
        least = fitting.aim().bound(first)
        for settled in chain(
            rest,
            (
                self._settled_on(each, stocking)
                for above, each in finalists[count:]
                if self._may_win(least + above, least)
            ),
        ):
            worth_a_fit = self.best.plan.total * (1 + PARAMETERS.worth_a_fit) if self.best else math.inf
            if (
                self._may_win(fitting.aim().bound(settled), least)
                and fitting.likely_cost(settled) < worth_a_fit
            ):
                self._fit(settled, thorough=True)

    def _may_win(self, bound: float, least: float) -> bool:
        """Whole units leave a gap above the bound. With more than a handful of parts, it is much alike on any sites."""
        cost = self.best.plan.total if self.best else math.inf
        if len(self._problem.called) > PARAMETERS.handful_of_parts:
            bound += PARAMETERS.share_of_the_gap * max(cost - least, 0)
        return bound < cost * (1 - 2 * PARAMETERS.settled) and not self._is_overdue()

    def _trace_curve(self, found: "_Found") -> None:
        """Outwards from the plan, on its own depots."""
        problem, own = self._problem, found.outcome.verdict.miss_factor
        if not problem.promised.any():
            return
        void = 1 / (1 - problem.target_shares[problem.promised].min())
        for factors in PARAMETERS.factors_on_the_curve:
            stocking = found.stocking
            for factor in (own * each for each in factors if own * each < void):
                stocking = self._fitting.settle(stocking, factor)
                if is_crowded(aim := self._fitting.aim(factor), stocking) and not nearly_fits(aim, stocking):
                    break  # The depots have no room for so good a service.
                if (outcome := self._fitting.near(stocking, factor)) is not None:
                    self._points.append(outcome)
                    self._offer(outcome, stocking)

    def _unlimited(self, study: Study) -> Outcome | None:
        """A quick plan for the study with some limit lifted."""
        search = Search(Rules(study), self._run.side_run(), self._start)
        search.first_plan()
        return search.best and search.best.outcome


class _Found(NamedTuple):
    plan: Plan
    outcome: Outcome
    stocking: Stocking
