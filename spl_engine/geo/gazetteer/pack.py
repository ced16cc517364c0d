"""The packed gazetteer, read a country at a time. sample_maps/builder writes it, and its README gives the form."""

import json
import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import accumulate
from typing import Any, NamedTuple
from zipfile import ZipFile

import numpy as np

from spl_engine.bundled import RESOURCES

PACK = RESOURCES / "gazetteer" / "gazetteer.zip"
STEPS_PER_DEGREE = 1000
_KM_PER_DEGREE = 111.2


class Place(NamedTuple):
    """A town, or a village or district that the postal lists name, whose population is then 0."""

    name: str
    lon: float
    lat: float
    population: int
    state: int  # Among the country's, or -1.


class Postcode(NamedTuple):
    lon: float
    lat: float
    reach_km: int  # How far from there an address of it may well lie.
    state: int
    places: list[int]  # Those that it serves, the chief one first.


@dataclass(frozen=True, eq=False)
class Gazetteer:
    """One country's. Names are keys as `name_key` makes them, and postcodes have no spaces or signs."""

    country: str
    postcodes: dict[str, Postcode]
    places: list[Place]
    named: dict[str, list[int]]
    also_named: dict[str, list[int]]  # In other languages, in short, or in the past.
    states: list[str]
    state_named: dict[str, int]

    def title(self, place: Place) -> str:
        """`Springfield, Illinois`."""
        state = self.states[place.state] if place.state >= 0 else ""
        return f"{place.name}, {state}" if state and state != place.name else place.name


def km_between(one: Place | Postcode, other: Place | Postcode) -> float:
    """On a sphere, which is near enough to tell near from far, and quick for one pair."""
    north, east = math.radians(other.lat - one.lat), math.radians(other.lon - one.lon)
    across = math.cos(math.radians(one.lat)) * math.cos(math.radians(other.lat))
    chord = math.sqrt(math.sin(north / 2) ** 2 + across * math.sin(east / 2) ** 2)
    return 2 * math.degrees(math.asin(min(chord, 1))) * _KM_PER_DEGREE


def radius_km(place: Place) -> float:
    """How far out an address may still bear its name: 13 km for 10,000 people, and 43 km for a million."""
    return 10 + math.sqrt(place.population) / 30


@cache
def index() -> dict[str, dict[str, Any]]:
    """By country: its `name`, `iso3` and `population`, how many `postcodes` it has, and their `digits`, if fixed."""
    with ZipFile(PACK) as pack:
        return json.loads(pack.read("index.json"))


@lru_cache(maxsize=16)
def gazetteer(country: str) -> Gazetteer:
    with ZipFile(PACK) as pack:
        codes, lines = (
            pack.read(f"{country}/{name}.txt").decode().splitlines() for name in ("postcodes", "places")
        )
        figures = json.loads(pack.read(f"{country}/figures.json"))
    names: list[str] = []
    named: dict[str, list[int]] = {}
    also_named: dict[str, list[int]] = {}
    for at, line in enumerate(lines):
        name, own, others = line.split("\t")
        names.append(name)
        for keys, found in ((own, named), (others, also_named)):
            for key in keys.split():
                found.setdefault(key, []).append(at)
    of_places, of_codes = figures["places"], figures["postcodes"]
    places = map(Place, names, *_degrees(of_places), of_places["population"], of_places["state"])
    served, ends = list(accumulate(of_codes["places"])), list(accumulate(of_codes["place_count"]))
    lists = [served[start:end] for start, end in zip([0, *ends], ends, strict=False)]
    postcodes = map(Postcode, *_degrees(of_codes), of_codes["reach_km"], of_codes["state"], lists)
    return Gazetteer(
        country,
        dict(zip(codes, postcodes, strict=True)),
        list(places),
        named,
        also_named,
        figures["states"],
        figures["state_named"],
    )


def _degrees(figures: dict[str, list[int]]) -> tuple[list[float], list[float]]:
    lon, lat = (np.cumsum(figures[axis]) / STEPS_PER_DEGREE for axis in ("lon", "lat"))
    return lon.tolist(), lat.tolist()


def keys_by_country(listing: str, countries: Collection[str]) -> Iterator[tuple[str, list[str]]]:
    """Each one's `postcodes`, or the keys of its `places`: far quicker than loading it."""
    with ZipFile(PACK) as pack:
        for country in countries:
            yield country, pack.read(f"{country}/{listing}.txt").decode().split()
