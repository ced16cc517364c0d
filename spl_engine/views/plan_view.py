"""A study and its plan as tables and map features. The window and every export show these, and only these."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from shapely.geometry.base import BaseGeometry

from spl_engine.geo.outlines import area_of, merge_cells, nearest_cells
from spl_engine.solving.frames import calls_of, ids_of, rows_of
from spl_engine.solving.ledger import full_total, holdings, worth
from spl_engine.solving.plan import Plan
from spl_engine.study.study import Study
from spl_engine.views.content import Chart, Figure, Heading, Presentation, Table
from spl_engine.views.text import service_by_class

_COST_TITLES = {"total": "Total", "fixed": "Sites", "transport": "Transport", "holding": "Stock"}
_CALLS = Heading("Calls a year", "number")
_HOURS = Heading("Trip (h)", "hours")
STOCK_VALUE = Heading("Stock value", "money")


def value_column(values: np.ndarray | None, units: object = 1) -> dict[str, tuple[Heading, object]]:
    """The stock's value, to stand beside its units. No column where the parts have no values."""
    return {} if values is None else {"stock_value": (STOCK_VALUE, values * np.asarray(units))}


def cost_title(key: str, own: Mapping[str, str]) -> str:
    """`own` are the titles that a model gives its own lines."""
    return {**_COST_TITLES, **own}.get(key, key.replace("_", " ").capitalize())


