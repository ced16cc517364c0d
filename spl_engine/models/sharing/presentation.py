"""A sharing plan as figures, tables, arrows and a chart. All of it is read from the plan."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from spl_engine.errors import counted
from spl_engine.models.sharing.settings import SharingSettings, Target
from spl_engine.models.sharing.targets import in_points
from spl_engine.numerics.tolerances import ROUNDING
from spl_engine.solving.frames import rows_of
from spl_engine.solving.ledger import beyond_model, worth
from spl_engine.solving.plan import Plan
from spl_engine.study.study import Study
from spl_engine.views.content import (
    Chart,
    Figure,
    Heading,
    MapHints,
    Mark,
    Presentation,
    Series,
    ServiceChances,
    Table,
)
from spl_engine.views.plan_view import value_column
from spl_engine.views.text import percent, written

COST_TITLES = {"lateral": "Trips from neighbours", "direct": "Central deliveries"}
_DETAILS = (
    "evaluation",
    "accuracy",
    "laterals",
    "shelves",
    "customer_service",
    "curve",
    "same_stock_unshared",
)
_METHODS = {
    "exact": "exact",
    "formula": "approximate formula",
    "simulation": "simulation",
    "unchecked": "unchecked estimate",
}
_LENT = Heading("Calls served for others, a year", "number")

Columns = dict[str, tuple[Heading, object]]


def has_details(plan: Plan) -> bool:
    return all(key in plan.details for key in _DETAILS)


def present(study: Study, plan: Plan) -> Presentation:
    rules = study.settings.of(SharingSettings)
    targets = rules.targets or ()
    parts = pd.DataFrame(plan.service["parts"], columns=["id", "window_shares", "direct_share"])
    demand = study.demand.by_part[rows_of(study, "parts", parts["id"])]
    shares = _matrix(parts["window_shares"], targets)
    weight = demand / demand.sum() if demand.any() else np.full(len(demand), 1 / len(demand))
    promises = [
        f"{percent(min(share, 1))} within {target.hours:g} h"
        for share, target in zip(weight @ shares, targets, strict=True)
    ]
    central = float(weight @ parts["direct_share"])
    flows = _flows(study, plan)
    figures = _saving(study, plan) if rules.scope != "none" else []
    if len(flows.frame):
        figures.append(Figure("Served by a neighbour", flows.frame["volume"].sum() / demand.sum(), "share"))
    figures += [Figure("Served centrally", central, "share"), Figure("Service figures", _source(plan))]
    customers = _customers(plan, targets)
    return Presentation(
        service=", ".join(promises) or f"{percent(1 - central)} served by a site",
        figures=figures,
        tables=[
            _parts(study, plan, parts, demand, _share_columns(shares, targets)),
            *([flows] if len(flows.frame) else []),
        ],
        features=[_arrows(study, flows)],
        charts=[_curve(plan, targets, rules.scope != "none")],
        site_details=_sites(plan, flows.frame),
        customer_details=customers,
        stock_details=_stock(plan, parts["id"], shares, targets),
        map=MapHints(
            service=_chances(customers, targets), ignores=() if rules.scope == "pool" else ("pool",)
        ),
        cost_titles=COST_TITLES,
    )


def _matrix(lists: Sequence[Sequence[float]], targets: Sequence[Target]) -> np.ndarray:
    return np.array(list(lists), dtype=float).reshape(len(lists), len(targets))


def _share_columns(shares: np.ndarray, targets: Sequence[Target], title: str = "Within") -> Columns:
    return {
        f"within_{target.hours:g}h".replace(".", "_"): (
            Heading(f"{title} {target.hours:g} h", "share"),
            column,
        )
        for target, column in zip(targets, shares.T, strict=True)
    }


def _source(plan: Plan) -> str:
    if plan.details["evaluation"] == "exact":
        return "exact"
    accuracy = plan.details["accuracy"]
    error = max((error for part in accuracy for error in part["share_error"]), default=0)
    word = "simulated" if any(part["method"] == "simulation" for part in accuracy) else "approximate"
    return f"{word} (± {in_points(error)} points)"


def _saving(study: Study, plan: Plan) -> list[Figure]:
    """Against the cheapest plan without sharing, or for a given plan, against its own stock without."""
    alone: Mapping[str, float] = plan.details.get("without_sharing") or plan.details["same_stock_unshared"]
    if "total" not in alone:
        return [Figure("Sharing saves", "the targets can't be met without it", outcome="gain")]
    saved = alone["total"] - plan.total
    gains = saved >= -ROUNDING * plan.total
    words = f"{written(abs(saved), 'money', study.settings.currency)} a year"
    if (in_full := alone["total"] + beyond_model(plan)) > 0:
        words += f" ({percent(round(abs(saved) / in_full, 3))})"
    saving = (
        Figure("Sharing saves", words, outcome="gain")
        if gains
        else Figure("Sharing costs an extra", words, outcome="loss")
    )
    if "units" not in alone:
        return [replace(saving, label=f"{saving.label}, with this stock")]
    cost = written(in_full, "money", study.settings.currency)
    return [
        saving,
        Figure("Without sharing", f"{cost}, {counted(int(alone['units']), 'unit')}"),
    ]


def _parts(study: Study, plan: Plan, parts: pd.DataFrame, demand: np.ndarray, shares: Columns) -> Table:
    units = plan.stock.groupby("part")["level"].sum()
    methods = {
        part["part"]: _METHODS.get(part["method"], part["method"]) for part in plan.details["accuracy"]
    }
    columns: Columns = {
        "part": (Heading("Part"), parts["id"]),
        "name": (Heading("Name"), study.labels("parts")[rows_of(study, "parts", parts["id"])]),
        "demand": (Heading("Calls a year", "number"), demand),
        "stock": (Heading("Units in stock", "count"), parts["id"].map(units).fillna(0).astype(int)),
        **value_column(worth(study, parts["id"], parts["id"].map(units).fillna(0))),
        **shares,
        "direct_share": (Heading("Served centrally", "share"), parts["direct_share"]),
        "method": (Heading("Figures from"), [methods.get(id, "") for id in parts["id"]]),
    }
    return Table.of("service", "Service by part", columns)


def _flows(study: Study, plan: Plan) -> Table:
    rows = pd.DataFrame(plan.details["laterals"], columns=["from_site", "to_site", "volume"])
    columns: Columns = {}
    for end, title in (("from", "From"), ("to", "For customers of")):
        columns[f"{end}_site"] = (Heading(title), rows[f"{end}_site"].astype("str"))
        if (study.labels("sites") != study.sites["id"]).any():
            names = study.labels("sites")[rows_of(study, "sites", rows[f"{end}_site"])]
            columns[f"{end}_name"] = (Heading(f"{title} (name)"), names)
    columns["volume"] = (Heading("Calls a year", "number"), rows["volume"].astype(float))
    return Table.of("laterals", "Lateral flows", columns)


def _arrows(study: Study, flows: Table) -> Table:
    frame, xy = flows.frame, study.space.unwrap(study.site_xy)
    ends = [xy[rows_of(study, "sites", frame[end])] for end in ("from_site", "to_site")]
    return Table("lateral", flows.title, frame, flows.headings, shapely.linestrings(np.stack(ends, axis=1)))


def _sites(plan: Plan, flows: pd.DataFrame) -> Table:
    ids = plan.sites["id"]
    lent, borrowed = (ids.map(flows.groupby(end)["volume"].sum()) for end in ("from_site", "to_site"))
    columns: Columns = {
        "id": (Heading("Id"), ids),
        "lent": (_LENT, lent.astype(float).fillna(0)),
        "borrowed": (Heading("Calls served by others, a year", "number"), borrowed.astype(float).fillna(0)),
    }
    return Table.of("sites", "Sites", columns)


def _customers(plan: Plan, targets: Sequence[Target]) -> Table | None:
    """`in_time` is the chance of meeting the tightest target."""
    if not targets:
        return None
    rows = plan.details["customer_service"]
    shares = _matrix([row["window_shares"] for row in rows], targets)
    by_hours = np.argsort([target.hours for target in targets], kind="stable")
    chances = _share_columns(shares[:, by_hours], [targets[k] for k in by_hours], "Chance of service within")
    tightest = chances.pop(next(iter(chances)))
    ids = pd.Series([row["id"] for row in rows], dtype="str")
    return Table.of("customers", "Customers", {"id": (Heading("Id"), ids), "in_time": tightest, **chances})


def _chances(customers: Table | None, targets: Sequence[Target]) -> ServiceChances | None:
    """The tightest target colours the map, since it is the one that tells customers apart."""
    if customers is None:
        return None
    hours = min(target.hours for target in targets)
    return ServiceChances(f"Within {hours:g} h", customers.frame.set_index("id")["in_time"])


def _stock(plan: Plan, parts: pd.Series, shares: np.ndarray, targets: Sequence[Target]) -> Table:
    shelves = pd.DataFrame(plan.details["shelves"], columns=["site", "part", "fill_rate", "shipped", "lent"])
    keys = plan.stock[["site", "part"]].astype("str")
    rows = keys.merge(shelves.astype({"site": "str", "part": "str"}), how="left")
    columns: Columns = {
        "fill_rate": (Heading("Own calls filled", "share"), rows["fill_rate"].astype(float)),
        "shipped": (Heading("Calls served a year", "number"), rows["shipped"].astype(float).fillna(0)),
        "lent": (_LENT, rows["lent"].astype(float).fillna(0)),
    }
    of_part = _share_columns(
        shares[pd.Index(parts).get_indexer(rows["part"])], targets, "Part's calls within"
    )
    return Table.of("stock", "Stock", columns | {f"part_{name}": column for name, column in of_part.items()})


def _curve(plan: Plan, targets: Sequence[Target], shares: bool) -> Chart:
    curve = plan.details["curve"]
    hours, alone = curve["hours"], curve["share_unshared"]
    series = [Series("Without sharing", hours, curve["share"])]
    caption = "No site helps another."
    if shares:
        series = [
            Series("With sharing", hours, curve["share"]),
            Series("Same stock, without sharing", hours, alone),
        ]
        gains = [
            f"{percent(float(np.interp(target.hours, hours, alone)))} within {target.hours:g} h"
            for target in targets
        ]
        caption = f"Without sharing, the same stock would serve {', '.join(gains)}." if gains else ""
    if len(plan.service["parts"]) > 1:
        series.append(Series("Least-served part", hours, curve["share_lowest"]))
        caption += " Each part must meet the targets by itself."
    marks = [Mark(f"{percent(t.share)} within {t.hours:g} h", t.hours, t.share) for t in targets]
    x, y = Heading("Hours from the call", "hours"), Heading("Share of demand served", "share")
    return Chart("Demand served in time", "line", x, y, series, marks, caption.strip())
