"""The studies that estimates from history are tried on, read from the public files as a planner would read them."""

from pathlib import Path

import pandas as pd

import spl_engine
from spl_engine.study.study import Study

_SHEETS = {"installed_base": "Installed base", "parts": "Parts", "bill": "BOM", "history": "Consumption"}
_SHEETS |= {"stock": "Stock on hand"}
_WINDOWS = {"4h": 4, "8h": 8, "NBD": 24}


def air_force(data: Path) -> Study:
    """One warehouse, from which a call is in time only if it ships at once. It is planned on the first 60 months."""
    path, place = data / "spare_demand" / "raf.csv", pd.DataFrame({"id": ["W"], "x": [0], "y": [0]})
    settings = {
        "crs": "planar",
        "history_until": "2001-01-01",
        "system.central": "W",
        "system.window_hours": 20,
    }
    settings |= {"system.backstop_share": 0, "sites.fixed_cost": 0, "currency": "GBP"}
    return spl_engine.build(customers=place, sites=place, parts=path, history=path, settings=settings)


def erp(data: Path, *without: str) -> Study:
    path = str(data / "erp" / "erp_export.xlsx")
    layers: dict[str, object] = {
        table: {"path": path, "layer": sheet} for table, sheet in _SHEETS.items() if table not in without
    }
    layers["sites"] = [
        {"path": path, "layer": sheet} for sheet in ("Depots", "3PL candidates", "Central warehouse")
    ]
    classes = {name: {"window_hours": hours} for name, hours in _WINDOWS.items()}
    settings = {"layers": layers, "classes": classes, "system.central": "DE01", "sites.transit_days": 1}
    return spl_engine.build(settings=settings | {"currency": "EUR"})


def as_they_fell(study: Study, *, units: bool) -> Study:
    """The baseline: Poisson calls at the rates that the history had, where it had them. It can still be replayed."""
    log = study.calls.estimate.log
    calls = log.calls
    rows = pd.DataFrame(
        {
            "customer": study.customers["id"].to_numpy()[calls["customer"].clip(lower=0)],
            "part": study.parts["id"].to_numpy()[calls["part"]],
            "rate": (calls["units"] if units else 1) / log.years[calls["part"]],
        }
    )
    return study.with_tables(demand=rows)
