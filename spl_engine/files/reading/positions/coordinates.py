"""A layer's coordinate system, and its points in WGS 84."""

from functools import lru_cache

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from spl_engine.errors import InputError, listed
from spl_engine.files.reading.doubts import warn
from spl_engine.files.reading.figures.units import unit_in
from spl_engine.files.reading.problems import Question, quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.study.settings import PLANAR

WGS84 = "EPSG:4326"
_EXAMPLES = ("EPSG:27700", PLANAR)
_SAME_UNIT = 1e-4  # The feet of different surveys are all just called feet.
_AREA_MARGIN = 10  # Degrees. National grids are often used a little beyond their stated area.


@lru_cache(maxsize=32)
def crs_named(name: str) -> CRS | None:
    """None for a name that PROJ doesn't know, or a system that has no place on Earth."""
    try:
        crs = CRS.from_user_input(f"EPSG:{name}" if name.strip().isdigit() else name)
    except ProjError:
        return None
    return crs if crs.is_geographic or crs.is_projected else None


def crs_title(name: str) -> str:
    crs = None if name == PLANAR else crs_named(name)
    return name if crs is None else f"{crs.name} ({name})" if len(name) < 16 else crs.name


def placed(reading: Reading, xy: np.ndarray, owner: np.ndarray, in_degrees: bool = False) -> np.ndarray:
    """Points in WGS 84, or as they are on a plane. `owner` gives each one's row, `in_degrees` the header's word.

    Longitudes may still run past 180.
    """
    if reading.source.swap_axes:
        xy = xy[:, ::-1]
    reading.middle = tuple(np.median(xy[:: max(len(xy) // 1000, 1)], axis=0).tolist())
    reading.crs = name = _crs_of(reading, xy, in_degrees)
    if name == PLANAR:
        return _in_grid_unit(reading, xy, 1)
    crs = crs_named(name)
    assert crs is not None
    if crs.is_projected:
        xy = _in_grid_unit(reading, xy, crs.axis_info[0].unit_conversion_factor / 1000)
    if crs.is_geographic:
        xy = _checked_degrees(reading, xy, owner)
    if name == WGS84 or crs.equals(WGS84, ignore_axis_order=True):
        return xy
    if crs.is_projected and _are_degrees(xy).all():
        warn(
            reading,
            "crs",
            f"its coordinates look like degrees, but were read as {crs_title(name)}. Check its `crs`.",
        )
    try:
        given = xy.T.tolist() if len(xy) == 1 else xy.T
        degrees = np.column_stack(_transformer(name).transform(*given))
    except ProjError:
        raise Question(
            f"{reading.label}: {crs_title(name)} can't be put on a map.", "crs", _EXAMPLES
        ) from None
    _refuse(
        reading,
        xy,
        owner,
        ~np.isfinite(degrees).all(axis=1),
        f"no place in {crs_title(name)}. Correct it, or its `crs`",
    )
    _check_area(reading, crs, degrees)
    return degrees


def _in_grid_unit(reading: Reading, xy: np.ndarray, grid_km: float) -> np.ndarray:
    """`x (m)` on a plane of km, or `Easting (km)` on a grid of metres. One axis may speak for both."""
    if not {"x", "y"} <= reading.columns.keys():
        return xy
    names = reading.columns["x"], reading.columns["y"]
    x, y = (unit_in(reading.unit_row.get(name, ""), "km") or unit_in(name, "km") for name in names)
    if (either := x or y) is None:
        return xy
    units = [x or either, y or either]
    factors = np.array([unit.factor / grid_km for unit in units])
    if np.allclose(factors, 1, rtol=_SAME_UNIT):
        return xy
    stated = listed(list(dict.fromkeys(unit.name for unit in units)))
    reading.note(f"Read {listed([quoted(name) for name in names])} as {stated}, as the file states.")
    return xy * (factors[::-1] if reading.source.swap_axes else factors)


@lru_cache(maxsize=8)
def _transformer(name: str) -> Transformer:
    return Transformer.from_crs(crs_named(name), WGS84, always_xy=True)


def _are_degrees(xy: np.ndarray) -> np.ndarray:
    return (xy[:, 0] >= -360) & (xy[:, 0] <= 360) & (np.abs(xy[:, 1]) <= 90)


def _crs_of(reading: Reading, xy: np.ndarray, in_degrees: bool) -> str:
    sheet, label = reading.sheet, reading.label
    given, of_study = _known(reading.source.crs, reading), _known(reading.context.crs, reading, of_study=True)
    fitting = _are_degrees(xy) | (_are_degrees(xy[:, ::-1]) & (np.abs(xy[:, 1]) <= 180))
    # A header that says degrees is believed until most rows gainsay it; the others are then refused by row.
    degrees = fitting.mean() >= 0.5 if in_degrees or sheet.crs else fitting.mean() >= 0.9
    stated = sheet.crs if sheet.crs and crs_named(sheet.crs) else None
    first = xy[np.argmin(fitting)]
    found = f"its coordinates, such as ({first[0]:.10g}, {first[1]:.10g}), are not degrees"
    if given:
        if not degrees and len(xy) > 1 and _is_geographic(given):
            raise Question(f"{label}: {found}, so {given} is not its coordinate system.", "crs", _EXAMPLES)
        return given
    if stated and (degrees or not _is_geographic(stated)):
        if of_study == PLANAR and not sheet.crs_implied:
            raise InputError(
                f"{label} is in {crs_title(stated)}, but the study is planar. Take out the study's crs, or give "
                f'this layer crs = "planar" too if its coordinates are km.'
            )
        return PLANAR if of_study == PLANAR else stated
    if of_study == PLANAR or (of_study and degrees == _is_geographic(of_study)):
        if stated and not sheet.crs_implied:
            reading.note(f"It claims {crs_title(stated)}, but {found}. They were read as {of_study}.")
        return of_study
    if degrees and of_study and not in_degrees:
        return of_study
    if degrees:
        if of_study or not in_degrees:
            reading.note(
                f"Assumed WGS 84 longitude and latitude ({WGS84}), since it states no coordinate system."
            )
        return WGS84
    if in_degrees and len(xy) == 1:
        return WGS84
    claim = (
        f"claims {crs_title(stated)}, but"
        if stated and not sheet.crs_implied
        else "states no coordinate system, and"
    )
    raise Question(
        f'{label} {claim} {found}. Say which coordinate system (CRS) they are in, or "planar" for plain km.',
        "crs",
        _EXAMPLES,
    )


def _known(name: str | None, reading: Reading, of_study: bool = False) -> str | None:
    if not name or name.strip().lower() == PLANAR:
        return PLANAR if name else None
    if crs_named(name) is None:
        text = f'crs is "{name}", which is no coordinate system that we know. Give a code such as EPSG:4326.'
        raise InputError(text) if of_study else Question(f"{reading.label}: {text}", "crs", _EXAMPLES)
    return name


def _is_geographic(name: str) -> bool:
    crs = None if name == PLANAR else crs_named(name)
    return crs is not None and crs.is_geographic


def _checked_degrees(reading: Reading, xy: np.ndarray, owner: np.ndarray) -> np.ndarray:
    wrong, as_swapped = ~_are_degrees(xy), _are_degrees(xy[:, ::-1])
    if reading.sheet.shapes is None:
        wrong |= xy[:, 0] < -180  # A GIS may draw on past -180, but nobody types that.
    swappable = reading.source.swap_axes is None and as_swapped.all()
    if swappable and wrong.mean() >= 0.25 and wrong.sum() >= min(len(xy), 2) and np.abs(xy[:, 1]).max() > 95:
        warn(
            reading,
            "swapped_axes",
            "its latitudes run past 90, so longitude and latitude must be swapped. They were read "
            "the other way round. Check the map.",
        )
        return xy[:, ::-1]
    hint = ", or see whether the two are swapped" if as_swapped[wrong].any() else ""
    _refuse(
        reading,
        xy,
        owner,
        wrong,
        f"no longitude and latitude (which run from -180 to 360, and from -90 to 90). Correct it{hint}",
    )
    return xy


def _refuse(reading: Reading, xy: np.ndarray, owner: np.ndarray, wrong: np.ndarray, what: str) -> None:
    if wrong.any():
        point = np.full(len(reading.sheet), -1)
        point[owner[wrong]] = np.flatnonzero(wrong)
        reading.refuse(
            point >= 0,
            lambda row: f"the position ({xy[point[row], 0]:.10g}, {xy[point[row], 1]:.10g}) is {what}.",
        )


def _check_area(reading: Reading, crs: CRS, degrees: np.ndarray) -> None:
    if crs.area_of_use is None:
        return
    west, south, east, north = crs.area_of_use.bounds
    span = (east - west) % 360 or 360
    inside = (degrees[:, 0] - west + _AREA_MARGIN) % 360 <= span + 2 * _AREA_MARGIN
    inside &= (degrees[:, 1] >= south - _AREA_MARGIN) & (degrees[:, 1] <= north + _AREA_MARGIN)
    if inside.mean() < 0.5:
        warn(reading, "crs", f"it lies far outside the area that {crs.name} is meant for. Check its `crs`.")
