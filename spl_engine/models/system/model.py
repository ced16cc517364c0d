"""The system model, as the rest of the program meets it."""

from collections.abc import Collection, Mapping

import numpy as np

from spl_engine.models.base import Model
from spl_engine.models.guesses import STOCK
from spl_engine.models.system.holdings import given_stock
from spl_engine.models.system.rules import Rules, central_row
from spl_engine.models.system.settings import SystemSettings
from spl_engine.models.windows import MOST_OPTIONS, AssumedWindow, assumed_window
from spl_engine.solving.plan import Decisions, Plan
from spl_engine.study.study import Study
from spl_engine.views.content import Figure

_FACTOR_DIGITS = 3
_CATALOGUE = 50  # Parts.


class SystemModel(Model):
    settings = SystemSettings
    title = "Whole network"
    question = "Which depots, and how much of every part in each of them and in the central warehouse?"
    bears_on = {"in_time": STOCK, "direct_hours": STOCK, "direct_cost": ("direct",)}  # noqa: RUF012
    pins_customers = False
    holds_centrally = True
    serves_whole_calls = True
    promises_each_part = False
    class_rules = ("window_hours", "in_time")

    def rank(self, plan: Plan) -> tuple[float, ...]:
        """A budget asks for the fewest misses first. Without one, the factor is always 1."""
        return round(plan.details["miss_factor"], _FACTOR_DIGITS), plan.total

    def suits(self, study: Study) -> bool:
        """A target for each part of a catalogue puts nearly every part into every depot."""
        return len(study.parts) > _CATALOGUE

    def assumed_window(self, study: Study) -> AssumedWindow:
        """A customer's parts share their trips here, so the size that counts is that of customers × sites."""
        rows = len(study.demand)
        return assumed_window(
            study, np.ones(rows, dtype=bool), MOST_OPTIONS * -(-rows // len(study.customers))
        )

    def defaults(self, study: Study) -> Mapping[str, object]:
        central, calls = central_row(study), study.demand.by_customer
        trips = study.travel.between(np.full(len(calls), central), np.arange(len(calls)))
        way = np.isfinite(trips.cost) & (calls > 0)
        mean_trip = np.average(trips.cost[way], weights=calls[way]) if way.any() else 0.0
        return {"central": study.sites["id"].iloc[central], "direct_cost": float(f"{mean_trip:.2g}")}

    def sites_to_keep(self, study: Study, earlier: Decisions) -> np.ndarray:
        """Its depots, of which there may be none. Central stock makes no site one."""
        return np.isin(np.arange(len(study.sites)), given_stock(Rules(study), earlier).sites)

    def sites_in_use(self, plan: Plan) -> list[str]:
        return list(dict.fromkeys([*plan.sites["id"], plan.details["central"]]))

    def answered(self, plan: Plan) -> tuple[Collection[object], float]:
        return self.room("record").answered(plan)

    def run_figures(self, plan: Plan) -> Mapping[str, Figure]:
        return self.room("presentation").run_figures(plan)

    def overridden(self, study: Study) -> Mapping[str, str]:
        idle = {
            "parts.fill_rate": "this model promises a share of calls over all parts; see parts.min_in_time"
        }
        idle |= {
            f"classes.{name}.max_wait_hours": "this model promises a share in time, not a mean wait"
            for name in study.settings.classes
        }
        calling = study.demand.by_customer > 0
        if calling.any() and not np.isnan(study.class_setting("in_time")[calling]).any():
            idle["system.in_time"] = "every customer's class has a share of its own"
        return idle


MODEL = SystemModel()