class PlanView:
    """Each part is worked out when first asked for. Without a plan, it shows the study alone.

    `sites` and `customers` have a row for each of the study's, in its order. `backdrop` holds the features
    that show with no plan, such as hexagons; the plan's own features of the same kind replace them. A plan
    that is being edited keeps the colours of the one that it is `edited_from`.
    """

    def __init__(
        self,
        study: Study,
        plan: Plan | None = None,
        presentation: Presentation | None = None,
        backdrop: Sequence[Table] = (),
        source: Study | None = None,
        edited_from: "PlanView | None" = None,
    ) -> None:
        self.source = source or study  # As the user gave it, before the plan's settings were laid over it.
        self.study, self.plan, self.backdrop, self.edited_from = study, plan, backdrop, edited_from
        self.presentation = presentation or Presentation("")
        self.part: int | None = None  # The row of the one part that the map shows. See `for_part`.
        self._whole: PlanView | None = None

    def for_part(self, part_id: str | None) -> "PlanView":
        """The view whose map shows where this one part is held. None gives the view of all parts again.

        Its sites and plants have a `part_stock` column, and its customers a `part_demand` one.
        """
        whole = self._whole or self
        if part_id is None or whole.plan is None:
            return whole
        study, part = whole.study, int(rows_of(whole.study, "parts", pd.Series([part_id]))[0])
        held = holdings(whole.plan)
        held, label = held[held["part"] == part_id], study.labels("parts")[part]

        def with_units(table: Table, holder: str) -> Table:
            units = table.frame["id"].map(held.groupby(holder)["level"].sum()).fillna(0).astype(int)
            return _leading_with(table, "part_stock", Heading(f"Units of {label}", "count"), units)

        sites, customers, _ = whole.sites, whole.customers, whole.features  # Worked out once, for every part.
        view, calls = copy(whole), Heading(f"Calls a year for {label}", "number")
        view.part, view._whole = part, whole
        view.sites = with_units(sites, "site")
        view.customers = _leading_with(customers, "part_demand", calls, study.demand.of_part(part))
        features = whole.presentation.features
        view.presentation = replace(
            whole.presentation,
            features=[with_units(table, "plant") if table.key == "plant" else table for table in features],
        )
        return view

    @property
    def solved(self) -> Plan:
        """The plan, for code that is only ever given a view that has one."""
        assert self.plan is not None
        return self.plan

    @property
    def tables(self) -> list[Table]:
        """For workbooks and the window's tabs."""
        if self.plan is None:
            return [self.sites, self.customers]
        return [self.sites, self.stock, self.customers, self.assignments, *self.presentation.tables]

    @property
    def features(self) -> list[Table]:
        """One table for each kind of feature that has any, areas first and points last."""
        own = {table.key: table for table in (*self.backdrop, *self.presentation.features)}
        found = [self.catchments, *own.values(), self.links, self.customers, self.sites]
        return [table for table in found if len(table.frame)]

    @property
    def charts(self) -> Sequence[Chart]:
        return self.presentation.charts

    @property
    def cost_split(self) -> list[Figure]:
        cost, own = self.plan.full_cost if self.plan else {}, self.presentation.cost_titles
        return [Figure(cost_title(key, own), value, "money") for key, value in cost.items() if key != "total"]

    @property
    def summary(self) -> list[Figure]:
        """The plan in a few lines, but for its cost split."""
        if self.plan is None:
            return []
        value = self.plan.stock_value
        return [
            Figure("Cost a year", full_total(self.plan), "money"),
            Figure("Result", self.presentation.result),
            Figure("Open sites", len(self.plan.sites), "count"),
            Figure("Units in stock", self.plan.units, "count"),
            *([] if value is None else [Figure(STOCK_VALUE.title, value, "money")]),
            *self.presentation.beside("stock"),
            Figure("Service", self.presentation.service),
            *(Figure(f"Service, {name}", words) for name, words in self.class_service.items()),
            *self.presentation.beside("service"),
            Figure("Meets its targets", "yes" if self.plan.meets_targets else "no"),
            *self.presentation.beside(None),
        ]

    @property
    def class_service(self) -> Mapping[str, str]:
        """By class, its service in a few words."""
        own = self.presentation.class_service
        return service_by_class(self.solved) if own is None else own

    @cached_property
    def calls(self) -> np.ndarray:
        """By customer, its calls a year for the parts that the plan covers."""
        demand, parts = self.study.demand, self.presentation.parts
        if parts is None or parts.all():
            return demand.by_customer
        return np.bincount(demand.customer, demand.rate * parts[demand.part], demand.customer_count)

    @property
    def parts_covered(self) -> str:
        """`5`, or `1 of 5`."""
        count, parts = len(self.study.parts), self.presentation.parts
        return f"{count:,}" if parts is None or parts.all() else f"{int(parts.sum()):,} of {count:,}"

    @cached_property
    def flows(self) -> pd.DataFrame:
        """Each assignment, as row numbers `customer`, `part` and `site`, with its `calls` and `hours`."""
        study = self.study
        if self.plan is None or self.plan.assignments.empty:
            none = np.empty(0, dtype=np.intp)
            return pd.DataFrame({"customer": none, "part": none, "site": none, "calls": [], "hours": []})
        customer, part, site, calls = calls_of(study, self.plan.assignments)
        hours = self.plan.assignments["hours"].to_numpy(float)
        return pd.DataFrame(
            {"customer": customer, "part": part, "site": site, "calls": calls, "hours": hours}
        )

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """`flows` summed over the parts."""
        by_pair = self.flows.groupby(["customer", "site"], as_index=False)
        return by_pair.agg(calls=("calls", "sum"), hours=("hours", "max"))

    @cached_property
    def _main_pairs(self) -> pd.DataFrame:
        return self.pairs.sort_values("calls", ascending=False, kind="stable").drop_duplicates("customer")

    @cached_property
    def main_site(self) -> np.ndarray:
        """By customer, the row of the site that serves most of its demand, or -1."""
        site = np.full(len(self.study.customers), -1)
        site[self._main_pairs["customer"]] = self._main_pairs["site"]
        return site

    @cached_property
    def is_open(self) -> np.ndarray:
        """By site."""
        return self.study.sites["id"].isin(self.plan.sites["id"] if self.plan else ()).to_numpy()

    @cached_property
    def sites(self) -> Table:
        study, count = self.study, len(self.study.sites)
        columns: dict[str, tuple[Heading, object]] = {}
        if self.plan is not None:
            stock = self.plan.stock
            units = stock.groupby("site")["level"].sum() if "site" in stock else {}
            columns = {
                "open": (Heading("Open", "flag"), self.is_open),
                "stock": (
                    Heading("Units in stock", "count"),
                    study.sites["id"].map(units).fillna(0).astype(int),
                ),
                **self._value_at_sites(),
                "customers": (
                    Heading("Customers", "count"),
                    np.bincount(self.pairs["site"], minlength=count),
                ),
                "demand": (_CALLS, np.bincount(self.pairs["site"], self.pairs["calls"], count).astype(float)),
            }
        columns["status"] = (Heading("Status"), study.sites["status"])
        columns["fixed_cost"] = (Heading("Fixed cost a year", "money"), study.fixed_cost)
        if (study.sites["pool"] != "").any():
            columns["pool"] = (Heading("Pool"), study.sites["pool"])
        return self._points("site", "sites", columns, self.presentation.site_details)

    def _value_at_sites(self) -> dict[str, tuple[Heading, object]]:
        stock = self.solved.stock
        if "site" not in stock or (each := worth(self.study, stock["part"], stock["level"])) is None:
            return {}
        values = self.study.sites["id"].map(pd.Series(each, stock.index).groupby(stock["site"]).sum())
        return {"stock_value": (STOCK_VALUE, values.astype(float).fillna(0))}

    @cached_property
    def customers(self) -> Table:
        study = self.study
        columns: dict[str, tuple[Heading, object]] = {"demand": (_CALLS, self.calls)}
        if (study.customers["class"] != "").any():
            spelt = study.customer_class if study.settings.classes else study.customers["class"]
            columns["class"] = (Heading("Class"), spelt)
        if self.plan is not None:
            main = self._main_pairs.set_index("customer").reindex(study.customers.index)
            site, hours = self.main_site, main["hours"]
            if (central := self.presentation.served_centrally) is not None:
                site = np.where(central.customers, central.site, site)
                hours = hours.mask(central.customers, central.hours)
            columns["site"] = (Heading("Served from"), study.sites["id"].reindex(site).array)
            if (study.sites["name"] != "").any():
                columns["site_name"] = (Heading("Site name"), study.sites["name"].reindex(site).array)
            columns["hours"] = (_HOURS, hours)
            columns["unserved"] = (Heading("Not served", "flag"), (site < 0) & (self.calls > 0))
        return self._points("customer", "customers", columns, self.presentation.customer_details)

    def _points(
        self, kind: str, layer: str, columns: Mapping[str, tuple[Heading, object]], details: Table | None
    ) -> Table:
        source = getattr(self.study, layer)
        frame = source[["id"]].assign(name=self.study.labels(layer))
        frame = frame.assign(**{name: values for name, (_, values) in columns.items()})
        headings = {"id": Heading("Id"), "name": Heading("Name")}
        headings |= {name: heading for name, (heading, _) in columns.items()}
        if details is not None:
            added = details.frame.set_index("id")
            # Counts and flags must stay so where some rows have none.
            kinds = {"i": "Int64", "b": "boolean"}
            added = added.astype(
                {name: kinds[of.kind] for name, of in added.dtypes.items() if of.kind in kinds}
            )
            frame = frame.assign(**added.reindex(frame["id"]).reset_index(drop=True))
            headings = dict(details.headings) | {k: v for k, v in headings.items() if k not in added}
        for name, title, axis in _axes(self.study):
            frame[name], headings[name] = source[axis], Heading(title, "degrees")
        # GIS formats ignore case, so a user's column gives way to ours in any spelling.
        taken = {name.casefold() for name in (*frame.columns, "kind", "fid", "geom")}
        own = {}
        for name in self.study.tables.own_columns(layer):
            free = name
            while free.casefold() in taken:
                free = f"source_{free}"
            taken.add(free.casefold())
            own[free] = source[name]
        frame = pd.concat([frame, pd.DataFrame(own, index=frame.index)], axis=1)
        return Table(kind, layer.capitalize(), frame, headings, shapely.points(source[["x", "y"]].to_numpy()))

    @cached_property
    def stock(self) -> Table:
        """A row for each of `plan.stock`, or of the model's own `stock`."""
        if (given := self.presentation.stock) is None:
            given = self.plan.stock if self.plan else pd.DataFrame(columns=["site", "part", "level"])
        frame, headings = self._named(given, ("site", "customer", "part"))
        frame["level"], headings["level"] = given["level"].to_numpy(np.int64), Heading("Units", "count")
        if (details := self.presentation.stock_details) is not None:
            frame = frame.assign(**details.frame.reset_index(drop=True))
            headings |= details.headings
        if (values := worth(self.study, given["part"], given["level"])) is not None:
            frame["stock_value"], headings["stock_value"] = values, STOCK_VALUE
        return Table("stock", "Stock", frame, headings)

    @cached_property
    def assignments(self) -> Table:
        """A row for each of `plan.assignments`."""
        given = self.plan.assignments if self.plan else pd.DataFrame(columns=["customer", "site", "share"])
        frame, headings = self._named(given, ("customer", "part", "site"))
        frame = frame.assign(
            share=given["share"].to_numpy(float), demand=self.flows["calls"], hours=self.flows["hours"]
        )
        headings |= {"share": Heading("Share", "share"), "demand": _CALLS, "hours": _HOURS}
        if (details := self.presentation.assignment_details) is not None:
            frame = frame.assign(**details.frame.reset_index(drop=True))
            headings |= details.headings
        return Table("assignments", "Assignments", frame, headings)

    def _named(self, given: pd.DataFrame, keys: Sequence[str]) -> tuple[pd.DataFrame, dict[str, Heading]]:
        """The id columns that a frame has, each with its names beside it where the study has any."""
        given = given.reset_index(drop=True)
        frame, headings = pd.DataFrame(index=given.index), {}
        for key in (key for key in keys if key in given):
            frame[key], headings[key] = given[key], Heading(key.capitalize())
            source = getattr(self.study, f"{key}s")
            if (source["name"] != "").any():
                frame[f"{key}_name"] = given[key].map(source.set_index("id")["name"])
                headings[f"{key}_name"] = Heading(f"{key.capitalize()} name")
        return frame, headings

    @cached_property
    def links(self) -> Table:
        """A line from site to customer for each row of `pairs`."""
        study, pairs = self.study, self.pairs
        customer, site = pairs["customer"].to_numpy(), pairs["site"].to_numpy()
        start, end = study.site_xy[site], study.customer_xy[customer]
        if not study.planar:
            end[:, 0] -= 360 * np.round((end[:, 0] - start[:, 0]) / 360)
        frame = pd.DataFrame(
            {"customer": ids_of(study, "customers", customer), "site": ids_of(study, "sites", site)}
        )
        share = pairs["calls"] / self.calls[customer]
        frame = frame.assign(demand=pairs["calls"], share=share, hours=pairs["hours"])
        headings = {"customer": Heading("Customer"), "site": Heading("Site"), "demand": _CALLS}
        headings |= {"share": Heading("Share", "share"), "hours": _HOURS}
        return Table(
            "assignment", "Assignments", frame, headings, shapely.linestrings(np.stack([start, end], axis=1))
        )

    @cached_property
    def catchments(self) -> Table:
        """For each serving site, the ground that lies nearer to its customers than to any others."""
        study, shapes = self.study, {}
        if (self.main_site >= 0).any():
            central, active = self.presentation.served_centrally, study.demand.by_customer > 0
            area, cells, owner = _ground(study, active if central is None else active & ~central.customers)
            site = self.main_site[owner]
            shapes = {row: merge_cells(cells[site == row], area) for row in np.unique(site[site >= 0])}
            shapes = {row: shape for row, shape in shapes.items() if not shape.is_empty}
        columns = ["id", "name", "customers", "demand"]
        frame = self.sites.frame.reindex(columns=columns).iloc[list(shapes)].reset_index(drop=True)
        headings = {name: self.sites.heading(name) for name in columns[1:]} | {"site": Heading("Site")}
        geometry = np.array(list(shapes.values()), dtype=object)
        return Table("catchment", "Catchments", frame.rename(columns={"id": "site"}), headings, geometry)


