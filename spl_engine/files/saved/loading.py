"""Open a saved study. All of it is read and checked before any of it is handed over."""

import hashlib
import json
import re
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import shapely

from spl_engine.errors import InputError, listed
from spl_engine.files.plan_json import plan_from
from spl_engine.files.saved import geopackage
from spl_engine.files.saved.added_columns import with_added_columns
from spl_engine.files.saved.differences import same_table
from spl_engine.files.saved.gis_edits import Found, label_of, read_edited, without_orphans
from spl_engine.files.saved.imports import imports_in
from spl_engine.files.saved.packing import PACKED_PLANS, Packed, unpacked
from spl_engine.files.saved.records import OUT_OF_DATE, SavedPlan, SavedStudy, SavedSweep, predates_an_edit
from spl_engine.models import StudySettings
from spl_engine.models.plan_views import up_to_date
from spl_engine.solving.plan import Plan
from spl_engine.study.periods import Period
from spl_engine.study.study import Study
from spl_engine.study.tables import Origin, Tables, conform

SAVED_FORMAT = 2
# A file with none of these is written in format 1, which the first release opens too.
SINCE_FORMAT_2 = frozenset(("installed_base", "bill", "history", "stock", "postcodes"))
CONTENTS, PLANS, EVIDENCE = "spl_study", "spl_plans", "spl_evidence"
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


def open_saved(path: Path, with_plans: bool = True) -> SavedStudy:
    """Without its plans, it has no sweeps and no stamp either."""
    stamp = stamp_of(path) if with_plans else ""  # Before the reading, so that no later change can be missed.
    with opened(path) as (database, contents):
        reader = _Reader(database, contents, path)
        edited = tuple(dict.fromkeys([*contents.get("edited", ()), *reader.edited]))
        if not with_plans:
            return SavedStudy(reader.study, {}, edited=edited)
        plans = {entry["name"]: reader.plan(entry) for entry in reader.plan_entries}
        sweeps = [sweep for entry in contents.get("sweeps", ()) if (sweep := reader.sweep(entry))]
        return SavedStudy(reader.study, plans, sweeps, edited, stamp)


