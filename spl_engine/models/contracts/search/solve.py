"""Plan every warehouse under the strategy asked for, and under the others, to compare and to borrow from."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from spl_engine.errors import NoPlanError
from spl_engine.models.contracts.contract_terms import service_of
from spl_engine.models.contracts.diagnosis import beyond_warehouse, blame, refuse_hopeless, usable_strategy
from spl_engine.models.contracts.evaluator import price
from spl_engine.models.contracts.problem import Problem
from spl_engine.models.contracts.search import warm_up
from spl_engine.models.contracts.search.parameters import LEAST_COMPARING_SECONDS, WORTH_COMPARING
from spl_engine.models.contracts.search.warehouse_search import WarehouseSearch
from spl_engine.models.contracts.settings import CONTAINS, Strategy
from spl_engine.numerics.tolerances import ROUNDING
from spl_engine.solving.compiling import compile_for
from spl_engine.solving.plan import Decisions, Plan
from spl_engine.solving.run import Run
from spl_engine.study.study import Study


class Strategies:
    """A search for each warehouse and strategy. A strategy's plan is the best of its own and those it contains."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run = problem, run
        self._asked: Strategy | None = None
        self._shown, self._cut_short = math.inf, False
        self._relaxed: set[WarehouseSearch] = set()
        self._searches: dict[Strategy, dict[int, WarehouseSearch]] = {}
        self._emergency = problem.settings.shortage == "emergency"
        effort = 1 / max(len(problem.warehouses), 1)
        for strategy in CONTAINS:
            usable = usable_strategy(problem, strategy) == strategy
            self._searches[strategy] = {
                warehouse.site: WarehouseSearch(warehouse, strategy, self._tell, run.seed, effort)
                for warehouse in problem.warehouses
                if usable and (strategy in ("dedicated", "combined") or not beyond_warehouse(warehouse).any())
            }
        # Uniform stock is the quickest plan to find, and needs nothing compiled.
        for search in self._searches["uniform"].values():
            search.start()
        self._started = set(self._searches["uniform"].values())
        self._has_start = {site for site, search in self._searches["uniform"].items() if search.choice}

    def solve(self, asked: Strategy) -> Plan:
        run, self._asked = self._run, asked
        run.stage("Finding a first plan")
        own = self._of([asked])
        if len(self._has_start) < len(own):
            with run.compiling():
                warm_up.first_plan(self._emergency)
        self._start(own)
        self._tell(at_once=True)
        self.warm_up()
        run.stage("Pricing each customer's limit")
        self._relax(own, run.side_run(run.remaining * 0.75))
        if plainer := CONTAINS[asked]:
            run.stage("Trying plainer strategies")
            self._relax(self._of(plainer), run.side_run(run.remaining * 0.35))
        run.stage("Closing the gap")
        for strategy in (asked, *plainer):
            # A plainer strategy is searched as it would be alone, unless its bound shows that it can't win.
            hopeful = [p for p in self._of([strategy]) if p.bound < self._cost(asked, p.warehouse.site)]
            later = len(plainer) if strategy == asked else 0
            self._in_turn(
                hopeful, WarehouseSearch.polish, run.side_run(run.remaining * (0.7 if later else 1))
            )
        plan = self._plan(asked)
        self._tell(at_once=True)
        if not run.stop.is_set():
            run.stage("Comparing the strategies")
            self.compare(run.side_run(max(run.seconds, LEAST_COMPARING_SECONDS)))
            if self._total(asked) < plan.total * (1 - ROUNDING):
                plan = self._plan(asked)
        if self._cut_short or run.stop.is_set():
            run.stopped = "cancelled" if run.stop.is_set() else "time_limit"
        return replace(plan, details={**plan.details, "strategies": self.costs(asked)})

    def warm_up(self) -> None:
        compile_for(self._run, partial(warm_up.search, self._emergency))

    def quick_plan(self, strategy: Strategy) -> Plan:
        self.warm_up()
        self._relax(self._of([strategy]), self._run)
        return self._plan(strategy)

    def _start(self, searches: Iterable[WarehouseSearch]) -> None:
        """A search starts alike whichever strategy was asked for, so that it finds the same plan."""
        for search in searches:
            if search.warehouse.site not in self._has_start and search not in self._started:
                self._started.add(search)
                search.start()

    def compare(self, run: Run) -> None:
        """A good plan for each strategy that has none yet."""
        rest = [p for p in self._of([*CONTAINS["combined"], "combined"]) if p not in self._relaxed]
        self._asked = None
        self._relax(rest, run)

    def costs(self, asked: Strategy | None = None) -> list[dict[str, object]]:
        """The plan's `strategies` field. A strategy with no cost says why it has none."""
        rows: list[dict[str, object]] = []
        for strategy in CONTAINS:
            searches = self._searches[usable_strategy(self._problem, strategy) or strategy]
            row: dict[str, object] = {"strategy": strategy}
            total = self._total(strategy)
            if usable_strategy(self._problem, strategy) is None:
                row["missing"] = "classes"
            elif len(searches) < len(self._problem.warehouses) or any(
                p.impossible for p in searches.values()
            ):
                row["missing"] = "impossible"
            elif not math.isfinite(total) or not (
                strategy == asked or self._relaxed >= set(searches.values())
            ):
                row["missing"] = "time"
            else:
                bound = sum(search.bound for search in searches.values())
                row |= {"total": total, "lower_bound": float(min(bound, total))}
            rows.append(row)
        return rows

    def _of(self, strategies: Iterable[Strategy]) -> list[WarehouseSearch]:
        return [search for strategy in strategies for search in self._searches[strategy].values()]

    def _relax(self, searches: Sequence[WarehouseSearch], run: Run) -> None:
        def relax(search: WarehouseSearch, turn: Run) -> None:
            self._start([search])
            search.relax(turn.side_run(turn.remaining * 0.9))
            search.round_off(run)
            if not search.cut_short or search.cost <= WORTH_COMPARING * search.bound:
                self._relaxed.add(search)

        self._in_turn(searches, relax, run)

    def _in_turn(
        self, searches: Sequence[WarehouseSearch], work: Callable[[WarehouseSearch, Run], None], run: Run
    ) -> None:
        """Give each search a fair part of the time left."""
        for done, search in enumerate(searches):
            turn = run.side_run(run.remaining * min(1.5 / (len(searches) - done), 1))
            if not turn.should_stop():
                work(search, turn)
            if self._asked and (turn.stopped != "finished" or search.cut_short):
                self._cut_short = True

    def _best(self, strategy: Strategy, site: int) -> WarehouseSearch | None:
        """Plainer plans come first, to win ties."""
        searches = [self._searches[each].get(site) for each in (*CONTAINS[strategy], strategy)]
        found = [search for search in searches if search is not None and search.choice is not None]
        return min(found, key=lambda search: search.cost, default=None)

    def _cost(self, strategy: Strategy, site: int) -> float:
        best = self._best(strategy, site)
        return math.inf if best is None else best.cost

    def _total(self, strategy: Strategy) -> float:
        return sum(self._cost(strategy, warehouse.site) for warehouse in self._problem.warehouses)

    def _plan(self, strategy: Strategy) -> Plan:
        if missing := [p for site, p in self._searches[strategy].items() if not self._best(strategy, site)]:
            raise self._no_plan(missing)
        searches = [self._best(strategy, warehouse.site) for warehouse in self._problem.warehouses]
        return price(self._problem, [[c.policy for c in p.choice or ()] for p in searches if p is not None])

    def _tell(self, at_once: bool = False) -> None:
        """Report the bound, and any better plan."""
        if self._asked is None or not (at_once or self._run.turn_to_report()):
            return
        if (cost := self._total(self._asked)) < self._shown:
            self._shown = cost
            with self._run.pricing():
                self._run.offer(self._plan(self._asked))
        if (bound := sum(search.bound for search in self._searches[self._asked].values())) > 0 or cost == 0:
            self._run.bound(bound)

    def _no_plan(self, missing: Sequence[WarehouseSearch]) -> NoPlanError:
        proven = [search for search in missing if search.impossible]
        if not proven and self._cut_short:
            return NoPlanError("No plan was found before the search ended. Allow it more time.")
        prices = [(p.warehouse.customers, p.relaxation.prices) for p in proven or missing]
        customers = np.concatenate([rows[price >= 0.05 * price.max()] for rows, price in prices])
        return blame(self._problem, np.sort(customers), proven=bool(proven))


def solve(study: Study, run: Run, earlier: Decisions | None) -> Plan:
    problem = Problem(study, service_of(study, earlier=earlier))
    strategy = refuse_hopeless(problem)
    return Strategies(problem, run).solve(strategy)


def fill_in(problem: Problem, run: Run) -> Plan:
    strategy = refuse_hopeless(problem)
    return Strategies(problem, run).quick_plan(strategy)
