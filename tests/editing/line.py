"""Made up: sites A, B and C at 0, 50 and 100 km on a line, and customers at 10, 40, 60 and 90."""

import pandas as pd

from spl_engine import api
from spl_engine.solving.plan import Decisions
from tests.builders import make_study

SETTINGS = {
    "travel.speed_kmh": 60,
    "travel.cost_per_km": 1,
    "design.window_hours": 1.1,
    "design.fill_rate": 0.9,
}


def line_study(settings=None, **tables):
    given = {
        "customers": {"id": list("abcd"), "x": [10.0, 40, 60, 90], "y": 0.0, "demand": 10.0},
        "sites": {"id": list("ABC"), "x": [0.0, 50, 100], "y": 0.0, "fixed_cost": [100.0, 2000, 100]},
        "parts": {"id": ["P"], "holding_cost": 5.0, "lead_time_days": 36.5},
    }
    return make_study(SETTINGS | (settings or {}), **given | tables)


def plan_with(study, *sites):
    return api.evaluate_decisions(study, Decisions(sites=pd.DataFrame({"id": sites})), "design")


def served(plan):
    return dict(zip(plan.assignments["customer"], plan.assignments["site"], strict=True))


def stocked(plan):
    return {(row.site, row.part): row.level for row in plan.stock.itertuples()}
