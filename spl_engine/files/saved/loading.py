"""Open a saved study. All of it is read and checked before any of it is handed over."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
import shapely

from spl_engine.errors import InputError, listed
from spl_engine.files.plan_json import plan_from
from spl_engine.files.saved import geopackage
from spl_engine.models import StudySettings
from spl_engine.solving.plan import Plan
from spl_engine.study.study import Study
from spl_engine.study.tables import Origin, Tables

SAVED_FORMAT = 1
CONTENTS, PLANS = "spl_study", "spl_plans"
POINT_LAYERS = ("customers", "sites")
_SQLITE_MARK = b"SQLite format 3\0"
# All that a file with wrong bytes or wrong contents can raise on its way in.
_DAMAGE = (
    sqlite3.Error,
    shapely.errors.ShapelyError,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    NotImplementedError,  # From shapely, for a curve.
    OverflowError,
    RecursionError,
)


@dataclass(frozen=True, eq=False)
class SavedPlan:
    """A plan, and the study as it stood when the plan was made.

    After opening, `study` is the saved study's own object unless its tables or settings have changed since.
    """

    plan: Plan
    study: Study


@dataclass(frozen=True, eq=False)
class SavedStudy:
    study: Study
    plans: dict[str, SavedPlan]


def open_saved(path: Path, with_plans: bool = True) -> SavedStudy:
    with opened(path) as (database, contents):
        reader = _Reader(database, contents, path)
        study = reader.study(contents["study"])
        if reader.edited:
            note = f"{path.name}: the {listed(reader.edited)} layer was edited in another program."
            study = study.with_tables(notes=(*study.tables.notes, note))
        entries = contents["plans"] if with_plans else []
        return SavedStudy(study, {entry["name"]: reader.plan(entry, study) for entry in entries})


@contextmanager
def opened(path: Path) -> Iterator[tuple[sqlite3.Connection, dict[str, Any]]]:
    """The database, read-only, and its table of contents. Any damage met within the block is named as such."""
    try:
        with path.open("rb") as file:
            if file.read(len(_SQLITE_MARK)) != _SQLITE_MARK:
                raise InputError(f"{path} is not a saved study: it is damaged, or is no GeoPackage at all.")
        with closing(geopackage.connect(path)) as database:
            database.execute("BEGIN")
            yield database, _contents(database, path)
    except OSError as error:
        raise InputError(f"{path} can't be read: {error.strerror}.") from None
    except _DAMAGE as error:
        if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            raise InputError(f"{path} is locked by another program. Close it there.") from None
        cause = (
            str(error) if type(error) is ValueError or isinstance(error, sqlite3.Error) else "it is garbled"
        )
        raise InputError(f"{path} is damaged ({cause[:200]}). Use an earlier copy of it.") from error


def holds_study(path: Path) -> bool:
    """False for a sound GeoPackage that isn't ours. A damaged one is left for `open_saved` to name."""
    try:
        with closing(geopackage.connect(path)) as database:
            return geopackage.has_table(database, CONTENTS)
    except sqlite3.Error:
        return True


def _contents(database: sqlite3.Connection, path: Path) -> dict[str, Any]:
    if database.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
        raise ValueError("some of its pages are broken")
    if not geopackage.has_table(database, CONTENTS):
        raise InputError(
            f"{path} is not a saved study, but some other GeoPackage. "
            "Import its layers, or name them under [layers] in a study.toml."
        )
    (version,) = database.execute(f"SELECT format FROM {CONTENTS}").fetchone()
    if version > SAVED_FORMAT:
        raise InputError(
            f"{path}: this saved study has format {version}, and this SPL Planner reads up to format "
            f"{SAVED_FORMAT}. Update SPL Planner to open it."
        )
    text, digest = database.execute(f"SELECT contents, digest FROM {CONTENTS}").fetchone()
    if geopackage.digest_of(text) != digest:
        raise ValueError("its settings are not as they were saved")
    if not all(geopackage.has_table(database, table) for table in (PLANS, "gpkg_contents")):
        raise ValueError("a table is missing")
    return json.loads(text)


class _Reader:
    """Reads each stored table once, however many of the plans' studies share it."""

    def __init__(self, database: sqlite3.Connection, contents: Mapping[str, Any], path: Path) -> None:
        self._database, self._contents, self._path = database, contents, path
        self._frames: dict[str, pd.DataFrame] = {}
        self.edited: list[str] = []

    def study(self, entry: Mapping[str, Any]) -> Study:
        stored = entry["tables"]
        tables = Tables(
            **{layer: self._frame(layer, table) for layer, table in stored.items()},
            planar=entry["planar"],
            notes=tuple(entry["notes"]),
            origins={layer: Origin(f"{self._path.name} ({table})") for layer, table in stored.items()},
        )
        return Study(tables, StudySettings.parse(entry["settings"], str(self._path)), self._path)

    def plan(self, entry: Mapping[str, Any], current: Study) -> SavedPlan:
        query = f"SELECT plan FROM {PLANS} WHERE name = ?"
        (text,) = self._database.execute(query, (entry["name"],)).fetchone() or ("",)
        if geopackage.digest_of(text) != entry["digest"]:
            raise ValueError(f'its plan "{entry["name"]}" is not as it was saved')
        plan = plan_from(json.loads(text), f'{self._path}, plan "{entry["name"]}"')
        own, main = entry["study"], self._contents["study"]
        if changed := [table for table in own["tables"].values() if table in self.edited]:
            note = f"Out of date: the {listed(changed)} layer was edited in another program after this plan."
            return SavedPlan(replace(plan, notes=(note, *plan.notes)), current)
        if own["tables"] != main["tables"]:
            return SavedPlan(plan, self.study(own))
        if own["settings"] != main["settings"]:
            return SavedPlan(
                plan, replace(current, settings=StudySettings.parse(own["settings"], str(self._path)))
            )
        return SavedPlan(plan, current)

    def _frame(self, layer: str, table: str) -> pd.DataFrame:
        if table not in self._frames:
            frame, shapes, edited = geopackage.read_layer(self._database, self._contents["layers"][table])
            if layer in POINT_LAYERS:
                frame = frame.assign(x=shapely.get_x(shapes), y=shapely.get_y(shapes))
            elif shapes is not None:
                frame = frame.assign(geometry=shapes)
            self._frames[table] = frame
            self.edited += [table] * edited
        return self._frames[table]
