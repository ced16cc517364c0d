"""Between a plan's frames, which name things by id, and the arrays that the models work on."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spl_engine.errors import InputError, suggest
from spl_engine.numerics.tolerances import SUM_ROUNDING
from spl_engine.solving.plan import Decisions
from spl_engine.study.study import Study

_SHARE_ROUNDING = 1e-3


@dataclass(frozen=True, eq=False)
class Flows:
    """Who serves whom: `share` of the study's demand row `row` goes to `site`."""

    row: np.ndarray
    site: np.ndarray
    share: np.ndarray


def ids_of(study: Study, layer: str, rows: np.ndarray) -> pd.api.extensions.ExtensionArray:
    return getattr(study, layer)["id"].array[rows]


def sites_frame(study: Study, is_open: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"id": ids_of(study, "sites", np.flatnonzero(is_open))})


def stock_frame(study: Study, levels: np.ndarray) -> pd.DataFrame:
    """A row for each level above 0 in a sites × parts array."""
    site, part = np.nonzero(levels)
    level = levels[site, part].astype(np.int64)
    return pd.DataFrame(
        {"site": ids_of(study, "sites", site), "part": ids_of(study, "parts", part), "level": level}
    )


def assignments_frame(study: Study, flows: Flows, hours: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "customer": ids_of(study, "customers", study.demand.customer[flows.row]),
            "part": ids_of(study, "parts", study.demand.part[flows.row]),
            "site": ids_of(study, "sites", flows.site),
            "share": np.asarray(flows.share, dtype=float),
            "hours": hours,
        }
    )


def rows_of(study: Study, layer: str, ids: pd.Series, source: str = "the plan") -> np.ndarray:
    """The row of each id among the study's `customers`, `sites` or `parts`. Refuses an unknown one."""
    known = getattr(study, layer)["id"]
    rows = pd.Index(known).get_indexer(ids)
    if (rows < 0).any():
        stranger = str(ids.iloc[int(np.argmax(rows < 0))])
        hint = suggest(stranger, known[:20_000])
        raise InputError(f'{source}: the study has no {layer[:-1]} "{stranger}". {hint}')
    return rows


def row_named(study: Study, layer: str, key: str, id: str) -> int:
    """The row of the site or part that the setting `key` names."""
    frame = getattr(study, layer)
    found = np.flatnonzero(frame["id"] == id)
    if len(found):
        return int(found[0])
    namesakes = frame["id"][frame["name"].str.casefold() == id.casefold()].tolist() if id else []
    hint = f'The one of that name has the id "{namesakes[0]}".' if namesakes else suggest(id, frame["id"])
    raise InputError(f'{key} is "{id}", but the study has no {layer[:-1]} with that id. {hint}')


def calls_of(study: Study, assignments: pd.DataFrame) -> tuple[np.ndarray, ...]:
    """For each of a priced plan's assignments, the rows of its customer, part and site, and its calls a year.

    One with no part stands for all of its customer's calls, and has the part -1.
    """
    customer, site = (rows_of(study, f"{kind}s", assignments[kind]) for kind in ("customer", "site"))
    if assignments["part"].isna().all():
        part, rate = np.full(len(site), -1), study.demand.by_customer[customer]
    else:
        part = rows_of(study, "parts", assignments["part"])
        rate = np.append(study.demand.rate, 0)[study.demand.row_of(customer, part)]
    return customer, part, site, rate * assignments["share"].to_numpy(float)


def given_open(study: Study, decisions: Decisions) -> np.ndarray | None:
    """The mask of open sites: those listed, else those that hold stock or serve. None where none is named."""
    used = [
        frame["site"].dropna()
        for frame in (_stocked(decisions.stock), decisions.assignments)
        if frame is not None and "site" in frame
    ]
    named = np.zeros(len(study.sites), dtype=bool)
    for ids in used:
        named[rows_of(study, "sites", ids, decisions.source)] = True
    if decisions.sites is None:
        if decisions.stock is not None and "site" in decisions.stock:
            named[rows_of(study, "sites", decisions.stock["site"].dropna(), decisions.source)] = True
        return named if used else None
    is_open = np.zeros(len(study.sites), dtype=bool)
    is_open[rows_of(study, "sites", decisions.sites["id"], decisions.source)] = True
    if (named & ~is_open).any():
        site = study.sites["id"].iloc[int(np.argmax(named & ~is_open))]
        raise InputError(
            f'{decisions.source}: site "{site}" holds stock or serves customers, but is not among the '
            "plan's sites. Add it there, or take its rows out."
        )
    return is_open


