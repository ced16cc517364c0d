"""Bring a column of figures into our own unit, from the one that is stated nearest to each cell."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from spl_engine.errors import InputError, suggest
from spl_engine.files.reading.doubts import decide
from spl_engine.files.reading.figures.numbers import Numbers
from spl_engine.files.reading.figures.title_units import Claim, claims_above
from spl_engine.files.reading.figures.unit_cells import BARE, CLOCK, CellUnits
from spl_engine.files.reading.figures.unit_columns import warn_of_mixed_currencies
from spl_engine.files.reading.figures.unit_statements import QUANTITIES, Statement, statement_in
from spl_engine.files.reading.figures.unit_words import SCALES
from spl_engine.files.reading.figures.units import Unit, explained, parts_to_one, unit_of, usual_units
from spl_engine.files.reading.layout.header_words import key_of, words_of
from spl_engine.files.reading.layout.matching import EVERY_CELL
from spl_engine.files.reading.layout.spellings import FIELDS
from spl_engine.files.reading.problems import Question, quoted
from spl_engine.files.reading.reading import Reading

_ALIKE = 30  # Figures within this factor of each other may well be in one unit.
_HOLDING_RATES = (0.03, 1)  # Of the value, a year.
_NOUNS = {"length": "distance", "count": "quantity", "share": "a share"}
_LETTER = re.compile(r"[(\[]([A-Za-z])[)\]]")


def check_given_units(reading: Reading) -> None:
    """The layer's `units`."""
    fields = [field for field in FIELDS[reading.table] if field in QUANTITIES]
    for field, text in reading.source.units.items():
        if (reading.table, field) == ("bill", "failure_rate"):  # Its own reader knows its units.
            continue
        if field not in fields:
            advice = suggest(field, fields) or "It has no such figure."
            raise InputError(
                f'layers.{reading.table}.units: "{field}" is no figure of {reading.table} that has a unit. {advice}'
            )
        said = statement_in(text, field, is_unit=True)
        if said.rest or said.unclear or not (said.says_unit or said.currency):
            sense, options = QUANTITIES[field].sense, [unit.name for unit in usual_units(field)]
            raise Question(
                f"{reading.label}: {quoted(text)} is no unit of {_NOUNS.get(sense, sense)} that we know. "
                f"{suggest(text, options)}",
                f"units.{field}",
                options,
            )


def in_our_unit(reading: Reading, field: str, numbers: Numbers, cells: CellUnits | None) -> np.ndarray:
    """A cell's own unit wins. The column's gives what the cell leaves open, such as the period of `12k`."""
    name, values = reading.columns[field], numbers.values
    if name in reading.sheet.durations:
        cells = CellUnits((Statement("hours"),), np.zeros(len(values), dtype=int))
    filled = np.isfinite(values)
    stating = [said for said in cells.statements if said.says_unit] if cells else []
    groups = {said: rows for said in stating if cells and (rows := cells.rows(said) & filled).any()}
    bare = filled & ~np.any([*groups.values(), numbers.percent], axis=0)
    is_open = (values[bare] != 0).any() or (bool(groups) and QUANTITIES[field].is_rate)
    column, source = _of_column(reading, field, is_open)
    if QUANTITIES[field].sense == "share":
        return _shares(reading, field, numbers, column)
    if cells:
        _warn_of_currencies(reading, field, cells, column)
    if CLOCK in groups and column.measure in ("minutes", "seconds") and not bare.any():
        return _minutes_and_seconds(reading, field, values, groups, source)
    if cells and column.measure and field == "holding_cost":  # `€5` is money, even under `%`.
        bare &= ~np.isin(cells.codes, [at for at, said in enumerate(cells.statements) if said.currency])
    if column.measure == "percent":
        column = _percent_or_fractions(reading, field, values[bare], column)
    elif groups and (values[bare] != 0).any() and field not in reading.source.units:
        column = _amid_units(reading, field, values, bare, groups, column)
    units = {said: unit_of(said.over(column), field) for said in groups}
    factor = _tell(
        reading, field, unit_of(column, field) if bare.any() or not groups else None, source, units, groups
    )
    converted = np.where(bare, _times(values, factor), values) if factor != 1 or groups else values
    of_value = bare & bool(column.measure)
    for said, rows in groups.items():
        converted[rows] = _times(values[rows], unit.factor if (unit := units[said]) else 1)
        of_value |= rows & bool(said.measure)
    if field == "holding_cost" and of_value.any():
        reading.of_value = of_value
    return converted


