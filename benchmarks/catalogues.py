"""Made-up studies with a whole catalogue of parts, of the kind of tests/fixtures/cases/system, at any size."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree

from sample_maps.builder import machines
from spl_engine.study.study import Study
from tests.builders import make_study

_EXTENT_KM, _TOWNS, _CALLS_EACH, _SPEED_KMH = (500, 650), 40, 8, 70
# Each class's share of the customers, its window in hours, and the share in time that it is promised.
_CLASSES = {"gold": (0.25, 2, 0.95), "silver": (0.45, 4, 0.9), "next_day": (0.3, 24, 0.9)}
_SETTINGS = {
    "name": "Made-up catalogue",
    "travel.speed_kmh": _SPEED_KMH,
    "travel.cost_per_km": 1.2,
    **{f"classes.{name}.window_hours": hours for name, (_, hours, _) in _CLASSES.items()},
    **{f"classes.{name}.in_time": share for name, (_, _, share) in _CLASSES.items()},
    "system.central": "S1",
    "system.direct_hours": 20,
    "system.direct_cost": 90,
    "system.resupply_cost": 12,
    "system.backstop_hours": 72,
    "system.backstop_share": 0.97,
}


def catalogue(sites: int, customers: int, parts: int, seed: int = 0) -> Study:
    """A planar study. A seed's places are the same for any number of parts, and its parts for any places."""
    of_places, of_machines, of_parts = np.random.default_rng(seed).spawn(3)
    places, made = _places(sites, customers, of_places), machines.parts(parts, of_parts)
    part_table = {"id": _ids("P", parts), "value": made.value, "lead_time_days": made.lead_time_days}
    installed = machines.installed_base(customers, 0.5, of_machines)
    if not (installed.sum(axis=0) @ made.failures).any():  # A tiny study may have no machine with any part.
        installed[0] += 1
    rates = machines.yearly_rates(installed, made.failures, _CALLS_EACH * customers)
    return make_study(_SETTINGS, **places, parts=part_table, demand=_demand(installed, rates))


def _places(sites: int, customers: int, random: np.random.Generator) -> dict[str, dict]:
    """Customers cluster round towns of Pareto size. Sites stand at the largest towns, and then among customers."""
    towns = random.uniform(0, _EXTENT_KM, (_TOWNS, 2))
    size = np.sort(1 + random.pareto(1.2, _TOWNS))[::-1]
    at = towns[random.choice(_TOWNS, customers, p=size / size.sum())] + random.normal(0, 30, (customers, 2))
    homes = np.vstack([towns, at[random.integers(customers, size=sites)]])[:sites]
    site_at = homes + random.normal(0, 10, (sites, 2))
    at, site_at = at.round(2), site_at.round(2)

    # A contract is sold only where some site could keep it.
    shares, windows, _ = np.array(list(_CLASSES.values())).T
    tightest = np.searchsorted(windows * _SPEED_KMH, KDTree(site_at).query(at)[0], side="right")
    sold = np.maximum(random.choice(len(shares), customers, p=shares), tightest)
    return {
        "customers": {
            "id": _ids("C", customers),
            "x": at[:, 0],
            "y": at[:, 1],
            "class": np.array(list(_CLASSES))[sold],
        },
        "sites": {
            "id": _ids("S", sites),
            "x": site_at[:, 0],
            "y": site_at[:, 1],
            "fixed_cost": random.uniform(8_000, 20_000, sites).round(),
            "transit_days": random.choice([1, 2], sites, p=[0.6, 0.4]),
        },
    }


def _demand(installed: np.ndarray, rates: np.ndarray) -> pd.DataFrame:
    """A row for each customer and each part of its machines, by customer and then part."""
    pairs = sparse.csr_array(installed) @ sparse.csr_array(rates)
    pairs.sort_indices()
    customer = _ids("C", len(installed)).repeat(np.diff(pairs.indptr))
    part = _ids("P", rates.shape[1])[pairs.indices]
    return pd.DataFrame({"customer": customer, "part": part, "rate": pairs.data}, copy=False)


def _ids(prefix: str, count: int) -> pd.api.extensions.ExtensionArray:
    return pd.array([f"{prefix}{number}" for number in range(1, count + 1)], dtype="str")
