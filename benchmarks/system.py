"""The whole-network model: `python -m benchmarks.system [case] [sizes] [long] [rules] [edit] [small]`.

The baseline is `design` at 95% with a lead time of a day, and central stock for 95%, priced by this model's evaluator.
Each study is solved in a process of its own, so that the peak memory is that study's.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import spl_engine
from benchmarks.catalogues import catalogue
from benchmarks.harness import measured, print_table
from spl_engine.editing import edits
from spl_engine.editing.pins import Pins
from spl_engine.editing.what_if import price_what_if
from spl_engine.models import MODELS
from spl_engine.models.plan_views import view_of
from spl_engine.numerics import poisson
from spl_engine.solving.plan import Plan
from spl_engine.study.study import DAYS_PER_YEAR, Study
from tests.builders import CASES
from tests.models.system.references import brute_force
from tests.models.system.studies import small_study

MIDDLE = (60, 1_000, 3_000)
TITLES = [
    "study",
    "limit (s)",
    "first plan (s)",
    "done (s)",
    "peak (MB)",
    "depots",
    "cost a year",
    "stock value",
]
_MOST_BASELINE_ROWS = 1_000_000  # Beyond this, design has no plan in reasonable time or memory.


def study_of(size: tuple[int, ...] | str) -> Study:
    if isinstance(size, str):
        return spl_engine.load(CASES / "system" / "study.toml" if size == "the case" else size)
    return catalogue(*size)


def named(size: tuple[int, ...] | str) -> str:
    return size if isinstance(size, str) else " × ".join(f"{each:,}" for each in size[:3])


def baseline(study: Study, seconds: float) -> Plan:
    quick = {"design.fill_rate": 0.95, "parts.lead_time_days": 1, "sites.transit_days": 0}
    forward = spl_engine.solve(study, "design", settings=quick, time_limit=seconds).to_dict()
    on_order = study.demand.by_part * study.parts["lead_time_days"].to_numpy() / DAYS_PER_YEAR
    levels = poisson.least_level(on_order, 0.95).tolist()
    central = [{"part": id, "level": level} for id, level in zip(study.parts["id"], levels, strict=True)]
    given = {"sites": forward["sites"], "stock": forward["stock"], "central_stock": central}
    return spl_engine.evaluate(study, given, "system")


def solved(
    size: tuple[int, ...] | str, seconds: float, settings: dict, seed: int, compare: bool
) -> list[str]:
    MODELS["system"].compile()
    first: list[float] = []
    with measured() as whole:
        study = study_of(size).with_settings(settings)
        started = time.perf_counter()
        plan = spl_engine.solve(
            study,
            "system",
            time_limit=seconds,
            seed=seed,
            on_progress=lambda now: first.append(time.perf_counter() - started) if now.plan else None,
        )
        done = time.perf_counter() - started
    row = [named(size), f"{seconds:g}", f"{first[0]:.1f}", f"{done:.1f}" + "*" * (plan.stopped != "finished")]
    row += [f"{whole.peak_mb:,.0f}", str(len(plan.sites)), f"{plan.total:,.0f}", f"{plan.stock_value:,.0f}"]
    if compare:
        row.append(str(spl_engine.simulate(study, plan).holds))
        other = baseline(study, min(seconds, 120)) if len(study.demand) <= _MOST_BASELINE_ROWS else None
        row.append(
            "too large" if other is None else f"{other.total:,.0f}" + " (misses)" * (not other.meets_targets)
        )
    return row


def apart(
    size: tuple[int, ...] | str,
    seconds: float,
    settings: dict | None = None,
    seed: int = 0,
    compare: bool = False,
) -> list[str]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(solved, size, seconds, settings or {}, seed, compare).result()


def case() -> None:
    rows = [apart(size, 20, compare=True) for size in ("the case", "germany_catalogue")]
    print_table([*TITLES, "holds", "baseline"], rows)


def sizes() -> None:
    studies = [(MIDDLE, 60), ((150, 5_000, 5_000), 150), ((150, 5_000, 20_000), 600)]
    print_table(
        [*TITLES, "holds", "baseline"], [apart(size, seconds, compare=True) for size, seconds in studies]
    )


def long() -> None:
    """The default minute against ten, with another seed."""
    rows = []
    for made_up in range(2):
        minute, ten = (apart((*MIDDLE, made_up), seconds, seed=seed) for seconds, seed in ((60, 0), (600, 1)))
        costs = [float(row[6].replace(",", "")) for row in (minute, ten)]
        rows.append([made_up, minute[3], minute[6], ten[3], ten[6], f"{costs[0] / costs[1] - 1:.2%}"])
    print_table(["catalogue", "done (s)", "cost a year", "done, of 600 s", "cost a year", "excess"], rows)


def rules() -> None:
    choices = [
        {},
        {"system.promise": "customer"},
        {"sites.max_units": 300},
        {"system.budget": 1_000_000},
        {"parts.min_in_time": 0.9},
        {"system.stock_every_part": True},
    ]
    rows = [
        [
            ", ".join(f"{key} = {value}" for key, value in each.items()) or "none",
            *apart("the case", 60, each)[2:],
        ]
        for each in choices
    ]
    rows.append([f"system.promise = customer, at {named(MIDDLE)}", *apart(MIDDLE, 60, choices[1])[2:]])
    print_table(["rule", *TITLES[2:]], rows)


def edit() -> None:
    """Each open depot closed in turn, until its plan is ready to show, beside solving for the remaining ones."""
    study = catalogue(*MIDDLE)
    plan, rows = spl_engine.solve(study, "system"), []
    for site in plan.sites["id"]:
        with measured() as repricing:
            closed = edits.set_sites(study, [site], status="closed")
            edited = price_what_if(closed, study, plan, Pins())
            view_of(closed, edited).summary  # noqa: B018
        row = [site, f"{repricing.seconds:.2f}", f"{edited.total:,.0f}", edited.meets_targets, "", ""]
        if edited.meets_targets:
            again = spl_engine.solve(closed, "system", from_plan=edited)
            row[-2:] = f"{again.seconds:.1f}", f"{again.total:,.0f}"
        rows.append(row)
    print_table(["closed", "repriced (s)", "cost a year", "meets targets", "solved (s)", "cost a year"], rows)


def small(count: int = 100) -> None:
    excess, seconds = np.zeros(count), np.zeros(count)
    for seed in range(count):
        study = small_study(seed)
        plan = spl_engine.solve(study, "system")
        excess[seed], seconds[seed] = plan.total / brute_force(study, plan.total) - 1, plan.seconds
    row = [
        count,
        int((excess < 1e-4).sum()),
        f"{excess.mean():.3%}",
        f"{excess.max():.2%}",
        f"{seconds.max():.1f}",
    ]
    print_table(["studies", "cheapest", "mean excess", "largest", "longest solve (s)"], [row])


if __name__ == "__main__":
    for name in sys.argv[1:] or ("case", "sizes", "long", "rules", "edit", "small"):
        {"case": case, "sizes": sizes, "long": long, "rules": rules, "edit": edit, "small": small}[name]()
