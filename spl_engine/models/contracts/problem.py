"""A study as independent warehouses, each with its customers and its items."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from spl_engine.models.contracts.contract_terms import Service, class_names, wait_limits
from spl_engine.models.contracts.policies.item import Item
from spl_engine.models.contracts.settings import ContractsSettings
from spl_engine.numerics.tolerances import SUM_ROUNDING, TARGET_TOLERANCE
from spl_engine.study.rates import first_given
from spl_engine.study.study import DAYS_PER_YEAR, HOURS_PER_YEAR, Study

# The most usage that the search accepts: what the evaluator does, less the rounding of their sums.
FULL = 1 + TARGET_TOLERANCE - SUM_ROUNDING


@dataclass(frozen=True, eq=False)
class Warehouse:
    """`allowed` is each customer's limit as a mean number of calls waiting: its rate times its wait."""

    site: int
    customers: np.ndarray
    allowed: np.ndarray
    items: list[Item]


@dataclass(frozen=True, eq=False)
class Problem:
    study: Study
    service: Service

    @cached_property
    def settings(self) -> ContractsSettings:
        return self.study.settings.of(ContractsSettings)

    @cached_property
    def classes(self) -> np.ndarray:
        return class_names(self.study)

    @cached_property
    def limits(self) -> np.ndarray:
        return wait_limits(self.study)

    @cached_property
    def tier_limits(self) -> np.ndarray:
        """The distinct limits of those served, tightest first. Classes with one limit are treated alike."""
        return np.unique(self.limits[self.service.site >= 0])

    @cached_property
    def warehouses(self) -> list[Warehouse]:
        study, demand, service = self.study, self.study.demand, self.service
        hours, cost = (
            first_given(emergency_column(study, name), getattr(self.settings, name))
            for name in ("emergency_hours", "emergency_cost")
        )
        tier, max_stock = np.searchsorted(self.tier_limits, self.limits), study.max_stock(None)
        allowed = demand.by_customer * self.limits / HOURS_PER_YEAR
        found: dict[int, Warehouse] = {}
        for site in np.unique(service.site[service.site >= 0]).tolist():
            customers = np.flatnonzero(service.site == site)
            found[site] = Warehouse(site, customers, allowed[customers], [])
        groups = pd.Series(demand.rate).groupby([service.site[demand.customer], demand.part]).indices
        for (site, part), rows in sorted(groups.items()):
            if site < 0:
                continue
            customer, holding = demand.customer[rows], float(study.holding_cost[site, part])
            item = Item(
                part=int(part),
                users=np.searchsorted(found[site].customers, customer),
                rate=demand.rate[rows],
                trip=service.hours[customer] / HOURS_PER_YEAR,
                tier=tier[customer],
                emergency_time=hours[rows] / HOURS_PER_YEAR,
                emergency_cost=cost[rows],
                emergency=self.settings.shortage == "emergency",
                lead_time=float(study.lead_time_days[site, part]) / DAYS_PER_YEAR,
                holding=holding,
                dedicated_holding=holding * self.settings.dedicated_holding_factor,
                max_stock=float(max_stock[site]),
            )
            found[site].items.append(item)
        return list(found.values())


def emergency_column(study: Study, name: str) -> np.ndarray:
    """By row of demand, from the demand, customers and parts tables in that order. NaN where none has it."""
    demand, table = study.demand, study.tables.demand
    values = first_given(
        study.customers[name].to_numpy()[demand.customer], study.parts[name].to_numpy()[demand.part]
    )
    if table is None or (table := table[table[name].notna() & (table["rate"] > 0)]).empty:
        return values
    customer = pd.Index(study.customers["id"]).get_indexer(table["customer"])
    row = demand.row_of(customer, pd.Index(study.parts["id"]).get_indexer(table["part"]))
    # Repeated rows, as in a call log, give their mean by rate.
    rate, given, row = table["rate"].to_numpy()[row >= 0], table[name].to_numpy()[row >= 0], row[row >= 0]
    weight = np.bincount(row, rate, len(demand))
    return np.divide(np.bincount(row, rate * given, len(demand)), weight, out=values, where=weight > 0)
