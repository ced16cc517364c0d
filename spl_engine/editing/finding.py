"""Find a customer, a site or a town by a piece of its name."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd

from spl_engine.geo import basemap
from spl_engine.study.study import Study
from spl_engine.views.plan_view import PlanView
from spl_engine.views.text import folded

_MOST_OF_A_KIND = 4
_MOST_CUSTOMERS_TIMED = 200


@dataclass(frozen=True)
class Found:
    kind: str
    id: str
    name: str
    x: float
    y: float


class Finder:
    """Case and accents don't count. Whole names come first, then beginnings; towns near the study first."""

    def __init__(self, study: Study) -> None:
        self.study = study

    def find(self, text: str) -> list[Found]:
        wanted, study = folded(text), self.study
        ranked: list[tuple[float, Found]] = []
        for kind, xy in (("site", study.site_xy), ("customer", study.customer_xy)):
            ids, labels = getattr(study, f"{kind}s")["id"], study.labels(f"{kind}s")
            rank = np.minimum(*(_ranks(texts, wanted) for texts in self._texts[kind]))
            for row in _best(rank):
                name = labels[row] if labels[row] == ids[row] else f"{labels[row]} ({ids[row]})"
                ranked.append((rank[row], Found(kind, ids[row], name, *xy[row])))
        if not study.planar:
            names, lon, lat, _ = basemap.towns()
            rank = _ranks(_town_texts(), wanted)
            far = (
                np.abs((lon - study.site_xy[0, 0] + 180) % 360 - 180) + np.abs(lat - study.site_xy[0, 1]) > 40
            )
            rank = np.where(rank < 3, rank + 0.5 + far * 2.25, 9)
            ranked += [
                (rank[row], Found("town", "", names[row], lon[row], lat[row])) for row in _best(rank, 9)
            ]
        return [found for _, found in sorted(ranked, key=lambda pair: pair[0])]

    @cached_property
    def _texts(self) -> dict[str, list[list[str]]]:
        frames = {"site": self.study.sites, "customer": self.study.customers}
        return {
            kind: [[folded(text) for text in frame[column].tolist()] for column in ("id", "name")]
            for kind, frame in frames.items()
        }


@cache
def _town_texts() -> list[str]:
    return [folded(name) for name in basemap.towns()[0]]


def _ranks(texts: list[str], wanted: str) -> np.ndarray:
    """0 for the whole text, 1 for its beginning, 2 for a piece, and 3 for no match."""
    return np.array(
        [3 if wanted not in text else 2 - text.startswith(wanted) - (text == wanted) for text in texts]
    )


def _best(rank: np.ndarray, miss: float = 3) -> list[int]:
    rows = np.flatnonzero(rank < miss)
    return rows[np.argsort(rank[rows], kind="stable")][:_MOST_OF_A_KIND].tolist()


def sites_by_trip(view: PlanView, customers: Sequence[str]) -> pd.DataFrame:
    """The `id`, `name`, `open` and longest trip in `hours` of each site that has a way to all these customers."""
    study = view.study
    site = np.flatnonzero(study.available)
    customer = np.flatnonzero(study.customers["id"].isin(customers))
    customer = customer[:: len(customer) // _MOST_CUSTOMERS_TIMED + 1]
    trips = study.travel.between(np.repeat(site, len(customer)), np.tile(customer, len(site)))
    hours = trips.hours.reshape(len(site), len(customer)).max(axis=1, initial=0)
    sites = view.sites.frame.iloc[site][["id", "name", "open"]].assign(hours=hours)
    return sites[np.isfinite(hours)].sort_values("hours", kind="stable")
