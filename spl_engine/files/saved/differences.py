"""Whether two tables, studies or plans would be saved alike, as each and its own saved copy are."""

from typing import Any

import pandas as pd

from spl_engine.files.saved import cells
from spl_engine.files.saved.geopackage import digest_of
from spl_engine.files.saved.packing import as_json
from spl_engine.solving.plan import Plan
from spl_engine.study.columns import COLUMNS
from spl_engine.study.study import Study

SETTINGS = "settings"
_IDENTITY = ("model", "settings", "status", "seconds", "cost", "sites", "stock", "assignments")


def same_table(one: pd.DataFrame | None, other: pd.DataFrame | None) -> bool:
    if one is other or one is None or other is None:
        return one is other
    if len(one) != len(other) or set(one.columns) != set(other.columns):
        return False
    return all(one[name].equals(other[name]) or _stored(one[name]) == _stored(other[name]) for name in one)


def _stored(column: pd.Series) -> list[object]:
    return column.tolist() if column.name == "geometry" else cells.stored(column, cells.kind_of(column))


def saved_settings(study: Study) -> dict[str, Any]:
    """The paths that the tables came from are no settings of it: the file stands alone."""
    return {key: value for key, value in study.settings.given().items() if key != "layers"}


def differences(one: Study, other: Study) -> list[str]:
    """The layers that differ, and "settings" where those do."""
    tables = [
        role for role in COLUMNS if not same_table(getattr(one.tables, role), getattr(other.tables, role))
    ]
    alike = saved_settings(one) == saved_settings(other)
    return tables + [SETTINGS] * (not alike or one.settings.demand_years != other.settings.demand_years)


def holds_another(held: Study, study: Study) -> bool:
    """A later state of a study still has its name, or its customers."""
    return held.name != study.name and not held.customers["id"].equals(study.customers["id"])


def identity_of(plan: Plan) -> str:
    """Of what never changes in a plan. Opening may add a note, or figures that an older file lacks."""
    values = plan.to_dict()
    return digest_of(as_json({key: values[key] for key in _IDENTITY}))
