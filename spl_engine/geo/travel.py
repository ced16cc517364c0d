"""Trips from sites to customers: their hours, km and cost, and which lie within reach."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist
from shapely import LineString

from spl_engine.errors import InputError
from spl_engine.geo.space import Space
from spl_engine.numerics.tolerances import ROUNDING
from spl_engine.watching import checkpoint

MAX_PAIRS = 50_000_000
_ROUNDING = 1e-9
_PAIRS_AT_ONCE = 250_000
_NEAREST_TRIED = 4  # The index ranks by chord, which can swap sites at almost the same distance.
_SEARCH_MARGIN = 1e-6  # As a share and in km, so that a search by radius misses no point on its edge.


def in_time(hours: np.ndarray | float, window_hours: np.ndarray | float) -> np.ndarray:
    """A trip of exactly the window's length is in time, whatever rounding did to it."""
    return np.isfinite(hours) & (np.asarray(hours) <= np.asarray(window_hours) * (1 + _ROUNDING) + _ROUNDING)


class TooLargeError(InputError):
    """More pairs than the memory is allowed for."""


def check_pair_count(count: int, what: str = "pairs of a site and a customer are within reach") -> None:
    if count > MAX_PAIRS:
        raise TooLargeError(
            f"{count:,} {what}, and the limit is {MAX_PAIRS:,}. "
            "Tighten the window, drop some sites, or merge nearby customers."
        )


@dataclass(frozen=True, eq=False)
class Trips:
    """Parallel arrays, one entry a trip. Hours, km and the cost of one shipment are inf where there is no way."""

    site: np.ndarray
    customer: np.ndarray
    hours: np.ndarray
    km: np.ndarray
    cost: np.ndarray

    def __len__(self) -> int:
        return len(self.site)

    def take(self, rows: np.ndarray) -> "Trips":
        return Trips(self.site[rows], self.customer[rows], self.hours[rows], self.km[rows], self.cost[rows])

    def nearest_first(self) -> "Trips":
        return self.take(np.lexsort((self.site, self.hours, self.customer)))

    @classmethod
    def joined(cls, pieces: Iterable["Trips"]) -> "Trips":
        """A column at a time, so that the pieces and the whole are never both in memory."""
        columns = list(zip(*(vars(piece).values() for piece in pieces), strict=True))
        return cls(*(np.concatenate(columns.pop(0)) for _ in range(len(columns))))

    def starts(self, customer_count: int) -> np.ndarray:
        """For trips sorted by customer: customer j's are the rows from `starts[j]` up to `starts[j + 1]`."""
        return np.searchsorted(self.customer, np.arange(customer_count + 1))


@dataclass(frozen=True)
class Tariff:
    speed_kmh: float
    detour: float
    handling_hours: float
    cost_per_km: float
    cost_per_shipment: float
    join_metres: float | None = None

    def hours_for(self, km: np.ndarray) -> np.ndarray:
        return self.handling_hours + km / self.speed_kmh

    def km_in(self, hours: np.ndarray) -> np.ndarray:
        return np.maximum(hours - self.handling_hours, 0) * self.speed_kmh

    def trips(
        self,
        site: np.ndarray,
        customer: np.ndarray,
        km: np.ndarray,
        hours: np.ndarray,
        cost: np.ndarray | None = None,
    ) -> Trips:
        """Price trips by their length, but where `cost` has a value."""
        way = np.isfinite(km)
        priced = np.where(way, self.cost_per_shipment + np.where(way, km, 0) * self.cost_per_km, np.inf)
        cost = priced if cost is None else np.where(np.isnan(cost), priced, cost)
        return Trips(site.astype(np.int32), customer.astype(np.int32), hours, km, cost)


