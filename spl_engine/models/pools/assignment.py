"""Good assignments for given stock: from the nearest sites, move one customer at a time while that helps."""

from dataclasses import replace

import numpy as np

from spl_engine.models.pools.evaluator import loads_of
from spl_engine.models.pools.given import given_deployment
from spl_engine.models.pools.stock import standing
from spl_engine.numerics.tolerances import TARGET_TOLERANCE
from spl_engine.solving import frames
from spl_engine.solving.plan import Decisions
from spl_engine.study.study import Study
from spl_engine.watching import checkpoint

_MOST_TRIALS = 20_000  # Counted, not timed, so that a plan gets the same figures on any machine.
_LEAST_GAIN = 1e-9


def best_assignments(study: Study, decisions: Decisions) -> Decisions:
    problem, deployment, _ = given_deployment(study, decisions)
    row, site = deployment.flows.row, deployment.flows.site.copy()
    customer, calls, loads = (
        study.demand.customer[row],
        study.demand.rate[row],
        loads_of(problem, deployment.flows),
    )
    windows = np.zeros(len(study.customers))
    windows[customer] = problem.window_hours[row]
    trips = study.travel.within(windows, deployment.is_open)
    starts, trip_cost = trips.starts(len(windows)), study.travel.between(site, customer).cost
    limit = problem.settings.max_wait_hours * (1 + TARGET_TOLERANCE)

    def score(loads: np.ndarray) -> tuple[float, float]:
        """The waiting beyond the limit, and the stock's costs."""
        figures = standing(problem, np.maximum(loads, 0), deployment.levels, deployment.plant_stock)
        return float(figures.calls @ np.maximum(figures.wait_hours - limit, 0)), float(figures.cost.sum())

    # The moves that lengthen a trip least are tried first.
    call = np.searchsorted(customer, trips.customer).clip(max=max(len(row) - 1, 0))
    moves = np.flatnonzero(customer[call] == trips.customer) if len(row) else call[:0]
    moves = moves[np.argsort(trips.cost[moves] - trips.cost[starts[trips.customer[moves]]], kind="stable")]
    (excess, cost), left, improved = score(loads), _MOST_TRIALS, True
    while improved:
        improved = False
        for move, at, to in zip(
            moves.tolist(), call[moves].tolist(), trips.site[moves].tolist(), strict=True
        ):
            if to == site[at] or (left := left - 1) < 0:
                continue
            checkpoint("Finding the best assignments", 1 - left / _MOST_TRIALS)
            trial = loads.copy()
            trial[[site[at], to]] += -calls[at], calls[at]
            new_excess, new_cost = score(trial)
            gain = cost - new_cost - calls[at] * (trips.cost[move] - trip_cost[at])
            if new_excess < excess * (1 - _LEAST_GAIN) or (
                new_excess <= excess and gain > _LEAST_GAIN * cost
            ):
                loads, excess, cost, improved = trial, new_excess, new_cost, True
                site[at], trip_cost[at] = to, trips.cost[move]
    flows = frames.Flows(row, site, np.ones(len(row)))
    return replace(
        decisions,
        sites=frames.sites_frame(study, deployment.is_open),
        assignments=frames.assignments_frame(study, flows, study.travel.between(site, customer).hours),
    )
