"""Put layers together as a study, or change the layers of one."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from spl_engine.errors import InputError
from spl_engine.files.reading.formats.entries import local_file
from spl_engine.files.reading.linking import BASE, linked, without_strays
from spl_engine.files.reading.machines.contract_rows import made_whole
from spl_engine.files.reading.reading import Context, Joined, Reading
from spl_engine.files.reading.sequence import Wanted, read_in_order, supplied_by
from spl_engine.files.reading.sheet import Sheet
from spl_engine.files.reading.stand_ins import NOTE_STARTS
from spl_engine.models import StudySettings
from spl_engine.study.periods import with_period_notes
from spl_engine.study.settings import PLANAR, Settings, layer_setting
from spl_engine.study.study import Study
from spl_engine.study.tables import Import, Tables

_ALL_OR_NOTHING = ("demand", "site_parts", "lanes")  # With some of their rows gone, they would mislead.


def lacking(tables: Collection[str]) -> list[str]:
    """Of those that every study needs. An installed base can give the customers."""
    given = {*tables, *["customers"] * (BASE in tables)}
    return [table for table in ("customers", "sites") if table not in given]


def read_layers(
    settings: Settings,
    path: Path | None = None,
    sheets: Mapping[tuple[str, int], Callable[[Context], Sheet]] | None = None,
) -> Study:
    """The study whose tables `settings.layers` names. `path` is its study.toml.

    `sheets` stand in for files, by table and place in its list.
    """
    layers = settings.layers.by_table()
    for table in lacking(layers):
        raise InputError(
            f'{path or "The study"}: layers.{table} is missing. Under [layers], add {table} = "{table}.shp", '
            "with your file's name."
        )
    wanted = [
        Wanted(table, source, sheet=(sheets or {}).get((table, place)))
        for table, sources in layers.items()
        for place, source in enumerate(sources)
    ]
    study = new_study(read_in_order(wanted, context_from(settings, path)), settings)
    return described_in(study, path) if path else study


def context_from(settings: Settings, path: Path | None) -> Context:
    """For a new study. `path` is its study.toml."""
    folder = path.parent if path else Path()
    return Context(
        folder,
        settings.crs,
        tuple(settings.classes),
        supplied=supplied_by((), settings),
        country=settings.country,
    )


def described_in(study: Study, path: Path) -> Study:
    return replace(study, path=path, source_files=(path.absolute(), *study.source_files))


def context_of(study: Study, changing: Collection[str] = (), adding: Collection[str] = ()) -> Context:
    """For files that take the place of the `changing` tables, but for those of them that they are `adding` to."""
    whole = made_whole(_as_joined(study.tables))
    tables = {table: rows.frame for table, rows in whole.items() if table in adding or table not in changing}
    return Context(
        Path(),
        PLANAR if study.planar else study.settings.crs,
        tuple(study.settings.classes),
        tables,
        supplied=supplied_by(tables.keys() - set(changing), study.settings),
        country=study.settings.country,
        earlier={table: rows for table, rows in whole.items() if table in adding},
    )


def new_study(readings: Sequence[Reading], settings: Settings | None = None) -> Study:
    planar = _is_planar(readings, next((each.crs == PLANAR for each in readings if each.crs), False))
    fresh = _given_by(readings)
    joined, notes = linked(fresh, fresh)
    tables = Tables(
        **_fields_of(joined),
        planar=planar,
        notes=tuple(dict.fromkeys([*(note for reading in readings for note in reading.notes), *notes])),
        imports=_imports({}, readings, ()),
    )
    settings = settings or StudySettings().changed(layers_of(readings))
    return Study(tables, settings, None, _files((), readings))


def with_readings(study: Study, readings: Sequence[Reading], adding: Collection[str] = ()) -> Study:
    """What older tables say of ids that are now gone is dropped, with a note."""
    old, fresh = study.tables, _given_by(readings)
    _is_planar(readings, old.planar)
    before = _as_joined(old)
    joined = (made_whole(before) if fresh.keys() & {BASE, "customers"} else before) | fresh
    told, dropped = [], []
    for table in [table for table in joined if table not in fresh]:
        joined[table], notes = without_strays(table, joined[table], joined)
        if notes and (table in _ALL_OR_NOTHING or joined[table].frame.empty):
            notes = [f"{old.locate(table)} was taken out of the study, since its ids no longer match."]
            dropped.append(table)
            del joined[table]
        told += notes
    joined, notes = linked(joined, fresh)
    replaced = [table for table in (*fresh, *dropped) if table not in adding]
    kept = {table: its for table, its in old.imports.items() if table not in replaced}
    fields = dict.fromkeys(dropped) | _fields_of(joined)
    told = [
        *_notes_left(old, replaced, readings),
        *(n for each in readings for n in each.notes),
        *notes,
        *told,
    ]
    tables = old.changed(
        **{name: value for name, value in fields.items() if value is not getattr(old, name)},
        notes=tuple(dict.fromkeys(told)),
        edited=old.edited - set(replaced),
        imports=_imports(kept, readings, [table for table in adding if table in before]),
    )
    changes: dict[str, object] = {f"layers.{table}": None for table in (*fresh, *dropped)}
    for table in fresh.keys() & tables.imports.keys():
        changes[f"layers.{table}"] = layer_setting([each.source for each in tables.imports[table]])
    return Study(tables, study.settings.changed(changes), study.path, _files(study.source_files, readings))


def layers_of(readings: Sequence[Reading]) -> dict[str, object]:
    """The settings that name their files."""
    return {
        f"layers.{reading.table}": layer_setting(
            [each.source for each in readings if each.table == reading.table]
        )
        for reading in readings
    }


def _notes_left(old: Tables, replaced: Collection[str], readings: Sequence[Reading]) -> list[str]:
    """A saved study's origins name the saved file, but its imports and its notes still name the first ones."""

    def labels(tables: Collection[str]) -> set[str]:
        imported = {each.label for table in tables for each in old.imports.get(table, ())}
        return imported | {label for table in tables for label in old.origin(table).files}

    gone = (labels(replaced) | {each.label for each in readings}) - labels(
        old.present().keys() - set(replaced)
    )
    stale = (
        *(f"{label}: " for label in gone),
        *(NOTE_STARTS[name] for name in NOTE_STARTS if name in replaced),
    )
    periods = [period for table, period in old.periods.items() if table in replaced]
    return [note for note in with_period_notes(old.notes, periods) if not note.startswith(stale)]


