"""Which colour each site, pool and customer wears. It follows from the plan alone, so every map of it agrees."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from spl_engine.views.content import Table
from spl_engine.views.palette import LIGHT, Palette
from spl_engine.views.plan_view import PlanView

SERVICE_STEPS = (0.5, 0.8, 0.9, 0.95)  # The chances of service at which the palette's ramp changes colour.
_NEIGHBOURS = 8
_CLOSE_NEIGHBOURS = 2  # A site gives up the colour that it wore before an edit only to these.


@dataclass(frozen=True, eq=False)
class Colouring:
    """Its arrays hold a colour for each row."""

    view: PlanView
    palette: Palette = LIGHT

    @property
    def by_service(self) -> bool:
        """Colour then stands for the customers' service alone."""
        return self.view.presentation.map.service is not None

    @cached_property
    def sites(self) -> np.ndarray:
        view, ids = self.view, self.view.study.sites["id"]
        colours = np.full(len(ids), self.palette.neutral, dtype=object)
        if self.by_service:
            return colours
        if (pools := view.presentation.map.colour_by) is not None:
            pool = view.sites.frame.get("pool", ids)
            row = pd.Index(pools.frame["id"]).get_indexer(pool.where(pool != "", ids))
            colours[row >= 0] = self.pools(pools)[row[row >= 0]]
        else:
            colours[view.is_open] = self._choices[self._site_numbers(view.is_open, self._before_edits())]
        return colours

    def of_sites(self, ids: pd.Series) -> np.ndarray:
        return self.sites[pd.Index(self.view.study.sites["id"]).get_indexer(ids)]

    def pools(self, table: Table) -> np.ndarray:
        corners = np.nan_to_num(shapely.bounds(table.geometry))
        middles = self.view.study.space.embed((corners[:, :2] + corners[:, 2:]) / 2)
        return self._choices[colours_apart(table.frame["id"].tolist(), middles, len(self._choices))]

    @cached_property
    def chances(self) -> np.ndarray:
        """By customer, its chance of service, or NaN."""
        service, ids = self.view.presentation.map.service, self.view.study.customers["id"]
        if service is None:
            return np.full(len(ids), np.nan)
        return service.chances.reindex(ids).to_numpy(float, na_value=np.nan)

    @cached_property
    def service_steps(self) -> np.ndarray:
        """By customer, its place on the ramp, or -1 where it has no chance of service to show."""
        chance = self.chances
        return np.where(np.isnan(chance), -1, np.searchsorted(SERVICE_STEPS, chance, side="right"))

    @cached_property
    def customers(self) -> np.ndarray:
        if self.by_service:
            return np.array([*self.palette.ramp, self.palette.muted], dtype=object)[self.service_steps]
        return np.array([*self.sites, self.palette.muted], dtype=object)[self.view.main_site]

    @property
    def _choices(self) -> np.ndarray:
        return np.array(self.palette.site_colours, dtype=object)

    def _site_numbers(self, is_open: np.ndarray, worn: Mapping[str, int] | None = None) -> np.ndarray:
        study = self.view.study
        points = study.space.embed(study.site_xy[is_open])
        return colours_apart(study.sites["id"][is_open].tolist(), points, len(self._choices), worn)

    def _before_edits(self) -> dict[str, int]:
        if (base := self.view.edited_from) is None:
            return {}
        return dict(
            zip(
                base.study.sites["id"][base.is_open],
                Colouring(base)._site_numbers(base.is_open).tolist(),
                strict=True,
            )
        )


def colours_apart(
    ids: Sequence[str], points: np.ndarray, count: int, worn: Mapping[str, int] | None = None
) -> np.ndarray:
    """One of `count` colours for each point, which its nearest neighbours don't have.

    Each id has a colour of its own, and gives it up only to a neighbour that has the same. So a site tends to keep
    its colour from plan to plan. Those that have `worn` a colour choose first, and seldom give it up.
    """
    worn = worn or {}
    own = [worn.get(id, zlib.crc32(str(id).encode()) % count) for id in ids]
    if len(ids) < 2:
        return np.array(own, dtype=np.intp)
    near: list[dict[int, int]] = [
        {} for _ in ids
    ]  # Each neighbour's rank by distance, the closer of both ways.
    for row, others in enumerate(KDTree(points).query(points, min(len(ids), _NEIGHBOURS + 1))[1].tolist()):
        for rank, other in enumerate(others):
            if other != row:
                near[row][other] = near[other][row] = min(rank, near[row].get(other, rank))
    order, given = (
        sorted(range(len(ids)), key=lambda row: (ids[row] not in worn, str(ids[row]))),
        [-1] * len(ids),
    )
    for row in order:
        reach = _CLOSE_NEIGHBOURS if ids[row] in worn else _NEIGHBOURS
        if all(given[other] != own[row] or rank > reach for other, rank in near[row].items()):
            given[row] = own[row]
    for row in (row for row in order if given[row] < 0):
        # By colour, the rank of the nearest neighbour that wears it.
        room = {(own[row] + step) % count: np.inf for step in range(count)}
        for other, rank in near[row].items():
            if given[other] >= 0:
                room[given[other]] = min(room[given[other]], rank)
        given[row] = max(room, key=room.__getitem__)
    return np.array(given, dtype=np.intp)


def rows_by_colour(colours: np.ndarray) -> list[tuple[str, np.ndarray]]:
    codes, found = pd.factorize(colours, sort=True)
    return [(colour, np.flatnonzero(codes == code)) for code, colour in enumerate(found)]