def _stocked(stock: pd.DataFrame | None) -> pd.DataFrame | None:
    return None if stock is None else stock[stock["level"] > 0]


def given_levels(study: Study, decisions: Decisions) -> np.ndarray | None:
    """The sites × parts levels, where an absent row is 0. Stock at customers' sites is left out."""
    if decisions.stock is None:
        return None
    levels = np.zeros((len(study.sites), len(study.parts)), dtype=np.int64)
    if "site" in decisions.stock:
        rows = decisions.stock[decisions.stock["site"].notna()]
        site = rows_of(study, "sites", rows["site"], decisions.source)
        np.add.at(levels, (site, part_rows(study, rows, decisions.source)), rows["level"].to_numpy(np.int64))
    return levels


def part_rows(study: Study, rows: pd.DataFrame, source: str) -> np.ndarray:
    if "part" in rows and rows["part"].notna().all():
        return rows_of(study, "parts", rows["part"], source)
    if len(study.parts) > 1 and len(rows):
        raise InputError(
            f"{source}: a stock row names no part, and the study has several. Add the part's id."
        )
    return np.zeros(len(rows), dtype=np.intp)


def given_flows(study: Study, decisions: Decisions) -> Flows | None:
    """The assignments that carry demand. One with no part stands for all of its customer's parts.

    A demand row's shares sum to 1, or to less where the plan leaves demand unserved.
    """
    frame = decisions.assignments
    if frame is None:
        return None
    source, demand = decisions.source, study.demand
    customer = rows_of(study, "customers", frame["customer"], source)
    site = rows_of(study, "sites", frame["site"], source)
    share = frame["share"].fillna(1).to_numpy(float) if "share" in frame else np.ones(len(frame))
    has_part = frame["part"].notna().to_numpy() if "part" in frame else np.zeros(len(frame), dtype=bool)
    entry = np.flatnonzero(has_part)
    part = rows_of(study, "parts", frame["part"][has_part], source) if len(entry) else entry
    row = demand.row_of(customer[entry], part)
    if not has_part.all():
        general = pd.DataFrame({"entry": np.flatnonzero(~has_part), "customer": customer[~has_part]})
        spread = general.merge(pd.DataFrame({"row": np.arange(len(demand)), "customer": demand.customer}))
        spread = spread[~spread["row"].isin(row)]
        entry, row = np.concatenate([entry, spread["entry"]]), np.concatenate([row, spread["row"]])
    carries = (row >= 0) & (share[entry] > 0)
    entry, row = entry[carries], row[carries]
    return Flows(row, site[entry], _whole_shares(study, row, share[entry], source))


def _whole_shares(study: Study, row: np.ndarray, share: np.ndarray, source: str) -> np.ndarray:
    """Shares typed as 0.333 three times mean the whole."""
    total = np.bincount(row, share, len(study.demand))
    if (total > 1 + _SHARE_ROUNDING).any():
        worst = int(np.argmax(total))
        customer = study.customers["id"].iloc[study.demand.customer[worst]]
        part = study.parts["id"].iloc[study.demand.part[worst]]
        raise InputError(
            f'{source}: the shares of customer "{customer}" for part "{part}" sum to {total[worst]:g}. '
            "They must sum to 1."
        )
    return np.where(total[row] >= 1 - _SHARE_ROUNDING - SUM_ROUNDING, share / total[row], share)


def nearest_flows(study: Study, sites: np.ndarray) -> Flows:
    """Every demand row to its nearest site of the mask, but for those that none has a way to."""
    site = study.travel.nearest(sites).site[study.demand.customer]
    row = np.flatnonzero(site >= 0)
    return Flows(row, site[row], np.ones(len(row)))
