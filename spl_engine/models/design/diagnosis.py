"""Why no plan exists. The causes that only a search can show are worded in `search.feasibility`."""

import math

import numpy as np

from spl_engine.errors import Mend, NoPlanError, listed
from spl_engine.models.design.instance import Instance
from spl_engine.models.design.problem import Solution
from spl_engine.models.reach import within_reach
from spl_engine.numerics.tolerances import SOLVER_ROUNDING
from spl_engine.views.text import percent

_PERCENT_ROUNDING = 1e-3


def check_late_share(instance: Instance) -> None:
    """Late calls are misses, so those that no site reaches in time may be too many by themselves."""
    rules, study = instance.rules, instance.rules.study
    shares, stranded = {}, np.zeros(len(study.demand), dtype=bool)
    for part, rows in zip(instance.problem.parts, instance.demand_rows, strict=True):
        if part.allowed_misses is None or not rules.late_allowed:
            continue
        beyond = np.bincount(part.row[~part.late], minlength=len(rows)) == 0
        if part.rate[beyond].sum() >= part.allowed_misses * (1 - SOLVER_ROUNDING):
            shares[study.demand.part[rows[0]]] = part.rate[~beyond].sum() / part.rate.sum()
            stranded[rows[beyond]] = True
    if not shares:
        return
    worst = min(shares, key=lambda part: shares[part] - rules.part_target[part])
    reachable = max(math.ceil(min(shares.values()) * 100 - _PERCENT_ROUNDING) - 1, 0) / 100
    key = "parts.fill_rate" if study.parts["fill_rate"].notna().any() else "design.fill_rate"
    try:
        within_reach(study, "design", rules.default_window, "stop")
    except NoPlanError as error:
        raise NoPlanError(
            f"Only {percent(shares[worst])} of the calls for {study.labels('parts')[worst]} can be served in time, "
            f"which leaves no room for a fill rate of {percent(rules.part_target[worst])}. {error} "
            f"Or promise less ({key} = {reachable:g}).",
            customers=study.customers["id"].iloc[np.unique(study.demand.customer[stranded])],
            mends=[*error.mends, Mend(f"Promise {percent(reachable)}", {key: reachable})],
        ) from None


def single_source_error(instance: Instance, split: Solution) -> NoPlanError:
    """No plan with one site for each customer was found, though this one, with demand split, keeps all else."""
    study, problem = instance.rules.study, instance.problem
    pairs = np.unique(
        np.concatenate(
            [
                np.stack([part.customer[part.row[supply.pairs]], part.site[supply.pairs]], axis=1)
                for part, supply in zip(problem.parts, split.supplies, strict=True)
            ]
        ),
        axis=0,
    )
    shared = np.bincount(pairs[:, 0], minlength=len(study.customers)) > 1
    return NoPlanError(
        "No plan was found that gives each customer one site and keeps within the limits on stock and sites. "
        f"One exists if several sites may serve {listed(study.labels('customers')[shared].tolist())}. "
        "Allow that (design.single_source = false), or raise a limit.",
        customers=study.customers["id"][shared],
        mends=[Mend("Let several sites serve a customer", {"design.single_source": False})],
    )
