"""Each different address of a table, looked up: in the user's answers, their own postcodes, and the gazetteer."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from spl_engine.errors import InputError
from spl_engine.files.reading.positions.address_countries import (
    countries_shown,
    country_given,
    evidence,
    lie_in,
)
from spl_engine.files.reading.positions.addresses import Address
from spl_engine.files.reading.positions.angles import parse_angle, split_pair
from spl_engine.files.reading.problems import Question, quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import texts_of
from spl_engine.geo.gazetteer.countries import country_named
from spl_engine.geo.gazetteer.lookup import Doubtful, Finder, Match
from spl_engine.geo.gazetteer.names import name_key
from spl_engine.geo.gazetteer.pack import Postcode, gazetteer
from spl_engine.geo.gazetteer.postcodes import bare, country_before, forms_of
from spl_engine.watching import checkpoint

BY_USER, BY_OWN_LIST = "you", "your table of postcodes"
_OWN_REACH_KM = 50
_BETWEEN_CHECKPOINTS = 5000


class Found(NamedTuple):
    """`country` is None where none is known, or none was needed."""

    match: Match
    country: str | None = None


_NOWHERE = Found(Match(None))


class Search:
    """`near` has the study's other points. Unless `may_ask`, addresses whose country is open stay unplaced."""

    def __init__(self, reading: Reading, near: np.ndarray, planar: bool, may_ask: bool) -> None:
        self._reading, self._near, self._planar, self._may_ask = reading, near, planar, may_ask
        self._finder = cache(lambda country: Finder(gazetteer(country)))
        self._given = country_given(reading)
        self._answers = {
            _folded(address): _point(reading, address, planar) for address in reading.source.placed
        }
        self._own = _own_postcodes(reading)
        self._own_within = cache(self._own_codes_in)

    def find(self, typed: Sequence[Address], trusts_state: bool) -> list[Found]:
        answered = [self._answers.get(_folded(str(each))) if self._answers else None for each in typed]
        keys: Sequence[tuple[str, ...]] = typed if self._own else [_without_plus_four(each) for each in typed]
        alike = {key: each for key, each, point in zip(keys, typed, answered, strict=True) if point is None}
        addresses = [each.taken_apart() for each in alike.values()]
        found = [self._in_own_country(each, trusts_state) for each in self._watched(addresses)]
        open_ones = [address for address, its in zip(addresses, found, strict=True) if its is None]
        countries = self._countries(open_ones) if open_ones else []
        by_key = {
            key: its or self._in_best_of(countries, address, trusts_state)
            for key, address, its in zip(alike, self._watched(addresses), found, strict=True)
        }
        return [
            Found(Match(point, BY_USER)) if point else by_key[key]
            for key, point in zip(keys, answered, strict=True)
        ]

    def _watched(self, addresses: list[Address]) -> Iterator[Address]:
        for start in range(0, len(addresses), _BETWEEN_CHECKPOINTS):
            checkpoint(f"Placing the addresses of {self._reading.label}")
            yield from addresses[start : start + _BETWEEN_CHECKPOINTS]

    def _in_own_country(self, address: Address, trusts_state: bool) -> Found | None:
        """None where its country is still open."""
        if not (address.postcode or address.town):
            return _NOWHERE
        country = self._stated_country(address) or (None if address.country else self._given)
        if self._own and (own := self._own_match(address, country)):
            return Found(own, country)
        if self._planar or (address.country and not country):
            return _NOWHERE
        return self._in(country, address, trusts_state) if country else None

    def _stated_country(self, address: Address) -> str | None:
        if address.country:
            return country_named(address.country)
        if not address.postcode[:1].isalpha():
            return None
        country, is_plain = country_before(address.postcode)
        if country is None or is_plain:
            return country
        may_be = self._given is None and forms_of(address.postcode, country)
        return country if may_be and self._finder(country).match(address.postcode, "").at else None

    def _own_match(self, address: Address, country: str | None) -> Match | None:
        codes = (_own_key(text) for text in (address.postcode, address.postcode.partition(" ")[0]))
        code = next((code for code in codes if code in self._own), None)
        if code is None:
            return None
        postcode = self._own[code]
        if country is None or self._planar:
            return Match(postcode, BY_OWN_LIST)
        finder = self._finder(country)
        if code not in self._own_within(country) and finder.match(address.postcode, "").at:
            return None  # The same digits, in another country.
        checked = finder.checked(postcode, address.town)
        return checked if checked.doubt else Match(postcode, BY_OWN_LIST)

    def _own_codes_in(self, country: str) -> set[str]:
        inside = lie_in(country, np.array([(each.lon, each.lat) for each in self._own.values()]))
        return {code for code, is_inside in zip(self._own, inside, strict=True) if is_inside}

    def _countries(self, addresses: list[Address]) -> list[str]:
        try:
            return countries_shown(self._reading, addresses, self._finder, self._near)
        except Question:
            if self._may_ask and not self._own:
                raise
            return []

    def _in_best_of(self, countries: list[str], address: Address, trusts_state: bool) -> Found:
        if len(countries) > 1:
            countries = [max(countries, key=lambda each: evidence(address, self._finder(each)))]
        return self._in(countries[0], address, trusts_state) if countries else _NOWHERE

    def _in(self, country: str, address: Address, trusts_state: bool) -> Found:
        finder = self._finder(country)
        postcode, town, state, _ = address
        match = finder.match(postcode, town, state)
        if not trusts_state and match.doubt is Doubtful.OTHER_STATE:
            match = finder.match(postcode, town)
        elif state and not match.agrees and name_key(state) not in finder.gazetteer.state_named:
            # What follows a comma may be no state, but the rest of the name: `Wien, Landstraße`.
            whole = f"{town} {state}"
            match = finder.match(postcode, whole) if name_key(whole) in finder.gazetteer.named else match
        return Found(match, country)


def _without_plus_four(address: Address) -> tuple[str, ...]:
    """Addresses that differ only there are looked up once."""
    postcode = address.postcode
    return (postcode[:6], *address[1:]) if len(postcode) == 10 and postcode[5] == "-" else address


def answered_as(reading: Reading, address: str) -> str | None:
    """How the layer's `placed` spells an address, if it has it."""
    return next((typed for typed in reading.source.placed if _folded(typed) == _folded(address)), None)


def _folded(address: str) -> str:
    return " ".join(address.casefold().split())


def _point(reading: Reading, address: str, planar: bool) -> Postcode:
    text = reading.source.placed[address]
    lat, lon = map(_coordinate, split_pair(text) or (text.split(",") if text.count(",") == 1 else ("", "")))
    if not (math.isfinite(lat + lon) and (planar or (abs(lat) <= 90 and abs(lon) <= 180))):
        raise InputError(
            f"layers.{reading.table}.placed: {quoted(address)} is at {quoted(text)}, which is not a latitude and a "
            'longitude, such as "51.5, -0.12". Correct it.'
        )
    return Postcode(lon, lat, 0, -1, [])


def _coordinate(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return angle.degrees if (angle := parse_angle(text)) else math.nan


def _own_key(postcode: str) -> str:
    return bare(postcode).lstrip("0")


def _own_postcodes(reading: Reading) -> dict[str, Postcode]:
    """One that is listed for several places lies at their median."""
    table = reading.context.tables.get("postcodes")
    if table is None:
        return {}
    keys = [_own_key(code) for code in texts_of(table["postcode"].fillna("").to_numpy(dtype=object))]
    points = table[["x", "y"]].groupby(np.array(keys, dtype=object)).median()
    return {code: Postcode(x, y, _OWN_REACH_KM, -1, []) for code, x, y in points.itertuples() if code}
