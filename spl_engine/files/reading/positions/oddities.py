"""Warnings of positions that are valid but look wrong."""

import numpy as np
import pandas as pd
import shapely

from spl_engine.errors import counted, listed
from spl_engine.files.reading.doubts import warn, warn_of_rows
from spl_engine.files.reading.reading import Reading
from spl_engine.geo import basemap
from spl_engine.geo.space import Space
from spl_engine.study.settings import PLANAR

_FAR_KM = 300  # Nothing nearer than this is called far.
_FAR_TIMES = 6  # How many times further out than the bulk of the points.
_SAMPLE = 200
_ANTARCTIC = -60


def warn_of_positions(reading: Reading) -> None:
    xy, space = _xy(reading.values), Space(reading.crs == PLANAR)
    at_zero = (xy == 0).all(axis=1) & (not space.planar)
    _warn(
        reading,
        "zero_points",
        at_zero,
        "at 0, 0, in the sea off Africa, which often stands for a missing position",
    )
    if len(xy) - at_zero.sum() >= 4:
        middle, reach = _bulk(space, xy[~at_zero])
        far = (_km(space, xy, middle) > reach) & ~at_zero
        swapped = far & (_km(space, xy[:, ::-1], middle) <= reach) & (not space.planar)
        _warn(
            reading, "far_points", swapped, "far from the rest, perhaps with longitude and latitude swapped"
        )
        _warn(reading, "far_points", far & ~swapped, "far from the rest")
    if not space.planar and not at_zero.all():
        _warn_of_whole_layer(reading, space, xy[~at_zero])


def _xy(columns: dict[str, np.ndarray] | pd.DataFrame) -> np.ndarray:
    return np.column_stack([columns["x"], columns["y"]])


def _bulk(space: Space, xy: np.ndarray) -> tuple[np.ndarray, float]:
    """The middle of the points, and how far from it one may lie without remark."""
    points = space.embed(xy[:: max(len(xy) // 20_000, 1)])
    middle = np.median(points, axis=0)
    spread = np.quantile(
        np.linalg.norm(points - middle, axis=1), 0.9 if len(xy) >= 30 else 0.7, method="lower"
    )
    return middle, max(_FAR_TIMES * float(spread), _FAR_KM)


def _km(space: Space, xy: np.ndarray, middle: np.ndarray) -> np.ndarray:
    return np.linalg.norm(space.embed(xy) - middle, axis=1)


def _warn(reading: Reading, topic: str, rows: np.ndarray, what: str) -> None:
    count, ids = int(rows.sum()), listed(reading.values["id"][rows].tolist(), most=5)
    summary = f"{counted(count, 'point')} ({ids}) {'lies' if count == 1 else 'lie'} {what}"
    warn_of_rows(reading, topic, rows, summary, f"This point lies {what}.")


def _warn_of_whole_layer(reading: Reading, space: Space, xy: np.ndarray) -> None:
    xy = xy[:: max(len(xy) // _SAMPLE, 1)]
    other = "customers" if reading.table == "sites" else "sites"
    swappable, mend = (np.abs(xy[:, 0]) <= 90).all(), "If so, set its `swap_axes`."
    if other in reading.context.tables:
        middle, reach = _bulk(space, _xy(reading.context.tables[other]))
        apart, if_swapped = (_km(space, points, middle) for points in (xy, xy[:, ::-1]))
        if apart.min() > max(reach / 2, _FAR_KM):
            if swappable and np.median(if_swapped) < apart.min() / 2:
                warn(
                    reading,
                    "swapped_axes",
                    f"the {reading.table} lie far from the {other}. In one of the two, longitude and "
                    f"latitude may be swapped. {mend}",
                )
            else:
                warn(
                    reading,
                    "far_layer",
                    f"the {reading.table} all lie far from the {other}. Check each layer's `crs`.",
                )
            return
    if swappable and not reading.sheet.crs and _on_land(xy) < 0.2 and _on_land(xy[:, ::-1]) > 0.7:
        warn(
            reading,
            "swapped_axes",
            f"its points lie at sea, but on land with longitude and latitude swapped. {mend}",
        )


def _on_land(xy: np.ndarray) -> float:
    near = shapely.STRtree(shapely.points(xy)).query(basemap.rough_land(), predicate="dwithin", distance=0.5)
    return int((xy[np.unique(near[1]), 1] > _ANTARCTIC).sum()) / len(xy)