def is_scaled(reading: Reading, field: str, cells: CellUnits | None) -> bool:
    stated = [_of_column(reading, field, is_open=False)[0], *(cells.statements if cells else ())]
    return any(said.scale for said in stated)


def _times(values: np.ndarray, factor: float) -> np.ndarray:
    """So that 288 hours are 12 days, and 1.1 thousand is 1100, to the last digit."""
    if parts := parts_to_one(factor):
        return values / parts
    with np.errstate(over="ignore"):
        return np.round(values * factor, 6) if factor in SCALES.values() else values * factor


def _of_column(reading: Reading, field: str, is_open: bool) -> tuple[Statement, str]:
    """What is said of its bare figures, and the words that say it. Only if `is_open` is a doubt worth a question."""
    column, source, doubt, likely = Statement(), "", None, list[str]()
    for claim in _claims(reading, field):
        merged = column.over(claim.said)
        changes = _factor(merged, field) != _factor(column, field)
        is_at_odds = bool(column.currency and claim.said.scale and not column.scale) and claim.text != source
        if claim.said.unclear and not (column.measure or column.scale):
            doubt = doubt or f"says {quoted(claim.said.unclear)}, which we can't convert with certainty."
            likely += _meanings_of(claim.said.unclear, field)
        elif changes and (not claim.is_sure or (is_at_odds and not claim.is_header)):
            doubt = doubt or _whether(reading, field, claim)
            likely += [unit.name] if (unit := unit_of(merged, field)) else []
        elif claim.is_sure:
            source = claim.text if changes or not column.says_unit else source
            column = merged
    if (given := reading.source.units.get(field)) is not None:
        said = statement_in(given, field, is_unit=True)
        if said.scale and not said.period and not doubt:  # `thousands` leaves the file its period.
            said = replace(said, period=column.period, span=column.span)
        return replace(said, is_plain=not said.measure, currency=column.currency), ""
    if column.span > 1 and field in ("rate", "demand") and "demand_years" in reading.context.supplied:
        column = replace(column, period="", span=1)  # The study's own period divides the figures.
    if doubt and is_open:
        raise _question(reading, field, doubt, likely)
    return replace(column, unclear=""), source


def _meanings_of(words: str, field: str) -> list[str]:
    """A lone `M` is millions, a month or a thousand, and hardly ever our own unit."""
    guesses = ("millions", "per month", "thousands") if words.casefold() in ("m", "mm", "mil") else ()
    said = (statement_in(guess, field, is_unit=True) for guess in guesses)
    return [unit.name for each in said if not each.unclear and (unit := unit_of(each, field))]


def _whether(reading: Reading, field: str, claim: Claim) -> str:
    if claim.text == reading.columns[field]:
        return "may state a unit, or only tell it from the columns beside it."
    return f"is under {quoted(claim.text)}, which may or may not be its unit."


def _claims(reading: Reading, field: str) -> list[Claim]:
    """The nearest to the figures first."""
    name, whole = reading.columns[field], reading.whole or reading.sheet
    under = reading.unit_row.get(name if name in whole.columns else EVERY_CELL, "")
    claims = [Claim(statement_in(under, field, is_unit=True), under, is_header=True)] if under else []
    header = Claim(statement_in(name, field), name, not _may_be_label(reading, name), is_header=True)
    return [*claims, header, *claims_above(reading, field)]


