"""The depots and levels that a given plan names, whichever model or table it came from."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from spl_engine.errors import Caution, InputError, counted
from spl_engine.models.system.rules import Rules
from spl_engine.solving.frames import given_levels, given_open, part_rows, rows_of
from spl_engine.solving.plan import CENTRAL, Decisions
from spl_engine.study.study import Study


@dataclass(frozen=True, eq=False)
class Holdings:
    """The open `sites` as rising rows, and the `levels` by part and depot, with the central one last.

    Where the plan gives no stock at all, the levels are 0 and `has_stock` is False.
    """

    sites: np.ndarray
    levels: np.ndarray
    has_stock: bool
    notes: tuple[str, ...]


def given_stock(rules: Rules, decisions: Decisions) -> Holdings:
    study, notes = rules.study, list[str]()
    forward, central = _split(rules, decisions, notes)
    at_depots = replace(decisions, stock=forward)
    is_open = given_open(study, at_depots)
    if is_open is None and central is None:
        raise InputError(f"{decisions.source} names no site. Give it sites, stock or central stock.")
    if is_open is None:
        is_open = study.forced_open
    elif decisions.sites is None:  # A table of stock needn't name a depot that holds none.
        is_open = is_open | study.forced_open
    sites = np.flatnonzero(is_open)
    levels = np.zeros((len(study.parts), len(sites) + 1), dtype=np.int64)
    if (shelves := given_levels(study, at_depots)) is not None:
        levels[:, :-1] = shelves[sites].T
    if central is not None:
        np.add.at(
            levels[:, -1], part_rows(study, central, decisions.source), central["level"].to_numpy(np.int64)
        )
    elif forward is not None:
        notes.append(
            "The plan has no central stock, so each refill and each direct call waits for the supplier."
        )
    if forward is not None and "customer" in forward and forward["customer"].notna().any():
        notes.append(Caution("The plan's stock at customers' own sites is left out: this model has none."))
    return Holdings(sites, levels, forward is not None or central is not None, tuple(notes))


def _split(
    rules: Rules, decisions: Decisions, notes: list[str]
) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
    """The rows of the depots, and those of the warehouse."""
    stock, details, pieces = decisions.stock, decisions.details, []
    if details.get("central_stock") is not None:
        pieces.append(pd.DataFrame(details["central_stock"], columns=["part", "level"]))
    elif details.get("plant_stock") and "part" in details:
        pieces.append(pd.DataFrame({"part": [details["part"]], "level": [details["plant_stock"]]}))
        notes.append("The plant's stock stands in the central warehouse.")
    if stock is not None and "site" in stock and ("echelon" in stock or decisions.is_table):
        id, label = (
            each[rules.central] for each in (rules.study.sites["id"].array, rules.study.labels("sites"))
        )
        is_central = stock["echelon"] == CENTRAL if "echelon" in stock else stock["site"] == id
        rows, stock = stock[is_central], stock[~is_central]
        if "echelon" not in stock and len(rows):
            notes.append(
                f"The {counted(len(rows), 'row')} of {label} {'is' if len(rows) == 1 else 'are'} its central "
                "stock. To give it a depot's shelf as well, add an echelon column."
            )
        elif (rows["site"].notna() & (rows["site"] != id)).any():
            notes.append(
                Caution(
                    f"The table's central rows name another site, but they count at {label} (system.central)."
                )
            )
        pieces += [rows[["part", "level"]]] * bool(len(rows))
    return stock, pd.concat(pieces, ignore_index=True) if pieces else None


def pinned_levels(study: Study, pinned: pd.DataFrame | None) -> dict[tuple[int, int], int]:
    """By the rows of a site and a part. The warehouse's row is -1."""
    if pinned is None:
        return {}
    sites = pd.Index(study.sites["id"]).get_indexer(pinned["site"]).tolist()
    parts = rows_of(study, "parts", pinned["part"]).tolist()
    return dict(zip(zip(sites, parts, strict=True), pinned["level"].tolist(), strict=True))
