"""What the user is told of addresses: how they were placed, which are in doubt, and which can't be placed."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from spl_engine.errors import counted, listed
from spl_engine.files.reading.doubts import warn
from spl_engine.files.reading.positions.address_search import BY_OWN_LIST, BY_USER, Found
from spl_engine.files.reading.positions.addresses import Address
from spl_engine.files.reading.problems import MOST_PROBLEMS, Fault, Question, quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import objects
from spl_engine.geo.gazetteer.countries import country_named, in_country
from spl_engine.geo.gazetteer.lookup import Doubtful, codes_like
from spl_engine.geo.gazetteer.pack import Gazetteer, Place, Postcode, gazetteer, index, km_between
from spl_engine.geo.gazetteer.postcodes import PARTLY_LISTED, forms_of

UNPLACED = "unplaced"  # The topic whose confirmation leaves such rows out.
_MOST_CHOICES, _MOST_NAMED = 40, 3
_LEAST_STRANGERS = 5
# The topic, what such a row has, where it was put, and what would mend it.
_WARNINGS = {
    Doubtful.SEVERAL_TOWNS: (
        "several_towns",
        "a town of several places",
        "the likeliest",
        "Add a state or a postcode",
    ),
    Doubtful.PART_OF_NAME: (
        "partial_towns",
        "a town that is known only by its first words",
        "the town of that name",
        "Correct the name",
    ),
    Doubtful.FAR_FROM_TOWN: (
        "far_postcodes",
        "a postcode far from its town",
        "the postcode",
        "Correct one of the two",
    ),
    Doubtful.OTHER_STATE: (
        "other_states",
        "a postcode that is not in its state",
        "the postcode",
        "Correct one of the two",
    ),
    Doubtful.UNKNOWN_POSTCODE: (
        "unknown_postcodes",
        "an unknown postcode",
        "the town",
        "Correct the postcode",
    ),
}


class Unplaced(Question):
    def __init__(self, text: str, address: str) -> None:
        super().__init__(text, "confirmed", {UNPLACED: "Leave those rows out"})
        self.address = address

    def how_to_answer(self) -> str:
        placing = Question("", f"placed.{self.address}", ["latitude, longitude"])
        placing.table, placing.path = self.table, self.path
        leaving = f'To leave out all such rows, give the layer confirmed = ["{UNPLACED}"].'
        return f"{leaving} To place this one: {placing.how_to_answer()}"


@dataclass(frozen=True, eq=False)
class Outcome:
    """A table's different addresses, and what was found of each. `which` runs by row, -1 for one not looked up."""

    reading: Reading
    addresses: list[Address]
    found: list[Found]
    which: np.ndarray

    def rows(self, test: Callable[[Found], object]) -> np.ndarray:
        return np.array([*map(bool, map(test, self.found)), False])[self.which]

    @cached_property
    def unplaced(self) -> np.ndarray:
        """Not those that have no address at all."""
        is_typed = np.array([*(bool(each.postcode or each.town) for each in self.addresses), False])
        return self.rows(lambda its: its.match.at is None) & is_typed[self.which]

    def tell(self, columns: dict[str, str]) -> None:
        self._note_ways(columns)
        largest = self.rows(lambda its: not its.match.doubt and len(its.match.towns) > 1)
        if largest.any():
            self.reading.note(
                f"Of several places of one name, took the one that is by far the largest ({self._named(largest)}): "
                f"{self.reading.rows_listed(largest)}."
            )
        doubts = [its.match.at and its.match.doubt for its in self.found]
        for doubt in (each for each in _WARNINGS if each in doubts):
            topic, has, put, mend = _WARNINGS[doubt]
            rows = np.array([*(each is doubt for each in doubts), False])[self.which]
            count = int(rows.sum())
            self._warn(
                topic,
                rows,
                f"{counted(count, 'row')} ({self._named(rows)}) {'has' if count == 1 else 'have'} {has}, and "
                f"{'was' if count == 1 else 'were'} placed at {put}: {self.reading.rows_listed(rows)}. "
                f"{mend}, or place {'it' if count == 1 else 'them'} yourself.",
            )
        self._tell_of_strange_towns()

    def warn_of_unplaced(self) -> None:
        """Once that is confirmed, the note on the skipped rows says enough."""
        if (rows := self.unplaced).any() and UNPLACED not in self.reading.source.confirmed:
            count = counted(int(rows.sum()), "row")
            self._warn(
                UNPLACED,
                rows,
                f"left out {count} whose address ({self._named(rows)}) can't be placed: "
                f"{self.reading.rows_listed(rows)}.",
            )

    def refusal(self) -> Unplaced:
        rows = self.unplaced
        faults = self._faults(rows, blocks=True)
        self.reading.problems[:0] = faults
        count = int(rows.sum())
        others = f" {count:,} rows can't be placed: {self.reading.rows_listed(rows)}." * (count > 1)
        return Unplaced(
            f"{self.reading.label}, row {faults[0].row}: {faults[0].text}{others} Correct "
            f"{'them, place them yourself, or leave them' if count > 1 else 'it, place it yourself, or leave it'} out.",
            str(self.addresses[self.which[rows][0]]),
        )

    def _warn(self, topic: str, rows: np.ndarray, text: str) -> None:
        warn(self.reading, topic, text)
        if topic not in self.reading.source.confirmed:
            self.reading.problems += self._faults(rows, blocks=False)

    def _tell_of_strange_towns(self) -> None:
        """Five digits are a postcode in many countries, and only the towns would show the wrong one."""
        has_town = np.array([*(bool(each.town) for each in self.addresses), False])[self.which]
        strange = self.rows(lambda its: its.match.how == "postcode") & has_town
        if (
            strange.sum() >= _LEAST_STRANGERS
            and strange.sum() > self.rows(lambda its: its.match.agrees).sum()
        ):
            country = self.found[self.which[strange][0]].country or ""
            warn(
                self.reading,
                "unknown_towns",
                f"most of its towns ({self._named(strange)}) are not known {in_country(country)}, so only the "
                "postcodes were used. Check the country, and the column of towns.",
            )
        elif strange.any():
            self.reading.note(
                f"Where the town is not known ({self._named(strange)}), the postcode alone was used: "
                f"{self.reading.rows_listed(strange)}."
            )

    def _note_ways(self, columns: dict[str, str]) -> None:
        counts = np.bincount(self.which[self.which >= 0], minlength=len(self.found))
        ways: Counter[str] = Counter()
        for how, count in (
            pd.Series(counts).groupby(objects([its.match.how for its in self.found])).sum().items()
        ):
            if how:
                ways[_way(how)] += int(count)
        if ways:
            names = listed([quoted(name) for name in columns.values()])
            each = listed([f"{count:,} {way}" for way, count in ways.most_common()])
            how = f": {each}" if len(ways) > 1 else f", {next(iter(ways))}"
            self.reading.note(f"Placed {counted(ways.total(), 'row')} from {names}{how}.")

    def _named(self, rows: np.ndarray) -> str:
        places = list(dict.fromkeys(self.which[rows].tolist()))
        named = [quoted(self.addresses[at]) for at in places[:_MOST_NAMED]]
        return listed(named + [""] * (len(places) - len(named)), most=_MOST_NAMED)

    def _faults(self, rows: np.ndarray, blocks: bool) -> list[Fault]:
        faults = []
        for row in np.flatnonzero(rows)[:MOST_PROBLEMS]:
            address, found = self.addresses[self.which[row]], self.found[self.which[row]]
            text = _doubt_of(address, found) if found.match.at else _why_unplaced(address, found)
            question = Question(text, f"placed.{address}", _choices(address.taken_apart(), found))
            faults.append(Fault(int(self.reading.sheet.rows[row]), text, blocks=blocks, question=question))
        return faults


