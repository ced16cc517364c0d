"""The paper's fixed point, with nearest-first weights: each site is a loss system fed by Poisson overflow."""

from typing import NamedTuple

import numpy as np

from spl_engine.models.sharing.problem import Calls
from spl_engine.numerics.jit import inner, kernel
from spl_engine.numerics.kernels.erlang import erlang_loss

FINE = 1e-11
MOST_SWEEPS = 20_000
_TRICKLE = 1e-100  # Shipped by every site, so that a group with no stock still has a mean lead time.
_SWEEPS_BEFORE_DAMPING = 30


class _Room(NamedTuple):
    """To work in. `empty`, `passed` and `arriving` are by site, `chance` and `ends` by depth in the tree."""

    empty: np.ndarray
    passed: np.ndarray
    arriving: np.ndarray
    chance: np.ndarray
    ends: np.ndarray
    next_stop: (
        np.ndarray
    )  # By node, the first from it on that has stock or is a nearest site. 0 until needed.


@inner(forceinline=True)
def _send_calls(
    calls: Calls,
    levels: np.ndarray,
    room: _Room,
    negligible: float,
    settled: bool,
    figures: np.ndarray,
    served: np.ndarray,
) -> int:
    """Send the calls down the tree, and count those that arrive at each site (S4). Returns the work done."""
    site_of, rank_of, after, rate, next_stop = calls.site, calls.rank, calls.after, calls.rate, room.next_stop
    node = depth = work = 0
    while node < len(rate):
        while node >= room.ends[depth]:
            depth -= 1
        site, is_lateral, here = site_of[node], rank_of[node] > 0, room.chance[depth]
        onward = here * room.empty[site] if is_lateral else room.passed[site]
        last = onward < negligible or rate[node] == 0
        room.arriving[site] += here * rate[node]
        if settled:
            share = here if last and is_lateral else here * (1 - room.empty[site])
            for column in range(len(figures)):
                figures[column] += share * calls.worth[node, column]
            if len(served):
                served[node] = share
        if last:
            node = after[node]
        else:
            depth += 1
            room.chance[depth], room.ends[depth] = onward, after[node]
            node += 1
        if next_stop[node] == 0:
            stop = node
            while stop < len(rate) and levels[site_of[stop]] == 0 and rank_of[stop] > 0:
                stop += 1
            next_stop[node] = stop
            work += (stop - node) // 4
        node = next_stop[node]
        work += 1
    return work


@kernel(allocates=True)
def settle(
    calls: Calls,
    levels: np.ndarray,
    offered: np.ndarray,
    tolerance: float,
    negligible: float,
    most_sweeps: int,
    figures: np.ndarray,
    served: np.ndarray,
) -> int:
    """Move `offered`, the calls that try each site, to the fixed point (S4), and return the work done.

    Fills `figures`, whose cost is inf where it didn't settle, and `served` unless that has no room.
    Calls stop at the site that they reach with a `negligible` chance.
    """
    count, nodes, work = len(levels), len(calls.rate), 0
    room = _Room(
        np.empty(count), np.empty(count), np.empty(count), np.empty(count + 1), np.empty(count + 1, np.int64),
        np.zeros(nodes + 1, np.int32),
    )  # fmt: skip
    room.chance[0], room.ends[0], sums = 1.0, nodes, np.empty((6, len(calls.complete)))
    for site in range(count):
        room.empty[site] = 2.0  # No chance is near it, so the first sweep never settles.
    for column in range(len(figures)):
        figures[column] = 0.0
    for sweep in range(most_sweeps):
        settled = _update_sites(calls, levels, offered, room.empty, room.passed, sums) < tolerance
        for site in range(count):
            room.arriving[site] = 0.0
        work += _send_calls(calls, levels, room, negligible, settled, figures, served) + 8 * count
        if settled:
            figures[0] += calls.cost_unserved
            for site in range(count):
                figures[0] += calls.holding[site] * levels[site]
            return work
        step = 1.0 if sweep < _SWEEPS_BEFORE_DAMPING else 0.5
        for site in range(count):
            offered[site] += step * (room.arriving[site] - offered[site])
    figures[0] = np.inf
    return work


@inner
def _update_sites(
    calls: Calls,
    levels: np.ndarray,
    offered: np.ndarray,
    empty: np.ndarray,
    passed: np.ndarray,
    sums: np.ndarray,
) -> float:
    """Set each site's chance of being empty, and the weight that its own calls take onward.

    The weight is scaled so that just Erlang's share of a group's calls goes central (S5). Returns the largest change.
    """
    central, units, rate, carried, on_order, all_empty = sums[0], sums[1], sums[2], sums[3], sums[4], sums[5]
    for group in range(len(central)):
        central[group] = all_empty[group] = 1.0
        units[group] = rate[group] = carried[group] = on_order[group] = 0.0
    for site in range(len(levels)):
        group = calls.group[site]
        passed[site] = erlang_loss(offered[site] * calls.lead_years[site], levels[site])
        shipped = offered[site] * (1 - passed[site]) + _TRICKLE
        central[group] = min(central[group], passed[site])
        units[group] += levels[site]
        rate[group] += calls.own_rate[site]
        carried[group] += shipped
        on_order[group] += shipped * calls.lead_years[site]
    for group in range(len(central)):
        # Where lead times differ, their mean over shipments stands in, and the formula is only a guide.
        pooled = erlang_loss(rate[group] * on_order[group] / carried[group], int(units[group]))
        if not calls.complete[group]:
            central[group] = 0.0
        elif calls.one_lead_time[group] or pooled < central[group]:
            central[group] = pooled
    change = 0.0
    for site in range(len(levels)):
        now = max(passed[site], central[calls.group[site]])
        change = max(change, abs(now - empty[site]))
        empty[site] = now
        all_empty[calls.group[site]] *= now
    for site in range(len(levels)):
        group, now = calls.group[site], empty[site]
        passed[site] = now
        if central[group] > all_empty[group]:
            some_other = 1 - all_empty[group] / now
            passed[site] = (now - central[group]) / some_other
        elif calls.complete[group] and all_empty[group] >= now:
            passed[site] = 0.0
    return change


@kernel(allocates=True)
def price_vectors(calls: Calls, vectors: np.ndarray, figures: np.ndarray) -> int:
    """Fill a row of `figures` for each stock vector, by the approximation. Returns the work done."""
    work, unwanted = 0, np.empty(0)
    for row in range(len(vectors)):
        offered = calls.own_rate.copy()
        work += settle(calls, vectors[row], offered, FINE, FINE / 100, MOST_SWEEPS, figures[row], unwanted)
    return work
