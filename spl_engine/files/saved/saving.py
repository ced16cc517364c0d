"""Save a study and its plans, keeping any layers that the user has added to the file in a GIS."""

import errno
import itertools
import json
import re
import sqlite3
from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from spl_engine.errors import InputError
from spl_engine.files.atomic import check_writable, swapped_in
from spl_engine.files.exports import check_not_a_source
from spl_engine.files.saved import cells, geopackage
from spl_engine.files.saved.geopackage import PLANE, WGS84, Layer, digest_of, write_layer
from spl_engine.files.saved.loading import (
    CONTENTS,
    PLANS,
    POINT_LAYERS,
    SAVED_FORMAT,
    SavedPlan,
    open_saved,
    opened,
)
from spl_engine.geo.outlines import cut_at_antimeridian
from spl_engine.models.viewing import view_of
from spl_engine.solving.plan import Plan
from spl_engine.study.study import Study
from spl_engine.version import __version__
from spl_engine.views.content import Table
from spl_engine.views.plan_view import PlanView

Plans = Mapping[str, Plan | SavedPlan]
_ROWS_AT_A_TIME = 500


def save_study(study: Study, path: Path, plans: Plans | None = None, *, layers: bool = True) -> None:
    """Write the study with these plans and no others. A bare `Plan` is taken to be of `study` as it stands.

    Without `layers`, the plans are kept but not drawn for a GIS, which is quicker: for a recovery copy.
    """
    old = check_saveable(study, path)
    kept = {
        name: plan if isinstance(plan, SavedPlan) else SavedPlan(plan, study)
        for name, plan in (plans or {}).items()
    }
    with swapped_in(path) as draft:
        try:
            with closing(geopackage.connect(draft, writing=True)) as database:
                if old is None:
                    geopackage.start(database)
                else:
                    with closing(geopackage.connect(path)) as source:
                        source.backup(database)
                # The draft is thrown away on any failure, so it needs no journal.
                database.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; BEGIN")
                _Writer(database, old).write(study, kept, layers)
                database.execute("COMMIT")
                if old is not None:
                    database.execute("VACUUM")
        except sqlite3.Error as error:
            full = getattr(error, "sqlite_errorname", "") in ("SQLITE_FULL", "SQLITE_IOERR_WRITE")
            raise OSError(errno.ENOSPC if full else errno.EIO, str(error)) from error


def add_plans(study: Study, path: Path, plans: Plans) -> None:
    """Write the study with these plans after those that the file holds. None of those is replaced."""
    held = _held(study, path)
    for name, plan in plans.items():
        text = _json(plan.plan if isinstance(plan, SavedPlan) else plan)
        if name in held and _json(held[name].plan) == text:
            continue
        names = itertools.chain([name], (f"{name} ({count})" for count in itertools.count(2)))
        held[_first_free(names, held)] = plan if isinstance(plan, SavedPlan) else SavedPlan(plan, study)
    save_study(study, path, held)


def write_plan_layers(view: PlanView, target: Path) -> str:
    """Add a view's plan to a saved study, making one if need be, and say what it is called there."""
    assert view.plan is not None
    study = view.source
    if _is_own_file(study, target):
        # The file's settings stand: those changed for this one run are kept with its plan.
        check_saveable(study, target)
        saved = open_saved(target)
        main, held = saved.study, saved.plans
    else:
        main, held = study, _held(study, target)
    name = _first_free((f"Plan {count}" for count in itertools.count(len(held) + 1)), held)
    save_study(main, target, held | {name: SavedPlan(view.plan, study)})
    return f'with this plan as "{name}"'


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
    # A GIS keeps its latest edits in a log beside the file, which would corrupt a file swapped in under it.
    # The last to close a file clears that log, as `opened` has just done unless someone else has it open.
    if Path(f"{path.resolve()}-wal").exists():
        raise InputError(f"{path} is open in another program. Close it there, or choose another name.")
    return contents


def check_addable(study: Study, path: Path) -> None:
    """As `check_saveable`, and refuse a file that holds some other study."""
    contents = check_saveable(study, path)
    if contents is None or _is_own_file(study, path) or contents["name"] == study.name:
        return
    if not open_saved(path, with_plans=False).study.customers["id"].equals(study.customers["id"]):
        raise InputError(
            f'{path} holds another study, "{contents["name"]}", and is kept. Choose another name.'
        )


def _held(study: Study, path: Path) -> dict[str, SavedPlan]:
    check_addable(study, path)
    return open_saved(path).plans if path.exists() and path.stat().st_size else {}


