"""Changes to a study's tables. Each gives a new study, checked like any other."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import count, islice

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from spl_engine.errors import InputError, suggest
from spl_engine.geo import basemap
from spl_engine.models import MODELS
from spl_engine.study.columns import COLUMNS
from spl_engine.study.schema import describe
from spl_engine.study.study import Study
from spl_engine.study.tables import Origin

_NEAR_TOWN_KM = 25
_REFERRING = ("demand", "installed_base", "bill", "history", "stock", "site_parts", "lanes")


def set_sites(study: Study, ids: Iterable[str], **values: object) -> Study:
    """Give these sites a `status`, a `pool`, or any other columns' values."""
    sites = study.tables.sites.copy()
    chosen = sites["id"].isin(list(ids))
    if not chosen.any():
        raise InputError("That site is no longer in the study.")
    for column, value in values.items():
        sites.loc[chosen, column] = value
    return study.with_tables(sites=sites)


def site_called(study: Study, text: str) -> str:
    """The id of the site with this id, or of the only one with this name."""
    ids, text = study.sites["id"], text.strip()
    named = ids[study.sites["name"].str.casefold() == text.casefold()]
    if (ids == text).any():
        return text
    if len(named) == 1 and text:
        return named.iloc[0]
    raise InputError(f'The study has no one site called "{text}". {suggest(text, ids)}')


def move_site(study: Study, id: str, x: float, y: float) -> Study:
    return set_sites(study, [id], x=x, y=y)


def add_site(study: Study, x: float, y: float, *, status: str = "candidate", name: str = "") -> Study:
    return add_sites(study, np.array([[x, y]]), status=status, name=name)


def add_sites(study: Study, xy: np.ndarray, *, status: str = "candidate", name: str = "") -> Study:
    """The new sites are the table's last. Each takes its cost, pool and limits from the nearest site."""
    sites = study.tables.sites
    if study.tables.lanes is not None:
        raise InputError(
            "This study travels by its listed lanes, and a new site would have none. Add the site and its lanes "
            "to your files, and import them again."
        )
    taken = set(sites["id"])
    ids = list(islice((id for number in count(1) if (id := f"New {number}") not in taken), len(xy)))
    nearest = cKDTree(study.space.embed(study.site_xy)).query(study.space.embed(xy))[1]
    names = [name or _place_name(study, x, y) for x, y in xy.tolist()]
    new = sites.iloc[nearest][
        ["fixed_cost", "pool", "transit_days", "max_stock", "max_units", "handling_cost"]
    ].assign(id=ids, name=names, x=xy[:, 0], y=xy[:, 1], status=status)
    return study.with_tables(sites=pd.concat([sites, new], ignore_index=True))


def _place_name(study: Study, x: float, y: float) -> str:
    if study.planar:
        return ""
    names, lon, lat, _ = basemap.towns()
    km = 111.2 * np.hypot(((lon - x + 180) % 360 - 180) * np.cos(np.radians(y)), lat - y)
    row = int(np.argmin(km))
    return f"Near {names[row]}" if km[row] <= _NEAR_TOWN_KM else ""


def remove(study: Study, layer: str, ids: Iterable[str]) -> Study:
    """Take out sites or customers, and the rows of other tables that name them."""
    ids, tables, kind = list(ids), study.tables, layer[:-1]
    gone = {layer: getattr(tables, layer)["id"].isin(ids).to_numpy()}
    if gone[layer].all():
        raise InputError(f"A study needs at least one {kind}, so the last can't be deleted.")
    present = tables.present()
    gone |= {
        other: present[other][kind].isin(ids).to_numpy()
        for other in _REFERRING
        if other in present and kind in present[other]
    }
    frames = {name: present[name][~rows] for name, rows in gone.items()}
    frames |= {name: None for name in ("site_parts", "stock") if name in frames and frames[name].empty}
    origins = dict(tables.origins)
    for name, rows in gone.items():
        if name in origins and (numbers := origins[name].rows) is not None:
            origins[name] = Origin(origins[name].file, numbers[~rows[: len(numbers)]])
    return study.with_tables(**frames, origins=origins)


def set_cells(study: Study, layer: str, column: str, values: Mapping[int, object]) -> Study:
    """New values by row. A new id is carried into the tables and settings that name the old one."""
    frame = getattr(study.tables, layer)
    cells = (
        frame[column].copy()
        if column in {each.name for each in COLUMNS[layer]}
        else frame[column].astype(object)
    )
    for row, value in values.items():
        cells.iloc[row] = value
    frames = {layer: frame.assign(**{column: cells.infer_objects()})}
    if column == "id":
        renamed = {frame["id"].iloc[row]: value for row, value in values.items()}
        for other, rows in study.tables.present().items():
            if other in _REFERRING and layer[:-1] in rows:
                frames[other] = rows.assign(**{layer[:-1]: rows[layer[:-1]].replace(renamed)})
        study = replace(study, settings=study.settings.changed(_renamed_settings(study, layer, renamed)))
    return study.with_tables(**frames)


def _renamed_settings(study: Study, layer: str, renamed: Mapping[str, object]) -> dict[str, object]:
    naming: Sequence[str] = [
        info.key for model in MODELS.values() for info in describe(model.settings) if info.names == layer
    ]
    return {key: renamed[old] for key in naming if (old := study.settings.get(key)) in renamed}
