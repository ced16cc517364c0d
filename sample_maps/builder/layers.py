"""A sample's layers: real towns and outlines, with demand and costs that are made up from a seed."""

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

PART_COLUMNS = ["id", "name", "value", "lead_time_days", "share"]
_GEOD = pyproj.Geod(ellps="WGS84")


@dataclass
class Sample:
    customers: gpd.GeoDataFrame
    sites: gpd.GeoDataFrame
    region: gpd.GeoDataFrame
    parts: pd.DataFrame
    demand: pd.DataFrame | None = None
    crs: str = "EPSG:4326"  # of the two shapefiles

    def write(self, folder: Path) -> None:
        """Write the layers. study.toml and README.md are not built, and stay as they are."""
        folder.mkdir(exist_ok=True)
        for name, points in {"customers": self.customers, "sites": self.sites}.items():
            # A fixed date keeps a rebuild the same to the byte.
            points.to_crs(self.crs).to_file(
                folder / f"{name}.shp", RESIZE="YES", DBF_DATE_LAST_UPDATE="2026-01-01"
            )
        self.region.to_file(folder / "region.geojson", RFC7946="YES", COORDINATE_PRECISION=3)
        for name, table in {"parts": self.parts, "demand": self.demand}.items():
            if table is not None:
                table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")


def region(provinces: gpd.GeoDataFrame, pool_of: dict[str, str], tolerance: float) -> gpd.GeoDataFrame:
    """Provinces with their pools, simplified by `tolerance` degrees so that neighbours still meet."""
    frame = provinces[provinces["name"].isin(pool_of)][["name", "geometry"]].copy()
    frame = frame.dissolve("name").explode().reset_index()
    size = pd.Series(shapely.area(frame.geometry.to_numpy()))
    islet = (size < 20 * tolerance**2) & (size < size.groupby(frame["name"]).transform("max"))
    frame = frame[~islet].dissolve("name").reset_index()
    simple = shapely.coverage_simplify(frame.geometry.to_numpy(), tolerance)
    frame.geometry = shapely.set_precision(shapely.make_valid(simple, method="structure"), 0.001)
    return frame.assign(pool=frame["name"].map(pool_of))[["name", "pool", "geometry"]]


def km_from(town: pd.Series, towns: pd.DataFrame) -> np.ndarray:
    lon, lat = np.full(len(towns), town["lon"]), np.full(len(towns), town["lat"])
    return _GEOD.inv(lon, lat, towns["lon"].to_numpy(), towns["lat"].to_numpy())[2] / 1000


def km_to_nearest(towns: pd.DataFrame, depots: pd.DataFrame) -> np.ndarray:
    return np.min([km_from(depot, towns) for _, depot in depots.iterrows()], axis=0)


def spaced(towns: pd.DataFrame, count: int, km: float) -> pd.DataFrame:
    """The largest towns that lie `km` apart, which leaves out a city's districts and suburbs."""
    free, chosen = np.ones(len(towns), dtype=bool), []
    while len(chosen) < count:
        chosen.append(int(np.flatnonzero(free)[0]))
        free &= km_from(towns.iloc[chosen[-1]], towns) > km
    return towns.iloc[chosen].reset_index(drop=True)


def spread(towns: pd.DataFrame, count: int, reach_km: float) -> pd.DataFrame:
    """Candidates: large towns far from each other, and enough that all towns are within `reach_km`."""
    nearest, chosen = np.full(len(towns), 1e4), []
    size = towns["population"].to_numpy()
    while len(chosen) < count:
        score = nearest * size**0.5
        if nearest.max() > reach_km and len(chosen) > count // 2:
            # The largest town near the most remote one, so that no depot stands at a dead end.
            score = size * (km_from(towns.iloc[int(nearest.argmax())], towns) < 0.6 * reach_km)
        chosen.append(int(score.argmax()))
        nearest = np.minimum(nearest, km_from(towns.iloc[chosen[-1]], towns))
    if nearest.max() > reach_km:
        raise ValueError(f"{count} candidates leave a town {nearest.max():.0f} km away.")
    return towns.iloc[sorted(chosen)].reset_index(drop=True)