def _leading_with(table: Table, name: str, heading: Heading, values: object) -> Table:
    """With one more column, next to the id and the name."""
    frame = table.frame.drop(columns=name, errors="ignore")
    frame.insert(2, name, values)
    return replace(table, frame=frame, headings={**table.headings, name: heading})


def _axes(study: Study) -> list[tuple[str, str, str]]:
    if study.planar:
        return [("x", "x (km)", "x"), ("y", "y (km)", "y")]
    return [("lon", "Longitude", "x"), ("lat", "Latitude", "y")]


def _ground(study: Study, customers: np.ndarray) -> tuple[BaseGeometry, np.ndarray, np.ndarray]:
    """The study's area, the cells of this mask of customers, and each cell's customer."""
    active = np.flatnonzero(customers)
    region = study.tables.region
    shapes = None if region is None else np.asarray(region["geometry"])

    def derive() -> tuple[BaseGeometry, np.ndarray, np.ndarray]:
        area = area_of(study.space, np.vstack([study.customer_xy, study.site_xy]), shapes)
        cells, first = nearest_cells(study.space, study.customer_xy[active], area)
        return area, cells, active[first]

    inputs = (
        study.customer_xy.tobytes(),
        study.site_xy.tobytes(),
        active.tobytes(),
        None if shapes is None else tuple(shapes),
    )
    return study.tables.memo.get("ground", inputs, derive)
