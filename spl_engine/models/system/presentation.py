"""A plan's promises, warehouse, shelves and parts, as figures, tables and map features."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from spl_engine.models.system.charts import curve_charts, parts_chart
from spl_engine.models.system.record import PLACES, Record, share_in_time
from spl_engine.models.system.rules import EVERY_CALL
from spl_engine.solving.frames import ids_of
from spl_engine.solving.plan import CENTRAL, DEPOT, Plan
from spl_engine.study.study import Study
from spl_engine.views.content import Figure, Heading, MapHints, Presentation, ServiceChances, Table
from spl_engine.views.plan_view import value_column
from spl_engine.views.text import percent, service_by_class

COST_TITLES = {"handling": "Handling", "resupply": "Refills", "direct": "Central deliveries"}
_WAREHOUSE = "Central warehouse"
_CALLS = Heading("Calls a year", "number")
_IN_TIME = Heading("In time", "share")
_TARGET = Heading("Target", "share")
_UNITS = Heading("Units in stock", "count")
_PARTS_HELD = Heading("Parts held", "count")

Columns = dict[str, tuple[Heading, object]]


def present(study: Study, plan: Plan) -> Presentation:
    record = Record(study, plan)
    warehouse, (stock, shelves) = _warehouse(record), _stock(record)
    ids = study.customers["id"]
    return Presentation(
        service=_service(record),
        class_service=_class_service(record),
        figures=list(_figures(record)),
        tables=[_promises(record), _parts(record)],
        features=[_refills(record), warehouse],
        charts=[*curve_charts(record), *parts_chart(record)],
        site_details=_sites(record),
        customer_details=_customers(record),
        stock=stock,
        stock_details=shelves,
        served_centrally=record.served_centrally,
        miss_factor=plan.details["miss_factor"],
        map=MapHints(
            service=ServiceChances("In time", pd.Series(record.customer_share, ids)),
            tags_by_value=True,
            ignores=("hexagon", "pool"),
        ),
        cost_titles=COST_TITLES,
    )


def run_figures(plan: Plan) -> dict[str, Figure]:
    """Under a budget a run seeks the best service, and its cost follows from the budget."""
    budgeted = plan.settings.get(plan.model, {}).get("budget") is not None
    worst = min((row["in_time"] for row in plan.service["customers"]), default=1.0)
    return {
        "in_time": Figure("Calls in time", share_in_time(plan), "share", "gain" if budgeted else None),
        "backstop_share": Figure("Within the backstop", plan.service["backstop_share"], "share"),
        "worst_in_time": Figure("Worst customer in time", worst, "share"),
    }


def _service(record: Record) -> str:
    if not record.classes:
        return "no calls"
    words = f"{percent(share_in_time(record.plan))} of calls in time"
    return f"{words}, {_target_words(record, EVERY_CALL)}" if EVERY_CALL in record.classes else words


def _class_service(record: Record) -> dict[str, str]:
    """A class that the settings don't define has no target of its own."""
    return {
        name: f"{words}, {_target_words(record, name)}" if name in record.classes else words
        for name, words in service_by_class(record.plan).items()
    }


def _target_words(record: Record, name: str) -> str:
    share = record.rules.class_target[record.rules.class_names.index(name)]
    return _against(record, share, " for each customer" * (record.rules.settings.promise == "customer"))


def _against(record: Record, share: float, whose: str = "") -> str:
    """The target in force, and what the budget made it from."""
    if not share:
        return "no target"
    now, was = percent(float(record.in_force(share))), percent(share)
    return f"target {now}{whose}" + f" ({was} before the budget)" * (now != was)


