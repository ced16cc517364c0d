"""How long a whole-network plan takes to show: python -m benchmarks.views [SITES CUSTOMERS PARTS]"""

import sys
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from benchmarks.catalogues import catalogue
from benchmarks.harness import measured, print_table
from spl_engine.files.drawing.charts import draw_chart
from spl_engine.models import MODELS
from spl_engine.models.in_force import in_force
from spl_engine.models.plan_views import view_of
from spl_engine.solving.frames import stock_frame
from spl_engine.solving.plan import Decisions
from spl_engine.study.study import DAYS_PER_YEAR, Study
from spl_engine.views.map_style.colouring import Colouring
from spl_engine.views.map_style.customers import CustomerStyle
from spl_engine.views.map_style.sites import SiteStyle
from spl_engine.views.plan_view import PlanView

SIZES = ((60, 1_000, 3_000), (150, 5_000, 20_000))


def rule_of_thumb(study: Study) -> Decisions:
    """As many rows as a solved plan has, without the wait for one: a quarter of the sites hold half of the parts."""
    calls = study.demand.by_part
    is_open = np.arange(len(study.sites)) < len(study.sites) // 4
    central = np.round(2 * calls * study.parts["lead_time_days"] / DAYS_PER_YEAR + 0.45).astype(int)
    rows = pd.DataFrame({"part": study.parts["id"], "level": central})[central > 0].to_dict("records")
    stock = stock_frame(study, np.outer(is_open, calls > np.median(calls)).astype(int))
    return Decisions(stock=stock, details={"central_stock": rows})


def _mapped(view: PlanView) -> object:
    colouring = Colouring(view)
    return view.features, SiteStyle(colouring), CustomerStyle(colouring)


def _drawn(view: PlanView) -> None:
    figure = Figure((8, 3), 96)
    draw_chart(figure, view.charts[-1])
    FigureCanvasAgg(figure).draw()


def steps(study: Study) -> Iterator[tuple[str, Callable[[], object]]]:
    """Pricing the plan, which the window waits for too, is the baseline."""
    rules, given = in_force(study, MODELS["system"]), rule_of_thumb(study)
    priced = rules.model.evaluate(rules.study, given)
    plan = rules.annotate(priced)
    view = view_of(study, plan)

    def shown() -> object:
        new = view_of(study, plan)
        return new.summary, new.tables, _mapped(new)

    yield "pricing", lambda: rules.model.evaluate(rules.study, given)
    yield "ledger and warnings", lambda: rules.annotate(priced)
    yield "summary, tables and map", shown
    yield "the map of one part", lambda: _mapped(view.for_part(study.parts["id"].iloc[0]))
    yield "drawing the parts' chart", lambda: _drawn(view)


def cost_of(step: Callable[[], object]) -> str:
    """The second time, as for each plan but a study's first."""
    step()
    with measured() as before:
        pass
    with measured() as measure:
        step()
    return f"{measure.cpu_seconds:.2f} s, +{max(measure.peak_mb - before.peak_mb, 0):,.0f} MB"


if __name__ == "__main__":
    sizes = [tuple(map(int, sys.argv[1:]))] if sys.argv[1:] else SIZES
    columns = [{name: cost_of(step) for name, step in steps(catalogue(*size))} for size in sizes]
    titles = ["CPU time and memory", *(" × ".join(f"{count:,}" for count in size) for size in sizes)]
    print_table(titles, [[name, *(column[name] for column in columns)] for name in columns[0]])
