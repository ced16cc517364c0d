"""Where each row is: from its shape, a pair of columns, WKT, both coordinates in one cell, or its address."""

import numpy as np
import shapely

from spl_engine.errors import InputError, counted, listed
from spl_engine.files.reading.figures.figure_columns import settle
from spl_engine.files.reading.figures.numbers import NOTHING, UNKNOWN, parse_numbers
from spl_engine.files.reading.layout.header_words import key_of
from spl_engine.files.reading.layout.matching import WKT
from spl_engine.files.reading.layout.spellings import POSITION_FIELDS
from spl_engine.files.reading.positions.address_points import place_by_address, take_address_columns
from spl_engine.files.reading.positions.angles import parse_angle, split_pair
from spl_engine.files.reading.positions.coordinates import crs_named, placed
from spl_engine.files.reading.positions.split_angles import joined_angle
from spl_engine.files.reading.positions.wkt import shapes_from_wkt
from spl_engine.files.reading.problems import Question, quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import objects, texts_of
from spl_engine.geo.outlines import cut_at_antimeridian
from spl_engine.study.settings import PLANAR

_EAST_IS_O = ("lang", "laeng", "lengte")  # Ost and oost, in German and Dutch headers.


def read_points(reading: Reading) -> None:
    """Give the rows `x` and `y`, and skip those that have no position."""
    address = take_address_columns(reading)
    if address and not _has_coordinates(reading):
        xy = np.full((len(reading.sheet), 2), np.nan)
    else:
        xy = _from_coordinates(reading)
    if address and np.isnan(xy).any():
        xy = place_by_address(reading, address, xy)
    missing = np.isnan(xy).any(axis=1)
    if missing.all():
        raise InputError(
            f"{reading.label}: no row has a position, so the {reading.table} layer is empty. Add them."
        )
    reading.remember_skipped(missing)
    reading.skip(missing, "with no position")
    reading.values |= {"x": xy[~missing, 0], "y": xy[~missing, 1]}


def _has_coordinates(reading: Reading) -> bool:
    """Half a pair is asked about, unless the user has named a column of the address."""
    if _pair_of_fields(reading) or "position" in reading.columns or reading.sheet.holds != "rows":
        return True
    is_told = any(reading.source.columns.get(field) for field in ("postcode", "town"))
    return not is_told and any(field in reading.columns for field in POSITION_FIELDS)


def _from_coordinates(reading: Reading) -> np.ndarray:
    """NaN for a row that has none."""
    pair = _pair_of_fields(reading)
    if pair or "position" in reading.columns:
        unused = set(POSITION_FIELDS) - set(pair or ["position"])
        reading.columns = {field: name for field, name in reading.columns.items() if field not in unused}
    in_degrees = bool(pair and pair[0] == "lon")
    if pair:
        xy = np.column_stack([_coordinate(reading, field, axis) for axis, field in enumerate(pair)])
    elif "position" in reading.columns and not any(
        WKT.match(cell) for cell in texts_of(reading.cells("position")[:200])
    ):
        xy, in_degrees = _from_one_cell(reading), key_of(reading.columns["position"]) != "xy"
    else:
        xy = _centroids(reading, _shapes(reading))
    rows, points = np.flatnonzero(~np.isnan(xy).any(axis=1)), np.full(xy.shape, np.nan)
    if len(rows):
        x, y = placed(reading, xy[rows], rows, in_degrees).T
        if reading.crs != PLANAR and (count := int((x > 180).sum())):
            reading.note(
                f"Read {counted(count, 'longitude')} past 180 on the scale of 0 to 360, where 350 is 10 west."
            )
        points[rows] = np.column_stack([x if reading.crs == PLANAR else _wrapped(x), y])
    return points


