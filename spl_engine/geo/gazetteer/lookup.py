"""Where one address lies in one country, how that was found, and what leaves it in doubt."""

import re
from enum import Enum, auto
from typing import NamedTuple

from spl_engine.geo.gazetteer.names import key_from, name_key, words_in
from spl_engine.geo.gazetteer.pack import Gazetteer, Place, Postcode, km_between, radius_km
from spl_engine.geo.gazetteer.postcodes import PARTLY_LISTED, forms_of

_UNCOUNTED = 200  # People, in a place that has no count.
_OTHER_NAME = 0.1  # What a match on a place's other name is worth, beside one on its own.
_BY_FAR = 0.9  # Of the people in all the places of a name.
_SLACK_KM = 15
_WIDE_KM = 80  # A postcode that reaches further says less than a small town's name.
_VAST_KM = 1000  # Such a postcode is most of its state.
_SMALL_TOWN = 20_000
_WITH_STATE = "town and state"
_MOST_LIKE = 10
_CITY = 50_000
_DISTRICT_NUMBER = re.compile(r"\d+\w{0,3}|cedex|[ivx]+|\w")  # As in `Praha 4` and `København K`.


class Doubtful(Enum):
    SEVERAL_TOWNS = auto()
    PART_OF_NAME = auto()
    FAR_FROM_TOWN = auto()
    OTHER_STATE = auto()
    UNKNOWN_POSTCODE = auto()


class Towns(NamedTuple):
    """The places that a name may mean, the likeliest first."""

    rows: tuple[int, ...] = ()
    shares: tuple[float, ...] = ()  # Of their people.
    renamed: frozenset[int] = frozenset()  # Those that bear it only as another name.
    is_whole: bool = True  # Else only the name's first words were found.


class Match(NamedTuple):
    """`at` is None for an address that can't be placed."""

    at: Place | Postcode | None
    how: str = ""
    doubt: Doubtful | None = None
    postcode: Postcode | None = None
    towns: tuple[Place, ...] = ()  # Those that its town may be, the likeliest first.
    agrees: bool = False  # Its postcode and its town bear each other out.

    @property
    def in_state(self) -> bool:
        """Whether its town was found by its state too."""
        return self.how.startswith(_WITH_STATE)


