"""The model worked out plainly, from the study alone, to test the engine against."""

import heapq
import itertools

import numpy as np

from spl_engine.study.pooling import pools_of


def orders(study, sites, scope):
    """By customer, the (site, hours, cost) that its calls try in turn."""
    group = {"all": np.zeros(len(study.sites)), "none": np.arange(len(study.sites))}.get(scope)
    group = pools_of(study).of_site if group is None else group
    found = []
    for customer in range(len(study.customers)):
        trips = study.travel.between(np.array(sites), np.full(len(sites), customer))
        ways = sorted(way for way in zip(trips.hours, sites, trips.cost, strict=True) if np.isfinite(way[0]))
        found.append([(site, hours, cost) for hours, site, cost in ways if group[site] == group[ways[0][1]]])
    return found


def dense_chain(study, levels):
    """The first part's cost, shares and central share, from the whole generator matrix."""
    rules, rate = study.settings.sharing, study.demand.of_part(0)
    lead = np.maximum(study.lead_time_days[:, 0] / 365, 1e-10)
    ways = orders(study, list(range(len(levels))), rules.scope)
    states = {state: row for row, state in enumerate(itertools.product(*(range(n + 1) for n in levels)))}
    generator, figures = np.zeros((len(states),) * 2), np.zeros((len(states), len(rules.targets) + 2))
    for on_hand, row in states.items():
        figures[row, 0] = study.holding_cost[:, 0] @ on_hand
        for site, level in enumerate(levels):
            if on_hand[site] < level:
                generator[row, states[_moved(on_hand, site, 1)]] += (level - on_hand[site]) / lead[site]
        for calls, order in zip(rate, ways, strict=True):
            rank = next((rank for rank, way in enumerate(order) if on_hand[way[0]]), None)
            if rank is None:
                figures[row, [0, -1]] += calls * rules.direct_cost, calls / rate.sum()
                continue
            site, hours, cost = order[rank]
            generator[row, states[_moved(on_hand, site, -1)]] += calls
            figures[row, 0] += calls * (rules.resupply_cost + cost * (rules.lateral_factor if rank else 1))
            figures[row, 1:-1] += [calls / rate.sum() * (hours <= target.hours) for target in rules.targets]
    generator -= np.diag(generator.sum(axis=1))
    generator[:, 0] = 1
    return np.linalg.solve(generator.T, np.eye(len(states))[0]) @ figures


def _moved(state, site, step):
    return (*state[:site], state[site] + step, *state[site + 1 :])


def papers_fixed_point(study, levels):
    """The shares by the paper's own iteration, with nearest-first weights. One group and one lead time."""
    rate, lead = study.demand.of_part(0), study.lead_time_days[0, 0] / 365
    ways = orders(study, list(range(len(levels))), "all")
    own = np.bincount([order[0][0] for order in ways], rate, len(levels))
    central, overflow = _erlang(rate.sum() * lead, sum(levels)), np.zeros(len(levels))
    for _ in range(200):
        fill = np.array(
            [1 - _erlang(load, n) for load, n in zip((own + overflow) * lead, levels, strict=True)]
        )
        served = np.zeros((len(ways), len(levels)))
        for customer, order in enumerate(ways):
            home, *others = [way[0] for way in order]
            weights = fill[others] * np.cumprod([1, *(1 - fill[others[:-1]])])
            served[customer, others] = (1 - fill[home] - central) * weights / weights.sum()
            served[customer, home] = fill[home]
        overflow = (rate @ served - own * fill) / np.maximum(fill, 1e-300)
    hours = np.array([[way[1] for way in sorted(order)] for order in ways])
    return [
        rate @ (served * (hours <= t.hours)).sum(axis=1) / rate.sum() for t in study.settings.sharing.targets
    ]


def _erlang(load, level):
    terms = np.cumprod([1, *(load / np.arange(1, level + 1))])
    return terms[-1] / terms.sum()


def replay(study, plan, part, calls, seed=0):
    """One part's shares, and its central share, over random calls."""
    random, rules = np.random.default_rng(seed), plan.settings["sharing"]
    row_of = {site: row for row, site in enumerate(study.sites["id"])}
    ways = orders(study, [row_of[site] for site in plan.sites["id"]], rules["scope"])
    stock = plan.stock[plan.stock["part"] == study.parts["id"][part]]
    on_hand = {row_of[site]: level for site, level in zip(stock["site"], stock["level"], strict=True)}
    rate, lead = study.demand.of_part(part), (study.lead_time_days[:, part] / 365).tolist()
    times = np.cumsum(random.exponential(1 / rate.sum(), calls)).tolist()
    callers = random.choice(len(rate), calls, p=rate / rate.sum()).tolist()
    due, waits = [], []
    for now, customer, draw in zip(times, callers, random.exponential(1, calls).tolist(), strict=True):
        while due and due[0][0] <= now:
            on_hand[heapq.heappop(due)[1]] += 1
        site, hours, _ = next((way for way in ways[customer] if on_hand.get(way[0])), (None, np.inf, 0))
        if site is not None:
            on_hand[site] -= 1
            heapq.heappush(due, (now + draw * lead[site], site))
        waits.append(hours)
    waits = np.array(waits[calls // 50 :])
    return [np.mean(waits <= target["hours"]) for target in rules["targets"]], np.isinf(waits).mean()
