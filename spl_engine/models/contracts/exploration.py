"""The four strategies on a plan's sites, where the plan doesn't hold all their costs already."""

from spl_engine.models.contracts.given import given_problem
from spl_engine.models.contracts.presentation import is_compared, strategies_chart
from spl_engine.models.contracts.search.solve import Strategies
from spl_engine.solving.plan import Plan, decisions_of
from spl_engine.solving.run import Run
from spl_engine.study.study import Study
from spl_engine.views.content import Chart


def explore(study: Study, plan: Plan, run: Run) -> list[Chart]:
    if is_compared(plan):
        return []
    strategies = Strategies(given_problem(study, decisions_of(plan)), run)
    strategies.warm_up()
    strategies.compare(run)
    chart = strategies_chart(study, strategies.costs(), plan)
    return [chart] if chart else []
