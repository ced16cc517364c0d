"""A plan's features on a picture, as the map style has them."""

from collections.abc import Sequence

import numpy as np
import shapely

from spl_engine.files.drawing.sheet import MapSheet, roomiest_point
from spl_engine.views.content import Table
from spl_engine.views.map_style.arrows import ArrowStyle
from spl_engine.views.map_style.customers import CustomerStyle, scale_for
from spl_engine.views.map_style.features import PLANT_LIFT
from spl_engine.views.map_style.symbols import FeatureStyle, Key, Stamp
from spl_engine.views.palette import LIGHT

MOST_ASSIGNMENTS = 30_000  # More would merge into solid colour, which the customers show already.
_LEAST_CUSTOMER_SCALE = 0.2


def draw_features(sheet: MapSheet, table: Table, style: FeatureStyle, height: float, on_land: bool) -> None:
    shapes = np.asarray(sheet.projection.geometry(table.geometry))
    for coat in style.coats:
        drawn = sheet.paint(shapes[coat.rows], height, coat.fill, coat.stroke)
        if on_land:
            sheet.keep_on_land(drawn)
    for stamp in style.stamps:
        xy = shapely.get_coordinates(shapes[stamp.rows])
        sheet.stamp([Stamp(np.arange(len(xy)), stamp.symbol, stamp.offset)], xy, height)


def draw_assignments(sheet: MapSheet, table: Table, style: FeatureStyle, height: float) -> None:
    """Each line by itself, so that they darken where they crowd. Finer, too, the more there are."""
    assert table.geometry is not None
    ends, width = sheet.ends(table.geometry), float(np.clip(14 / len(table.frame) ** 0.5, 0.2, 0.7))
    for coat in style.coats:
        assert coat.stroke is not None
        sheet.polylines(ends[coat.rows], height, coat.stroke, hairline=width)


def draw_arrows(sheet: MapSheet, table: Table, height: float) -> Sequence[Key]:
    assert table.geometry is not None
    style = ArrowStyle(table, sheet.ends(table.geometry), LIGHT)
    for row in style.shown(np.arange(len(table.frame))):
        if arrow := style.arrow(row, style.curves[row] / sheet.km_per_pixel):
            sheet.polylines([arrow.shaft * sheet.km_per_pixel], height, arrow.stroke)
            sheet.paint([shapely.Polygon(arrow.head * sheet.km_per_pixel)], height, arrow.fill)
    return style.keys


def draw_customers(sheet: MapSheet, xy: np.ndarray, style: CustomerStyle, height: float) -> None:
    sheet.stamp(style.stamps(scale_for(xy / sheet.km_per_pixel, _LEAST_CUSTOMER_SCALE)), xy, height)
    sheet.reserve(xy[style.worst_served], 2.5, 2.5)


def name_areas(sheet: MapSheet, table: Table, colour: str) -> None:
    names = table.frame["name" if "name" in table.frame else "id"]
    for name, shape in zip(names, sheet.projection.geometry(table.geometry), strict=True):
        xy, radius = roomiest_point(shape, 2 * sheet.km_per_point)
        for gap in (None, 12, 26) if radius > 14 * sheet.km_per_point else ():
            if sheet.label(xy.tolist(), name, 8, colour, gap, fontstyle="italic"):
                break


def pins_of(sheet: MapSheet, plants: Table) -> np.ndarray:
    """Where the plants' pins stand on the map."""
    return sheet.place(shapely.get_coordinates(plants.geometry)) + np.r_[0, PLANT_LIFT * sheet.km_per_pixel]
