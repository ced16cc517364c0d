"""The paper's fixed point, with nearest-first weights: each site is a loss system fed by Poisson overflow."""

import numpy as np

from spl_engine.models.sharing.problem import Calls
from spl_engine.numerics.jit import inner, kernel
from spl_engine.numerics.kernels.erlang import erlang_loss

FINE = 1e-11
MOST_SWEEPS = 20_000
_SWEEPS_BEFORE_DAMPING = 30


@kernel(allocates=True)
def settle(
    calls: Calls,
    levels: np.ndarray,
    offered: np.ndarray,
    tolerance: float,
    negligible: float,
    most_sweeps: int | np.int64,
    figures: np.ndarray,
    served: np.ndarray,
) -> int:
    """Move `offered`, the calls that try each site, to its fixed point, and return the work done.

    Fills `figures`, whose cost is inf where it didn't settle, and `served` unless that has no room.
    Calls stop at the site that they reach with a `negligible` chance.
    """
    count, work = len(levels), 0
    empty, passed = np.full(count, 2.0), np.empty(count)
    arriving, chance = np.empty(count), np.ones(count + 1)
    ends = np.full(count + 1, len(calls.rate))
    # By node, the first from it on that has stock or is a nearest site. It is filled in as the sweeps need it.
    next_stop = np.zeros(len(calls.rate) + 1, dtype=np.int32)
    sums = np.empty((6, len(calls.complete)))
    site_of, rank_of, after, rate, worth = calls.site, calls.rank, calls.after, calls.rate, calls.worth
    for column in range(len(figures)):
        figures[column] = 0.0
    for sweep in range(most_sweeps):
        settled = _update_sites(calls, levels, offered, empty, passed, sums) < tolerance
        for site in range(count):
            arriving[site] = 0.0
        node = depth = 0
        while node < len(rate):
            while node >= ends[depth]:
                depth -= 1
            site, is_lateral, here = site_of[node], rank_of[node] > 0, chance[depth]
            onward = here * empty[site] if is_lateral else passed[site]
            last = onward < negligible or rate[node] == 0
            arriving[site] += here * rate[node]
            if settled:
                share = here if last and is_lateral else here * (1 - empty[site])
                for column in range(len(figures)):
                    figures[column] += share * worth[node, column]
                if len(served):
                    served[node] = share
            if last:
                node = after[node]
            else:
                depth += 1
                chance[depth], ends[depth] = onward, after[node]
                node += 1
            if next_stop[node] == 0:
                stop = node
                while stop < len(rate) and levels[site_of[stop]] == 0 and rank_of[stop] > 0:
                    stop += 1
                next_stop[node] = stop
                work += (stop - node) // 4
            node = next_stop[node]
            work += 1
        work += 8 * count
        if settled:
            figures[0] += calls.cost_unserved
            for site in range(count):
                figures[0] += calls.holding[site] * levels[site]
            return work
        step = 1.0 if sweep < _SWEEPS_BEFORE_DAMPING else 0.5
        for site in range(count):
            offered[site] += step * (arriving[site] - offered[site])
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

    The weight is scaled so that just Erlang's share of a group's calls goes central. Returns the largest change.
    """
    central, units, rate, carried, on_order, all_empty = sums[0], sums[1], sums[2], sums[3], sums[4], sums[5]
    for group in range(len(central)):
        central[group] = all_empty[group] = 1.0
        units[group] = rate[group] = carried[group] = on_order[group] = 0.0
    for site in range(len(levels)):
        group = calls.group[site]
        passed[site] = erlang_loss(offered[site] * calls.lead_years[site], levels[site])
        shipped = offered[site] * (1 - passed[site]) + 1e-100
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
        # A plain constant would compile `settle` a second time.
        offered, sweeps = calls.own_rate.copy(), np.int64(MOST_SWEEPS)
        work += settle(calls, vectors[row], offered, FINE, FINE / 100, sweeps, figures[row], unwanted)
    return work
