"""A study's parts as the window lists them, and what one shelf of a plan holds."""

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from spl_engine.solving.ledger import unit_values
from spl_engine.solving.plan import CENTRAL
from spl_engine.study.study import Study
from spl_engine.views.plan_view import PlanView
from spl_engine.views.text import folded

FEW_PARTS = 24  # Up to this many can all be listed. Among more, the planner searches.


class Catalogue:
    """Parts are rows of the study's table."""

    def __init__(self, study: Study) -> None:
        self.ids: list[str] = study.parts["id"].tolist()
        self.names: list[str] = study.parts["name"].tolist()
        self.values = unit_values(study)
        self.dearest = np.argsort(
            np.zeros(len(self.ids)) if self.values is None else -self.values, kind="stable"
        )

    @cached_property
    def rows(self) -> dict[str, int]:
        return {id: row for row, id in enumerate(self.ids)}

    def title(self, row: int) -> str:
        """Its number, and its name if it has one."""
        id, name = self.ids[row], self.names[row]
        return id if name in ("", id) else f"{id} · {name}"

    def find(self, text: str) -> list[int]:
        """Those whose number and name hold every word. A whole number or name is first, and then the dearest."""
        wanted, texts, found = folded(text), self._texts, self.dearest.tolist()
        for word in wanted.split():
            found = [row for row in found if word in texts[row]]
        whole = f"\n{wanted}\n"
        return sorted(found, key=lambda row: whole not in texts[row])

    @cached_property
    def _texts(self) -> list[str]:
        return [f"\n{folded(id)}\n{folded(name)}\n" for id, name in zip(self.ids, self.names, strict=True)]


_CATALOGUES: WeakKeyDictionary[PlanView, Catalogue] = WeakKeyDictionary()


def catalogue_of(view: PlanView) -> Catalogue:
    if view not in _CATALOGUES:
        _CATALOGUES[view] = Catalogue(view.study)
    return _CATALOGUES[view]


@dataclass(frozen=True)
class Shelf:
    """Where a level is kept: at a site as a depot, or in the `central` warehouse that stands there."""

    site: str
    central: bool = False

    @classmethod
    def of_row(cls, cells: pd.Series) -> "Shelf | None":
        """Of a row of the Stock table. None for a customer's own stock."""
        return (
            cls(cells["site"], cells.get("echelon") == CENTRAL)
            if isinstance(cells.get("site"), str)
            else None
        )

    def rows_in(self, stock: pd.DataFrame) -> np.ndarray:
        """The mask of its rows in the Stock table."""
        if "site" not in stock:
            return np.zeros(len(stock), dtype=bool)
        rows = np.array((stock["site"] == self.site).to_numpy(bool, na_value=False))
        if "echelon" in stock:
            rows[rows] = (stock["echelon"][rows] == CENTRAL).to_numpy(bool) == self.central
        return rows

    def levels(self, view: PlanView) -> dict[str, int]:
        """By part."""
        held = view.stock.frame[["part", "level"]][self.rows_in(view.stock.frame)]
        return dict(zip(held["part"].tolist(), held["level"].tolist(), strict=True))


def warehouse_of(view: PlanView | None) -> str | None:
    """The site of the plan's central warehouse, where it has one with levels of its own."""
    if view is None or (central := view.presentation.served_centrally) is None:
        return None
    return view.study.sites["id"].iloc[central.site]


def shelves_at(view: PlanView, site: str) -> list[Shelf]:
    is_open = view.plan is not None and site in view.plan.sites["id"].tolist()
    return [Shelf(site, central=True)] * (site == warehouse_of(view)) + [Shelf(site)] * is_open