def _figures(record: Record) -> Iterator[Figure]:
    study, settings = record.study, record.rules.settings
    if record.classes:
        share = percent(record.plan.service["backstop_share"])
        yield Figure(
            "Backstop",
            f"{share} within {settings.backstop_hours:g} h, {_against(record, settings.backstop_share)}",
            beside="service",
        )
        worst = int(np.nanargmin(record.customer_share))
        who = study.labels("customers")[worst] + (
            f" ({name})" if (name := study.customer_class[worst]) else ""
        )
        yield Figure(
            "Worst served",
            f"{who}, {percent(record.customer_share[worst])} in time",
            beside="service",
        )
    yield Figure(_WAREHOUSE, study.labels("sites")[record.central])
    for where, units in (("Central", record.central_units), ("Forward", record.depot_units)):
        if record.values is None:
            yield Figure(f"{where} units", int(units.sum()), "count", beside="stock")
        else:
            yield Figure(f"{where} stock value", float(record.values @ units), "money", beside="stock")
    if settings.budget is not None:
        yield Figure("Stock budget", settings.budget, "money", beside="stock")


def _promises(record: Record) -> Table:
    rules, plan, names = record.rules, record.plan, list(record.classes)
    rows = [rules.class_names.index(name) for name in names]
    shares, planned = record.customer_share, ~np.isnan(record.customer_share)
    members = [planned & (rules.class_of == row) for row in rows]
    as_set = np.append(rules.class_target[rows], rules.settings.backstop_share)
    widths = plan.details["half_width"]
    columns: Columns = {
        "promise": (
            Heading("Promise"),
            [
                *("All calls in time" if name == EVERY_CALL else name for name in names),
                f"All calls within {rules.settings.backstop_hours:g} h",
            ],
        ),
        "customers": (Heading("Customers", "count"), [int(own.sum()) for own in (*members, planned)]),
        "in_time": (_IN_TIME, [*record.classes.values(), plan.service["backstop_share"]]),
        "half_width": (
            Heading("Give or take", "share"),
            [*(row["in_time"] for row in widths["classes"]), widths["backstop_share"]],
        ),
        "target": (_TARGET, record.in_force(as_set)),
        "target_as_set": (Heading("Target before the budget", "share"), as_set),
        "worst": (Heading("Worst customer", "share"), [*(shares[own].min() for own in members), np.nan]),
    }
    if rules.settings.budget is None:
        del columns["target_as_set"]
    return Table.of("promises", "Promises", columns)


def _parts(record: Record) -> Table:
    study, units = record.study, record.central_units + record.depot_units
    columns: Columns = {"part": (Heading("Part"), study.parts["id"])}
    if (study.parts["name"] != "").any():
        columns["part_name"] = (Heading("Part name"), study.parts["name"])
    if record.values is not None:
        columns["value"] = (Heading("Unit value", "money"), record.values)
    columns |= {
        "demand": (_CALLS, study.demand.by_part),
        "central_units": (Heading("Central units", "count"), record.central_units),
        "depot_units": (Heading("Depot units", "count"), record.depot_units),
        "depots": (Heading("Depots", "count"), record.depots_holding),
        **value_column(record.values, units),
        "in_time": (_IN_TIME, record.part_share),
    }
    if (floor := record.rules.floor).any():
        columns["min_in_time"] = (Heading("Floor", "share"), np.where(floor > 0, floor, np.nan))
    columns["held"] = (Heading("Held"), np.array(PLACES, dtype=object)[record.place])
    table = Table.of("parts", "Parts", columns)
    frame = table.frame.iloc[record.dearest].reset_index(drop=True)
    return replace(table, frame=frame, ranked_by="demand" if record.values is None else "stock_value")


