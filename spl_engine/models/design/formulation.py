"""The programme (D1) to (D5) in PuLP: what `.lp` and `.mps` files hold, and the tests' reference.

Names carry row numbers, counted from 1, so ids such as `DC-1` and `DC 1` can't collide: `open_3` is the
third site, `serve_3_17_2` its share of customer 17's calls for part 2, and `stock_3_2_4` a level of 4.
"""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pulp

from spl_engine.errors import InputError
from spl_engine.models.design.instance import build
from spl_engine.models.design.problem import CLOSED, OPEN, Part
from spl_engine.models.design.rules import Rules
from spl_engine.models.design.stock import tangents

_MOST_PAIRS = 2_000_000


def write(rules: Rules, path: Path) -> None:
    model = formulate(rules)
    (model.writeLP if path.suffix.lower() == ".lp" else model.writeMPS)(str(path))


def formulate(rules: Rules) -> Any:
    rules.check_reach()
    instance, settings = build(rules), rules.settings
    problem = instance.problem
    if problem.pair_count > _MOST_PAIRS:
        raise InputError(
            f"This model has {problem.pair_count:,} assignment variables, and at most {_MOST_PAIRS:,} can be "
            "written. Tighten the window, or drop some sites or parts."
        )
    model = pulp.LpProblem("design", pulp.LpMinimize)
    is_open = [
        model.add_variable(f"open_{site + 1}", int(status == OPEN), int(status != CLOSED), pulp.LpInteger)
        for site, status in enumerate(problem.status)
    ]
    costs = [cost * opened for cost, opened in zip(problem.fixed.tolist(), is_open, strict=True)]
    model += pulp.lpSum(is_open) >= problem.min_sites, "fewest_sites"
    model += pulp.lpSum(is_open) <= problem.max_sites, "most_sites"

    sources: dict[tuple[int, int], Any] = {}
    for part, rows in zip(problem.parts, instance.demand_rows, strict=True):
        index = int(rules.study.demand.part[rows[0]])
        shares: dict[int, list[Any]] = defaultdict(list)
        calls: dict[int, list[Any]] = defaultdict(list)
        timely_calls: dict[int, list[Any]] = defaultdict(list)
        pairs = part.site.tolist(), part.row.tolist(), part.cost.tolist(), part.late.tolist()
        for site, row, cost, late in zip(*pairs, strict=True):
            customer, rate = int(part.customer[row]), float(part.rate[row])
            name = f"{site + 1}_{customer + 1}_{index + 1}"
            if not settings.single_source:
                share = model.add_variable(f"serve_{name}", 0, 1)
            elif (share := sources.get((site, customer))) is None:
                share = model.add_variable(f"serve_{site + 1}_{customer + 1}", 0, 1, pulp.LpInteger)
                sources[site, customer] = share
            model += share <= is_open[site], f"only_if_open_{name}"
            costs.append(cost * rate * share)
            shares[customer].append(share)
            calls[site].append(rate * share)
            if not late:
                timely_calls[site].append(rate * share)
        for customer, own in shares.items():
            model += pulp.lpSum(own) == 1, f"served_{customer + 1}_{index + 1}"
        if settings.method == "integrated":
            costs += _add_stock(model, part, index, rules.target[:, index], is_open, calls, timely_calls)
    model += pulp.lpSum(costs), "yearly_cost"
    return model


def _add_stock(
    model: Any,
    part: Part,
    index: int,
    target: np.ndarray,
    is_open: list[Any],
    calls: dict[int, list[Any]],
    timely_calls: dict[int, list[Any]],
) -> list[Any]:
    """Add one part's levels and its fill rate. Returns their costs."""
    costs, met = [], []
    reachable = np.bincount(part.site, part.rate[part.row], len(is_open))
    for site in (site for site in calls if target[site] > 0):
        name = f"{site + 1}_{index + 1}"
        levels = {
            level: model.add_variable(f"stock_{name}_{level}", 0, 1, pulp.LpInteger)
            for level in range(1, part.highest[site] + 1)
        }
        costs += [float(part.holding[site]) * level * chosen for level, chosen in levels.items()]
        model += pulp.lpSum(levels.values()) <= is_open[site], f"one_level_{name}"
        room = np.full(len(levels) + 1, reachable[site])
        if part.allowed_misses is None:
            room = np.minimum(room, part.capacity[site, : len(room)])
        capacity = pulp.lpSum(float(room[level]) * chosen for level, chosen in levels.items())
        model += pulp.lpSum(calls[site]) <= capacity, f"capacity_{name}"
        if part.allowed_misses is not None:
            met += _add_calls_met(model, name, float(part.lead_years[site]), room, levels, timely_calls[site])
    if part.allowed_misses is not None:
        model += pulp.lpSum(met) >= float(part.rate.sum()) - part.allowed_misses, f"fill_rate_{index + 1}"
    return costs


def _add_calls_met(
    model: Any, name: str, lead: float, room: np.ndarray, levels: dict[int, Any], calls: list[Any]
) -> list[Any]:
    """The calls that a site meets from the shelf, bounded by tangents, and held flat beyond their peak."""
    loads, met = [], []
    for level, chosen in levels.items():
        load, hits = (model.add_variable(f"{kind}_{name}_{level}", 0) for kind in ("load", "met"))
        model += load <= float(room[level]) * chosen, f"load_if_chosen_{name}_{level}"
        for number, (height, slope) in enumerate(tangents(level, lead, float(room[level]))):
            model += hits <= height * chosen + slope * load, f"tangent_{name}_{level}_{number + 1}"
        loads.append(load)
        met.append(hits)
    model += pulp.lpSum(loads) <= pulp.lpSum(calls), f"in_time_{name}"
    return met
