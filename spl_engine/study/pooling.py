"""Which pool each site is in: as the tables say, or as travel times suggest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from spl_engine.errors import counted, listed
from spl_engine.geo.outlines import unwrap_shapes
from spl_engine.geo.travel import Travel
from spl_engine.study.study import Study
from spl_engine.study.tables import Memo, Same
from spl_engine.study.trips import derive_travel


@dataclass(frozen=True, eq=False)
class Pooling:
    """`of_site` gives each site's row in `ids`. `alone` masks the pools that stand for a site in no pool."""

    ids: tuple[str, ...]
    of_site: np.ndarray
    alone: np.ndarray
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def names(self) -> np.ndarray:
        """By site, its pool's id, or "" where it is in none."""
        return np.where(self.alone, "", np.array(self.ids, dtype=object))[self.of_site]

    def members(self, pool: int) -> np.ndarray:
        return np.flatnonzero(self.of_site == pool)


def pools_of(study: Study) -> Pooling:
    """A site's own `pool`, else that of the region's part that it lies in, else a pool of its own."""
    names = study.sites["pool"].str.strip().to_numpy(dtype=object, copy=True)
    by_region = _from_region(study, np.flatnonzero(names == ""))
    notes: tuple[str, ...] = ()
    if by_region:
        names[list(by_region)] = list(by_region.values())
        notes = (
            f"Assumed: the pool of {counted(len(by_region), 'site')} is the part of the region that each lies "
            f"in ({listed(list(dict.fromkeys(by_region.values())))}). A pool column for the sites wins over it.",
        )
    return pooling_from(study, list(names), notes)


def unpooled(study: Study) -> Pooling:
    return pooling_from(study, [""] * len(study.sites))


def pooling_from(study: Study, names: Sequence[str], notes: tuple[str, ...] = ()) -> Pooling:
    """Pools from a name for each site, in any case of letters. A site with none is a pool under its own id."""
    spelt: dict[str, str] = {}
    ids = [spelt.setdefault(name.casefold(), name) for name in names]
    named = set(ids)
    taken = named | set(study.sites["id"])
    for row, site in enumerate(study.sites["id"]):
        if not ids[row]:
            own = site
            while own in (named if own == site else taken):
                own += " (alone)"
            ids[row] = own
    of_site, unique = pd.factorize(np.array(ids, dtype=object))
    return Pooling(tuple(unique), of_site, np.array([id not in named for id in unique]), notes)


def _from_region(study: Study, sites: np.ndarray) -> dict[int, str]:
    region = study.tables.region
    if region is None or not len(sites):
        return {}
    names = region["pool"].str.strip()
    # Names alone make pools only where the study gives no pool at all, and the region really has parts.
    if (names == "").all() and len(sites) == len(study.sites) and region["name"].nunique() > 1:
        names = region["name"].str.strip()
    pooled = (names != "").to_numpy()
    if not pooled.any():
        return {}
    shapes = unwrap_shapes(study.space, np.asarray(region["geometry"])[pooled])
    points = shapely.points(study.space.unwrap(study.site_xy[sites]))
    part, point = shapely.STRtree(points).query(shapes, predicate="intersects")
    labels = names[pooled].to_numpy()
    # A site on a border goes to the earlier part.
    return {int(sites[point[hit]]): labels[part[hit]] for hit in np.lexsort((-part, point))}


def travel_between_sites(study: Study) -> Travel:
    """The study's roads or straight lines, with the sites standing in for the customers too."""
    tables = study.tables

    def derive() -> Travel:
        ends = tables.sites[["id", "name", "x", "y"]]
        between = replace(tables, customers=ends, demand=None, lanes=None, memo=Memo())
        return derive_travel(between, study.space, study.settings.travel)

    inputs = (study.site_xy.tobytes(), Same(tables.roads), study.settings.travel.model_dump_json())
    return tables.memo.get("travel between sites", inputs, derive)


def proposed_pools(study: Study, hours: float) -> list[str]:
    """A pool's name for each site, such that every two sites of a pool are within `hours` of each other.

    The nearest groups merge first. Each is named for its most central site; a site left alone gets "".
    """
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.spatial.distance import squareform

    count = len(study.sites)
    names = np.full(count, "", dtype=object)
    if count < 2:
        return list(names)
    trips = travel_between_sites(study).within(hours)
    apart = np.full((count, count), 4 * hours + 1)
    apart[trips.site, trips.customer] = trips.hours
    apart = np.maximum(apart, apart.T)
    group = fcluster(linkage(squareform(apart, checks=False), "complete"), 2 * hours + 0.5, "distance")
    labels, taken = study.labels("sites"), set()
    for members in (np.flatnonzero(group == number) for number in np.unique(group)):
        if len(members) > 1:
            hub = members[np.argmin(apart[np.ix_(members, members)].sum(axis=1))]
            name = f"Around {labels[hub]}"
            while name.casefold() in taken:
                name += f" ({study.sites['id'].iloc[hub]})"
            taken.add(name.casefold())
            names[members] = name
    return list(names)
