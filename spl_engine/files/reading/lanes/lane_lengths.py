"""Lanes beside the straight lines between their ends: the unit that they must be in, and those that can't be right."""

import numpy as np

from spl_engine.errors import counted
from spl_engine.files.reading.doubts import decide, strong_evidence, warn, warn_of_rows
from spl_engine.files.reading.figures.units import Unit, unit_in
from spl_engine.files.reading.layout.matching import EVERY_CELL
from spl_engine.files.reading.problems import Question, quoted
from spl_engine.files.reading.reading import Reading

_UNITS = {
    "km": ("km", "metres", "miles", "feet"),
    "hours": ("hours", "minutes", "seconds", "milliseconds", "days"),
}
_NOUNS = {"km": "distances", "hours": "times", "cost": "costs"}
_TOPICS = {"km": "lane_distances", "hours": "lane_times"}
_SHORTEST_KM = 0.2  # A shorter straight line says more of the geocoder than of the trip.
_MOST_DETOUR, _TOWN_DETOUR_KM = 4, 2
_MOST_DETOUR_IN_MILES = 1.9  # Tighter, since almost any km would pass as miles on a winding road.
_WALKING_KMH, _CRAWLING_KMH, _DRIVING_KMH, _FLYING_KMH = 3, 10, 150, 900
_HANDLING_HOURS, _COURIER_HOURS = 4, 12  # A courier's promise is a multiple of half a day.
_WILD = 20  # Times too large or too small.
_FEW, _MOST, _NEARLY_ALL = 0.25, 0.5, 0.9
_ONLY_A_HINT = 0.8  # Support that raises a question, and never settles one.
_FEWEST_REAL = 30  # A table of fewer lanes may be a trial, with figures that needn't suit the map.
_SAMPLE = 20_000


class CellsQuestion(Question):
    """What a matrix holds. In study.toml, the answer is the figure whose column is "*"."""

    def how_to_answer(self) -> str:
        line = Question(self.text, f"columns.{self.options[0]}", [EVERY_CELL])
        line.table, line.path = self.table, self.path
        return line.how_to_answer()


def follows_the_map(values: np.ndarray, straight: np.ndarray) -> bool:
    """Whether most figures are about the same multiple of their straight lines."""
    step = len(values) // _SAMPLE + 1
    values, straight = values[::step], straight[::step]
    ratios = values[straight > _SHORTEST_KM] / straight[straight > _SHORTEST_KM]
    return len(ratios) > 0 and np.mean(np.abs(np.log(ratios / np.median(ratios))) < 0.4) >= 1 - _FEW


