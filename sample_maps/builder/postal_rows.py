"""GeoNames' postal lists, cleared of what would misplace an address."""

import re

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from spl_engine.geo.gazetteer.names import name_key
from spl_engine.geo.gazetteer.postcodes import bare
from spl_engine.geo.space import Space

# The Emirates' are numbers of buildings, Samoa's is American Samoa's, and the others are China Post's stand-ins.
_NO_POSTCODES = ("AE", "WS", "HK", "MO")
_LETTERS_FIRST = ("AZ", "HT", "LU", "LV", "MD")
_STRAY_KM, _NEXT_DOOR_KM = 150, 60
_FIRM_KM = 25
_EARTH = Space(False)


def cleared(rows: pd.DataFrame, towns: pd.DataFrame) -> pd.DataFrame:
    """With `code` as the engine looks it up."""
    is_military = (rows["country"] == "US") & rows["name"].str.match(r"[ADF]PO\b", flags=re.IGNORECASE)
    is_nowhere = (rows["lat"] == 90) | ((rows["lat"] == 0) & (rows["lon"] == 0))
    rows = rows[~(rows["country"].isin(_NO_POSTCODES) | is_military | is_nowhere)].copy()
    code = rows["code"].str.replace(r"(?<=^\d{5}) [A-Z].*", "", regex=True)  # CEDEX and its like.
    code = code.where(~rows["country"].isin(_LETTERS_FIRST), code.str.replace(r"^\D+", "", regex=True))
    rows["code"] = code.where(rows["country"] != "CA", code.str[:3]).map(bare)
    rows = _with_firms_at_home(rows).sort_values(["country", "code"], kind="stable")
    rows = _with_strays_at_home(rows, towns)
    portuguese = rows[rows["country"] == "PT"]
    return pd.concat([rows, portuguese.assign(code=portuguese["code"].str[:4])], ignore_index=True)


def _points(rows: pd.DataFrame) -> np.ndarray:
    return _EARTH.embed(rows[["lon", "lat"]].to_numpy())


def _with_strays_at_home(rows: pd.DataFrame, towns: pd.DataFrame) -> pd.DataFrame:
    """A row far from the rows around it moves to the town of its name, if that lies among them and not at it."""
    points, rows = _points(rows), rows.copy()
    around = np.stack([np.roll(points, step, axis=0) for step in (-3, -2, -1, 1, 2, 3)], axis=1)
    by_name = towns.groupby(towns["name"].map(name_key)).indices
    for at in np.flatnonzero(np.linalg.norm(around - points[:, None], axis=2).min(axis=1) > _STRAY_KM):
        named = towns.iloc[by_name.get(name_key(rows["name"].iloc[at]), [])]
        near = np.linalg.norm(_points(named)[:, None] - [points[at], *around[at]], axis=2) < _NEXT_DOOR_KM
        if near.any() and not near[:, 0].any():
            rows.loc[rows.index[at], ["lon", "lat"]] = named[["lon", "lat"]].to_numpy()[near.any(axis=1)][0]
    return rows


def _with_firms_at_home(rows: pd.DataFrame) -> pd.DataFrame:
    """A German firm's own postcode is listed under its name, and often at its head office in another town.

    Such a row loses its name. If it is far from the ordinary codes that start as it does, it moves to the next one.
    """
    german = rows[rows["country"] == "DE"]
    ordinary = german[german["accuracy"] > 0].sort_values("code", kind="stable")
    firms = german[~german["code"].isin(ordinary["code"])]
    rows = rows.copy()
    rows.loc[firms.index, "name"] = ""
    for start, own in firms.groupby(firms["code"].str[:2]):
        near = ordinary[ordinary["code"].str.startswith(start)]
        if len(near):
            strays = own[KDTree(_points(near)).query(_points(own))[0] > _FIRM_KM]
            after = np.searchsorted(near["code"].to_numpy(), strays["code"].to_numpy()).clip(
                max=len(near) - 1
            )
            rows.loc[strays.index, ["lon", "lat"]] = near[["lon", "lat"]].to_numpy()[after]
            rows.loc[strays.index, "state"] = ""
    return rows
