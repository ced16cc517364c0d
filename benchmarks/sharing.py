"""The sharing model's speed, and the error of its approximation: `python -m benchmarks.sharing [ROW ...]`."""

import itertools
import sys
import time
from collections.abc import Mapping
from typing import Any

import numpy as np

import spl_engine
from benchmarks.harness import measured, print_table
from spl_engine.models.in_force import in_force
from spl_engine.models.sharing.kernels.approximation import price_vectors
from spl_engine.models.sharing.model import MODEL
from spl_engine.models.sharing.outcome import assess
from spl_engine.models.sharing.problem import Part, Problem
from spl_engine.models.sharing.search.part_search import PartSearch
from spl_engine.models.sharing.trial import try_out
from spl_engine.solving.frames import given_levels
from spl_engine.solving.plan import decisions_of
from spl_engine.solving.run import Run
from spl_engine.study.study import Study
from tests.models.sharing.studies import large_study, paper_study, targets


def _only_part(study: Study) -> Part:
    return Problem(in_force(study, MODEL).study, study.available).part(0)


def _feasible_seeds(count: int, **options: object) -> list[int]:
    """A random network often leaves too little demand within 4 hours of a site."""
    usable = (
        seed for seed in itertools.count() if _only_part(paper_study(seed, **options)).reachable[0] > 0.68
    )
    return list(itertools.islice(usable, count))


def _plain_enumeration(study: Study) -> tuple[float, float]:
    part, started = _only_part(study), time.perf_counter()
    vectors = np.ascontiguousarray(np.indices([4] * len(study.sites)).reshape(len(study.sites), -1).T)
    figures = np.empty((len(vectors), 1 + len(part.problem.targets)))
    price_vectors(part.calls, vectors, figures)
    feasible = (figures[:, 1:] >= part.problem.targets).all(axis=1)
    return figures[feasible, 0].min(), time.perf_counter() - started


def paper() -> None:
    """The paper's largest size, across its range of holding costs and loads."""
    rows = []
    for seed, (holding, load) in zip(_feasible_seeds(3), [(120, 3), (600, 1), (1080, 3)], strict=True):
        study = paper_study(seed, holding=holding, load=load, evaluation="approximate")
        with measured() as search:
            plan = spl_engine.solve(study, "sharing")
        least, seconds = _plain_enumeration(study)
        rows.append(
            [holding, f"{load}×", f"{plan.total:,.2f}", plan.status, f"{search.seconds:.2f}", f"{least:,.2f}",
             f"{seconds:.1f}"]
        )  # fmt: skip
    print_table(
        ["holding cost", "load", "cost", "status", "seconds", "plain enumeration", "its seconds"], rows
    )


def _solved(study: Study) -> tuple[spl_engine.Plan, list[object]]:
    """The plan, with the seconds to the first plan and to one within 2% of the last, and the run's measures."""
    seen: list[tuple[float, float]] = []

    def note(progress: spl_engine.Progress) -> None:
        if progress.plan:
            seen.append((progress.seconds, progress.plan.total))

    with measured() as measure:
        plan = spl_engine.solve(study, "sharing", on_progress=note)
    near = next(seconds for seconds, total in seen if total <= 1.02 * plan.total)
    return plan, [
        f"{seen[0][0]:.1f}", f"{near:.1f}", f"{measure.seconds:.1f}", f"{measure.cpu_seconds:.0f}",
        f"{measure.peak_mb:.0f}", f"{plan.total:,.0f}",
        f"{plan.gap:.1%}", f"{plan.details['without_sharing']['total']:,.0f}",
    ]  # fmt: skip


_SOLVED = [
    "first plan (s)",
    "within 2% (s)",
    "ends (s)",
    "CPU (s)",
    "MB",
    "cost",
    "gap",
    "cheapest without sharing",
]


def large() -> None:
    plan, row = _solved(large_study(1))
    print_table([*_SOLVED, "stopped"], [[*row, plan.stopped]])


