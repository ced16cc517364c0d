"""Price and check a policy for every item. Every plan, solved or given, gets its figures here."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from spl_engine.errors import counted, listed
from spl_engine.models.contracts.contract_terms import default_class_notes, named, unserved
from spl_engine.models.contracts.diagnosis import too_many_classes
from spl_engine.models.contracts.policies.item import Item, Policy
from spl_engine.models.contracts.policies.outcomes import outcome_of
from spl_engine.models.contracts.problem import Problem, Warehouse
from spl_engine.numerics.tolerances import TARGET_TOLERANCE
from spl_engine.solving.classes import waits_by_class
from spl_engine.solving.frames import Flows, assignments_frame, sites_frame
from spl_engine.solving.plan import Plan, cost_split
from spl_engine.study.study import HOURS_PER_YEAR
from spl_engine.watching import checkpoint

_NONE = -1


@dataclass
class Stock:
    """Rows of (site, customer, part, level, critical levels), with -1 for the holder that a row lacks."""

    rows: list[tuple[int, int, int, int, dict[str, int] | None]] = field(default_factory=list)
    holding: float = 0.0


def price(problem: Problem, policies: Sequence[Sequence[Policy]], idle: Stock | None = None) -> Plan:
    """`policies` follow the warehouses and their items. `idle` is a given plan's stock that no call can reach."""
    is_given = idle is not None  # A search's last plan must be priced even after Stop.
    study, service, idle = problem.study, problem.service, idle or Stock()
    waiting, refused = np.zeros((2, len(study.customers)))
    stock, emergency = Stock(list(idle.rows), idle.holding), 0.0
    broken: dict[str, set[int]] = {}
    for warehouse, chosen in zip(problem.warehouses, policies, strict=True):
        for item, policy in zip(warehouse.items, chosen, strict=True):
            if is_given:
                checkpoint("Pricing the plan")
            outcome, customers = outcome_of(item, policy), warehouse.customers[item.users]
            waiting[customers] += outcome.waiting
            refused[customers] += outcome.refused * item.rate
            stock.holding += outcome.holding
            emergency += outcome.emergency
            stock.rows += _rows(problem, warehouse, item, policy)
            if rule := _broken_rule(problem, item, policy):
                broken.setdefault(rule, set()).add(item.part)

    calls, served = study.demand.by_customer, service.site >= 0
    wait = np.divide(waiting * HOURS_PER_YEAR, calls, out=np.where(calls > 0, np.nan, 0), where=served)
    entries = pd.DataFrame({"id": study.customers["id"], "wait_hours": wait})
    costs = {"holding": stock.holding}
    if problem.settings.shortage == "emergency":
        entries["emergency_share"] = np.divide(refused, calls, out=np.zeros(len(calls)), where=served)
        costs["emergency"] = emergency
    misses = [
        *_late_customers(problem, wait),
        *(
            f"{rule}: {listed(study.labels('parts')[sorted(parts)].tolist())}."
            for rule, parts in broken.items()
        ),
        *_broken_site_rules(problem, stock),
    ]
    notes = [*misses, *service.notes, *default_class_notes(study)]
    if problem.settings.strategy == "combined" and (why := too_many_classes(problem)):
        notes.append(f"{why} So the search reserves no stock, and uses dedicated stock only.")
    if idle.rows:
        units = counted(sum(row[3] for row in idle.rows), "unit is", "units are")
        notes.append(f"{units} held where nobody calls for the part, at {idle.holding:,.0f} a year.")
    row = np.flatnonzero(served[study.demand.customer])
    customer = study.demand.customer[row]
    flows = Flows(row, service.site[customer], np.ones(len(row)))
    return Plan(
        model="contracts",
        cost=cost_split(**costs),
        sites=sites_frame(study, service.is_open),
        stock=_stock_frame(problem, stock),
        assignments=assignments_frame(study, flows, service.hours[customer]),
        service={"customers": entries.to_dict("records")},
        meets_targets=not misses,
        notes=tuple(notes),
        service_by_class=waits_by_class(study, calls * served, wait),
    )