class Travel(ABC):
    """Sites and customers are row numbers; `sites` arguments are masks of those that may be used."""

    site_count: int
    customer_count: int
    notes: tuple[str, ...] = ()

    @abstractmethod
    def between(self, site: np.ndarray, customer: np.ndarray) -> Trips:
        """The trip of each given pair, in their order."""

    @abstractmethod
    def _maybe_within(self, hours: np.ndarray, sites: np.ndarray) -> Iterator[Trips]:
        """Every trip in time, and perhaps some others, in one or more runs of whole customers."""

    @abstractmethod
    def _maybe_nearest(self, sites: np.ndarray) -> Trips:
        """Each customer's quickest trip, and perhaps some others."""

    def between_repeated(self, site: np.ndarray, customer: np.ndarray) -> Trips:
        """As `between`, where a pair comes once for each part. Each is measured once."""
        pairs, pair = np.unique(site.astype(np.int64) * self.customer_count + customer, return_inverse=True)
        return self.between(*np.divmod(pairs, self.customer_count)).take(pair)

    def within(self, hours: np.ndarray | float, sites: np.ndarray | None = None) -> Trips:
        """Every trip in time, by customer and then nearest first. `hours` may be by customer, inf, or NaN for none."""
        hours = np.broadcast_to(np.asarray(hours, dtype=float), self.customer_count)
        return Trips.joined(
            trips.take(in_time(trips.hours, hours[trips.customer])).nearest_first()
            for trips in self._maybe_within(hours, self._mask(sites))
        )

    def nearest(self, sites: np.ndarray | None = None) -> Trips:
        """One trip for each customer: the quickest. Its site is -1 where none has a way there."""
        trips = self._maybe_nearest(self._mask(sites))
        trips = trips.take(np.isfinite(trips.hours)).nearest_first()
        first = trips.take(np.diff(trips.customer, prepend=-1) > 0)
        site = np.full(self.customer_count, -1, dtype=np.int32)
        figures = np.full((3, self.customer_count), np.inf)
        site[first.customer] = first.site
        figures[:, first.customer] = first.hours, first.km, first.cost
        return Trips(site, np.arange(self.customer_count, dtype=np.int32), *figures)

    def most_central(self, calls: np.ndarray, sites: np.ndarray) -> int:
        """Of the sites that reach the most `calls`, which are by customer, the one with the least travel to them."""
        customers = np.flatnonzero(calls > 0)

        def burden(site: int) -> tuple[float, float]:
            checkpoint("Finding the most central site")
            hours = self.between(np.full(len(customers), site), customers).hours
            way = np.isfinite(hours)
            return calls[customers][~way].sum(), calls[customers][way] @ hours[way]

        return min(self._maybe_central(calls, sites).tolist(), key=burden)

    def _maybe_central(self, calls: np.ndarray, sites: np.ndarray) -> np.ndarray:
        return np.flatnonzero(sites)

    def route(self, site: int, customer: int) -> LineString | None:
        """The way that one trip takes, where that is known and isn't simply straight."""
        return None

    def _mask(self, sites: np.ndarray | None) -> np.ndarray:
        return np.ones(self.site_count, dtype=bool) if sites is None else np.asarray(sites, dtype=bool)


