"""What any policy gives, by the evaluation of its kind."""

import numpy as np

from spl_engine.models.contracts.policies.dedicated_backorder import DedicatedBackorder
from spl_engine.models.contracts.policies.item import Item, Outcome, Policy
from spl_engine.models.contracts.policies.owed import service_by_units, strains_of
from spl_engine.models.contracts.policies.reserved_backorder import class_backorders
from spl_engine.models.contracts.policies.reserved_emergency import refused_shares
from spl_engine.numerics.poisson import backorders


def outcome_of(item: Item, policy: Policy) -> Outcome:
    holding, none = item.holding * policy.level, np.zeros(len(item.rate), dtype=np.int64)
    refused = np.zeros(len(item.rate))
    if policy.dedicated is not None:
        holding += item.dedicated_holding * int(policy.dedicated.sum(dtype=np.int64))
        units = np.minimum(policy.dedicated, item.most_units).astype(np.int64)
        if item.emergency:
            first, waiting, refused = service_by_units(item, strains_of(item), policy.level, units, units)
            waiting, refused = waiting[first[1:] - 1], refused[first[1:] - 1]
        else:
            table = DedicatedBackorder(item).waiting(policy.level, int(units.max()))
            waiting = table[units, np.arange(len(units))]
    elif item.emergency:
        refused = refused_shares(
            item.loads, policy.level, none if policy.critical is None else policy.critical
        )
        waiting = item.rate * ((1 - refused) * item.trip + refused * item.emergency_time)
    else:
        waiting = item.on_road + _warehouse_backorders(item, policy)
    return Outcome(holding, float(refused @ (item.rate * item.emergency_cost)), waiting, refused)


def _warehouse_backorders(item: Item, policy: Policy) -> np.ndarray:
    """By user. Units that no user may have are as good as absent."""
    critical = policy.critical
    low, high = (0, 0) if critical is None else (int(critical.min()), int(critical.max()))
    if low == high:
        return item.share * backorders(item.load, policy.level - low)
    standard = critical == high
    premium_share, standard_share = item.share[~standard].sum(), item.share[standard].sum()
    premium, waiting = class_backorders(
        item.load * premium_share, item.load * standard_share, policy.level - high
    )
    reserve = min(high - low, len(premium) - 1)
    return item.share * np.where(standard, waiting / standard_share, premium[reserve] / premium_share)