def _may_be_label(reading: Reading, name: str) -> bool:
    """A form letters its columns (j), (k), (l). `Time min` beside `Time max` is the least."""
    names = list((reading.whole or reading.sheet).columns)[:100]
    if (letter := _LETTER.search(name)) is not None:
        others = {found[1].lower() for other in names if (found := _LETTER.search(other))}
        return chr(ord(letter[1].lower()) - 1) in others
    if "min" in words_of(name):
        return "".join("max" if word == "min" else word for word in words_of(name)) in map(key_of, names)
    return False


def _factor(said: Statement, field: str) -> float:
    return unit.factor if (unit := unit_of(said, field)) else 1


def _question(reading: Reading, field: str, doubt: str, likely: list[str]) -> Question:
    options = dict.fromkeys(filter(None, (*likely, *(unit.name for unit in usual_units(field)))))
    text = f"{reading.label}: {quoted(reading.columns[field])} {doubt} Say which unit its figures are in."
    return Question(text, f"units.{field}", list(options))


def _amid_units(
    reading: Reading,
    field: str,
    values: np.ndarray,
    bare: np.ndarray,
    groups: dict[Statement, np.ndarray],
    column: Statement,
) -> Statement:
    """`3` among `2 weeks` and `5 weeks` may be weeks too. `800` among `12k` and `9k` is plainly not thousands."""
    others = {said: rows for said, rows in groups.items() if _leaves_open(column, said, field)}
    if not others:
        return column
    most = max(others, key=lambda said: others[said].sum())
    readings = {
        unit.name: said
        for said in (most.over(column), column.over(_own(field)))
        if (unit := unit_of(said, field))
    }
    row, stated = np.argmax(bare & (values != 0)), np.argmax(others[most])
    cells = reading.cells(field)
    doubt = f"has {quoted(cells[row])} with no unit in row {reading.sheet.rows[row]}, beside {quoted(cells[stated])}."
    support = {}
    if all(said.scale and not said.period and not said.lot for said in others):
        usual = np.median(np.abs(values[others[most]])) * _factor(most.over(column), field)
        sizes = np.abs(values[bare & (values != 0)])
        for name, said in readings.items():
            size = sizes * _factor(said, field)
            support[name] = float(((size > usual / _ALIKE) & (size < usual * _ALIKE)).mean())
        support[next(iter(readings))] = min(support[next(iter(readings))], 0.6)  # Never on the size alone.
    told = f"{quoted(reading.columns[field])} has figures with no unit, which were read as they stand."
    return readings[
        decide(reading, _question(reading, field, doubt, list(readings)), support, lambda _: told)
    ]


def _own(field: str) -> Statement:
    return statement_in(usual_units(field)[0].name, field, is_unit=True)


def _leaves_open(column: Statement, cell: Statement, field: str) -> bool:
    """Whether the cell says something that changes a figure, and on which the column is silent."""
    parts = [part for part in ("measure", "scale", "period", "lot") if getattr(cell, part)]
    if column.currency or column.scale:
        parts = [part for part in parts if part not in ("scale", "measure")]
    is_new = any(not getattr(column, part) for part in parts)
    return is_new and _factor(cell.over(column), field) != _factor(column, field)


def _minutes_and_seconds(
    reading: Reading, field: str, values: np.ndarray, groups: dict[Statement, np.ndarray], source: str
) -> np.ndarray:
    """`12:30` under a header of minutes."""
    if source and not re.search("(?i)m+:s|min:s", source):
        example = quoted(reading.cells(field)[np.argmax(groups[CLOCK])])
        doubt = f"has {example}, which could be hours and minutes, or minutes and seconds."
        raise _question(reading, field, doubt, ["hours", "minutes"])
    converted = values.copy()
    for said, rows in groups.items():
        converted[rows] = _times(
            values[rows], _factor(Statement("minutes") if said == CLOCK else said, field)
        )
    _tell(reading, field, unit_of(Statement("minutes"), field), source, {}, {})
    return converted


