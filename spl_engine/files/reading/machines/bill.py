"""A bill: the parts in each model, and how often one unit of each fails."""

import numpy as np
import pandas as pd

from spl_engine.files.reading.doubts import warn_of_rows
from spl_engine.files.reading.figures.failure_units import FAILURE_UNITS, failure_unit
from spl_engine.files.reading.figures.figure_columns import refuse_non_numbers, settle
from spl_engine.files.reading.figures.numbers import Numbers, parse_numbers
from spl_engine.files.reading.figures.units import Unit
from spl_engine.files.reading.layout.matching import missing_column
from spl_engine.files.reading.problems import Question, quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import is_all_text

_RATE, _MTBF = "failure_rate", "mtbf_hours"
_FEW_HOURS = 500  # Between failures. A usual figure below it is more likely years or months.
_MANY_A_YEAR = 1  # A usual rate above it is more likely per cent.


def finish_bill(reading: Reading) -> None:
    """Once its other figures are read."""
    values, count = reading.values, len(reading.sheet)
    is_told = {_RATE, _MTBF} & (reading.columns.keys() | reading.source.columns.keys())
    if not is_told and "history" not in reading.context.supplied:
        raise missing_column(reading, _RATE)
    units = np.nan_to_num(values.get("quantity", np.ones(count)), nan=1)
    if _RATE in reading.columns:
        _read_rates(reading, units)
    if _MTBF in reading.columns:
        _check_mtbf(reading, units)
    if is_told & reading.columns.keys():
        unrated = np.all([np.isnan(values[field]) for field in (_RATE, _MTBF) if field in values], axis=0)
        summary = "Some parts have no failure rate, so the bill gives them no demand"
        warn_of_rows(reading, "no_failure_rate", unrated, summary, "It has no failure rate.")
    again = pd.DataFrame({key: values[key] for key in ("model", "part")}).duplicated().to_numpy()
    reading.remark(
        again, "A part that a model lists again counts each time", "The model has this part above too."
    )


def _read_rates(reading: Reading, units: np.ndarray) -> None:
    name, cells = reading.columns[_RATE], reading.cells(_RATE)
    numbers = parse_numbers(cells)
    refuse_non_numbers(reading, _RATE, numbers, cells)
    settle(reading, _RATE, numbers, set())
    unit = reading.units[_RATE] = _unit_of_rates(reading, numbers)
    is_percent = unit.name.startswith("percent")
    rates = numbers.values * unit.factor * np.where(numbers.percent & is_percent, 100, 1)
    if "machine" in unit.name:
        reason = f"{name} is above 0, but the machine has none of the part. Correct its quantity."
        reading.refuse((units == 0) & (rates > 0), lambda _: reason, name)
        rates = rates / np.where(units > 0, units, 1)
        reading.note(
            f"{quoted(name)} is for all of a machine's units of the part, so it is shared among them."
        )
    if unit.factor != 1:
        running = ", of machines that run all year round" * ("hour" in unit.name or "FIT" in unit.name)
        reading.note(f"Read {quoted(name)} as {'' if is_percent else 'failures '}{unit.name}{running}.")
    reading.values[_RATE] = rates


def _unit_of_rates(reading: Reading, numbers: Numbers) -> Unit:
    name, given = reading.columns[_RATE], reading.source.units.get(_RATE)
    text = given or f"{name} {reading.unit_row.get(name, '')}".strip()

    def question(doubt: str, *likely: str) -> Question:
        options = list(dict.fromkeys([*likely, *FAILURE_UNITS]))
        return Question(
            f"{reading.label}: {doubt} Say which unit its figures are in.", f"units.{_RATE}", options
        )

    found = failure_unit(text)
    if found is None or (given and found[0] == FAILURE_UNITS[0] and "year" not in given.casefold()):
        raise question(f"{quoted(text)} is no unit of a failure rate that we can convert with certainty.")
    unit = Unit(*found)
    bare = numbers.values[(numbers.values > 0) & ~numbers.percent]
    if given or not len(bare):
        return unit
    usual = float(np.median(bare))
    # A workbook keeps 2% as 0.02, whatever its header says.
    if unit.name.startswith("percent") and bare.max() <= 1 and not is_all_text(reading.cells(_RATE)):
        doubt = f"{quoted(name)} has {usual:g}, which could be {usual:g}% or {100 * usual:g}%."
        raise question(doubt, unit.name.removeprefix("percent "), unit.name)
    says_rate = "afr" in name.casefold() or (name != _RATE and "rate" in name.casefold())
    if unit.name == FAILURE_UNITS[0] and says_rate and usual > _MANY_A_YEAR:
        raise question(
            f"{quoted(name)} is mostly about {usual:g}, which is a lot of failures a year for one unit."
        )
    return unit


def _check_mtbf(reading: Reading, units: np.ndarray) -> None:
    name, hours = reading.columns[_MTBF], reading.values[_MTBF]
    is_stated = _MTBF in reading.units or _MTBF in reading.source.units
    if not is_stated and (hours > 0).any() and (usual := np.median(hours[hours > 0])) < _FEW_HOURS:
        raise Question(
            f"{reading.label}: {quoted(name)} is mostly about {usual:g}, which is very few hours. "
            "Say which unit its figures are in.",
            f"units.{_MTBF}",
            ["years", "months", "days", "hours"],
        )
    if (found := failure_unit(name)) and "machine" in found[0]:
        reading.values[_MTBF] = hours * np.where(units > 0, units, 1)
        reading.note(
            f"Read {quoted(name)} as the time between failures of any of the machine's units of the part."
        )
