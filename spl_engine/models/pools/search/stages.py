"""The compiled part of a search: local search, the comparison, and then bound and local search by turns."""

from spl_engine.errors import NoPlanError
from spl_engine.models.pools.comparison import compared
from spl_engine.models.pools.problem import Layout, Problem, shares_stock, study_pools
from spl_engine.models.pools.search import warm_up
from spl_engine.models.pools.search.exact import Tree
from spl_engine.models.pools.search.improve import LocalSearch
from spl_engine.models.pools.search.parameters import (
    COMPARING_SHARE,
    FIRST_SHARE,
    LEAST_TURNS,
    SPARE_TURNS,
    STALLS,
    TREE_SHARE,
)
from spl_engine.models.pools.search.start import first_layout
from spl_engine.solving.compiling import compile_for
from spl_engine.solving.plan import Decisions, Plan, decisions_of, gap_between
from spl_engine.solving.run import Run


def improve_and_bound(
    problem: Problem, run: Run, first: Layout, located: Layout | None, floor: float, earlier: Decisions | None
) -> Plan:
    """`floor` is a bound on any plan's fixed and transport cost."""
    run.stage("Improving the sites and stock")
    local = LocalSearch(problem, run, first)
    if located is not None:
        local.offer(located)
        local.settle(located)
    if earlier is not None:
        local.start_from(earlier)
    local.search(local.usual_trials // 4, run.side_run(run.remaining * FIRST_SHARE))
    rival = _Rival(local)
    if not (run.proven or run.should_stop()):
        compile_for(run, warm_up.bound)
        _close_gap(local, rival, floor)
    if run.best is not None and run.best.total < local.cost:  # One that location passed on its way.
        local.start_from(decisions_of(run.best))
    return rival.beside(local.plan)


def _close_gap(local: LocalSearch, rival: "_Rival", floor: float) -> None:
    run, trees = local.run, [Tree(local)]
    # This trust leaves as much fixed and transport cost in the relaxation as there is cost above the floor.
    if (trust := 2 - local.cost / floor if floor > 0 else 0) > 0.5:
        trees.append(Tree(local, floor, trust))
    run.stage("Improving the plan and its bound")
    gaps: list[float] = []
    while not _finished(run, trees, gaps):
        spare_turn = len(gaps) % SPARE_TURNS == 0
        trees.sort(key=lambda tree: (tree.full, -tree.bound))
        for tree in trees if spare_turn else trees[:1]:
            tree.grow(local.usual_trials * local.trial_work * TREE_SHARE)
        local.search(local.usual_trials)
        if spare_turn and gaps:
            rival.search()
        gaps.append(gap_between(local.cost, run.lower_bound) or 0.0)


def _finished(run: Run, trees: list[Tree], gaps: list[float]) -> bool:
    if run.proven or run.should_stop():
        return True
    if len(gaps) < LEAST_TURNS:
        return False
    full = all(tree.full for tree in trees)
    return any(
        (full or gaps[-1] <= gap) and gaps[-1] >= (1 - share) * gaps[len(gaps) // 2] for gap, share in STALLS
    )


class _Rival:
    """The best plan with lending switched the other way. Each side starts the other's search."""

    def __init__(self, main: LocalSearch) -> None:
        self._main, problem, run = main, main.problem, main.run
        self._local: LocalSearch | None = None
        self._settled = False
        if not shares_stock(problem.study, study_pools(problem.study)) or run.should_stop():
            return
        lending = problem.settings.transshipment
        run.stage(f"Comparing with a plan {'without' if lending else 'with'} lending")
        other, side = (
            problem.changed(transshipment=not lending),
            run.side_run(run.remaining * COMPARING_SHARE),
        )
        try:
            layout = first_layout(other, side)
        except NoPlanError:
            return
        self._settled = True
        if layout is not None:
            self._local = LocalSearch(other, run.side_run(), layout)
            self.search(side)

    def search(self, run: Run | None = None) -> None:
        main, other = self._main, self._local
        if other is not None:
            other.start_from(decisions_of(main.plan))
            other.search(other.usual_trials, run)
            main.start_from(decisions_of(other.plan))

    def beside(self, plan: Plan) -> Plan:
        if not self._settled:
            return plan
        if self._local is not None:
            self._local.start_from(decisions_of(plan))
        problem, other = self._main.problem, self._local.plan if self._local else None
        return compared(plan, other, problem.settings.transshipment, problem.study.settings.currency)
