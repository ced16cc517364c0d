"""Made-up customers and sites for a region, so that a study can start before the planner has files."""

import math
from typing import Literal

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import cKDTree

from spl_engine.geo import basemap
from spl_engine.geo.hexagons.lattice import UNIT_AREA, Lattice, Outline
from spl_engine.geo.projection import MapProjection
from spl_engine.geo.space import Space
from spl_engine.models import StudySettings
from spl_engine.study.study import Study
from spl_engine.study.tables import Tables

Candidates = Literal["towns", "lattice"]

NOTE_STARTS = {"customers": "The customers are made up: ", "sites": "The sites are made up: "}
_MOST_TOWNS, _FEWEST_TOWNS, _CANDIDATES, _CALLS = 200, 8, 36, 1000
_FEWEST_SITES = 4
_RENT_A_KM = 5  # Of the region's width. At the default costs, about a dozen sites are then worth opening.
_OFFSHORE_KM = 8  # The base map's coast is rough, and leaves many a port at sea.
_FAR_OFF_KM = 700


def standing_in(study: Study) -> list[str]:
    """The tables that the planner has yet to replace with their own."""
    notes = study.tables.notes
    return [table for table, start in NOTE_STARTS.items() if any(note.startswith(start) for note in notes)]


def country_study(name: str, candidates: Candidates = "towns", *, far_off: bool = False) -> Study:
    """With `far_off`, the country's distant islands and territories are in it too."""
    outline = basemap.country(name)
    region = pd.DataFrame({"name": [name], "geometry": [outline if far_off else _heartland(outline)]})
    return region_study(region, candidates).with_settings({"name": name})


def region_study(region: pd.DataFrame, candidates: Candidates = "towns") -> Study:
    shapes = np.asarray(region["geometry"])
    projection = MapProjection.fit(*shapely.get_coordinates(shapes).T)
    area = shapely.union_all(shapely.make_valid(projection.geometry(shapes), method="structure"))
    towns = _towns_in(area, projection)
    if len(towns) >= _FEWEST_TOWNS:
        customers = towns.head(_MOST_TOWNS)
        share = customers["population"].clip(lower=15_000)
        said = f"the {len(customers)} largest towns, which share {_CALLS:,} calls a year by population."
    else:
        customers = pd.concat([towns, _lattice_in(area, projection, 2 * _CANDIDATES)], ignore_index=True)
        share, candidates = pd.Series(1.0, customers.index), "lattice"
        said = f"points spread over the region, which share {_CALLS:,} calls a year evenly."
    sites, where = (
        _spread(customers, math.sqrt(area.area / _CANDIDATES) / 2),
        "large towns that lie well apart",
    )
    if candidates == "lattice" or len(sites) < _FEWEST_SITES:
        sites, where = _lattice_in(area, projection, _CANDIDATES), "the centres of a hexagon lattice"
    demand = np.diff((share.cumsum() * (_CALLS / share.sum())).round(2), prepend=0).round(2)
    rent = float(f"{_RENT_A_KM * math.sqrt(area.area):.1g}")
    notes = (
        NOTE_STARTS["customers"] + said,
        f"{NOTE_STARTS['sites']}they stand at {where}, and each costs {rent:,.0f} a year.",
    )
    tables = Tables(
        _table(customers, "C").assign(demand=demand),
        _table(sites, "S").assign(fixed_cost=rent),
        region=region,
        notes=notes,
    )
    return Study(tables, StudySettings())


def _heartland(country: shapely.MultiPolygon) -> shapely.MultiPolygon:
    """The largest piece, and all that can be reached from it in short hops."""
    pieces = shapely.get_parts(country)
    xy, piece = shapely.get_coordinates(shapely.simplify(pieces, 0.2), return_index=True)
    points, kept = Space(False).embed(xy), np.zeros(len(pieces), dtype=bool)
    sizes = shapely.area(pieces) * np.cos(np.radians(shapely.bounds(pieces)[:, 1::2].mean(axis=1)))
    fresh = np.array([np.argmax(sizes)])
    while len(fresh):
        kept[fresh] = True
        km = cKDTree(points[np.isin(piece, fresh)]).query(points, distance_upper_bound=_FAR_OFF_KM)[0]
        fresh = np.unique(piece[np.isfinite(km) & ~kept[piece]])
    return shapely.multipolygons(pieces[kept])


def _towns_in(area: shapely.Geometry, projection: MapProjection) -> pd.DataFrame:
    """The largest first, with `east` and `north` on the map."""
    extent = shapely.buffer(shapely.box(*area.bounds), _OFFSHORE_KM).bounds
    found = basemap.places(projection, extent, limit=10**6)
    shapely.prepare(area)
    kept = shapely.intersects_xy(area, found.x, found.y)
    near = np.flatnonzero(~kept & shapely.dwithin(area, shapely.points(found.x, found.y), _OFFSHORE_KM))
    ports = shapely.points(found.x[near], found.y[near])
    land = shapely.STRtree(shapely.get_parts(basemap.base_map(projection, extent, "fine").land))
    (port, _), km = land.query_nearest(ports, return_distance=True, all_matches=False)
    kept[near[port]] = (km > 0) & (
        shapely.distance(area, ports[port]) < km + 0.05
    )  # Ours is the nearest shore.
    towns = _placed(found.x, found.y, projection).assign(name=found.names, population=found.population)
    return towns[kept].reset_index(drop=True)


def _lattice_in(area: shapely.Geometry, projection: MapProjection, count: int) -> pd.DataFrame:
    xy, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(area)), return_index=True)
    points, joined, inner = xy @ (1, 1j), ring[1:] == ring[:-1], shapely.point_on_surface(area)
    lattice = Lattice(math.sqrt(area.area / count / UNIT_AREA), origin=complex(inner.x, inner.y))
    centres = lattice.centres(lattice.inside(Outline(points[:-1][joined], points[1:][joined])))
    return _placed(centres.real, centres.imag, projection).assign(name="")


def _placed(east: np.ndarray, north: np.ndarray, projection: MapProjection) -> pd.DataFrame:
    lon, lat = projection.inverse(east, north)
    return pd.DataFrame({"x": lon.round(5), "y": lat.round(5), "east": east, "north": north})


def _spread(towns: pd.DataFrame, apart_km: float) -> pd.DataFrame:
    places = towns[["east", "north"]].to_numpy() @ (1, 1j)
    chosen: list[int] = []
    for row, place in enumerate(places):
        if len(chosen) < _CANDIDATES and (np.abs(places[chosen] - place) >= apart_km).all():
            chosen.append(row)
    return towns.iloc[chosen]


def _table(places: pd.DataFrame, letter: str) -> pd.DataFrame:
    return places[["name", "x", "y"]].assign(id=[f"{letter}{number + 1}" for number in range(len(places))])
