"""The units that a figure may be in, each with its name and its factor."""

import math
from dataclasses import dataclass
from functools import cache

from spl_engine.files.reading.figures.failure_units import FAILURE_UNITS, failure_unit
from spl_engine.files.reading.figures.unit_statements import QUANTITIES, SIZES, Statement, statement_in
from spl_engine.files.reading.figures.unit_words import SCALES, SECONDS
from spl_engine.files.reading.layout.header_words import words_of


@dataclass(frozen=True)
class Unit:
    """`name` is as a layer's `units` takes it. A figure times `factor` is in our own unit."""

    name: str
    factor: float
    has_period: bool = False  # It says what time the figures cover, and `factor` makes them a year's.


def unit_of(said: Statement, field: str) -> Unit | None:
    if not said.says_unit:
        return None
    quantity = QUANTITIES[field]
    if sizes := SIZES.get(quantity.sense):
        return Unit(said.measure, sizes[said.measure] / sizes[quantity.usual[0]])
    factor = 0.01 if said.measure == "percent" else 1 if said.measure else SCALES.get(said.scale, 1)
    if quantity.sense == "share":
        return Unit(said.measure, factor)
    words = [f"{said.measure} of value" if said.measure else said.scale]
    if said.lot and not said.measure:
        words.append(f"per {said.lot:,} units")
        factor /= said.lot
    if period := said.period or ("years" if quantity.is_rate and quantity.sense == "money" else ""):
        words.append(f"per {said.span} {period}" if said.span > 1 else f"per {period[:-1]}")
        factor *= SECONDS["years"] / SECONDS[period] / said.span
    return Unit(" ".join(filter(None, words)) or quantity.usual[0], factor, bool(period))


def unit_in(text: str, field: str) -> Unit | None:
    """The unit that a header, a title or the user states: `Lead time (weeks)` gives weeks and 7."""
    if field == "failure_rate":
        return (found := failure_unit(text)) and Unit(*found)
    if field not in QUANTITIES:
        return None
    whole = statement_in(text, field, is_unit=True)
    return unit_of(statement_in(text, field) if whole.rest or whole.unclear else whole, field)


@cache
def usual_units(field: str) -> tuple[Unit, ...]:
    """Those that the dialog offers, our own first. Empty for a field that has no unit."""
    names = QUANTITIES[field].usual if field in QUANTITIES else FAILURE_UNITS * (field == "failure_rate")
    return tuple(unit for name in names if (unit := unit_in(name, field)))


def words_besides_unit(header: str, field: str) -> list[str]:
    return list(statement_in(header, field).rest if field in QUANTITIES else words_of(header))


def parts_to_one(factor: float) -> int:
    """60 for a sixtieth, and 0 for a factor that is no such part."""
    return round(1 / factor) if factor < 1 and math.isclose(1 / factor, round(1 / factor)) else 0


def explained(unit: Unit, field: str) -> str:
    """For a note: `weeks, of 7 days each`."""
    quantity, name, factor = QUANTITIES[field], unit.name, unit.factor
    own = quantity.usual[0]
    if name == "working days":
        return f"{name}, with 5 of them to a week of 7 days"
    if quantity.sense in SIZES:
        one = {"hours": "an hour", "days": "a day"}.get(own, f"a {own}")
        return (
            f"{name}, with {1 / factor:,.0f} to {one}"
            if parts_to_one(factor)
            else f"{name}, of {factor:.4g} {own} each"
        )
    if " of value" in name:
        return name.replace("of value", "of the part's value")
    noun = "" if not name.startswith("per") else "amounts " if quantity.sense == "money" else f"{own} "
    times = f"multiplied by {factor:,.6g}" if 1 < factor < 1e5 else f"multiplied by {factor:,.0f}"
    return f"{noun}{name}, so {times if factor > 1 else f'divided by {1 / factor:,.6g}'}"
