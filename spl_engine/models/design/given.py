"""A given plan's sites, assignments and stock, with whatever it leaves out filled in."""

import numpy as np

from spl_engine.errors import InputError
from spl_engine.models.design.evaluator import Traffic, price
from spl_engine.models.design.rules import Rules
from spl_engine.solving import frames
from spl_engine.solving.frames import Flows
from spl_engine.solving.plan import Decisions, Plan
from spl_engine.study.study import Study


def evaluate(study: Study, decisions: Decisions) -> Plan:
    rules, assumed = Rules(study), []
    is_open = frames.given_open(study, decisions)
    if is_open is None:
        raise InputError(f"{decisions.source} names no site. Give it sites, stock or assignments.")
    flows = frames.given_flows(study, decisions)
    if flows is None:
        flows = frames.nearest_flows(study, is_open)
        assumed.append("Assumed: each customer is served from its nearest open site.")
    planned = rules.planned.rows[flows.row]
    traffic = Traffic(rules, Flows(flows.row[planned], flows.site[planned], flows.share[planned]))
    if not (way := np.isfinite(traffic.trips.cost)).all():
        stray = int(np.argmin(way))
        raise InputError(
            f'{decisions.source}: site "{study.sites["id"].iloc[traffic.flows.site[stray]]}" has no lane or '
            f'road to customer "{study.customers["id"].iloc[traffic.customer[stray]]}". Add one, or serve '
            "the customer from another site."
        )
    levels = frames.given_levels(study, decisions)
    if levels is None:
        levels = traffic.least_levels()
        assumed.append("Assumed: the least stock that meets the fill rates.")
    return price(traffic, is_open, levels, tuple(assumed))
