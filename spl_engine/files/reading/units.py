"""The units and scales that a file may state for a figure."""

from dataclasses import dataclass

from spl_engine.files.reading.header_words import words_of


@dataclass(frozen=True)
class Unit:
    """`name` is as a layer's `units` takes it. A figure times `factor` is in our own unit."""

    name: str
    factor: float


_TO_HOURS = {"hours h hr hrs hour": 1, "minutes min mins minute": 1 / 60, "seconds s sec": 1 / 3600}
_TO_HOURS["days d day"] = 24
_TO_DAYS = {"days d day tage jours": 1, "hours h hr hrs": 1 / 24, "weeks w wk wks week wochen": 7}
_TO_DAYS["months month"] = 365 / 12
_TO_YEAR = {"year": 1, "month monthly": 12, "week weekly": 365 / 7, "day daily": 365, "quarter quarterly": 4}
_UNITS: dict[str, dict[str, Unit]] = {
    field: {word: Unit(words.split()[0], factor) for words, factor in units.items() for word in words.split()}
    for fields, units in (
        ("hours window_hours emergency_hours", _TO_HOURS),
        ("lead_time_days transit_days", _TO_DAYS),
        ("demand rate fixed_cost holding_cost", _TO_YEAR),
        ("km", {"km": 1, "metres m meters": 0.001, "miles mi mile": 1.609344}),
        ("speed_kmh", {"kmh kph km h": 1, "mph": 1.609344}),
    )
    for field in fields.split()
}


def unit_in(text: str, field: str) -> Unit | None:
    """The unit that a header, a title or the user states: `Lead time (weeks)` gives weeks and 7."""
    units = _UNITS.get(field, {})
    return next((units[word] for word in reversed(words_of(text)) if word in units), None)


def usual_units(field: str) -> tuple[Unit, ...]:
    """Those that the dialog offers, our own first. Empty for a field that has no unit."""
    return tuple(dict.fromkeys(_UNITS.get(field, {}).values()))


def words_besides_unit(header: str, field: str) -> list[str]:
    return [word for word in words_of(header) if word not in _UNITS.get(field, {})]


def factor_in(text: str, field: str) -> float:
    return unit.factor if (unit := unit_in(text, field)) else 1.0