def _imports(
    kept: Mapping[str, tuple[Import, ...]], readings: Sequence[Reading], adding: Collection[str]
) -> dict[str, tuple[Import, ...]]:
    """A table that came from a frame, even in part, can't be read again."""
    imports = dict(kept)
    for reading in readings:
        table, earlier = reading.table, imports.get(reading.table, ())
        if not all(each.files for each in readings if each.table == table):
            continue
        path = str(local_file(reading.source.path, reading.context.folder).absolute())
        source = reading.source.model_copy(update={"path": path})
        # A file that is added again has been written over, and its old rows are now in the study alone.
        others = [each for each in earlier if (each.source.path, each.label) != (path, reading.label)]
        adds = table in adding and (not earlier or len(others) < len(earlier) or earlier[0].adds)
        earlier = tuple(replace(each, adds=True) for each in others) if adds else earlier
        imports[table] = (*earlier, Import(source, reading.label, adds, reading.gives_customers))
    return imports


def _given_by(readings: Sequence[Reading]) -> dict[str, Joined]:
    """The last reading of a table has the rows of them all."""
    return {table: rows for reading in readings for table, rows in reading.joined.items()}


def _as_joined(tables: Tables) -> dict[str, Joined]:
    return {
        table: Joined(frame, tables.origin(table), tables.periods.get(table))
        for table, frame in tables.present().items()
    }


def _fields_of(joined: Mapping[str, Joined]) -> dict[str, Any]:
    return {table: rows.frame for table, rows in joined.items()} | {
        "origins": {table: rows.origin for table, rows in joined.items()},
        "periods": {table: rows.period for table, rows in joined.items() if rows.period},
    }


def _is_planar(readings: Sequence[Reading], planar: bool) -> bool:
    for reading in readings:
        if reading.crs and (reading.crs == PLANAR) != planar:
            kinds = ("on the Earth", "planar")
            raise InputError(
                f"{reading.label} is {kinds[not planar]}, but the rest of the study is {kinds[planar]}. "
                "Give every layer a real coordinate system, or make them all planar."
            )
    return planar


def _files(earlier: tuple[Path, ...], readings: Sequence[Reading]) -> tuple[Path, ...]:
    return tuple(dict.fromkeys([*earlier, *(file for reading in readings for file in reading.files)]))