def _shares(reading: Reading, field: str, numbers: Numbers, column: Statement) -> np.ndarray:
    """Under a header of `%`, a workbook's 0.95 is still 95%."""
    values, is_given = numbers.values, field in reading.source.units
    if column.measure == "percent" and not is_given and not (values[~numbers.percent] > 1).any():
        return values
    if unit := unit_of(column, field):
        reading.units[field] = unit
    return np.where(numbers.percent, values, values / 100) if column.measure == "percent" else values


def _percent_or_fractions(reading: Reading, field: str, values: np.ndarray, column: Statement) -> Statement:
    """Of a holding cost. Under a header of `%`, 0.25 is a workbook's 25%, but 0.8 a month is 0.8%."""
    if field in reading.source.units or not len(values := values[values != 0]) or values.max() > 1:
        return column
    readings = (replace(column, measure="fractions"), column)
    units = {unit.name: (said, unit) for said in readings if (unit := unit_of(said, field))}
    least, most = _HOLDING_RATES
    support = {
        name: float(((values * unit.factor >= least) & (values * unit.factor < most)).mean())
        for name, (_, unit) in units.items()
    }
    doubt = f"has {values[0]:g}, which could be {values[0]:g}% or {100 * values[0]:g}% of the value."
    told = f"{quoted(reading.columns[field])} has no figure above 1, so its unit was told by the usual holding rates."
    return units[decide(reading, _question(reading, field, doubt, list(units)), support, lambda _: told)][0]


def states_lot(reading: Reading) -> bool:
    """Whether the price has been divided already, as under `Price per 100`."""
    return "value" in reading.units and bool(statement_in(reading.units["value"].name, "value", True).lot)


def price_holding_shares(reading: Reading) -> None:
    """Once each value is that of one unit."""
    if (rows := reading.of_value) is None:
        return
    holding = reading.values["holding_cost"]
    values = reading.values.get("value", np.full(len(holding), np.nan))
    parts = reading.context.tables.get("parts")
    if reading.table != "parts" and parts is not None and "value" in parts:
        by_id = parts.drop_duplicates("id").set_index("id")["value"]
        values = pd.Series(reading.values["part"]).map(by_id).to_numpy(float)
    name = reading.columns["holding_cost"]
    reading.refuse(
        rows & np.isnan(values),
        lambda _: (
            f"{name} is a share of the part's value, but the part has none. Give its value, or an amount."
        ),
        name,
    )
    reading.values["holding_cost"] = np.where(rows, holding * values, holding)


def _tell(
    reading: Reading,
    field: str,
    unit: Unit | None,
    source: str,
    units: dict[Statement, Unit | None],
    groups: dict[Statement, np.ndarray],
) -> float:
    """Note each conversion, and give the factor of the bare figures."""
    name = reading.columns[field]
    in_cells = [
        each for said in sorted(groups, key=lambda said: -groups[said].sum()) if (each := units[said])
    ]
    if stated := unit or next(iter(in_cells), None):
        reading.units[field] = stated
    if changed := [explained(each, field) for each in dict.fromkeys(in_cells) if each.factor != 1]:
        reading.note(
            f"Read the cells of {quoted(name)} in the units that they state: {'; '.join(changed[:5])}."
        )
    if unit and unit.factor != 1:
        why = (
            f", going by {quoted(source)}"
            if source.strip("()[]") not in ("", name.strip("()[]"), unit.name)
            else ""
        )
        reading.note(
            f"Read {'the rest of ' if groups else ''}{quoted(name)} as {explained(unit, field)}{why}."
        )
    return unit.factor if unit else 1


def _warn_of_currencies(reading: Reading, field: str, cells: CellUnits, column: Statement) -> None:
    stated = [said for said in cells.statements if said.currency and said is not BARE]
    currencies = [said.currency for said in (*stated, column) if said.currency]
    if stated and not frozenset.intersection(*currencies):
        examples = {said.currency: reading.cells(field)[np.argmax(cells.rows(said))] for said in stated}
        warn_of_mixed_currencies(reading, reading.columns[field], "It has", list(examples.values()))
