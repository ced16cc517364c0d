"""The pools model, as the rest of the program meets it."""

from collections.abc import Mapping, Sequence

import numpy as np

from spl_engine.models.base import Model
from spl_engine.models.guesses import STOCK
from spl_engine.models.pools import presentation
from spl_engine.models.pools.problem import part_row, plant_row
from spl_engine.models.pools.settings import PoolsSettings
from spl_engine.models.windows import AssumedWindow, assumed_window
from spl_engine.study.study import Study
from spl_engine.views.content import Table

# The paper's costs, as multiples of its holding cost.
_COST_RATIOS = {"plant_holding_cost": 1.0, "backorder_cost": 1.4, "transship_cost": 0.5}


class PoolsModel(Model):
    settings = PoolsSettings
    title = "Pools"
    question = "With one plant, and depots that lend to each other, which sites open and what does each hold?"
    bears_on = {  # noqa: RUF012
        **dict.fromkeys(("plant", "max_wait_hours", "plant_utilisation", "resupply_km_per_day"), STOCK),
        **{f"{line}_cost": (line,) for line in ("plant_holding", "backorder", "transship")},
    }
    class_rules = ("window_hours",)

    def uses(self, study: Study) -> tuple[str, ...]:
        return "fixed_cost", "holding_cost"

    def parts_planned(self, study: Study) -> np.ndarray:
        return np.arange(len(study.parts)) == part_row(study)

    def assumed_window(self, study: Study) -> AssumedWindow:
        return assumed_window(study, study.demand.part == part_row(study))

    def defaults(self, study: Study) -> Mapping[str, object]:
        part = part_row(study)
        unscaled = study.with_settings({"scale.holding_cost": None})
        holding = float(np.median(unscaled.holding_cost[:, part]))
        values: dict[str, object] = {"plant": study.sites["id"].iloc[plant_row(study)]}
        if len(study.parts) > 1:
            values["part"] = study.parts["id"].iloc[part]
        return values | {name: round(holding * ratio, 6) for name, ratio in _COST_RATIOS.items()}

    def overridden(self, study: Study) -> Mapping[str, str]:
        settings = study.settings.of(PoolsSettings)
        idle = {
            "parts.lead_time_days": "in this model, lead times come from the plant's queue and the transit",
            "parts.fill_rate": "this model limits the wait, not the fill rate",
        }
        idle |= {
            f"classes.{name}.max_wait_hours": "this model has one limit for all calls, pools.max_wait_hours"
            for name in study.settings.classes
        }
        if study.sites["transit_days"].notna().all():
            idle["pools.resupply_km_per_day"] = "every site has its transit_days"
        if settings.plant_stock is not None:
            idle["pools.plant_max_stock"] = "pools.plant_stock fixes the plant's level"
        return idle

    def backdrop(self, study: Study) -> Sequence[Table]:
        return presentation.backdrop(study)


MODEL = PoolsModel()