def _rows(problem: Problem, warehouse: Warehouse, item: Item, policy: Policy) -> list:
    customers, critical = warehouse.customers[item.users], None
    if policy.critical is not None:
        held_back = np.flatnonzero(policy.critical)
        held_back = held_back[np.argsort(policy.critical[held_back], kind="stable")]
        critical = dict(
            zip(problem.classes[customers[held_back]], policy.critical[held_back].tolist(), strict=True)
        )
    rows = [(warehouse.site, _NONE, item.part, policy.level, critical)] if policy.level else []
    if policy.dedicated is not None:
        holders = np.flatnonzero(policy.dedicated)
        pairs = zip(customers[holders].tolist(), policy.dedicated[holders].tolist(), strict=True)
        rows += [(_NONE, customer, item.part, units, None) for customer, units in pairs]
    return rows


def _stock_frame(problem: Problem, stock: Stock) -> pd.DataFrame:
    """The warehouses' rows come first."""
    frame = pd.DataFrame(stock.rows, columns=["site", "customer", "part", "level", "critical_levels"])
    frame = frame.sort_values(["customer", "site", "part"], ignore_index=True).astype({"level": np.int64})
    for key in ("site", "customer", "part"):
        frame[key] = getattr(problem.study, f"{key}s")["id"].reindex(frame[key]).array
    return frame.drop(columns=[key for key in ("customer", "critical_levels") if frame[key].isna().all()])


def _broken_rule(problem: Problem, item: Item, policy: Policy) -> str | None:
    strategy = problem.settings.strategy
    if policy.dedicated is not None and strategy not in ("dedicated", "combined"):
        return f"The {strategy} strategy keeps no stock at customers, but the plan does for"
    if policy.critical is None:
        return None
    if strategy not in ("reserved", "combined"):
        return f"The {strategy} strategy reserves no stock, but the plan does for"
    if why := too_many_classes(problem):
        return f"{why} The plan reserves stock for"
    pairs = np.unique(item.tier.astype(np.int64) << 32 | policy.critical)
    if (np.diff(pairs >> 32) == 0).any() or (np.diff(pairs & 0xFFFFFFFF) < 0).any():
        return "Stock is kept back from a class in favour of one whose limit is no tighter, for"
    return None


def _late_customers(problem: Problem, wait: np.ndarray) -> list[str]:
    study, notes = problem.study, []
    late = np.flatnonzero(wait > problem.limits * (1 + TARGET_TOLERANCE))
    if len(late):
        late = late[np.argsort(problem.limits[late] / wait[late], kind="stable")]
        worst = late[0]
        notes.append(
            f"{counted(len(late), 'customer waits', 'customers wait')} longer than the contract allows: "
            f"{named(study, late)}. The worst is {named(study, late[:1])}, at {wait[worst]:,.4g} h against a "
            f"limit of {problem.limits[worst]:g} h."
        )
    if len(cut_off := unserved(study, problem.service)):
        who = counted(len(cut_off), "customer has", "customers have")
        notes.append(f"{who} no way to an open site: {named(study, cut_off)}.")
    return notes


def _broken_site_rules(problem: Problem, stock: Stock) -> list[str]:
    study, is_open, limit = problem.study, problem.service.is_open, problem.study.max_stock(None)
    over = np.zeros(len(is_open), dtype=bool)
    over[[site for site, _, _, level, _ in stock.rows if site != _NONE and level > limit[site]]] = True
    rules = {
        "More of a part is held than max_stock allows at": over,
        "The plan opens sites that are marked closed": is_open & ~study.available,
        "The plan leaves out sites that are marked open": ~is_open & study.forced_open,
    }
    return [
        f"{rule}: {listed(study.labels('sites')[at].tolist())}." for rule, at in rules.items() if at.any()
    ]