def read_shapes(reading: Reading, dimension: int) -> None:
    """Give the rows a `geometry` of lines (1) or polygons (2), and skip those that have none."""
    shapes, noun = _shapes(reading), ("line", "polygon")[dimension - 1]
    for row in np.flatnonzero(shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION):
        parts = shapely.get_parts(shapely.get_parts(shapes[row]))
        join = shapely.multilinestrings if dimension == 1 else shapely.multipolygons
        parts = parts[shapely.get_dimensions(parts) == dimension]
        shapes[row] = join(parts) if len(parts) else None
    unfit = (shapely.get_dimensions(shapes) != dimension) | shapely.is_empty(shapes)
    if unfit.all():
        raise InputError(f"{reading.label} has no {noun}s, which the {reading.table} layer is made of.")
    reading.skip(unfit, f"with no {noun}")
    shapes = shapes[~unfit]
    xy, owner = shapely.get_coordinates(shapes, return_index=True)
    moved = placed(reading, xy, owner)
    if reading.crs != PLANAR and dimension == 1:
        moved = np.column_stack([_wrapped(moved[:, 0]), moved[:, 1]])
    if not np.array_equal(moved, xy):
        shapes = shapely.set_coordinates(shapes.copy(), moved)
    if reading.crs != PLANAR and dimension == 2:
        joined = _joined_across_180(shapes, whole=False)
        reading.remark(
            shapely.bounds(joined)[:, 2] != shapely.bounds(shapes)[:, 2],
            "Took an edge of over 180° of longitude to go the short way, across the antimeridian",
            "It crosses the antimeridian.",
        )
        shapes = cut_at_antimeridian(joined)
    reading.values["geometry"] = shapes


def _wrapped(lon: np.ndarray) -> np.ndarray:
    return np.where(np.abs(lon) > 180, np.round((lon + 180) % 360 - 180, 12), lon)


def _pair_of_fields(reading: Reading) -> tuple[str, str] | None:
    pairs = [("lon", "lat"), ("x", "y"), ("lon", "y"), ("x", "lat")]
    crs = reading.source.crs or reading.context.crs
    if crs and not getattr(crs_named(crs), "is_geographic", False):
        pairs.insert(0, ("x", "y"))
    return next((pair for pair in pairs if set(pair) <= reading.columns.keys()), None)


def _shapes(reading: Reading) -> np.ndarray:
    if "position" in reading.columns:
        return shapes_from_wkt(reading)
    if reading.sheet.shapes is not None:
        return reading.sheet.shapes.copy()
    names = list(reading.sheet.columns)
    points = reading.table not in ("region", "roads")
    nor = ", nor for a postcode or a town" * (points and reading.table != "postcodes")
    raise Question(
        f"{reading.label} has no {'columns for the position (lon and lat, or x and y)' if points else 'shapes'}"
        f"{nor}. Its columns are {listed([quoted(name) for name in names], most=14)}.",
        "columns.position" if not points else "columns.lat" if "lon" in reading.columns else "columns.lon",
        [],
    )


def _centroids(reading: Reading, shapes: np.ndarray) -> np.ndarray:
    shapes[shapely.is_empty(shapes)] = None
    spread = shapely.get_type_id(shapes) > 0
    if spread.any():
        crs = crs_named(reading.source.crs or reading.sheet.crs or reading.context.crs or "EPSG:4326")
        wide = shapes[spread]
        shapes[spread] = shapely.centroid(
            _joined_across_180(wide, whole=True) if crs and crs.is_geographic else wide
        )
        reading.note(f"Placed {counted(int(spread.sum()), 'shape')} other than a point at the centroid.")
    return np.column_stack([shapely.get_x(shapes), shapely.get_y(shapes)])


def _joined_across_180(shapes: np.ndarray, whole: bool) -> np.ndarray:
    """Carry on past 180 where a shape jumps there. Unless `whole`, one that is already cut there stays so."""
    shapes = shapes.copy()
    west, _, east, _ = shapely.bounds(shapes).T
    for row in np.flatnonzero((east - west > 180) & (west >= -180) & (east <= 180)):
        xy = shapely.get_coordinates(shapes[row])
        turned = np.column_stack([xy[:, 0] % 360, xy[:, 1]])
        parts = shapely.get_parts(shapes[row])
        lines = np.concatenate([shapely.get_rings(parts), parts[shapely.get_dimensions(parts) == 1]])
        points, line = shapely.get_coordinates(lines, return_index=True)
        steps, steps_if_turned = (
            np.abs(np.diff(lon))[np.diff(line) == 0] for lon in (points[:, 0], points[:, 0] % 360)
        )
        is_narrow = 0 < np.ptp(turned[:, 0]) < 180
        jumps = (
            (steps > 180).any()
            and (is_narrow or (steps[steps > 180] < 360).any())
            and (steps_if_turned < 180).all()
        )
        if jumps or (whole and is_narrow):
            shapes[row] = shapely.set_coordinates(shapes[row : row + 1].copy(), turned)[0]
    return shapes