def _choices(address: Address, found: Found) -> dict[str, str]:
    """Where it may be, as the layer's `placed` takes that, with the words for each."""
    if found.country is None:
        return {}
    match, known = found.match, gazetteer(found.country)
    options = {}
    if match.postcode is not None:
        options[_position(match.postcode)] = f"The postcode{_around(known, match.postcode, ', in ')}"
    elif match.at is None:
        for code in codes_like(known, "".join(forms_of(address.postcode, found.country)[:1]))[:1]:
            options[_position(known.postcodes[code])] = (
                f"At {code}{_around(known, known.postcodes[code], ', in ')}"
            )
    for town in match.towns[:_MOST_CHOICES]:
        people = f" ({town.population:,} people)" if town.population else ""
        options.setdefault(_position(town), known.title(town) + people)
    return options


def _position(at: Place | Postcode) -> str:
    return f"{at.lat:g}, {at.lon:g}"


def _way(how: str) -> str:
    return (
        f"by {how}"
        if how in (BY_USER, BY_OWN_LIST)
        else "by postcode"
        if how.startswith("postcode")
        else "by town"
    )


def _around(known: Gazetteer, postcode: Postcode, lead: str) -> str:
    """The chief place that it serves."""
    return lead + known.title(known.places[postcode.places[0]]) if postcode.places else ""


def _doubt_of(typed: Address, found: Found) -> str:
    address, match, country = typed.taken_apart(), found.match, found.country or ""
    known, town = gazetteer(country), quoted(address.town)
    if match.postcode is not None:
        code = f"The postcode {quoted(address.postcode)}"
        if not match.towns:
            return f"{code} is in {known.states[match.postcode.state]}, not in {quoted(address.state)}."
        km = min(km_between(match.postcode, each) for each in match.towns)
        where = _around(known, match.postcode, " in ")
        return f"{code} is{where}{',' * bool(where)} {km:,.0f} km from {town}."
    placed = f"Placed at {known.title(match.towns[0])}."
    reasons = {
        Doubtful.SEVERAL_TOWNS: f"{town} may be any of {len(match.towns)} places.",
        Doubtful.PART_OF_NAME: f"{town} is not known {in_country(country)}.",
        Doubtful.UNKNOWN_POSTCODE: f"The postcode {quoted(address.postcode)} is not known {in_country(country)}.",
    }
    return f"{reasons[match.doubt or Doubtful.SEVERAL_TOWNS]} {placed}"


def _why_unplaced(typed: Address, found: Found) -> str:
    address, country = typed.taken_apart(), found.country
    if address.country and not country_named(address.country):
        return f"{quoted(address.country)} is no country that we know. Two letters, such as DE, will do."
    if country is None:
        return f"{quoted(typed)} can't be looked up, since its country is not known."
    if found.match.doubt is Doubtful.OTHER_STATE:
        return f"{quoted(address.town)} is not known in {quoted(address.state)}."
    is_listed = index()[country]["postcodes"] and country not in PARTLY_LISTED
    if address.postcode and not address.town and not is_listed:
        return (
            f"We {'lack most' if index()[country]['postcodes'] else 'carry no'} postcodes {in_country(country)}, so "
            f"{quoted(address.postcode)} needs a town, or a table of postcodes of your own."
        )
    postcode, town = f"postcode {quoted(address.postcode)}", f"town {quoted(address.town)}"
    if address.postcode and address.town and is_listed:
        return f"Neither the {postcode} nor the {town} is known {in_country(country)}."
    return f"The {town if address.town else postcode} is not known {in_country(country)}."