def stamp_of(path: Path) -> str:
    """A checksum of the whole file, since a share's clock may be coarse. It is "" where there is no file."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() if path.stat().st_size else ""
    except FileNotFoundError:
        return ""
    except OSError as error:
        raise InputError(f"{path} can't be read: {error.strerror}.") from None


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
    # The pages are checked first. A value that doesn't suit its column comes of a GIS changing the column's type.
    (finding,) = database.execute("PRAGMA quick_check(1)").fetchone()
    if finding != "ok" and not re.match(r"[\w-]+ value in ", finding):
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
    if not geopackage.has_table(database, "gpkg_contents"):
        raise ValueError("a table is missing")
    return json.loads(text)


class _Reader:
    """Reads each stored table once, however many of the plans' studies share it."""

    def __init__(self, database: sqlite3.Connection, contents: Mapping[str, Any], path: Path) -> None:
        self._database, self._contents, self._path = database, contents, path
        self._found: dict[str, Found] = {}
        self._copies: dict[str, Found | None] = {}
        self._plans: dict[str, Plan] = {}
        entry = contents["study"]
        found = {role: self._table(role, table, entry["planar"]) for role, table in entry["tables"].items()}
        for role in POINT_LAYERS:
            if not geopackage.has_table(database, entry["tables"][role]):
                raise ValueError(f"its layer {entry['tables'][role]} is missing")
        self.edited = [role for role, each in found.items() if each.edited]
        imports, edited = imports_in(contents, path.absolute().parent)
        self.study = self._study(entry, found, imports=imports, edited=frozenset([*edited, *self.edited]))
        self.plan_entries = self._plans_left()
        lost = [
            f'the plan "{entry["name"]}"' for entry in contents["plans"] if entry not in self.plan_entries
        ]
        if lost := lost + ["sweeps or stress tests"] * (not self._has_its_evidence()):
            note = f"{path.name}: Warning: another program has deleted {listed(lost)}."
            self.study = self.study.with_tables(notes=_once(*self.study.tables.notes, note))

    def _plans_left(self) -> list[Any]:
        """A row under a name that we never gave is no deletion, and `plan` refuses it."""
        entries, names = self._contents["plans"], set()
        if geopackage.has_table(self._database, PLANS):
            names = {name for (name,) in self._database.execute(f"SELECT name FROM {PLANS}")}
        if names - {entry["name"] for entry in entries}:
            return entries
        return [entry for entry in entries if entry["name"] in names]

    def plan(self, entry: Mapping[str, Any]) -> SavedPlan:
        query = f"SELECT plan FROM {PLANS} WHERE name = ?"
        (text,) = self._database.execute(query, (entry["name"],)).fetchone() or ("",)
        if geopackage.digest_of(text) != entry["digest"]:
            raise ValueError(f'its plan "{entry["name"]}" is not as it was saved')
        study, note = self._study_then(entry["study"])
        plan = plan_from(json.loads(text), f'{self._path}, plan "{entry["name"]}"')
        with suppress(InputError):  # It names a site or a customer that is gone, and is kept as it is.
            plan = up_to_date(study, plan)
        plan = self._plans[entry["digest"]] = _noted(plan, note)
        test = self._evidence(entry["test"]) if "test" in entry else None
        return SavedPlan(plan, study, unpacked(test) if test else None)

    def sweep(self, entry: Mapping[str, Any]) -> SavedSweep | None:
        study, note = self._study_then(entry["study"])
        for digest in entry["plans"]:
            if digest not in self._plans:
                if (stored := self._evidence(digest)) is None:
                    return None
                plan = plan_from(unpacked(stored), f"{self._path}, a sweep's plan")
                PACKED_PLANS[plan] = stored
                self._plans[digest] = _noted(plan, note)
        return SavedSweep(study, entry["runs"], [self._plans[digest] for digest in entry["plans"]])

    def _evidence(self, digest: str) -> Packed | None:
        if not geopackage.has_table(self._database, EVIDENCE):
            return None
        row = self._database.execute(f"SELECT packed FROM {EVIDENCE} WHERE digest = ?", (digest,)).fetchone()
        return row and Packed(digest, row[0])

    def _has_its_evidence(self) -> bool:
        wanted = {entry["test"] for entry in self._contents["plans"] if "test" in entry}
        wanted.update(*(entry["plans"] for entry in self._contents.get("sweeps", ())))
        if not geopackage.has_table(self._database, EVIDENCE):
            return not wanted
        return wanted <= {digest for (digest,) in self._database.execute(f"SELECT digest FROM {EVIDENCE}")}

    def _study_then(self, entry: Mapping[str, Any]) -> tuple[Study, str]:
        """The study that a plan was made for, and the plan's note where a GIS has changed it since."""
        settings, main = self._settings(entry), self._contents["study"]
        if all(entry.get(key) == main.get(key) for key in ("tables", "periods")) and not self.edited:
            same = entry["settings"] == main["settings"]
            return self.study if same else replace(self.study, settings=settings), ""
        changed, study = list(entry["tables"].values()), self.study
        with suppress(InputError):  # What is left of its tables may no longer make a study.
            found = {role: self._table(role, name, entry["planar"]) for role, name in entry["tables"].items()}
            changed = [entry["tables"][role] for role, each in found.items() if each.edited]
            study = self._study(
                entry, {role: self._before(role, entry, each) for role, each in found.items()}
            )
        return study, f"{OUT_OF_DATE}{_were_edited(changed)} after this plan." if changed else ""

    def _before(self, role: str, entry: Mapping[str, Any], now: Found) -> Found:
        copy = self._copy(role, entry["tables"][role]) if now.edited else None
        return copy or now

    def _copy(self, role: str, table: str) -> Found | None:
        if table not in self._copies:
            self._copies[table] = self._as_saved(role, table, geopackage.COPY + table)
        return self._copies[table]

    def _study(self, entry: Mapping[str, Any], found: dict[str, Found], **remembered: Any) -> Study:
        for role in POINT_LAYERS:
            if found[role].frame is None:
                raise InputError(f"{found[role].label}: the {role} layer is empty. Add its rows.")
        notes = []
        if edited := [role for role, each in found.items() if each.edited]:
            found = without_orphans(found)
            notes.append(f"{self._path.name}: {_were_edited([entry['tables'][role] for role in edited])}.")
        for role, each in found.items():
            notes += each.notes
            if each.frame is None:
                notes.append(
                    f"{each.label}: Warning: it is gone or empty, so the study now has no {role} layer."
                )
        left = {role: each for role, each in found.items() if each.frame is not None}
        frames: dict[str, Any] = {role: each.frame for role, each in left.items()}
        tables = Tables(
            **frames,
            **remembered,
            planar=entry["planar"],
            notes=_once(*entry["notes"], *notes),
            origins={role: Origin(each.label, each.rows) for role, each in left.items()},
            periods={role: Period.from_saved(values) for role, values in entry.get("periods", {}).items()},
        )
        return Study(tables, self._settings(entry), self._path)

    def _settings(self, entry: Mapping[str, Any]) -> StudySettings:
        return StudySettings.parse(entry["settings"], str(self._path))

    def _table(self, role: str, table: str, planar: bool) -> Found:
        if table not in self._found:
            layer, label = self._contents["layers"][table], label_of(self._path, table)
            if saved := self._as_saved(role, table, table):
                self._found[table] = saved
            elif not geopackage.has_table(self._database, table):
                self._found[table] = Found(None, label, edited=True)
            elif geopackage.may_be_edited(self._database, layer):
                found, copy = (
                    read_edited(self._database, layer, role, self._path, planar),
                    self._copy(role, table),
                )
                # An earlier release's copy lacks the columns that we have added since.
                same = copy and same_table(conform(role, copy.frame), found.frame)
                self._found[table] = copy if copy and same else found
            else:
                raise ValueError(f"its layer {table} is not as it was saved")
        return self._found[table]

    def _as_saved(self, role: str, table: str, stored_in: str) -> Found | None:
        layer, label = self._contents["layers"][table], label_of(self._path, table)
        if (read := geopackage.read_as_saved(self._database, layer, stored_in)) is None:
            return None
        (frame, notes), shapes = with_added_columns(role, layer, read[0]), read[1]
        if role in POINT_LAYERS:
            frame = frame.assign(x=shapely.get_x(shapes), y=shapely.get_y(shapes))
        elif shapes is not None:
            frame = frame.assign(geometry=shapes)
        return Found(frame, label, notes=tuple(f"{label}: {note}" for note in notes))


def _were_edited(tables: list[str]) -> str:
    return f"the {listed(tables)} {'layers were' if tables[1:] else 'layer was'} edited in another program"


def _noted(plan: Plan, note: str) -> Plan:
    if not note or predates_an_edit(plan):
        return plan
    return replace(plan, notes=(note, *plan.notes), warnings=(note, *plan.warnings))


def _once(*notes: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(notes))