def _coordinate(reading: Reading, field: str, axis: int) -> np.ndarray:
    name, cells = reading.columns[field], reading.cells(field)
    numbers = parse_numbers(cells)
    crs = reading.source.crs or reading.context.crs
    if not crs or field in ("lon", "lat") or getattr(crs_named(crs), "is_geographic", False):
        numbers.unsure = {}  # 51,507 can only be degrees.
    settle(reading, field, numbers, set())
    rows = np.flatnonzero(numbers.bad | numbers.percent)
    sides = np.full(len(cells), "", dtype=object)
    numbers.values[rows], sides[rows] = _angles(texts_of(cells[rows]))
    reading.refuse(
        (numbers.bad | numbers.percent) & np.isnan(numbers.values),
        lambda row: (
            f"{name} is {quoted(cells[row])}, which is not a coordinate, such as 51.5 or 51°30'N. Correct it."
        ),
        name,
    )
    if not reading.source.swap_axes:
        reading.refuse(
            np.isin(sides, ("n", "s") if axis == 0 else ("e", "w", "o")),
            lambda row: (
                f"{name} is {quoted(cells[row])}, which is a {('latitude', 'longitude')[axis]}. "
                "The two seem swapped: put each in its own column."
            ),
            name,
        )
    degrees = _with_o_settled(reading, name, numbers.values, sides)
    return joined_angle(reading, degrees, axis) if field in ("lon", "lat") else degrees


def _angles(texts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    angles = [parse_angle(text) for text in texts]
    degrees = np.array([angle.degrees if angle else np.nan for angle in angles])
    return degrees, objects([angle.side if angle else "" for angle in angles])


def _with_o_settled(reading: Reading, name: str, degrees: np.ndarray, sides: np.ndarray) -> np.ndarray:
    typed_o = sides == "o"
    if not typed_o.any() or (sides == "w").any() or any(word in key_of(name) for word in _EAST_IS_O):
        return degrees
    if not (sides == "e").any() and key_of(name) != "longitud":
        reason = f'{name} has the letter O, which is east in German but west in French. Write "E" or "W".'
        reading.refuse(typed_o, lambda _: reason, name)
    return np.where(typed_o, -np.abs(degrees), degrees)


def _from_one_cell(reading: Reading) -> np.ndarray:
    name, cells = reading.columns["position"], texts_of(reading.cells("position"))
    halves = np.array([split_pair(cell) or ("", "") for cell in cells], dtype=object)
    xy, sides = np.empty(halves.shape), np.empty(halves.shape, dtype=object)
    for axis in (0, 1):
        degrees, sides[:, axis] = _angles(halves[:, axis])
        xy[:, axis] = np.where(np.isnan(degrees), parse_numbers(halves[:, axis]).values, degrees)
    filled = np.array([cell.lower() not in NOTHING | UNKNOWN for cell in cells])
    northerly = np.isin(sides, ("n", "s"))
    reading.refuse(
        filled & (np.isnan(xy).any(axis=1) | northerly.all(axis=1)),
        lambda row: (
            f"{name} is {quoted(cells[row])}, which is not a position, such as 51.5, -0.12. Correct it."
        ),
        name,
    )
    key = key_of(name)
    stated = key.startswith(("lon", "lng", "lat", "xy"))
    latitude_first = key.startswith("lat") if stated else not (np.abs(xy[:, 0]) > 90).any()
    lettered = northerly.any(axis=1)
    if not stated and (filled & ~lettered).any():
        first = "latitude" if latitude_first else "longitude"
        reading.note(
            f'Assumed that "{name}" gives the {first} first. If the map looks wrong, set `swap_axes`.'
        )
    turn = np.where(lettered, northerly[:, 0], latitude_first)
    xy[turn], sides[turn] = xy[turn, ::-1], sides[turn, ::-1]
    return np.column_stack([_with_o_settled(reading, name, xy[:, 0], sides[:, 0]), xy[:, 1]])