def _is_own_file(study: Study, path: Path) -> bool:
    return study.path is not None and study.path.exists() and path.exists() and path.samefile(study.path)


def _first_free(names: Iterable[str], taken: Mapping[str, object]) -> str:
    return next(name for name in names if name not in taken)


def _json(plan: Plan) -> str:
    """Long lists are encoded a piece at a time, since the encoder holds up every other thread."""
    encode = json.JSONEncoder(allow_nan=False, separators=(",", ":")).encode

    def in_pieces(value: object) -> str:
        if isinstance(value, dict):
            return "{" + ",".join(f"{encode(key)}:{in_pieces(item)}" for key, item in value.items()) + "}"
        if not isinstance(value, list):
            return encode(value)
        starts = range(0, len(value), _ROWS_AT_A_TIME)
        return "[" + ",".join(encode(value[at : at + _ROWS_AT_A_TIME])[1:-1] for at in starts) + "]"

    return in_pieces(plan.to_dict())


class _Writer:
    """Replaces all that is ours in a database. A table that several plans' studies share is stored once."""

    def __init__(self, database: sqlite3.Connection, old: Mapping[str, Any] | None) -> None:
        self._database, self._old = database, old
        self._layers: dict[str, Layer] = {}
        self._frames: list[tuple[tuple[str, bool], pd.DataFrame, str]] = []

    def write(self, study: Study, plans: Mapping[str, SavedPlan], layers: bool) -> None:
        texts = {name: _json(saved.plan) for name, saved in plans.items()}
        digests = {name: digest_of(text) for name, text in texts.items()}
        drawn = self._clear(digests)
        contents: dict[str, Any] = {"name": study.name, "study": self._study(study, ""), "plans": []}
        for name, saved in plans.items():
            inputs = self._study(saved.study, "earlier_")
            shown = drawn.get(name) or (self._draw(name, saved) if layers else [])
            contents["plans"].append(
                {"name": name, "digest": digests[name], "study": inputs, "layers": shown}
            )
        rows = [
            (name, saved.plan.model, float(saved.plan.total), texts[name]) for name, saved in plans.items()
        ]
        listing = pd.DataFrame(rows, columns=["name", "model", "cost", "plan"]).astype({"cost": float})
        write_layer(self._database, PLANS, listing, about="Each plan as JSON. Don't edit.")
        text = json.dumps(contents | {"layers": self._layers})
        head = {"format": SAVED_FORMAT, "saved_by": f"SPL Planner {__version__}"}
        frame = pd.DataFrame([head | {"contents": text, "digest": digest_of(text)}])
        write_layer(self._database, CONTENTS, frame, about="The settings and contents. Don't edit.")

    def _clear(self, digests: Mapping[str, str]) -> dict[str, list[str]]:
        """Drop our tables, but for the layers of plans that haven't changed, which it gives by plan."""
        if self._old is None:
            return {}
        drawn, dropped = {}, [CONTENTS, PLANS, *self._old["layers"]]
        for entry in self._old["plans"]:
            whole = all(geopackage.has_table(self._database, table) for table in entry["layers"])
            if whole and digests.get(entry["name"]) == entry["digest"]:
                drawn[entry["name"]] = entry["layers"]
            else:
                dropped += entry["layers"]
        geopackage.drop_layers(self._database, dropped)
        return drawn

    def _study(self, study: Study, prefix: str) -> dict[str, Any]:
        # The paths that the tables came from are left out: the file stands alone, and never follows one.
        settings = {key: value for key, value in study.settings.given().items() if key != "layers"}
        tables = {
            layer: self._table(layer, frame, study.planar, prefix)
            for layer, frame in study.tables.present().items()
        }
        return {"settings": settings, "planar": study.planar, "notes": study.tables.notes, "tables": tables}

    def _table(self, layer: str, frame: pd.DataFrame, planar: bool, prefix: str) -> str:
        for key, known, table in self._frames:
            if key == (layer, planar) and (known is frame or _same(known, frame)):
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


def _same(known: pd.DataFrame, frame: pd.DataFrame) -> bool:
    """Whether they would be stored alike, as a table and its own saved copy are."""
    if not known.columns.equals(frame.columns) or len(known) != len(frame):
        return False
    pairs = ((known.iloc[:, at], frame.iloc[:, at]) for at in range(frame.shape[1]))
    return all(one.equals(other) or _as_stored(one) == _as_stored(other) for one, other in pairs)


def _as_stored(column: pd.Series) -> list[object]:
    return column.tolist() if column.name == "geometry" else cells.stored(column, cells.kind_of(column))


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