def _stock(record: Record) -> tuple[pd.DataFrame, Table]:
    """The dearest part first, and the warehouse ahead of its depots.

    An empty depot has one row of 0, last, so that the table opens it when it is read back as a plan. So has the
    warehouse of a plan that has nothing at all.
    """
    study, held = record.study, np.flatnonzero(record.central_units)
    if not len(held) and not len(record.depots):
        held = record.dearest[-1:]
    central = {
        "site": record.central,
        "part": held,
        "level": record.central_units[held],
        "calls": record.part_calls[held],
        "fill_rate": record.central_fill_rate[held],
    }
    rows = pd.concat([pd.DataFrame(central), pd.DataFrame(record.shelves)], ignore_index=True)
    rows = rows.iloc[np.argsort(np.argsort(record.dearest)[rows["part"]], kind="stable")]
    is_central = rows.index < len(held)
    if len(empty := np.setdiff1d(record.depots, record.shelves["site"])):
        bare = pd.DataFrame({"site": empty, "part": record.dearest[-1], "level": 0, "calls": 0.0})
        rows, is_central = pd.concat([rows, bare]), np.pad(is_central, (0, len(empty)))
    site, part = (rows[key].to_numpy() for key in ("site", "part"))
    stock = {"site": ids_of(study, "sites", site), "part": ids_of(study, "parts", part)}
    columns: Columns = {
        "echelon": (Heading("Echelon"), pd.array([DEPOT, CENTRAL], dtype="str")[is_central.astype(int)]),
        "demand": (_CALLS, rows["calls"].to_numpy()),
        "fill_rate": (Heading("Fill rate", "share"), rows["fill_rate"].to_numpy()),
    }
    if record.values is not None:
        columns["value"] = (Heading("Unit value", "money"), record.values[part])
    return pd.DataFrame(stock | {"level": rows["level"].to_numpy()}), Table.of("stock", "Stock", columns)


def _sites(record: Record) -> Table:
    rows = pd.Series(range(len(record.study.sites)))
    parts = pd.Series(np.bincount(record.shelves["site"], minlength=len(rows)), dtype="Int64")
    columns: Columns = {
        "id": (Heading("Id"), record.study.sites["id"]),
        "demand": (_CALLS, record.site_calls),
        "parts": (_PARTS_HELD, parts.where(rows.isin(record.depots))),
        "central": (Heading(_WAREHOUSE, "flag"), rows.map({record.central: True}).astype("boolean")),
    }
    return Table.of("sites", "Sites", columns)


def _customers(record: Record) -> Table:
    rules, shares = record.rules, record.customer_share
    columns: Columns = {"id": (Heading("Id"), record.study.customers["id"]), "in_time": (_IN_TIME, shares)}
    if rules.settings.promise == "customer":
        targets = record.in_force(rules.class_target[rules.class_of])
        columns["target"] = (_TARGET, np.where(np.isnan(shares), np.nan, targets))
    return Table.of("customers", "Customers", columns)


def _warehouse(record: Record) -> Table:
    study, units, refills = record.study, record.central_units, record.site_calls.sum()
    values = None if record.values is None else record.values @ units
    columns: Columns = {
        "id": (Heading("Id"), study.sites["id"].iloc[record.central]),
        "name": (Heading("Name"), study.labels("sites")[record.central]),
        "stock": (_UNITS, int(units.sum())),
        **value_column(values),
        "parts": (_PARTS_HELD, np.count_nonzero(units)),
        "direct": (Heading("Direct calls a year", "number"), max(record.part_calls.sum() - refills, 0.0)),
        "refills": (Heading("Refills a year", "number"), refills),
    }
    row = {name: (heading, [value]) for name, (heading, value) in columns.items()}
    table = Table.of("plant", _WAREHOUSE, row, shapely.points(study.site_xy[[record.central]]))
    return replace(table, noun=_WAREHOUSE)


def _refills(record: Record) -> Table:
    study = record.study
    xy = study.space.unwrap(study.site_xy)
    sites = record.depots[(xy[record.depots] != xy[record.central]).any(axis=1)]
    columns: Columns = {
        "site": (Heading("Site"), ids_of(study, "sites", sites)),
        "demand": (Heading("Units a year", "number"), record.site_calls[sites]),
    }
    ends = np.stack([np.broadcast_to(xy[record.central], (len(sites), 2)), xy[sites]], axis=1)
    return replace(Table.of("resupply", "Refills", columns, shapely.linestrings(ends)), noun="Refill line")
