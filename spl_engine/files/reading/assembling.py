"""Put layers together as a study, or change the layers of one."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from spl_engine.errors import InputError
from spl_engine.files.reading.layer import read_table
from spl_engine.files.reading.reading import Context, Reading
from spl_engine.files.reading.sequence import Wanted, read_in_order, supplied_by
from spl_engine.files.reading.sheet import Sheet
from spl_engine.files.reading.stand_ins import NOTE_STARTS
from spl_engine.models import StudySettings
from spl_engine.study.columns import COLUMNS
from spl_engine.study.periods import Period, with_period_notes
from spl_engine.study.settings import PLANAR, LayerSource, Settings
from spl_engine.study.study import Study
from spl_engine.study.tables import Origin, Tables

Source = LayerSource | str | os.PathLike[str]
_LINKED = ("demand", "site_parts", "lanes")


def read_layers(
    settings: Settings,
    path: Path | None = None,
    sheets: Mapping[str, Callable[[Context], Sheet]] | None = None,
) -> Study:
    """The study whose tables `settings.layers` names. `path` is its study.toml. `sheets` stand in for files."""
    for table in ("customers", "sites"):
        if getattr(settings.layers, table) is None:
            raise InputError(
                f'{path or "The study"}: layers.{table} is missing. Under [layers], add {table} = "{table}.shp", '
                "with your file's name."
            )
    wanted = [
        Wanted(table, source, sheet=(sheets or {}).get(table))
        for table, source in settings.layers
        if source is not None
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


def study_from_layers(sources: Mapping[str, Source]) -> Study:
    """A new study from files alone, by table: at least `customers` and `sites`."""
    layers = {table: _given(_as_source(source)) for table, source in sources.items()}
    return read_layers(StudySettings.parse({"layers": layers}))


def with_layer(study: Study, table: str, source: Source) -> Study:
    """The study with one table added or replaced."""
    return with_readings(study, [read_table(table, _as_source(source), context_of(study, without=[table]))])


def context_of(study: Study | None, without: Iterable[str] = ()) -> Context:
    if study is None:
        return Context()
    tables = {table: frame for table, frame in study.tables.present().items() if table not in without}
    return Context(
        Path(),
        PLANAR if study.planar else study.settings.crs,
        tuple(study.settings.classes),
        tables,
        supplied=supplied_by(tables, study.settings),
        country=study.settings.country,
    )


def new_study(readings: list[Reading], settings: Settings | None = None) -> Study:
    planar = _is_planar(readings, any(reading.crs == PLANAR for reading in readings[:1]))
    tables = Tables(
        **_frames(readings),
        planar=planar,
        notes=tuple(dict.fromkeys(note for reading in readings for note in reading.notes)),
        origins={reading.table: Origin(reading.label, reading.sheet.rows) for reading in readings},
        periods=_periods(readings),
    )
    settings = settings or StudySettings().changed(_sources(readings))
    return Study(tables, settings, None, _files((), readings))


def with_readings(study: Study, readings: list[Reading]) -> Study:
    """Older tables that name ids which are now gone are dropped, with a note."""
    old = study.tables
    _is_planar(readings, old.planar)
    fresh = _frames(readings)
    frames = old.present() | fresh
    dropped = [
        table for table in _LINKED if table in frames and table not in fresh and _is_adrift(table, frames)
    ]
    origins = {table: origin for table, origin in old.origins.items() if table not in (*fresh, *dropped)}
    gone = {origin.file for origin in old.origins.values()} - {origin.file for origin in origins.values()}
    stale = (*(f"{label}: " for label in gone), *(NOTE_STARTS[table] for table in fresh.keys() & NOTE_STARTS))
    periods = {table: period for table, period in old.periods.items() if table not in (*fresh, *dropped)}
    replaced = [period for table, period in old.periods.items() if table not in periods]
    notes = [note for note in with_period_notes(old.notes, replaced) if not note.startswith(stale)]
    notes += [note for reading in readings for note in reading.notes]
    notes += [
        f"{old.locate(table)} was taken out of the study, since its ids no longer match." for table in dropped
    ]
    origins |= {reading.table: Origin(reading.label, reading.sheet.rows) for reading in readings}
    changed: dict[str, Any] = fresh | dict.fromkeys(dropped)
    tables = replace(
        old,
        **changed,
        notes=tuple(dict.fromkeys(notes)),
        origins=origins,
        periods=periods | _periods(readings),
    )
    changes = _sources(readings) | {f"layers.{table}": None for table in dropped}
    return Study(tables, study.settings.changed(changes), study.path, _files(study.source_files, readings))


def _frames(readings: list[Reading]) -> dict[str, Any]:
    return {reading.table: reading.frame for reading in readings}


def _periods(readings: list[Reading]) -> dict[str, Period]:
    return {reading.table: reading.period for reading in readings if reading.period}


def _is_adrift(table: str, frames: Mapping[str, pd.DataFrame]) -> bool:
    homes = {column.name: frames.get(f"{column.name}s") for column in COLUMNS[table]}
    return any(
        home is not None and not frames[table][key].isin(home["id"]).all() for key, home in homes.items()
    )


def _is_planar(readings: list[Reading], planar: bool) -> bool:
    for reading in readings:
        if reading.crs and (reading.crs == PLANAR) != planar:
            kinds = ("on the Earth", "planar")
            raise InputError(
                f"{reading.label} is {kinds[not planar]}, but the rest of the study is {kinds[planar]}. "
                "Give every layer a real coordinate system, or make them all planar."
            )
    return planar


def _as_source(source: Source) -> LayerSource:
    return source if isinstance(source, LayerSource) else LayerSource(path=os.fspath(source))


def _given(source: LayerSource) -> dict[str, object]:
    return source.model_dump(exclude_defaults=True)


def _sources(readings: list[Reading]) -> dict[str, object]:
    return {f"layers.{reading.table}": _given(reading.source) for reading in readings}


def _files(earlier: tuple[Path, ...], readings: list[Reading]) -> tuple[Path, ...]:
    return tuple(dict.fromkeys([*earlier, *(file for reading in readings for file in reading.files)]))
