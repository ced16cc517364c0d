"""The fastest routes from sites to customers."""

import threading
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from spl_engine.geo.roads.network import Network
from spl_engine.geo.roads.snapping import Snapper, Stops
from spl_engine.watching import checkpoint

_AT_NODE_KM = 5e-5  # A stop this near a junction stands on it, so a one-way street doesn't hold it.


@dataclass(frozen=True, eq=False)
class Drives:
    """On the road, from each site's stop (rows) to each customer's (columns). inf where there is no way."""

    sites: Stops
    hours: np.ndarray
    km: np.ndarray


class Router:
    """Keeps the last sites' drives, so that adding or moving one site routes only that one."""

    def __init__(self, network: Network, customer_xy: np.ndarray) -> None:
        self.network = network
        self._snapper = Snapper(network)
        self.customers = self._snapper.stops(customer_xy, leaving=False)
        self._arrivals = self._ways(self.customers, leaving=False)
        self._last: tuple[np.ndarray, Drives] | None = None
        self._lock = threading.Lock()

    def drives(self, site_xy: np.ndarray) -> Drives:
        with self._lock:
            if self._last is None or not np.array_equal(self._last[0], site_xy):
                self._last = site_xy, self._drives(site_xy)
            return self._last[1]

    def _drives(self, site_xy: np.ndarray) -> Drives:
        sites = self._snapper.stops(site_xy, leaving=True)
        hours, km = np.empty((2, len(site_xy), len(self.customers.stretch)))
        known = {} if self._last is None else {tuple(xy): row for row, xy in enumerate(self._last[0])}
        for site, xy in enumerate(site_xy):
            if self._last is not None and (row := known.get(tuple(xy))) is not None:
                hours[site], km[site] = self._last[1].hours[row], self._last[1].km[row]
            else:
                checkpoint("Finding the fastest routes", site / len(site_xy))
                hours[site], km[site] = self._search(sites.take([site]))[:2]
        return Drives(sites, hours, km)

    def path(self, site: Stops, customer: int) -> np.ndarray | None:
        """The vertices of the drive from one site's stop to a customer's."""
        hours, _, way, before = self._search(site)
        if not np.isfinite(hours[customer]):
            return None
        network, edges, stops = self.network, self.network.edges, self.customers
        start, stretch = site.km_along[0], stops.stretch[customer]
        if way[customer] == 2:
            pieces = [self._between(stretch, start, stops.km_along[customer])]
        else:
            node = self._arrivals[0][way[customer], customer]
            pieces = [self._between(stretch, (0, np.inf)[way[customer]], stops.km_along[customer])]
            while (earlier := before[node]) != network.node_count:
                low, high = np.searchsorted(edges.start, [earlier, earlier + 1])
                taken = edges.stretch[low + np.searchsorted(edges.end[low:high], node)]
                vertices = network.xy[network.first[taken] : network.last[taken] + 1]
                pieces.append(vertices if network.head[taken] == node else vertices[::-1])
                node = earlier
            ends, exit_hours, _ = self._ways(site, leaving=True)
            end = np.argmin(np.where(ends[:, 0] == node, exit_hours[:, 0], np.inf))
            pieces.append(self._between(site.stretch[0], start, (0, np.inf)[end]))
        return np.vstack([site.xy, *pieces[::-1], stops.xy[customer]])

    def _between(self, stretch: int, start_km: float, end_km: float) -> np.ndarray:
        vertices = np.arange(self.network.first[stretch], self.network.last[stretch] + 1)
        along = self.network.km_at[vertices] - self.network.km_at[vertices[0]]
        passed = vertices[(along >= min(start_km, end_km)) & (along <= max(start_km, end_km))]
        return self.network.xy[passed if start_km <= end_km else passed[::-1]]

    def _ways(self, stops: Stops, leaving: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Between each stop and the tail (row 0) and head (row 1) of its stretch: the nodes, hours and km."""
        network, stretch = self.network, stops.stretch
        km = np.maximum([stops.km_along, network.km[stretch] - stops.km_along], 0)
        pace = network.pace[::-1, stretch] if leaving else network.pace[:, stretch]
        return np.array([network.tail[stretch], network.head[stretch]]), _hours(km, pace), km

    def _search(self, site: Stops) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """By customer, the hours, the km and the way in: by its tail (0), its head (1), or along the site's own
        stretch (2). Then each node's predecessor. The site is one more node, after all the others."""
        edges, source = self.network.edges, self.network.node_count
        ends, exit_hours, exit_km = (values[:, 0] for values in self._ways(site, leaving=True))
        exits = np.flatnonzero(np.isfinite(exit_hours)) if ends[0] != ends[1] else np.argsort(exit_hours)[:1]
        weights, targets = np.append(edges.hours, exit_hours[exits]), np.append(edges.end, ends[exits])
        offsets = np.append(0, np.cumsum(np.append(np.bincount(edges.start, minlength=source), len(exits))))
        graph = csr_array((weights, targets, offsets.astype(np.int32)), shape=(source + 1, source + 1))
        node_hours, before = dijkstra(graph, indices=source, return_predecessors=True)
        node_km = np.zeros(source + 1)
        used = before[edges.end] == edges.start
        node_km[edges.end[used]] = edges.km[used]
        exits = exits[before[ends[exits]] == source]
        node_km[ends[exits]] = exit_km[exits]
        node_km = _summed_to_root(node_km, np.where(before < 0, source, before), source)

        nodes, entry_hours, entry_km = self._arrivals
        ahead = self.customers.km_along - site.km_along
        direct = _hours(np.abs(ahead), self.network.pace[(ahead < 0).astype(int), site.stretch[0]])
        hours = np.vstack(
            [
                node_hours[nodes] + entry_hours,
                np.where(self.customers.stretch == site.stretch, direct, np.inf),
            ]
        )
        way, customers = np.argmin(hours, axis=0), np.arange(len(ahead))
        best, km = (
            hours[way, customers],
            np.vstack([node_km[nodes] + entry_km, np.abs(ahead)])[way, customers],
        )
        return best, np.where(np.isfinite(best), km, np.inf), way, before


def _hours(km: np.ndarray, pace: np.ndarray) -> np.ndarray:
    return np.multiply(km, pace, out=np.zeros(km.shape), where=(km > _AT_NODE_KM) | np.isfinite(pace))


def _summed_to_root(values: np.ndarray, parent: np.ndarray, root: int) -> np.ndarray:
    """Each node's sum along its path up a tree, by doubling the jump at each step."""
    parent = parent.astype(np.intp)
    while (parent != root).any():
        values, parent = values + values[parent], parent[parent]
    return values
