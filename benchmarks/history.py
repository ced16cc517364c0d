"""Plans from a history beside plain Poisson rates, and a large installed base beside its listed rates."""

import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import spl_engine
from benchmarks.harness import SHARED_DATA, measured, print_table
from benchmarks.history_studies import air_force, as_they_fell, erp
from sample_maps.builder import machines
from spl_engine.models import MODELS
from spl_engine.models.in_force import in_force
from spl_engine.study.study import Study

_CUSTOMERS, _PARTS, _SITES, _YEARS = 5_000, 20_000, 150, 3


def _solved(study: Study) -> tuple[spl_engine.Plan, str]:
    """With the seconds to its first plan and to its end."""
    seconds: list[float] = []
    plan = spl_engine.solve(
        study, "system", on_progress=lambda told: told.plan and seconds.append(told.seconds)
    )
    return plan, f"{seconds[0]:.0f}, {plan.seconds:.0f}"


def _shares(service: dict) -> str:
    return ", ".join(f"{row['in_time']:.1%}" for row in service["classes"])


def backtests() -> None:
    study, rows = air_force(SHARED_DATA), []
    for name, planned in (
        ("the estimate", study),
        ("Poisson, each unit a call", as_they_fell(study, units=True)),
    ):
        plan, seconds = _solved(planned)
        shares = [
            spl_engine.simulate(planned, plan, history=True, seed=seed).overall[0]["simulated"]
            for seed in range(5)
        ]
        delivered = f"{np.mean(shares):.1%} ({min(shares):.1%} to {max(shares):.1%})"
        rows.append([name, _shares(plan.service), delivered, f"{plan.stock_value:,.0f}", seconds])
    print_table(["the RAF, planned on", "promised", "delivered", "stock value", "first plan, done (s)"], rows)


def on_true_rates() -> None:
    """The bill has the true rates of calls, and no word of their sizes."""
    single, alone, rows = erp(SHARED_DATA, "history"), erp(SHARED_DATA, "bill"), []
    sized = erp(SHARED_DATA)
    ones = alone.with_tables(history=alone.tables.history.assign(quantity=1.0))
    for name, planned in (
        ("the estimate", alone),
        ("the estimate, with every quantity taken as 1", ones),
        ("Poisson calls, as they fell", as_they_fell(alone, units=False)),
    ):
        plan, seconds = _solved(planned)
        priced = [_shares(spl_engine.evaluate(truth, plan, "system").service) for truth in (sized, single)]
        rows.append([name, _shares(plan.service), *priced, len(plan.sites), f"{plan.total:,.0f}", seconds])
    titles = [
        "promised: 4h, 8h, NBD",
        "on the bill, with the history's sizes",
        "on the bill, in single units",
    ]
    print_table(["the ERP, planned on", *titles, "depots", "cost a year", "first plan, done (s)"], rows)


def _write_large(folder: Path) -> None:
    random = np.random.default_rng(0)
    installed, made = machines.installed_base(_CUSTOMERS, 0.5, random), machines.parts(_PARTS, random)
    rates = machines.yearly_rates(installed, made.failures, 8 * _CUSTOMERS)
    (owner, owned), (model, part) = np.nonzero(installed), np.nonzero(rates)
    calls = random.poisson(_YEARS * installed.sum(axis=0)[model] * rates[model, part])
    of_model, caller = model.repeat(calls), np.zeros(calls.sum(), int)
    for each, counts in enumerate(installed.T):
        caller[of_model == each] = random.choice(
            _CUSTOMERS, (of_model == each).sum(), p=counts / counts.sum()
        )
    tables = {
        name: {"id": range(count), "x": random.uniform(0, 500, count), "y": random.uniform(0, 650, count)}
        for name, count in (("customers", _CUSTOMERS), ("sites", _SITES))
    } | {
        "parts": {"id": range(_PARTS), "value": made.value, "lead_time_days": made.lead_time_days},
        "installed_base": {"customer": owner, "model": owned, "count": installed[owner, owned]},
        "bill": {"model": model, "part": part, "failure_rate": rates[model, part]},
        "history": {
            "date": np.datetime64("2021-01-01") + random.integers(365 * _YEARS, size=len(caller)),
            "customer": caller,
            "part": part.repeat(calls),
            "quantity": random.choice([1, 1, 1, 1, 2, 10], len(caller)),
        },
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)


def _load(folder: Path, layers: tuple[str, ...], listed: bool) -> list[str]:
    """In a process of its own, so that the peak is this load's."""
    with measured() as measure:
        files = {
            name: folder / f"{name}.csv"
            for name in ("customers", "sites", "parts", "installed_base", *layers)
        }
        demand = in_force(
            spl_engine.build(**files, settings={"crs": "planar"}), MODELS["system"]
        ).study.demand
        pairs = len(demand.rate) if listed else len(demand)
    name = " and ".join(layers) + ", multiplied out" * listed
    return [name, f"{pairs:,}", f"{measure.cpu_seconds:.1f}", f"{measure.peak_mb:,.0f}"]


def loading() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        _write_large(Path(folder))
        for asked in (
            (("bill",), False),
            (("bill", "history"), False),
            (("history",), False),
            (("bill",), True),
        ):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                rows.append(pool.submit(_load, Path(folder), *asked).result())
    print_table([f"{_CUSTOMERS:,} customers, {_PARTS:,} parts", "pairs", "CPU seconds", "peak MB"], rows)


if __name__ == "__main__":
    loading()
    backtests()
    on_true_rates()
