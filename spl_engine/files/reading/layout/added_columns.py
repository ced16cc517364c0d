"""Columns that we have added since the first release. A file that loaded without them must load still."""

from dataclasses import replace

from spl_engine.errors import InputError
from spl_engine.files.reading.figures.figure_columns import read_figures
from spl_engine.files.reading.layout.header_words import key_of
from spl_engine.files.reading.layout.matching import best_column
from spl_engine.files.reading.reading import Reading
from spl_engine.study.checks import out_of_range
from spl_engine.study.columns import NOT_TAKEN, Column, added_columns


def read_added_columns(reading: Reading) -> None:
    """After all others, so that they sway none. One that the user has named was read with those, and as strictly."""
    for field, column in added_columns(reading.table).items():
        if field in reading.source.columns:
            continue
        trial = replace(
            reading,
            columns=dict(reading.columns),
            values=dict(reading.values),
            units=dict(reading.units),
            notes=[],
            doubts=[],
            problems=[],
        )
        try:
            _read(trial, column)
        except InputError as error:
            cause = getattr(error, "text", str(error)).removeprefix(reading.label).lstrip(":, ")
            reading.note(not_taken(field, cause))
        else:
            reading.columns, reading.values, reading.units = trial.columns, trial.values, trial.units
            reading.doubts += trial.doubts
            reading.notes += trial.notes
            reading.problems += trial.problems


def not_taken(field: str, cause: str) -> str:
    return f"{NOT_TAKEN} {field}: {cause}"


def _read(reading: Reading, column: Column) -> None:
    field = column.name
    free = [name for name in reading.unused() if column.kind == "share" or "%" not in name]
    if (name := best_column(reading, field, free)) is None:
        return
    reading.columns[field] = name
    if key_of(name) != key_of(field):
        reading.note(f'Read "{name}" as {field}.')
    read_figures(reading, [field])
    if fault := out_of_range(column, reading.values[field]):
        reading.refuse(fault[0], lambda _: fault[1])
