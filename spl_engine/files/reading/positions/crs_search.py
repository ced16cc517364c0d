"""Help in naming a coordinate system: all that there are, and those that would fit."""

from functools import cache

import numpy as np
from pyproj import Proj
from pyproj.aoi import AreaOfInterest
from pyproj.database import CRSInfo, query_crs_info
from pyproj.enums import PJType
from pyproj.exceptions import ProjError

from spl_engine.geo.space import Space
from spl_engine.watching import checkpoint

_NEAR_KM = 400
_USUAL_DATUMS = ("WGS 84 /", "ETRS89 /", "NAD83 /", "OSGB36 /", "RGF93 v1 /", "GDA2020 /")
_MOST_TRIED = 150


@cache
def crs_titles() -> list[str]:
    """`OSGB36 / British National Grid (EPSG:27700)`, for every system in use, the usual ones first."""
    kinds = [PJType.GEOGRAPHIC_2D_CRS, PJType.PROJECTED_CRS]
    titles = (f"{crs.name} (EPSG:{crs.code})" for crs in query_crs_info("EPSG", kinds))
    return sorted(titles, key=lambda title: not title.startswith(_USUAL_DATUMS))


def likely_systems(xy: tuple[float, float], near: np.ndarray, most: int = 3) -> list[str]:
    """The systems that put a file's middle near a known place, the likeliest first. The user still chooses."""
    area = AreaOfInterest(*np.clip([*(near - 1), *(near + 1)], [-180, -90] * 2, [180, 90] * 2))
    local = query_crs_info("EPSG", PJType.PROJECTED_CRS, area_of_interest=area)
    found = {}
    for crs in sorted(local, key=_rarity)[:_MOST_TRIED]:
        checkpoint("Looking for its coordinate system")
        try:
            place = np.array(Proj(f"EPSG:{crs.code}")(*xy, inverse=True))
        except ProjError:
            continue
        if _serves(crs, *place) and (km := float(Space(False).km(place, near))) < _NEAR_KM:
            found[f"EPSG:{crs.code}"] = km > _NEAR_KM / 2
    return sorted(found, key=found.__getitem__)[:most]


def _serves(crs: CRSInfo, lon: float, lat: float) -> bool:
    west, south, east, north = crs.area_of_use.bounds if crs.area_of_use else (-180, -90, 180, 90)
    return south - 1 <= lat <= north + 1 and (lon - west + 1) % 360 <= ((east - west) % 360 or 360) + 2


def _rarity(crs: CRSInfo) -> tuple[bool, float]:
    """Today's datums before older ones, and a country's grid before a single railway's."""
    west, south, east, north = crs.area_of_use.bounds if crs.area_of_use else (0, 0, 0, 0)
    return not crs.name.startswith(_USUAL_DATUMS), -((east - west) % 360 or 360) * (north - south)
