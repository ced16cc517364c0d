"""Which site and which customer each row of a table of lanes joins."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from spl_engine.files.reading.reading import Context
from spl_engine.geo.space import WGS84, Space
from spl_engine.study.settings import PLANAR

_SAME_SPOT_KM = 0.05
_SAME_TOWN_KM = 10  # Where a word, and not a number or a code, is what a site and a customer share.
_RADIUS_KM = WGS84.a / 1000


class Points:
    """The sites or the customers. Arrays end in a spare entry, which is what the row -1 gets."""

    def __init__(self, context: Context, table: str) -> None:
        frame = context.tables.get(table, pd.DataFrame({"id": []}))
        self.table, self.count, self.skipped = table, len(frame), context.skipped.get(table, frozenset())
        self.ids = frame["id"].to_numpy(dtype=object)
        self.names = frame["name"].to_numpy(dtype=object) if "name" in frame else self.ids
        self.by_id, self.by_name = _Keys(self.ids, may_repeat=True), _Keys(self.names, may_repeat=False)
        xy = np.vstack([frame.reindex(columns=["x", "y"]).to_numpy(dtype=float), [np.nan, np.nan]])
        self.axes = np.ascontiguousarray(Space(context.planar or context.crs == PLANAR).embed(xy).T)

    def rows_of(self, labels: np.ndarray) -> np.ndarray:
        """By id, or by name where that finds more of them. -1 for a label that is neither."""
        by_id = self.by_id.rows_of(labels)
        if (by_id >= 0).all() or self.names is self.ids:
            return by_id
        by_name = self.by_name.rows_of(labels)
        return by_name if (by_name >= 0).sum() > (by_id >= 0).sum() else by_id


class _Keys:
    """Finds labels as typed, or else in another case."""

    def __init__(self, keys: np.ndarray, may_repeat: bool) -> None:
        self._keys, self._exact = keys, _numbered(keys, may_repeat)

    @cached_property
    def _caseless(self) -> dict[str, int]:
        return _numbered(np.array([key.casefold() for key in self._keys], dtype=object), may_repeat=False)

    def rows_of(self, labels: np.ndarray) -> np.ndarray:
        exact = self._exact
        rows = (
            exact[label] if label in exact else self._caseless.get(label.casefold(), -1) for label in labels
        )
        return np.fromiter(rows, int, len(labels))


def _numbered(keys: np.ndarray, may_repeat: bool) -> dict[str, int]:
    """Each key's row. A repeated id stands, so that the study's own check can name it."""
    repeated = pd.Index(keys, dtype=object).duplicated("first" if may_repeat else False)
    rows = np.flatnonzero(~repeated & (keys != ""))
    return dict(zip(keys[rows], rows.tolist(), strict=True))


class Geography:
    def __init__(self, context: Context) -> None:
        self.sites, self.customers = Points(context, "sites"), Points(context, "customers")

    def straight_km(self, site: np.ndarray, customer: np.ndarray) -> np.ndarray:
        """Within 0.4% of the geodesic, in a tenth of its time. NaN where an end is unknown."""
        axes = zip(self.sites.axes, self.customers.axes, strict=True)
        chord = np.sqrt(sum((start[site] - end[customer]) ** 2 for start, end in axes))
        if len(self.sites.axes) == 2:
            return chord
        return 2 * _RADIUS_KM * np.arcsin(np.minimum(chord / (2 * _RADIUS_KM), 1))

    @cached_property
    def customer_at(self) -> np.ndarray:
        """For each site, the customer that is the same town: of the same id or name, and at the same place."""
        found = np.full(self.sites.count + 1, -1)
        places = np.hstack([self.sites.axes[:, :-1], self.customers.axes[:, :-1]])
        if (
            places.shape[1] > 2 and not np.ptp(places, axis=1).any()
        ):  # Stand-ins, where lanes give every figure.
            return found
        for ours in (self.sites.names, self.sites.ids):
            is_word = np.array([len(key) > 2 and not any(map(str.isdigit, key)) for key in ours], dtype=bool)
            for theirs in (self.customers.by_name, self.customers.by_id):
                twin = theirs.rows_of(ours)
                apart = self.straight_km(np.arange(len(ours)), twin)
                found[:-1] = np.where(
                    apart <= np.where(is_word, _SAME_TOWN_KM, _SAME_SPOT_KM), twin, found[:-1]
                )
        return found

    @cached_property
    def site_at(self) -> np.ndarray:
        found, towns = np.full(self.customers.count + 1, -1), np.flatnonzero(self.customer_at >= 0)
        found[self.customer_at[towns]] = towns
        return found

    def knows(self, labels: np.ndarray) -> np.ndarray:
        return (self.sites.rows_of(labels) >= 0) | (self.customers.rows_of(labels) >= 0)


@dataclass(frozen=True, eq=False)
class End:
    """One column of labels. `codes` run by row; the others by distinct label, with -1 where it names none."""

    codes: np.ndarray
    labels: np.ndarray
    site: np.ndarray
    customer: np.ndarray

    @classmethod
    def of(cls, texts: np.ndarray, geography: Geography) -> "End":
        codes, labels = pd.factorize(texts)
        return cls(codes, labels, geography.sites.rows_of(labels), geography.customers.rows_of(labels))

    @property
    def unknown(self) -> np.ndarray:
        return (self.site < 0) & (self.customer < 0)

    def has_namesakes(self, geography: Geography) -> bool:
        """Whether a label stands for a site, and for a customer at another place."""
        both = (self.site >= 0) & (self.customer >= 0)
        return bool((geography.customer_at[self.site[both]] != self.customer[both]).any())


@dataclass(frozen=True, eq=False)
class Pairs:
    """By row: the lane as it is listed, and the lane that runs the other way between the same two places."""

    site: np.ndarray
    customer: np.ndarray
    back_site: np.ndarray
    back_customer: np.ndarray

    @classmethod
    def between(cls, start: End, end: End, geography: Geography) -> "Pairs":
        back_site = np.where(end.customer >= 0, geography.site_at[end.customer], end.site)
        back_customer = np.where(start.site >= 0, geography.customer_at[start.site], start.customer)
        by_label = ((start.site, start), (end.customer, end), (back_site, end), (back_customer, start))
        return cls(*(rows.astype(np.int32)[side.codes] for rows, side in by_label))

    @cached_property
    def outward(self) -> np.ndarray:
        return (self.site >= 0) & (self.customer >= 0)

    @cached_property
    def backward(self) -> np.ndarray:
        return (self.back_site >= 0) & (self.back_customer >= 0)

    @cached_property
    def within_town(self) -> np.ndarray:
        return self.outward & (self.site == self.back_site)

    def either_way(self) -> tuple[np.ndarray, np.ndarray]:
        if self.outward.all():
            return self.site, self.customer
        return (
            np.where(self.outward, self.site, self.back_site),
            np.where(self.outward, self.customer, self.back_customer),
        )
