"""The charts that need more solving: cost against the wait limit and the stock limit, pooled and not."""

from collections.abc import Sequence

import numpy as np

from spl_engine.errors import SplError
from spl_engine.models.pools.charts import COST
from spl_engine.models.pools.comparison import POOLED, UNPOOLED
from spl_engine.models.pools.problem import Problem, problem_of, shares_stock, study_pools
from spl_engine.models.pools.search import warm_up
from spl_engine.models.pools.search.improve import LocalSearch
from spl_engine.models.pools.search.start import first_layout
from spl_engine.solving.compiling import compile_for
from spl_engine.solving.plan import Plan, decisions_of
from spl_engine.solving.run import Run
from spl_engine.study.study import Study
from spl_engine.views.content import Chart, Heading, Mark, Series

_WAIT_FACTORS = (0.125, 0.25, 0.5, 1, 2, 4)
_STOCK_LIMITS = 7
_CAPTION = "Each point is the cheapest plan that a short search found, with sites and stock chosen afresh."


def explore(study: Study, plan: Plan, run: Run) -> list[Chart]:
    try:
        problem = problem_of(study)
    except SplError:
        return []
    if not len(problem.rows):
        return []
    compile_for(run, warm_up.local_search)
    settings, top = problem.settings, int(plan.stock["level"].to_numpy().max(initial=1))
    limits = np.unique(np.linspace(1, max(top + 2, top * 1.4), _STOCK_LIMITS).round().astype(int)).tolist()
    studies: list[tuple[str, str, Heading, list[float], float | None]] = [
        (
            "max_wait_hours",
            "wait limit",
            Heading("Mean wait limit (h)", "hours"),
            [settings.max_wait_hours * factor for factor in _WAIT_FACTORS],
            settings.max_wait_hours,
        )
    ]
    if settings.site_stock is None and study.sites["max_stock"].isna().any():
        studies.append(
            ("max_stock", "stock limit", Heading("Stock limit at each site", "count"), limits, None)
        )
    sides = {POOLED: True, UNPOOLED: False} if shares_stock(study, study_pools(study)) else {UNPOOLED: False}
    points = sum(len(values) for _, _, _, values, _ in studies) * len(sides)
    charts = []
    for key, words, axis, values, own in studies:
        run.stage(f"Solving for other {words}s")
        series = []
        for name, lending in sides.items():
            costs = _costs(problem.changed(transshipment=lending), plan, key, values, run, points)
            series.append(Series(name, values, costs))
            points -= len(values)
        if np.isfinite([line.y for line in series]).any():
            gaps = " Where a line has no point, no plan was found." * bool(
                np.isnan([s.y for s in series]).any()
            )
            marks = [] if own is None else [Mark("This plan", own, plan.total)]
            charts.append(
                Chart(f"Cost against the {words}", "line", axis, COST, series, marks, _CAPTION + gaps)
            )
    return charts


def _costs(
    base: Problem, plan: Plan, key: str, values: Sequence[float], run: Run, points: int
) -> list[float]:
    """The limits rise, and a plan for one is a plan for the next, so the costs never rise."""
    costs, last = [np.nan] * len(values), None
    for at, value in enumerate(values):
        if run.should_stop():
            break
        side = run.side_run(run.remaining / (points - at))
        problem = base.changed(**{key: value})
        try:
            layout = last or first_layout(problem, side)
        except SplError:
            continue
        if layout is None:
            continue
        local = LocalSearch(problem, side, layout)
        local.start_from(decisions_of(plan))
        local.search(local.usual_trials // 3)
        costs[at], last = local.cost, local.layout
    return costs