def samples() -> None:
    """Each sample on all its sites. The simulation shares no code with the model."""
    rows = []
    for name in ("nigeria", "united_kingdom", "germany", "united_states"):
        study = spl_engine.load(name)
        plan, row = _solved(study)
        replay = spl_engine.simulate(study, plan, time_limit=5)
        formula = Problem(study, study.available)
        levels = given_levels(study, decisions_of(plan))
        rough = [
            assess(formula.part(part), levels[:, part], "approximate").shares for part in formula.demanded
        ]
        errors = [np.abs(shares - _shares(replay.service)).max() for shares in (_shares(plan.service), rough)]
        rows.append([name, *row, "yes" if replay.holds else "no", *(f"{error:.4f}" for error in errors)])
    print_table(["sample", *_SOLVED, "holds", "its shares' error", "the formula's"], rows)


def _shares(service: Mapping[str, Any]) -> np.ndarray:
    return np.array([part["window_shares"] for part in service["parts"]])


def gap() -> None:
    """The large networks' search and bound, against optima proven on the chain: 7 sites, 10 networks a row."""
    rows = []
    for load, holding in ((4, 600), (4, 3000), (8, 6000)):
        options, gaps = {"sites": 7, "load": load, "holding": holding, "max_stock": 2}, []
        options["targets"] = targets((6, 0.5), (12, 0.85))
        for seed in _feasible_seeds(10, **options):
            study = paper_study(seed, **options)
            best = spl_engine.solve(study, "sharing")
            search = PartSearch(_only_part(study).problem, 0, Run(), lambda: None)
            search.start(None, lambda: False)
            search.trim()
            search.relax(1e8, lambda: False)
            search.improve(1e7, lambda: False)
            gaps.append([search.outcome.total / best.total - 1, 1 - search.bound / best.total, best.gap])
        mean, worst = np.mean(gaps, axis=0), np.max(gaps, axis=0)
        rows.append(
            [f"{load}×", holding, f"{abs(mean[0]):.2%}", f"{worst[0]:.2%}", f"{mean[1]:.1%}", worst[2] < 1e-4]
        )
    print_table(["load", "holding cost", "search above, mean", "worst", "bound below, mean", "proven"], rows)


def error() -> None:
    """The worst error in any target's share and in cost, on 20 networks with one or two units at most sites."""
    rows = []
    for load in (1, 2, 4, 8, 16):
        errors = []
        for seed in range(20):
            study, random = paper_study(seed, load=load), np.random.default_rng(seed)
            levels = random.choice([0, 1, 2], 10, p=[0.15, 0.6, 0.25])
            part = _only_part(study)
            uneven = _only_part(
                study.with_tables(sites=study.sites.assign(transit_days=random.uniform(0, 6, 10)))
            )
            exact, formula = assess(part, levels, "exact"), assess(part, levels, "approximate")
            simulated = part.figures(levels, try_out(part, levels).served)[1:]
            errors.append(
                [
                    np.abs(formula.shares - exact.shares).max(),
                    abs(formula.cost / exact.cost - 1),
                    np.abs(
                        assess(uneven, levels, "approximate").shares - assess(uneven, levels, "exact").shares
                    ).max(),
                    np.abs(simulated - exact.shares).max(),
                ]
            )
        mean, worst = np.mean(errors, axis=0), np.max(errors, axis=0)
        rows.append(
            [f"{load}×", f"{0.0555 * load:.2f}", f"{mean[0]:.4f}", f"{worst[0]:.4f}", f"{worst[1]:.1%}",
             f"{worst[2]:.4f}", f"{worst[3]:.4f}"]
        )  # fmt: skip
    print_table(
        ["load", "calls a site in a lead time", "formula, mean", "formula, worst", "its cost, worst",
         "lead times of 3 to 9 days, worst", "simulation, worst"],
        rows,
    )  # fmt: skip


ROWS = {row.__name__: row for row in (paper, large, samples, gap, error)}

if __name__ == "__main__":
    spl_engine.solve(paper_study(_feasible_seeds(1)[0], evaluation="approximate"), "sharing")  # Compiles.
    for name in sys.argv[1:] or ROWS:
        ROWS[name]()
