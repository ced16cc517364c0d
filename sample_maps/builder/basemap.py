"""Write the offline base map, in the form that spl_engine.geo.basemap reads."""

from pathlib import Path

import numpy as np
import shapely

from sample_maps.builder import sources
from spl_engine.geo.basemap import STEPS_PER_DEGREE

# Natural Earth's scale, and the simplification in degrees of the state borders.
LEVELS = {"coarse": ("110m", None), "medium": ("50m", 0.03), "fine": ("10m", 0.006)}
# A country with more provinces than this is drawn by its regions, where it has them.
MOST_PROVINCES = 60


def build(source: Path, target: Path) -> None:
    target.mkdir(parents=True, exist_ok=True)
    states = np.concatenate([_state_borders(source, code) for code in sources.province_codes(source)])
    lakes = shapely.make_valid(sources.lakes(source).geometry.to_numpy(), method="structure")
    for level, (scale, tolerance) in LEVELS.items():
        countries = sources.countries(source, scale)
        shapes = countries.geometry.to_numpy()
        land, owner = _polygons(shapes)
        state_lines = states[:0] if tolerance is None else shapely.simplify(states, tolerance)
        shown_lakes = lakes[shapely.area(lakes) > 1] if level == "coarse" else lakes
        if level == "fine":
            shown_lakes = _rounded(shown_lakes)
        np.savez_compressed(
            target / f"{level}.npz",
            names=np.array(countries["name"], dtype=str),
            land_owner=owner.astype(np.int16),
            **_packed("land", land),
            **_packed("lakes", _polygons(shown_lakes)[0]),
            **_packed("borders", _shared_edges(shapes, np.arange(len(shapes)))),
            **_packed("states", state_lines),
        )
    towns = sources.places(15000)
    np.savez_compressed(
        target / "places.npz",
        names=np.frombuffer("\n".join(towns["name"]).encode(), dtype=np.uint8),
        position=np.rint(towns[["lon", "lat"]].to_numpy().T * STEPS_PER_DEGREE).astype(np.int32),
        population=towns["population"].to_numpy(np.int32),
    )


def _polygons(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Single polygons that stay valid on the stored grid, and the shape that each came from."""
    parts, owner = shapely.get_parts(shapely.set_precision(shapes, 1 / STEPS_PER_DEGREE), return_index=True)
    keep = shapely.area(parts) > 0
    return parts[keep], owner[keep]


def _rounded(lakes: np.ndarray) -> np.ndarray:
    """The lakes come on a coarse grid, whose corners would show close up: cut each corner off."""

    def cut(ring: shapely.LinearRing) -> np.ndarray:
        points = shapely.get_coordinates(ring)
        start, end = points[:-1], points[1:]
        return np.stack([0.75 * start + 0.25 * end, 0.25 * start + 0.75 * end], axis=1).reshape(-1, 2)

    shapes = [
        shapely.Polygon(cut(lake.exterior), [cut(hole) for hole in lake.interiors])
        for lake in _polygons(lakes)[0]
    ]
    return shapely.make_valid(shapes, method="structure", keep_collapsed=False)


def _state_borders(source: Path, code: str) -> np.ndarray:
    frame = sources.provinces(source, code)
    groups = np.arange(len(frame))
    if len(frame) > MOST_PROVINCES and "region" in frame and frame["region"].notna().mean() > 0.9:
        groups = frame["region"].factorize()[0]
    return _shared_edges(frame.geometry.to_numpy(), groups)


def _shared_edges(shapes: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """The lines along which shapes of different groups meet."""
    polygons, shape_of = shapely.get_parts(shapes, return_index=True)
    rings, polygon_of = shapely.get_rings(polygons, return_index=True)
    points, ring_of = shapely.get_coordinates(rings, return_index=True)
    ends = np.round(points[:, 0], 3) + 1j * np.round(points[:, 1], 3)
    within = (ring_of[:-1] == ring_of[1:]) & (ends[:-1] != ends[1:]) & (np.abs(np.diff(ends)) < 180)
    edges = np.sort(np.c_[ends[:-1], ends[1:]][within], axis=1)
    group = groups[shape_of[polygon_of[ring_of[:-1][within]]]]
    order = np.lexsort((edges[:, 1], edges[:, 0]))
    edges, group = edges[order], group[order]
    shared = edges[1:][(edges[1:] == edges[:-1]).all(axis=1) & (group[1:] != group[:-1])]
    if not len(shared):
        return np.empty(0, dtype=object)
    lines = shapely.linestrings(np.stack([shared.real, shared.imag], axis=-1))
    return shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines)))


def _packed(layer: str, shapes: np.ndarray) -> dict[str, np.ndarray]:
    if not len(shapes):
        return {}
    _, points, offsets = shapely.to_ragged_array(shapes)
    steps = np.diff(np.rint(points.T * STEPS_PER_DEGREE).astype(np.int32), prepend=np.int32(0))
    return {f"{layer}_steps": np.ascontiguousarray(steps)} | {
        f"{layer}_offsets{depth}": offset.astype(np.int32) for depth, offset in enumerate(offsets)
    }
