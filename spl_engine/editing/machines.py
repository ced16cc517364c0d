"""What if some customers had more machines?"""

from collections.abc import Iterable

import pandas as pd

from spl_engine.errors import InputError, suggest
from spl_engine.study.demand_sources import source_of_demand
from spl_engine.study.machines import ADDED, WHAT_IF
from spl_engine.study.study import Study


def models_to_add(study: Study) -> list[str]:
    """Those whose calls the study can foretell: from their bill, or from the history of their like."""
    tables, source = study.tables, source_of_demand(study.tables)
    if tables.installed_base is None or source not in ("bill", "history"):
        return []
    known = [] if tables.bill is None else tables.bill["model"].tolist()
    known += tables.installed_base["model"].tolist() * (source == "history")
    return sorted(set(known), key=str.casefold)


def add_machines(study: Study, customers: Iterable[str], model: str, count: int) -> Study:
    """So many at each customer. They are marked, since a history says nothing of them but what their like did."""
    if model not in (models := models_to_add(study)):
        raise InputError(
            f'The study can\'t tell what a "{model}" would call for. {suggest(model, models)}'.strip()
        )
    added = pd.DataFrame({"customer": list(customers), "model": model, "count": float(count), WHAT_IF: ADDED})
    return study.with_tables(
        installed_base=pd.concat([study.tables.installed_base, added], ignore_index=True)
    )
