"""Given the warehouse's stock, give each customer the cheapest dedicated stock that meets its limit.

This finds plans where customers far outnumber parts, and no short list of columns could suit them all.
"""

from collections.abc import Sequence

import numpy as np

from spl_engine.models.contracts.kernels.dedicated_stock import fit_customers
from spl_engine.models.contracts.policies.dedicated_backorder import DedicatedBackorder
from spl_engine.models.contracts.policies.item import Policy
from spl_engine.models.contracts.policies.outcomes import outcome_of
from spl_engine.models.contracts.policies.owed import service_by_units, strains_of
from spl_engine.models.contracts.problem import FULL, Warehouse
from spl_engine.models.contracts.search.column_pool import Column, ItemColumns, total_usage
from spl_engine.models.contracts.search.parameters import FITTING_ROUNDS, FREE_ROUNDS, KEPT_TABLES


class DedicatedStock:
    def __init__(self, warehouse: Warehouse, options: Sequence[ItemColumns]) -> None:
        self._warehouse, self._options = warehouse, options
        self.depth = 2  # The most units in the tables, which grows with need.
        self._enough = max(item.most_units for item in warehouse.items)
        self._waiting: list[dict[int, np.ndarray]] = [{} for _ in options]

    def fit(self, policies: Sequence[Policy]) -> list[Column] | None:
        """Keep the policies' warehouse stock. Their dedicated stock is only a guess at the strain on it.

        With emergency deliveries each customer's stock slows the others, so later rounds top up those now late.
        """
        policies = list(policies)
        emergency = self._warehouse.items[0].emergency
        for round_ in range(FITTING_ROUNDS):
            units = np.zeros((len(self._warehouse.customers), len(policies)), dtype=np.int64)
            if emergency and round_ >= FREE_ROUNDS:
                for index, policy in enumerate(policies):
                    if policy.dedicated is not None:
                        units[self._options[index].item.users, index] = policy.dedicated
            deepest = max((int(p.dedicated.max()) for p in policies if p.dedicated is not None), default=0)
            self.depth = max(self.depth, deepest + 1)
            usage, cost = self._tables(policies)
            fit_customers(usage, cost, units)
            if units.max() == self.depth < self._enough:
                self.depth = min(2 * self.depth, self._enough)
                continue
            for index, policy in enumerate(policies):
                if policy.critical is None:
                    policies[index] = Policy.dedicating(
                        policy.level, units[self._options[index].item.users, index]
                    )
            choice = [self._column(index, policy, usage) for index, policy in enumerate(policies)]
            if total_usage(self._warehouse, choice).max() <= FULL:
                return choice
            if not emergency:
                break
        return None

    def _column(self, index: int, policy: Policy, usage: np.ndarray) -> Column:
        item = self._options[index].item
        if item.emergency or policy.dedicated is None:
            return self._options[index].column(policy, keep=False)
        cost = item.holding * policy.level + item.dedicated_holding * int(policy.dedicated.sum())
        return Column(policy, cost, usage[item.users, index, policy.dedicated])

    def _tables(self, policies: Sequence[Policy]) -> tuple[np.ndarray, np.ndarray]:
        usage, cost = np.zeros((2, len(self._warehouse.customers), len(policies), self.depth + 1))
        for index, policy in enumerate(policies):
            users = self._options[index].item.users
            usage[users, index], cost[users, index] = self.table(index, policy)
        return usage, cost

    def table(self, index: int, policy: Policy) -> tuple[np.ndarray, np.ndarray]:
        """An item's usage and its cost outside the warehouse, by user and units. Both broadcast."""
        options, count = self._options[index], self.depth + 1
        item = options.item
        all_refused = (item.rate * item.emergency_cost)[:, None]
        if policy.critical is not None:
            outcome = outcome_of(item, policy)
            return (outcome.waiting / options.allowed)[:, None], outcome.refused[:, None] * all_refused
        cost = item.dedicated_holding * np.arange(count)
        if not item.emergency:
            return self._backorder_table(index, policy.level) / options.allowed[:, None], cost
        none = np.zeros(len(item.users), dtype=np.int64)
        units = none if policy.dedicated is None else np.minimum(none + policy.dedicated, self.depth)
        _, waiting, refused = service_by_units(item, strains_of(item), policy.level, units, none + self.depth)
        usage = waiting.reshape(-1, count) / options.allowed[:, None]
        return usage, cost + refused.reshape(-1, count) * all_refused

    def _backorder_table(self, index: int, level: int) -> np.ndarray:
        kept = self._waiting[index]
        table = kept.pop(level, None)
        if table is None or table.shape[1] != self.depth + 1:
            table = DedicatedBackorder(self._options[index].item).waiting(level, self.depth).T
        kept[level] = table
        if len(kept) > KEPT_TABLES:
            del kept[next(iter(kept))]
        return table
