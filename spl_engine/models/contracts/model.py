"""The contracts model, as the rest of the program meets it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from spl_engine.models.base import Model
from spl_engine.models.contracts.contract_terms import default_limit, without_limit
from spl_engine.models.contracts.problem import emergency_column
from spl_engine.models.contracts.settings import ContractsSettings
from spl_engine.models.guesses import STOCK
from spl_engine.study.study import Study

_EMERGENCY = ("emergency_hours", "emergency_cost")


class ContractsModel(Model):
    settings = ContractsSettings
    title = "Contracts"
    question = "How do premium customers get premium service?"
    bears_on = {"max_wait_hours": STOCK, "emergency_hours": STOCK, "emergency_cost": ("emergency",)}  # noqa: RUF012
    guessed_from_sites = ("max_wait_hours",)
    chooses_sites = False
    class_rules = ("max_wait_hours",)

    def defaults(self, study: Study) -> Mapping[str, object]:
        unset = study.settings.of(ContractsSettings).max_wait_hours is None
        return {"max_wait_hours": default_limit(study)} if unset and without_limit(study).any() else {}

    def overridden(self, study: Study) -> Mapping[str, str]:
        settings = study.settings.of(ContractsSettings)
        idle: dict[str, str] = {}
        for name in _EMERGENCY:
            if settings.shortage == "backorder":
                idle |= dict.fromkeys((f"contracts.{name}", f"parts.{name}"), "calls wait when stock is out")
            elif len(study.demand) and not np.isnan(emergency_column(study, name)).any():
                idle[f"contracts.{name}"] = "the tables give it for every call"
        if not without_limit(study).any():
            idle["contracts.max_wait_hours"] = "every customer's class has a limit of its own"
        if settings.strategy in ("uniform", "reserved"):
            idle["contracts.dedicated_holding_factor"] = "this strategy keeps no stock at customers"
        return idle

    def with_levels(self, stock: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
        """What was reserved stays so, as far as the new level goes."""
        if "critical_levels" not in stock:
            return rows
        old = dict(zip(zip(stock["site"], stock["part"], strict=True), stock["critical_levels"], strict=True))
        return rows.assign(
            critical_levels=[
                _capped(old.get((site, part)), level) for site, part, level in rows.to_numpy().tolist()
            ]
        )


def _capped(reserves: object, level: int) -> dict[str, int] | None:
    return (
        {name: min(units, level) for name, units in reserves.items()} if isinstance(reserves, dict) else None
    )


MODEL = ContractsModel()
