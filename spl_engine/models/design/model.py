"""The design model, as the rest of the program meets it."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from spl_engine.models.base import Model
from spl_engine.models.design.rules import Rules
from spl_engine.models.design.settings import DesignSettings
from spl_engine.models.guesses import STOCK
from spl_engine.models.windows import MOST_OPTIONS, AssumedWindow, assumed_window
from spl_engine.solving.plan import Plan
from spl_engine.study.study import Study

_MOST_LOCATION_OPTIONS = 20_000_000


class DesignModel(Model):
    settings = DesignSettings
    title = "Design"
    question = "Which sites, who is served from where, and how much stock?"
    bears_on = {"fill_rate": STOCK}  # noqa: RUF012
    class_rules = ("window_hours",)

    def assumed_window(self, study: Study) -> AssumedWindow:
        """Plain location, as for the p-median, is quick enough to go without a window at far greater sizes."""
        stockless = not study.part_fill_rate(study.settings.of(DesignSettings).fill_rate).any()
        every_row = np.ones(len(study.demand), dtype=bool)
        return assumed_window(study, every_row, _MOST_LOCATION_OPTIONS if stockless else MOST_OPTIONS)

    def overridden(self, study: Study) -> Mapping[str, str]:
        settings = study.settings.of(DesignSettings)
        if settings.service == "site" and settings.allow_late:
            return {"design.allow_late": "late calls need a fill rate over the network (design.service)"}
        return {}

    def swaps_plans_across(self, key: str) -> bool:
        return key != "design.method"

    def stocks_sites_alone(self, plan: Plan) -> bool:
        return plan.settings.get(self.name, {}).get("service") != "network"

    def write_formulation(self, study: Study, path: Path) -> None:
        from spl_engine.models.design.formulation import write

        write(Rules(study), path)


MODEL = DesignModel()