class StraightTravel(Travel):
    """The shortest way on the ground, times the detour. A spatial index finds the pairs."""

    def __init__(self, space: Space, site_xy: np.ndarray, customer_xy: np.ndarray, tariff: Tariff) -> None:
        self._space, self._site_xy, self._customer_xy, self._tariff = space, site_xy, customer_xy, tariff
        self.site_count, self.customer_count = len(site_xy), len(customer_xy)

    @cached_property
    def _customer_points(self) -> np.ndarray:
        return self._space.embed(self._customer_xy)

    def _index(self, sites: np.ndarray) -> cKDTree:
        return cKDTree(self._space.embed(self._site_xy[sites]))

    def between(self, site: np.ndarray, customer: np.ndarray) -> Trips:
        km = self._space.km(self._site_xy[site], self._customer_xy[customer]) * self._tariff.detour
        return self._tariff.trips(site, customer, km, self._tariff.hours_for(km))

    def _maybe_within(self, hours: np.ndarray, sites: np.ndarray) -> Iterator[Trips]:
        index, rows, points = self._index(sites), np.flatnonzero(sites), self._customer_points
        radius = self._tariff.km_in(hours) / self._tariff.detour * (1 + _SEARCH_MARGIN) + _SEARCH_MARGIN
        asked = np.flatnonzero(~np.isnan(radius))
        pieces = [asked]
        if len(rows) * len(asked) > min(_PAIRS_AT_ONCE, MAX_PAIRS):
            counts = index.query_ball_point(points[asked], radius[asked], return_length=True)
            check_pair_count(counts.sum())
            pieces = np.split(asked, np.flatnonzero(np.diff(np.cumsum(counts) // _PAIRS_AT_ONCE)) + 1)
        for done, customers in enumerate(pieces):
            if done:
                checkpoint("Measuring the trips", done / len(pieces))
            found = [np.empty((2, 0), dtype=np.intp)]
            for reach in np.unique(radius[customers]):
                group = customers[radius[customers] == reach]
                near = cKDTree(points[group]).sparse_distance_matrix(index, reach, output_type="ndarray")
                found.append(np.stack([rows[near["j"]], group[near["i"]]]))
            yield self.between(*np.concatenate(found, axis=1))

    def _maybe_nearest(self, sites: np.ndarray) -> Trips:
        rows = np.flatnonzero(sites)
        tried = min(_NEAREST_TRIED, len(rows))
        if tried == 0:
            return self.between(rows, rows)
        chord, near = self._index(sites).query(self._customer_points, k=range(1, tried + 1))
        # No way is shorter than its chord, nor twice as long. Under 1,000 km, it is within 0.2%.
        longest = chord[:, :1] * np.where(chord[:, :1] < 1000, 1.002, 2) + _SEARCH_MARGIN
        customer, rank = np.nonzero(chord <= longest)
        return self.between(rows[near[customer, rank]], customer)

    def _maybe_central(self, calls: np.ndarray, sites: np.ndarray) -> np.ndarray:
        """No way is shorter than its chord, so the chords rule out all but the sites near the best."""
        rows = np.flatnonzero(sites)
        chords = np.concatenate(
            [
                cdist(self._space.embed(self._site_xy[some]), self._customer_points) @ calls
                for some in np.array_split(rows, -(-len(rows) * len(calls) // (4 * _PAIRS_AT_ONCE)))
            ]
        )
        best = self._space.km(self._site_xy[rows[chords.argmin()]], self._customer_xy) @ calls
        return rows[chords <= max(best, chords.min()) * (1 + ROUNDING)]


class ListedTravel(Travel):
    """Only the listed trips can be made."""

    def __init__(
        self, trips: Trips, site_count: int, customer_count: int, notes: tuple[str, ...] = ()
    ) -> None:
        self.site_count, self.customer_count, self.notes = site_count, customer_count, notes
        keys = self._key(trips.site, trips.customer)
        order = np.argsort(keys, kind="stable")
        self._keys, self._trips = keys[order], trips.take(order)

    def _key(self, site: np.ndarray, customer: np.ndarray) -> np.ndarray:
        return np.asarray(customer, dtype=np.int64) * self.site_count + site

    def between(self, site: np.ndarray, customer: np.ndarray) -> Trips:
        keys = self._key(site, customer)
        rows = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        found, near = self._keys[rows] == keys, self._trips.take(rows)
        hours, km, cost = (np.where(found, values, np.inf) for values in (near.hours, near.km, near.cost))
        return Trips(site.astype(np.int32), customer.astype(np.int32), hours, km, cost)

    def _maybe_within(self, hours: np.ndarray, sites: np.ndarray) -> Iterator[Trips]:
        trips = self._trips
        yield trips.take(sites[trips.site] & in_time(trips.hours, hours[trips.customer]))

    def _maybe_nearest(self, sites: np.ndarray) -> Trips:
        trips = self._trips.take(sites[self._trips.site])
        least = np.full(self.customer_count, np.inf)
        np.minimum.at(least, trips.customer, trips.hours)
        return trips.take(trips.hours == least[trips.customer])
