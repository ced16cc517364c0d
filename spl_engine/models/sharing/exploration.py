"""The cheapest plan for each answer to "who helps out?", side by side."""

from collections.abc import Sequence

from spl_engine.errors import SplError
from spl_engine.models.sharing.diagnosis import check_reach
from spl_engine.models.sharing.presentation import COST_TITLES
from spl_engine.models.sharing.problem import Problem
from spl_engine.models.sharing.search.solve import Search
from spl_engine.models.sharing.settings import Scope, SharingSettings
from spl_engine.solving.frames import rows_of
from spl_engine.solving.ledger import full_total, with_ledger
from spl_engine.solving.plan import Plan
from spl_engine.solving.run import Run
from spl_engine.study.study import Study
from spl_engine.views.content import Chart, Heading, Series
from spl_engine.views.plan_view import cost_title
from spl_engine.views.text import units_worth, written

_NAMES: dict[Scope, str] = {"none": "No sharing", "pool": "Within pools", "all": "Any site"}


def explore(study: Study, plan: Plan, run: Run) -> Sequence[Chart]:
    is_open = study.sites.index.isin(rows_of(study, "sites", plan.sites["id"]))
    own, plans = study.settings.of(SharingSettings).scope, {}
    for place, (scope, name) in enumerate(_NAMES.items()):
        if scope == own:
            plans[name] = plan
        elif not run.should_stop():
            run.stage(f"Planning for the comparison: {name.lower()}")
            try:
                problem = Problem(study, is_open, scope)
                if scope != "pool" or (problem.sourcing.shares and len(problem.sourcing.members) > 1):
                    check_reach(problem)
                    side_run = run.side_run(run.remaining / (len(_NAMES) - place))
                    plans[name] = Search(problem, side_run, quick=True).solve()
            except SplError:
                continue
    if len(plans) < 2:
        return ()
    plans, currency = (
        {name: with_ledger(study, each) for name, each in plans.items()},
        study.settings.currency,
    )
    series = [
        Series(cost_title(key, COST_TITLES), list(plans), [other.full_cost[key] for other in plans.values()])
        for key in plan.full_cost
        if key != "total" and any(other.full_cost[key] for other in plans.values())
    ]
    facts = [
        f"{name}: {written(full_total(other), 'money', currency)} a year, with "
        f"{units_worth(other.units, other.stock_value, currency)}."
        for name, other in plans.items()
    ]
    x, y = Heading("Who helps out"), Heading("Cost a year", "money")
    caption = f"The same sites and targets. {' '.join(facts)}"
    return [Chart("Cost by who helps out", "stacked", x, y, series, caption=caption)]
