"""Help in naming a coordinate system: all that there are, and those that would fit."""

from functools import cache

import numpy as np
from pyproj import Proj
from pyproj.aoi import AreaOfInterest
from pyproj.database import query_crs_info
from pyproj.enums import PJType
from pyproj.exceptions import ProjError

from spl_engine.geo.space import Space
from spl_engine.watching import checkpoint

_NEAR_KM = 300
_ALIKE_KM = 25
_MOST_TRIED = 80


@cache
def crs_titles() -> list[str]:
    """`OSGB36 / British National Grid (EPSG:27700)`, for every system in use."""
    kinds = [PJType.GEOGRAPHIC_2D_CRS, PJType.PROJECTED_CRS]
    return [f"{crs.name} (EPSG:{crs.code})" for crs in query_crs_info("EPSG", kinds)]


def likely_systems(xy: tuple[float, float], near: np.ndarray, most: int = 3) -> list[str]:
    """The systems that put a file's middle near a known place, the nearest first. The user still chooses."""
    area = AreaOfInterest(*np.clip([*(near - 1), *(near + 1)], [-180, -90] * 2, [180, 90] * 2))
    local = query_crs_info("EPSG", PJType.PROJECTED_CRS, area_of_interest=area)
    local.sort(key=lambda crs: crs.area_of_use.east - crs.area_of_use.west if crs.area_of_use else 360)
    found = {}
    for code, name in [("3857", ""), *((crs.code, crs.name) for crs in local[:_MOST_TRIED])]:
        checkpoint("Looking for its coordinate system")
        try:
            place = np.array(Proj(f"EPSG:{code}")(*xy, inverse=True))
        except ProjError:
            continue
        if np.isfinite(place).all() and (km := float(Space(False).km(place, near))) < _NEAR_KM:
            found[f"EPSG:{code}"] = (
                km // _ALIKE_KM,
                not name.startswith(("ETRS89 /", "WGS 84 /", "NAD83 /")),
            )
    return sorted(found, key=found.__getitem__)[:most]