class Finder:
    """It remembers each town that it has looked up, since a long table names few."""

    def __init__(self, gazetteer: Gazetteer) -> None:
        self.gazetteer = gazetteer
        self._towns: dict[str, Towns] = {}
        self._matches: dict[tuple[str | None, str, str], Match] = {}

    def match(self, postcode: str, town: str, state: str = "") -> Match:
        key = self._listed_form(postcode) if postcode else None, town, state
        if (match := self._matches.get(key)) is None:
            match = self._matches[key] = self._match(*key)
        return match

    def checked(self, postcode: Postcode, town: str) -> Match:
        """For a postcode whose position the user gave."""
        return self._at_postcode(postcode, self._towns_named(town), None)

    def _listed_form(self, postcode: str) -> str:
        """For one that is not listed, the form that it would have, if any."""
        forms = forms_of(postcode, self.gazetteer.country) or ("",)
        return forms[0] if forms[0] in self.gazetteer.postcodes else forms[-1]

    def _match(self, code: str | None, town: str, state_name: str) -> Match:
        gazetteer = self.gazetteer
        state = gazetteer.state_named.get(name_key(state_name))
        if code and (postcode := gazetteer.postcodes.get(code)):
            for row in gazetteer.named.get(name_key(town), ()):
                if row in postcode.places:
                    return _agreeing(postcode, gazetteer.places[row], is_one_of_many=len(postcode.places) > 1)
            return self._at_postcode(postcode, self._towns_named(town), state)
        match = self._at_town(self._towns_named(town), state, code or "")
        is_listed = gazetteer.postcodes and gazetteer.country not in PARTLY_LISTED
        if code is not None and is_listed and match.at and not match.doubt:
            return match._replace(doubt=Doubtful.UNKNOWN_POSTCODE)
        return match

    def _at_postcode(self, postcode: Postcode, towns: Towns, state: int | None) -> Match:
        named = tuple(self.gazetteer.places[row] for row in towns.rows)
        if near := [place for place in named if _within_reach(place, postcode)]:
            town = min(near, key=lambda place: km_between(place, postcode))
            match = _agreeing(postcode, town, is_one_of_many=False)
            return match if towns.is_whole else match._replace(at=postcode)
        if state is not None and state == postcode.state:  # Its town may be too small for our lists.
            named = tuple(place for place in named if place.state in (state, -1))
        if named and (towns.is_whole or named[0].population >= _CITY):
            return Match(postcode, "postcode, far from its town", Doubtful.FAR_FROM_TOWN, postcode, named)
        if state is not None and postcode.state not in (state, -1):
            return Match(postcode, "postcode, outside its state", Doubtful.OTHER_STATE, postcode)
        return Match(postcode, "postcode", None, postcode)

    def _at_town(self, towns: Towns, state: int | None, code: str) -> Match:
        known = self.gazetteer.places
        shares = {known[row]: share for row, share in zip(towns.rows, towns.shares, strict=True)}
        if not shares:
            return Match(None)
        how = "town"
        if state is not None:
            within = {place: share for place, share in shares.items() if place.state in (state, -1)}
            if not within:
                return Match(None, doubt=Doubtful.OTHER_STATE, towns=tuple(shares))
            shares, how = within, _WITH_STATE
        if len(shares) > 1 and code:
            shares = self._near_like_codes(shares, code) or shares
        renamed, least = {known[row] for row in towns.renamed}, (1 - _BY_FAR) * max(shares.values())
        shares = {place: share for place, share in shares.items() if place not in renamed or share > least}
        places = tuple(shares)
        if not towns.is_whole:
            return Match(places[0], "part of the town's name", Doubtful.PART_OF_NAME, towns=places)
        if len(places) == 1:
            return Match(places[0], how, towns=places)
        if shares[places[0]] >= _BY_FAR * sum(shares.values()):
            return Match(places[0], f"{how}, by far the largest of {len(places)}", towns=places)
        return Match(
            places[0], f"{how}, the likeliest of {len(places)}", Doubtful.SEVERAL_TOWNS, towns=places
        )

    def _near_like_codes(self, shares: dict[Place, float], code: str) -> dict[Place, float]:
        """A code that is new or mistyped still shows the district, by the codes that are like it."""
        like = [self.gazetteer.postcodes[other] for other in codes_like(self.gazetteer, code)[:_MOST_LIKE]]
        return {
            place: share
            for place, share in shares.items()
            if any(_within_reach(place, other) for other in like)
        }

    def _towns_named(self, town: str) -> Towns:
        if (towns := self._towns.get(town)) is None:
            towns = self._towns[town] = self._look_up(words_in(town))
        return towns

    def _look_up(self, words: tuple[str, ...]) -> Towns:
        gazetteer = self.gazetteer
        for count in range(len(words), 0, -1):
            key = key_from(words[:count])
            worth = dict.fromkeys(gazetteer.also_named.get(key, ()), _OTHER_NAME)
            worth |= dict.fromkeys(gazetteer.named.get(key, ()), 1.0)
            if worth:
                is_whole = all(map(_DISTRICT_NUMBER.fullmatch, words[count:]))
                renamed = frozenset(row for row, share in worth.items() if share < 1)
                return Towns(*self._apart(worth), renamed, is_whole)
        return Towns()

    def _apart(self, worth: dict[int, float]) -> tuple[tuple[int, ...], tuple[float, ...]]:
        """Without those that lie within a likelier one, and are so only its districts or its twins in the data."""
        places = self.gazetteer.places
        people = {row: share * people_in(places[row]) for row, share in worth.items()}
        kept: list[int] = []
        for row in sorted(people, key=people.__getitem__, reverse=True):
            if not any(_holds(places[other], places[row]) for other in kept[:10]):
                kept.append(row)
        return tuple(kept), tuple(people[row] for row in kept)


def _within_reach(town: Place, postcode: Postcode) -> bool:
    if postcode.reach_km >= _VAST_KM and town.state == postcode.state:
        return True
    return km_between(town, postcode) <= radius_km(town) + postcode.reach_km + _SLACK_KM


def _agreeing(postcode: Postcode, town: Place, is_one_of_many: bool) -> Match:
    """At the finer of the two: a village says more than a postcode that is wide, or that serves several."""
    is_finer = town.population < _SMALL_TOWN and (is_one_of_many or postcode.reach_km > _WIDE_KM)
    return Match(town if is_finer else postcode, "postcode and town", None, postcode, (town,), True)


def codes_like(gazetteer: Gazetteer, code: str) -> list[str]:
    """Those that differ from it only in their last two digits, the nearest in number first."""
    if len(code) < 4 or not code.isdecimal():
        return []
    endings = sorted(range(100), key=lambda ending: (abs(ending - int(code[-2:])), -ending))
    return [other for ending in endings if (other := f"{code[:-2]}{ending:02}") in gazetteer.postcodes]


def people_in(place: Place) -> int:
    return max(place.population, _UNCOUNTED)


def _holds(town: Place, other: Place) -> bool:
    """Kansas City lies in two states, and each is kept for the addresses that name its state."""
    is_twin = town.population and not other.population
    reach = radius_km(town) + _SLACK_KM if is_twin else radius_km(town) / 2
    return other.state in (town.state, -1) and km_between(town, other) <= reach
