"""Save a study and its plans, keeping any layers that the user has added to the file in a GIS."""

import errno
import json
import re
import sqlite3
from collections.abc import Mapping
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from spl_engine.errors import InputError
from spl_engine.files.atomic import check_writable, swapped_in
from spl_engine.files.exports import check_not_a_source
from spl_engine.files.locking import locked
from spl_engine.files.saved import geopackage
from spl_engine.files.saved.differences import same_table, saved_settings
from spl_engine.files.saved.geopackage import PLANE, WGS84, Layer, digest_of, write_layer
from spl_engine.files.saved.imports import saved_imports
from spl_engine.files.saved.loading import (
    CONTENTS,
    EVIDENCE,
    PLANS,
    POINT_LAYERS,
    SAVED_FORMAT,
    SINCE_FORMAT_2,
    opened,
    stamp_of,
)
from spl_engine.files.saved.packing import Packed, as_json, packed, packed_plan
from spl_engine.files.saved.records import SavedPlan, SavedStudy
from spl_engine.files.sqlite_address import logs_of
from spl_engine.geo.outlines import cut_at_antimeridian
from spl_engine.models.plan_views import view_of
from spl_engine.solving.ledger import full_total
from spl_engine.study.study import Study
from spl_engine.version import __version__
from spl_engine.views.content import Table


class ChangedError(InputError):
    """The file is no longer the one that the work set out from."""


def save_whole(saved: SavedStudy, path: Path, *, layers: bool = True) -> SavedStudy:
    """Write this and nothing else, and give it with the file's new stamp.

    Where it has a stamp, only that very file is replaced; any other raises `ChangedError`. Without `layers`,
    nothing is drawn or copied for the sake of a GIS, which is quicker: for a recovery copy.
    """
    with locked(path):
        return write_whole(saved, path, layers)


def write_whole(saved: SavedStudy, path: Path, layers: bool = True) -> SavedStudy:
    """As `save_whole`, for a caller who holds the lock."""
    old, stamp = check_saveable(saved.study, path), stamp_of(path)
    if saved.stamp and stamp and stamp != saved.stamp:
        raise _changed(path)
    with swapped_in(path) as draft:
        try:
            with closing(geopackage.connect(draft, writing=True)) as database:
                if old is None:
                    geopackage.start(database)
                else:
                    with closing(geopackage.connect(path)) as source:
                        source.execute("BEGIN").execute("SELECT 1 FROM sqlite_master")  # Or wait for ever.
                        source.backup(database)
                # The draft is thrown away on any failure, so it needs no journal.
                database.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; BEGIN")
                _Writer(database, old).write(saved, layers, path.absolute().parent)
                database.execute("COMMIT")
                if old is not None:
                    database.execute("VACUUM")
        except sqlite3.Error as error:
            full = getattr(error, "sqlite_errorname", "") in ("SQLITE_FULL", "SQLITE_IOERR_WRITE")
            raise OSError(errno.ENOSPC if full else errno.EIO, str(error)) from error
        written = replace(saved, stamp=stamp_of(draft))
        # A GIS knows nothing of our lock.
        if old is not None:
            _check_not_in_use(path)
        if stamp_of(path) != stamp:
            raise _changed(path)
    return written


def _changed(path: Path) -> ChangedError:
    return ChangedError(f"{path} was not written: another program changed it meanwhile. Try again.")


def check_saveable(study: Study, path: Path) -> dict[str, Any] | None:
    """Refuse a target that a save must not replace. Gives the contents of the saved study that is there."""
    check_not_a_source(study, path)
    check_writable(path)
    if not path.exists() or not path.stat().st_size:
        return None
    try:
        with opened(path) as (_, contents):
            pass
    except InputError as error:
        reason = str(error).partition(". ")[0].rstrip(".")
        raise InputError(f"{reason}. It is kept as it is; choose another name.") from None
    _check_not_in_use(path)
    return contents


def _check_not_in_use(path: Path) -> None:
    """A GIS keeps its latest edits in a log beside the file, which would corrupt a file swapped in under it."""
    try:
        with closing(geopackage.connect(path, writing=True)) as database:
            database.execute("BEGIN IMMEDIATE")
        in_use = "-wal" in logs_of(path)  # The last to close a file clears that log.
    except sqlite3.Error as error:
        in_use = getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY")
    if in_use:
        raise InputError(f"{path} is open in another program. Close it there, or choose another name.")


