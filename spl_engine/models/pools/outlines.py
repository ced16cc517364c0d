"""A rounded outline around each pool's sites. No two overlap, unless their sites all but coincide."""

from collections.abc import Sequence

import numpy as np
import shapely

from spl_engine.study.study import Study

_MARGIN = 0.03  # Of the study's extent.
_CORNER_STEPS = 6
_LEAST_MARGIN, _SHAKE = 1e-3, 1e-4  # In the study's units, and as a share of the margin.


def pool_outlines(study: Study, members: Sequence[np.ndarray]) -> np.ndarray:
    """A shape for each group of site rows."""
    inputs = (study.site_xy.tobytes(), study.space, tuple(rows.tobytes() for rows in members))
    # The backdrop's outlines and a plan's are asked for by turns.
    kept: dict[object, np.ndarray] = study.tables.memo.get("pool outlines", None, dict)
    if inputs not in kept:
        if len(kept) > 4:
            kept.clear()
        kept[inputs] = shapes = _outlines(study, members)
        return shapes
    return kept[inputs]


def _outlines(study: Study, members: Sequence[np.ndarray]) -> np.ndarray:
    if not members:
        return np.empty(0, dtype=object)
    squeeze = 1.0 if study.planar else max(np.cos(np.radians(study.site_xy[:, 1].mean())), 0.05)
    stretch = np.array([squeeze, 1.0])
    everything = study.space.unwrap(np.vstack([study.site_xy, study.customer_xy])) * stretch
    margin = max(float(np.ptp(everything, axis=0).max()) * _MARGIN, _LEAST_MARGIN)
    sites = everything[: len(study.sites)]
    cells = _nearest_ground(sites, np.concatenate(members), margin)
    shapes = np.empty(len(members), dtype=object)
    for at, rows in enumerate(members):
        points = shapely.multipoints(sites[rows])
        reach = margin if len(rows) > 1 else margin * 0.6
        hull = points.convex_hull.buffer(reach, quad_segs=_CORNER_STEPS)
        own = hull.intersection(shapely.union_all(cells[rows]))
        # Shrinking and growing rounds the corners, and leaves a gap between neighbours.
        rounded = own.buffer(-reach * 0.5).buffer(reach * 0.44, quad_segs=_CORNER_STEPS)
        shapes[at] = rounded.union(points.buffer(margin * 0.05, quad_segs=_CORNER_STEPS))
    shapes = shapely.transform(shapes, lambda xy: xy / stretch)
    return shapes if study.planar else shapely.intersection(shapes, shapely.box(-720, -90, 720, 90))


def _nearest_ground(sites: np.ndarray, shown: np.ndarray, margin: float) -> np.ndarray:
    """By site, the ground that is nearer to it than to any other that is shown."""
    frame = shapely.box(*(sites.min(axis=0) - 2 * margin), *(sites.max(axis=0) + 2 * margin))
    cells = np.full(len(sites), frame, dtype=object)
    if len(shown) > 1:
        # A fixed, tiny shake parts sites that share a spot or lie on a grid.
        shaken = sites[shown] + np.random.default_rng(0).uniform(-1, 1, (len(shown), 2)) * margin * _SHAKE
        diagram = shapely.voronoi_polygons(shapely.multipoints(shaken), extend_to=frame, ordered=True)
        cells[shown] = shapely.make_valid(shapely.get_parts(diagram))
    return cells
