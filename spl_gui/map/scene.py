"""What the layers are built from: the features on show, on one projection and in one theme."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from spl_engine.geo.projection import Bounds, MapProjection
from spl_engine.study.study import Study
from spl_engine.views.map_style.colouring import Colouring
from spl_engine.views.map_style.features import Emphasis, emphasis_of
from spl_engine.views.map_style.ground import Ground
from spl_engine.views.palette import Palette
from spl_engine.views.plan_view import PlanView
from spl_gui.state.features import Features


@dataclass(frozen=True, eq=False)
class Scene:
    features: Features
    projection: MapProjection
    palette: Palette
    model: str  # The chosen one.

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
    def colouring(self) -> Colouring:
        return Colouring(self.view, self.palette)

    @cached_property
    def ground(self) -> Ground:
        has_region = self.study.tables.region is not None
        return Ground.of(self.palette, planar=self.projection.planar, has_region=has_region)

    @cached_property
    def leading(self) -> set[str]:
        """The chosen model's kinds, which are drawn boldly and come first under a click."""
        return self.features.kinds_of(self.model)

    def emphasis(self, kind: str) -> Emphasis:
        return emphasis_of(kind, self.view, self.leading)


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