class Evidence:
    """The lanes that have both a figure and a length to set it beside."""

    def __init__(self, values: np.ndarray, km: np.ndarray) -> None:
        self.rows = (values > 0) & (km > _SHORTEST_KM)
        self.values, self.km = (values, km) if self.rows.all() else (values[self.rows], km[self.rows])

    def __len__(self) -> int:
        return len(self.km)

    def support(self, field: str, unit: Unit, slowest_kmh: float = _WALKING_KMH) -> float:
        """The share of the lanes that make sense in this unit."""
        if field == "km":
            return self._as_distances(unit)
        return self._as_hours() if unit.factor == 1 else self._as_times(unit, slowest_kmh)

    def _as_distances(self, unit: Unit) -> float:
        rounding = 0.5 * bool((self.values[:_SAMPLE] % 1 == 0).all())
        detour = _MOST_DETOUR_IN_MILES if unit.factor > 1 else _MOST_DETOUR
        long_enough = (self.values + rounding) * unit.factor >= 0.97 * self.km
        share = np.mean(long_enough & (self.values * unit.factor <= detour * self.km + _TOWN_DETOUR_KM))
        return min(share, _ONLY_A_HINT) if unit.factor > 1 and len(self) < 3 else share

    def _as_times(self, unit: Unit, slowest_kmh: float) -> float:
        hours = self.values * unit.factor
        share = np.mean((hours >= self.km / _DRIVING_KMH) & (hours <= (self.km + _WALKING_KMH) / slowest_kmh))
        return min(share, _ONLY_A_HINT) if unit.factor > 1 else share

    def _as_hours(self) -> float:
        """Hours may be mostly handling, or a courier's promise, which doesn't grow with the trip."""
        hours, km = self.values, self.km
        spread = km.max() / km.min()
        if spread >= 2 and hours.max() <= 96 and np.ptp(hours) <= 0.5 + np.ptp(km) / _CRAWLING_KMH:
            handling = max(hours.min(), _HANDLING_HOURS)
        else:
            handling = _HANDLING_HOURS
        if len(self) >= 6 and spread >= 3 and follows_the_map(hours, km):
            handling = 1
        fits = (hours >= km / _FLYING_KMH) & (hours <= handling + km / _WALKING_KMH)
        promised = _is_promise(hours[~fits])
        return fits.mean() + (promised.sum() / len(self) if promised.sum() > _MOST * len(promised) else 0)

    def example(self, field: str) -> str:
        """A lane in the middle of the rest."""
        values, km = self.values[:_SAMPLE], self.km[:_SAMPLE]
        row = np.argsort(values / km)[len(km) // 2]
        trip = "a trip" if field == "hours" else "a straight line"
        return f"{_figure(values[row])} for {trip} of {_figure(km[row])} km"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _is_promise(hours: np.ndarray) -> np.ndarray:
    return (hours % _COURIER_HOURS == 0) & (hours <= 10 * _COURIER_HOURS)


def _units(field: str) -> dict[str, Unit]:
    return {unit.name: unit for name in _UNITS[field] if (unit := unit_in(name, field))}


def _called(reading: Reading, field: str) -> str:
    return "the matrix" if reading.matrix_of else quoted(reading.columns[field])


def settle_meaning(reading: Reading, field: str, straight: np.ndarray, assumed: bool) -> str:
    """Whether figures of no stated kind are times, distances or costs. Only if `assumed` may they stay as they are."""
    evidence = Evidence(reading.values[field], straight)
    units = {unit.name: (kind, unit) for kind in ("km", "hours") for unit in _units(kind).values()}
    support = {
        name: evidence.support(kind, unit, _CRAWLING_KMH) if len(evidence) else 0.0
        for name, (kind, unit) in units.items()
        if name != "days"
    }
    if assumed and (not len(evidence) or support["hours"] > _MOST):
        reading.note(
            'Assumed that the matrix holds hours. For km or cost, set its `columns` to { km = "*" } or { cost = "*" }.'
        )
        reading.units[field] = units["hours"][1]
        return field
    likely = sorted((name for name in support if support[name] > _MOST), key=lambda name: -support[name])
    # A price may be anything from a tenth to a few hundred times the km, so only larger figures speak for themselves.
    support["cost"] = float(not len(evidence) or np.median(evidence.values / evidence.km) < 20)
    question = _question_of_meaning(reading, field, evidence, {name: units[name][0] for name in likely})
    if (guess := strong_evidence(support)) not in units:
        raise question
    kind, unit = units[guess]
    told = f"Read {_called(reading, field)} as {_NOUNS[kind]} in {guess}, though the file doesn't say so."
    warn(reading, "lane_figures", f"{told} It has {evidence.example('km')}.", question)
    reading.columns[kind] = reading.columns.pop(field)
    reading.values[kind] = reading.values.pop(field) * unit.factor
    reading.units[kind], reading.matrix_of = unit, reading.matrix_of and kind
    return kind


def _question_of_meaning(
    reading: Reading, field: str, evidence: Evidence, likely: dict[str, str]
) -> Question:
    kinds = [*dict.fromkeys([*likely.values(), "cost", "km", "hours"])]
    text = f"{reading.label}: nothing says whether {_called(reading, field)} holds times, distances or costs."
    if len(evidence):
        could_be = " or ".join([*likely, "a price"])
        text += f" It has {evidence.example('km')}, which could be {could_be}."
    text += " Say whether it gives hours, km or cost; the unit is then worked out."
    if reading.matrix_of:
        return CellsQuestion(text, "cells", {kind: _NOUNS[kind].capitalize() for kind in kinds})
    name = reading.columns[field]
    return Question(text, f"columns.{kinds[0]}", {name: _NOUNS[kinds[0]].capitalize()})


def check_lengths(reading: Reading, straight: np.ndarray) -> None:
    """Distances beside the straight lines, and times beside the distances where those are sound."""
    lengths = straight
    if "km" in reading.values:
        is_stated = "km" in reading.units
        is_doubted = _settle_unit(reading, "km", straight)
        km = reading.values["km"]
        short, long = km < 0.8 * straight - 1, (km > 6 * straight + 100) & (straight > _SHORTEST_KM)
        if not is_doubted and (short.any() or long.any()):
            _warn_of_distances(reading, short, long, straight, is_stated)
        lengths = np.where(short | long | ~(km > 0), straight, km)
    if "hours" in reading.values and not _settle_unit(reading, "hours", lengths):
        _warn_of_times(reading, reading.values["hours"], lengths)


def _settle_unit(reading: Reading, field: str, km: np.ndarray) -> bool:
    """Gives whether the whole column is left in doubt, so that its single rows would say nothing new."""
    stated, units = reading.units.get(field), _units(field)
    evidence = Evidence(reading.values[field], km)
    own = _UNITS[field][0]
    if not len(evidence) or field in reading.source.units:
        return False
    if (as_read := evidence.support(field, units[own])) >= _NEARLY_ALL:
        return False
    if stated:
        evidence.values = evidence.values / stated.factor
    read_in = stated.name if stated else own
    support = {name: evidence.support(field, unit) for name, unit in units.items()} | {read_in: as_read}
    ranked = sorted(support, key=lambda name: -support[name])
    rivals = [name for name in ranked if support[name] > max(as_read, _MOST)]
    called, example = _called(reading, field), evidence.example(field)
    question = Question(
        f"{reading.label}: {called} has {example}, which looks more like {' or '.join(rivals)} "
        f"than {read_in}. Say which unit its {_NOUNS[field]} are in.",
        f"units.{field}",
        [*dict.fromkeys([*rivals, read_in, *list(units)[:3]])],
    )
    if rivals and not stated and (as_read <= _MOST or field == "hours"):
        name = decide(
            reading,
            question,
            support,
            lambda name: f"Read its {_NOUNS[field]} as {name}, though it names no unit. It has {example}.",
            _TOPICS[field],
        )
        reading.values[field], reading.units[field] = reading.values[field] * units[name].factor, units[name]
    elif as_read <= _MOST and (not stated or _is_wild(reading, field, evidence, support)):
        may_be = f"may be {rivals[0]}" if rivals else "don't suit the map"
        text = f"Its {_NOUNS[field]} {may_be}, but were read as {read_in}. It has {example}."
        warn(reading, _TOPICS[field], text, question)
        return True
    return False


def _is_wild(reading: Reading, field: str, evidence: Evidence, support: dict[str, float]) -> bool:
    """Made-up figures needn't suit the map. Those that suit it in another unit, or are far beyond it, are in doubt."""
    per_km = np.median(evidence.values / evidence.km) * reading.units[field].factor
    least, most = (1, 1) if field == "km" else (1 / _FLYING_KMH, 1 / _WALKING_KMH)
    if not least / _WILD <= per_km <= most * _WILD:
        return True
    return (
        len(evidence) >= 4
        and bool(strong_evidence(support))
        and follows_the_map(evidence.values, evidence.km)
    )


def _warn_of_distances(
    reading: Reading, short: np.ndarray, long: np.ndarray, straight: np.ndarray, is_stated: bool
) -> None:
    km, odd = reading.values["km"], (short | long).sum()
    usual = (km > 0) & (straight > _SHORTEST_KM) & ~short & ~long
    count = odd + usual.sum()
    may_be_made_up = is_stated and count < _FEWEST_REAL
    if not may_be_made_up or (odd <= _FEW * count and follows_the_map(km[usual], straight[usual])):
        _warn_of_lanes(reading, "short_lanes", short, "shorter than the straight line", km, "km", straight)
        _warn_of_lanes(reading, "long_lanes", long, "many times the straight line", km, "km", straight)


def _warn_of_times(reading: Reading, hours: np.ndarray, km: np.ndarray) -> None:
    fast = (hours > 0) & (km > 2 * _DRIVING_KMH * hours + _TOWN_DETOUR_KM)
    slow = (hours > 2 * _COURIER_HOURS + km / _WALKING_KMH) & (km > _SHORTEST_KM)
    slow[slow] = ~_is_promise(hours[slow])
    odd = fast | slow
    usual = (hours > 0) & (km > _SHORTEST_KM) & ~odd
    if not odd.any() or odd.sum() > _FEW * (odd.sum() + usual.sum()):
        return
    if follows_the_map(hours[usual], km[usual]):
        _warn_of_lanes(reading, "fast_lanes", fast, "too quick for a road", hours, "h", km)
    _warn_of_lanes(reading, "slow_lanes", slow, "slower than a walk", hours, "h", km)


def _warn_of_lanes(
    reading: Reading, topic: str, rows: np.ndarray, fault: str, values: np.ndarray, unit: str, km: np.ndarray
) -> None:
    if rows.any():
        first, count = int(np.argmax(rows)), int(rows.sum())
        summary = (
            f"{counted(count, 'lane')} {'are' if count > 1 else 'is'} {fault} "
            f"({lane_named(reading, first)} has {_figure(values[first])} {unit} for {_figure(km[first])} km)"
        )
        warn_of_rows(reading, topic, rows, summary, f"A lane is {fault}.")


def lane_named(reading: Reading, row: int) -> str:
    return f"{quoted(reading.values['site'][row])} to {quoted(reading.values['customer'][row])}"