class _Writer:
    """Replaces all that is ours in a database. A table that several plans' studies share is stored once."""

    def __init__(self, database: sqlite3.Connection, old: Mapping[str, Any] | None) -> None:
        self._database, self._old = database, old
        self._layers: dict[str, Layer] = {}
        self._evidence: dict[str, str] = {}
        self._frames: list[tuple[tuple[str, bool], pd.DataFrame, str]] = []

    def write(self, saved: SavedStudy, layers: bool, folder: Path) -> None:
        texts = {name: as_json(each.plan.to_dict()) for name, each in saved.plans.items()}
        digests = {name: digest_of(text) for name, text in texts.items()}
        drawn = self._clear(digests)
        study = self._study(saved.study, "")
        plans = [
            {"name": name, "digest": digests[name], "study": self._study(each.study, "earlier_")}
            | {"layers": drawn.get(name) or (self._draw(name, each) if layers else [])}
            | ({"test": self._keep(packed(each.test))} if each.test else {})
            for name, each in saved.plans.items()
        ]
        sweeps = [
            {"runs": each.runs, "study": self._study(each.study, "earlier_")}
            | {"plans": [self._keep(packed_plan(plan)) for plan in each.plans]}
            for each in saved.sweeps
        ]
        if layers:
            self._copy_tables(study, [*plans, *sweeps])
        listing = _listing(saved.plans, texts)
        write_layer(self._database, PLANS, listing, about="Each plan as JSON. Don't edit.")
        if self._evidence:
            listing = pd.DataFrame(self._evidence.items(), columns=["digest", "packed"])
            write_layer(self._database, EVIDENCE, listing, about="Sweeps and stress tests. Don't edit.")
        contents: dict[str, Any] = {
            "name": saved.study.name,
            "study": study,
            "plans": plans,
            "layers": self._layers,
        }
        contents |= {"sweeps": sweeps, "edited": list(saved.edited)} | saved_imports(
            saved.study.tables, folder
        )
        text = json.dumps(contents)
        is_later = any(layer in SINCE_FORMAT_2 for (layer, _), *_ in self._frames)
        head = {"format": SAVED_FORMAT if is_later else 1, "saved_by": f"SPL Planner {__version__}"}
        frame = pd.DataFrame([head | {"contents": text, "digest": digest_of(text)}])
        write_layer(self._database, CONTENTS, frame, about="The settings and contents. Don't edit.")

    def _keep(self, evidence: Packed) -> str:
        self._evidence[evidence.digest] = evidence.text
        return evidence.digest

    def _copy_tables(self, study: Mapping[str, Any], entries: list[Any]) -> None:
        """So that a plan still has its tables after a GIS has edited the study's."""
        used = {table for entry in entries for table in entry["study"]["tables"].values()}
        for table in study["tables"].values():
            if table in used:
                geopackage.keep_copy(self._database, table)

    def _clear(self, digests: Mapping[str, str]) -> dict[str, list[str]]:
        """Drop our tables, but for the layers of plans that haven't changed, which it gives by plan."""
        if self._old is None:
            return {}
        query = "SELECT name FROM sqlite_master WHERE type = 'table' AND name GLOB ?"
        copies = [name for (name,) in self._database.execute(query, (f"{geopackage.COPY}*",))]
        drawn, dropped = {}, [CONTENTS, PLANS, EVIDENCE, *copies, *self._old["layers"]]
        for entry in self._old["plans"]:
            whole = all(geopackage.has_table(self._database, table) for table in entry["layers"])
            if whole and digests.get(entry["name"]) == entry["digest"]:
                drawn[entry["name"]] = entry["layers"]
            else:
                dropped += entry["layers"]
        geopackage.drop_layers(self._database, dropped)
        return drawn

    def _study(self, study: Study, prefix: str) -> dict[str, Any]:
        settings = saved_settings(study)
        tables = {
            layer: self._table(layer, frame, study.planar, prefix)
            for layer, frame in study.tables.present().items()
        }
        entry = {"settings": settings, "planar": study.planar, "notes": study.tables.notes, "tables": tables}
        periods = {layer: asdict(period) for layer, period in study.tables.periods.items()}
        return entry | ({"periods": periods} if periods else {})

    def _table(self, layer: str, frame: pd.DataFrame, planar: bool, prefix: str) -> str:
        for key, known, table in self._frames:
            if key == (layer, planar) and same_table(known, frame):
                return table
        columns, shapes = frame, None
        if layer in POINT_LAYERS:
            columns, shapes = frame.drop(columns=["x", "y"]), shapely.points(frame[["x", "y"]].to_numpy())
        elif layer in ("region", "roads"):
            columns, shapes = frame.drop(columns="geometry"), np.asarray(frame["geometry"], dtype=object)
        about = f"The {layer} as they were for an earlier plan" if prefix else f"The study's {layer}"
        stored = write_layer(
            self._database, prefix + layer, columns, shapes, PLANE if planar else WGS84, about
        )
        geopackage.log_edits(self._database, stored["table"])
        self._layers[stored["table"]] = stored
        self._frames.append(((layer, planar), frame, stored["table"]))
        return stored["table"]

    def _draw(self, name: str, saved: SavedPlan) -> list[str]:
        try:
            view = view_of(saved.study, saved.plan)
            shown = [*view.features, view.stock, *view.presentation.tables]
        except InputError:  # It names a site or a customer that is gone. The plan itself is still kept.
            return []
        stem = _slug(name)[:40].strip("_")
        stem = stem if stem.startswith("plan") else f"plan_{stem}".strip("_")
        return [
            write_layer(
                self._database,
                f"{stem}_{_slug(table.key)}" + ("s" if table.geometry is not None else ""),
                table.frame,
                _for_a_gis(table, view.study.planar),
                PLANE if view.study.planar else WGS84,
                f"{name}: {table.title}",
            )["table"]
            for table in shown
            if len(table.frame.columns)
        ]


def _listing(plans: Mapping[str, SavedPlan], texts: Mapping[str, str]) -> pd.DataFrame:
    figures = {"cost": float, "full_cost": float, "stock_value": float, "units": int}
    rows = [
        (name, plan.model, plan.total, full_total(plan), plan.stock_value, plan.units, texts[name])
        for name, plan in ((name, each.plan) for name, each in plans.items())
    ]
    return pd.DataFrame(rows, columns=["name", "model", *figures, "plan"]).astype(figures)


def _slug(name: str) -> str:
    return re.sub(r"\W+", "_", name.lower()).strip("_")


def _for_a_gis(table: Table, planar: bool) -> np.ndarray | None:
    """Shapes of one type, since a GIS splits a layer of several."""
    if table.geometry is None:
        return None
    shapes = np.array(table.geometry, dtype=object) if planar else cut_at_antimeridian(table.geometry)
    kinds = shapely.get_type_id(shapes)
    for single, several, gather in ((1, 5, shapely.multilinestrings), (3, 6, shapely.multipolygons)):
        if (kinds == several).any() and (kinds == single).any():
            shapes[kinds == single] = gather(shapes[kinds == single, None])
    return shapes
