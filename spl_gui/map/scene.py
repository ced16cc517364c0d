"""What the layers are built from: the features on show, on one projection."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from spl_engine.geo.projection import Bounds, MapProjection
from spl_engine.study.study import Study
from spl_engine.views.plan_view import PlanView
from spl_gui.state.features import Features

_COLOURS = 8
_NEIGHBOURS = 6
_CLOSE_NEIGHBOURS = 3  # A site gives up its colour only to these.


@dataclass(frozen=True, eq=False)
class Scene:
    features: Features
    projection: MapProjection
    worn: dict[str, int] = field(default_factory=dict)  # Each site's last colour. Scenes hand it on.

    @property
    def view(self) -> PlanView:
        return self.features.view

    @property
    def study(self) -> Study:
        return self.features.view.study

    def project(self, xy: np.ndarray) -> np.ndarray:
        return np.column_stack(self.projection.forward(xy[:, 0], xy[:, 1]))

    @cached_property
    def site_xy(self) -> np.ndarray:
        return self.project(self.study.site_xy)

    @cached_property
    def customer_xy(self) -> np.ndarray:
        return self.project(self.study.customer_xy)

    @cached_property
    def is_open(self) -> np.ndarray:
        frame = self.view.sites.frame
        return frame["open"].to_numpy(bool) if self.view.plan else np.zeros(len(frame), dtype=bool)

    @cached_property
    def site_colour(self) -> np.ndarray:
        """An index into the palette by site. Neighbours differ, and a site tends to keep its own between plans."""
        if "in_time" in self.view.customers.frame:  # Colour then stands for the customers' service alone.
            return np.full(len(self.is_open), -1)
        if self.view.plan is not None and self.view.plan.model == "pools" and "pool" in self.view.sites.frame:
            return self.pool_colour(self.view.sites.frame["pool"])
        ids = self.study.sites["id"].tolist()
        rows = np.array(
            sorted(np.flatnonzero(self.is_open), key=lambda row: ids[row] not in self.worn), dtype=int
        )
        colour, xy = np.arange(len(ids)) % _COLOURS, self.site_xy[rows]
        for place, row in enumerate(rows):
            order = np.argsort(np.hypot(*(xy - xy[place]).T))[1 : 2 * _NEIGHBOURS + 1]
            near = colour[rows[order[order < place]]].tolist()[:_NEIGHBOURS]
            own = self.worn.get(ids[row])
            wishes = (((row if own is None else own) + step) % _COLOURS for step in range(_COLOURS))
            taken = near if own is None else near[:_CLOSE_NEIGHBOURS]
            colour[row] = self.worn[ids[row]] = next(wish for wish in wishes if wish not in taken)
        return colour

    def pool_colour(self, pools: pd.Series) -> np.ndarray:
        """An index into the palette for each of these ids. The study's own pools keep theirs between plans."""
        given, planned = self.study.sites["pool"], self.view.sites.frame.get("pool", ())
        known = pd.unique(pd.Series([*given[given != ""], *planned, *pools], dtype=object))
        return pd.Index(known).get_indexer(pools.astype(object)) % _COLOURS


def projection_for(study: Study) -> MapProjection:
    return MapProjection.fit(*_corners(study).T, planar=study.planar)


def bounds_of(study: Study, projection: MapProjection) -> Bounds:
    """The map rectangle that holds the study."""
    x, y = projection.forward(*_corners(study).T)
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def _corners(study: Study) -> np.ndarray:
    region = study.tables.region
    outline = np.empty((0, 2)) if region is None else shapely.get_coordinates(np.asarray(region["geometry"]))
    return np.vstack([study.customer_xy, study.site_xy, outline[:: len(outline) // 5000 + 1]])
