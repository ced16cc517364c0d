"""A plan as a table of site, part and level, such as today's stock from an ERP system."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spl_engine.errors import InputError
from spl_engine.files.echelons import echelons_of, not_an_echelon
from spl_engine.files.reading.drafts import Draft, Review
from spl_engine.files.reading.layer import examine
from spl_engine.files.reading.layout.matching import missing_column
from spl_engine.files.reading.layout.spellings import PLAN_TABLE
from spl_engine.files.reading.problems import RowsError
from spl_engine.files.reading.reading import Context, Reading
from spl_engine.solving.plan import CENTRAL, Decisions
from spl_engine.study.study import Study

_MOST_UNITS = 10**9


def review_plan_table(draft: Draft, study: Study) -> Review:
    """Without `decisions`, the reading of its one draft has the error."""
    context = Context(tables={"customers": study.customers, "sites": study.sites, "parts": study.parts})
    reading = examine(PLAN_TABLE, draft.source, context, draft.reading)
    draft, decisions = replace(draft, reading=reading), None
    if (reopened := draft.without_lapsed()) is not draft:
        return review_plan_table(reopened, study)
    if reading.error is None:
        try:
            decisions = _decisions(study, reading)
        except InputError as error:
            reading.error = error
            reading.problems[:0] = error.problems if isinstance(error, RowsError) else ()
    return Review((draft,), is_new=False, decisions=decisions)


def _decisions(study: Study, reading: Reading) -> Decisions:
    """A row with a customer and no site is stock kept at that customer. An empty level is 0.

    A central row that names no site joins the plan's `central_stock`.
    """
    blank = np.full(len(reading.sheet), "", dtype=object)
    ids = {key: reading.values.get(key, blank) for key in ("site", "customer", "part")}
    if len(blank) and np.isnan(reading.values["level"]).all():
        raise InputError(f"{reading.label}: no row has a level. Fill in the units held, with 0 for none.")
    level = np.nan_to_num(reading.values["level"])
    reading.refuse(
        (level < 0) | (level % 1 != 0) | (level > _MOST_UNITS),
        lambda row: f"level is {level[row]:g}, but it must be a whole number, 0 or more.",
    )
    echelons, fault = _echelons(reading)
    is_central = np.zeros(len(blank), dtype=bool) if echelons is None else echelons == CENTRAL
    siteless = is_central & (ids["site"] == "") & (ids["customer"] == "")
    if fault and ((ids["site"] == "") & (ids["customer"] == "") & (echelons == "")).any():
        raise InputError(fault)
    reading.refuse(
        ((ids["site"] == "") == (ids["customer"] == "")) & ~siteless,
        lambda _: "it needs a site, or else the customer at which the stock is kept.",
    )
    if len(study.parts) == 1:
        ids["part"] = np.where(ids["part"] == "", study.parts["id"].iloc[0], ids["part"])
    elif len(blank) and "part" not in reading.columns:
        raise missing_column(reading, "part")
    reading.refuse(
        ids["part"] == "", lambda _: "it names no part, and the study has several. Add the part's id."
    )
    stock = pd.DataFrame(ids, dtype="str").replace("", np.nan).assign(level=level.astype(np.int64))
    if stock["customer"].isna().all():
        stock = stock.drop(columns="customer")
    if "critical_levels" in reading.values:
        stock["critical_levels"] = pd.Series(reading.values["critical_levels"], dtype=object).replace(
            "", np.nan
        )
    if echelons is not None:
        stock["echelon"] = pd.array(echelons, dtype="str")
    details: dict[str, object] = {**_plant_stock(reading)}
    if siteless.any():
        details["central_stock"] = stock.loc[siteless, ["part", "level"]].to_dict("records")
        stock = stock[~siteless].reset_index(drop=True)
    return Decisions(
        stock=stock,
        details=details,
        source=reading.source.path,
        is_table=True,
        echelon_fault=fault,
        notes=tuple(reading.notes),
    )


def _echelons(reading: Reading) -> tuple[np.ndarray | None, str]:
    """Each row's echelon, or None where no row has one. And the message that refuses the unknown ones."""
    typed = reading.values.get("echelon")
    if typed is None or (typed == "").all():
        return None, ""
    echelons = echelons_of(typed)
    try:
        reading.refuse(echelons == "", lambda row: f"{not_an_echelon(typed[row])}.")
    except InputError as error:
        return echelons, str(error)
    return echelons, ""


def _plant_stock(reading: Reading) -> dict[str, float]:
    """An exported pools plan repeats the plant's level on every row."""
    levels = np.asarray(reading.values.get("plant_stock", ()), dtype=float)
    if not len(given := levels[~np.isnan(levels)]):
        return {}
    reading.refuse(
        ~np.isnan(levels) & (levels != given[0]),
        lambda row: (
            f"plant_stock is {levels[row]:g}, but an earlier row has {given[0]:g}. There is one plant."
        ),
    )
    return {"plant_stock": float(given[0])}