def sites(
    towns: pd.DataFrame, ids: list[str], area: gpd.GeoDataFrame, rent: float, rng: np.random.Generator
) -> gpd.GeoDataFrame:
    """A site in each town, dearer in the larger ones, in the pool of its part of the region."""
    size = (towns["population"] / towns["population"].median()) ** 0.12
    cost = np.round(rent * size * rng.uniform(0.85, 1.15, len(towns)), -2).astype(int)
    points = _points(towns)
    part = shapely.STRtree(area.geometry.to_numpy()).nearest(np.asarray(points))
    columns = {"id": ids, "name": towns["name"], "fixed_cost": cost, "pool": area["pool"].to_numpy()[part]}
    return gpd.GeoDataFrame(columns, geometry=points)


def customers(
    towns: pd.DataFrame, depots: pd.DataFrame, calls: float, gold_km: float, rng: np.random.Generator
) -> gpd.GeoDataFrame:
    """A customer in each town, with about `calls` a year in all.

    Gold contracts are sold more often in large towns, and only within `gold_km` of a candidate.
    """
    weight = towns["population"].to_numpy() ** 0.55 * rng.lognormal(0, 0.35, len(towns))
    chance = 0.03 + 0.6 * towns["population"].rank(pct=True).to_numpy() ** 6
    gold = (rng.random(len(towns)) < chance) & (km_to_nearest(towns, depots) <= gold_km)
    columns = {
        "id": numbered("C", len(towns)),
        "name": towns["name"].to_numpy(),
        "demand": np.maximum(np.round(calls * weight / weight.sum(), 1), 0.1),
        "class": np.where(gold, "gold", "standard"),
    }
    return gpd.GeoDataFrame(columns, geometry=_points(towns))


def contract_customers(
    towns: pd.DataFrame, depots: pd.DataFrame, machines: np.ndarray, gold_km: float, rng: np.random.Generator
) -> gpd.GeoDataFrame:
    """A customer in each town. The more machines, the likelier a quick contract.

    Gold is sold only where two candidates are within `gold_km`, so that no customer dictates a site.
    """
    need = pd.Series(machines * rng.lognormal(0, 0.8, len(towns))).rank(pct=True)
    choices = np.sum([km_from(depot, towns) <= gold_km for _, depot in depots.iterrows()], axis=0)
    columns = {
        "id": numbered("C", len(towns)),
        "name": towns["name"].to_numpy(),
        "class": np.select([(need > 0.8) & (choices >= 2), need > 0.35], ["gold", "silver"], "next_day"),
        "machines": machines,
    }
    return gpd.GeoDataFrame(columns, geometry=_points(towns))


def demand_matrix(clients: gpd.GeoDataFrame, parts: pd.DataFrame, rates: np.ndarray) -> pd.DataFrame:
    """A row per customer and a column per part. Two digits and empty cells keep the file small."""
    cells = pd.DataFrame(rates, columns=parts["id"]).map(
        lambda rate: np.format_float_positional(rate, 2, fractional=False, trim="-") if rate else ""
    )
    return pd.concat([clients["id"].rename("customer"), cells.sort_index(axis=1)], axis=1)


def demand_by_part(clients: gpd.GeoDataFrame, parts: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """A row per customer and a column per part: each has its own mix, and not all use every part."""
    mix = parts["share"].to_numpy() * rng.gamma(3, size=(len(clients), len(parts)))
    mix[:, 1:] *= rng.random((len(clients), len(parts) - 1)) < 0.8
    rates = np.round(clients["demand"].to_numpy()[:, None] * mix / mix.sum(axis=1, keepdims=True), 2)
    return pd.DataFrame({"customer": clients["id"], **dict(zip(parts["id"], rates.T, strict=True))})


def numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number:0{len(str(count))}}" for number in range(1, count + 1)]


def _points(towns: pd.DataFrame) -> gpd.array.GeometryArray:
    return gpd.points_from_xy(towns["lon"], towns["lat"], crs=4326)
