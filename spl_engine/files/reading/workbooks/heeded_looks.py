"""What a workbook says by its looks: rows that are hidden or struck through, and units in number formats."""

from dataclasses import replace

import numpy as np

from spl_engine.errors import counted, listed
from spl_engine.files.reading.doubts import answer_to, warn
from spl_engine.files.reading.layout.spellings import PLAN_TABLE
from spl_engine.files.reading.problems import Question, quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import objects, texts_of
from spl_engine.files.reading.workbooks.sheet_looks import MEASURED

_READ, _SKIP = "read", "skip"


def heed_looks(reading: Reading) -> None:
    sheet = reading.sheet
    _heed_rows(reading, "hidden_rows", sheet.hidden_rows, "hidden")
    _heed_rows(reading, "struck_rows", sheet.struck_rows, "struck through")
    across = reading.table in ("demand", "lanes") and not _has_both_keys(reading)
    if used := [quoted(name) for name in sheet.hidden_columns if across or name in reading.columns.values()]:
        are = "columns {} are" if len(used) > 1 else "column {} is"
        reading.note(f"The {are.format(listed(used))} hidden in the sheet, and read like the others.")
    names = [reading.columns[field] for field in MEASURED if field in reading.columns]
    for name in sheet.shown_units.keys() & (sheet.columns if across and reading.table == "lanes" else names):
        _spell_out_units(reading, name)


def _has_both_keys(reading: Reading) -> bool:
    return {"customer", "site" if reading.table == "lanes" else "part"} <= reading.columns.keys()


def _heed_rows(reading: Reading, key: str, numbers: frozenset[int], state: str) -> None:
    rows = np.isin(reading.sheet.rows, list(numbers)) if numbers else np.zeros(0, dtype=bool)
    if not rows.any():
        return
    count, answer = int(rows.sum()), answer_to(reading, key)
    are, them = ("are", "them") if count > 1 else ("is", "it")
    these = f"{counted(count, 'row')} that {are} {state} in the sheet"
    reading.values |= {
        field: texts_of(reading.cells(field)) for field in ("id", "name") if field in reading.columns
    }
    which = reading.rows_listed(rows)
    if "id" in reading.columns:
        which += f" ({listed(reading.values['id'][rows].tolist(), most=5)})"
    if answer == _SKIP:
        reading.note(f"Left out {these}, as asked: {which}.")
        reading.mark(rows, f"Left out, as it is {state}.")
        reading.has_left_out = True
        if "id" in reading.values:
            reading.remember_skipped(rows)
        reading.keep(~rows)
        if not len(reading.sheet):
            raise Question(
                f"{reading.label}: every row is {state}, so none is left.", key, {_READ: "Read them"}
            )
    elif answer == _READ:
        reading.note(f"Included {these}, as asked: {which}.")
    else:
        remedy = Question(
            f"{reading.label}: {counted(count, 'row')} {are} {state}. Leave {them} out?",
            key,
            {_SKIP: f"Leave {them} out"},
        )
        how = f' To leave {them} out, give the layer {key} = "{_SKIP}".' * (reading.table != PLAN_TABLE)
        warn(reading, key, f"Included {these}: {which}.{how}", remedy)
        if key not in reading.source.confirmed:
            reading.mark(rows, f"This row is {state} in the sheet, and was read.")


def _spell_out_units(reading: Reading, name: str) -> None:
    sheet, mark = reading.sheet, reading.source.decimal or "."
    units = sheet.shown_units[name]
    cells = [
        f"{_in_full(cell).replace('.', mark)} {units[row]}"
        if row in units and not isinstance(cell, str)
        else cell
        for row, cell in zip(sheet.rows.tolist(), sheet.columns[name], strict=True)
    ]
    reading.sheet = replace(sheet, columns=sheet.columns | {name: objects(cells)})


def _in_full(number: float) -> str:
    text = np.format_float_positional(float(number), trim="-")
    return text + "0" if len(text.partition(".")[2]) == 3 else text  # 1.125 might be taken for thousands.
