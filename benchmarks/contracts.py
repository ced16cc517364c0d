"""The contracts model's speed and quality: `python -m benchmarks.contracts [gaps] [savings] [large] [samples]`."""

import argparse
import sys
from collections.abc import Sequence
from statistics import fmean, stdev

import numpy as np

import spl_engine
from benchmarks.contracts_instances import Instance, sample
from benchmarks.harness import measured, print_table
from spl_engine.bundled import samples as sample_names
from spl_engine.models import MODELS
from spl_engine.models.contracts.contract_terms import service_of
from spl_engine.models.contracts.problem import Problem
from spl_engine.models.contracts.search.solve import Strategies
from spl_engine.models.contracts.settings import CONTAINS
from spl_engine.solving.plan import Plan
from spl_engine.solving.run import Progress, Run
from spl_engine.study.study import Study

SHORTAGES = ("backorder", "emergency")
PAPERS_SAVINGS = {"backorder": (14, 19, 20), "emergency": (20, 21, 23)}


def _solve(study: Study, seconds: float, **contracts: str) -> tuple[Plan, Plan]:
    """The first plan and the last."""
    first: list[Plan] = []

    def keep_first(progress: Progress) -> None:
        if progress.plan and not first:
            first.append(progress.plan)

    settings = {f"contracts.{key}": value for key, value in contracts.items()}
    plan = spl_engine.solve(study, "contracts", settings=settings, time_limit=seconds, on_progress=keep_first)
    assert plan.meets_targets
    return first[0], plan


def _gap(plan: Plan, bound: float | None) -> float:
    """In percent of the bound, as the paper has it."""
    assert bound
    return 100 * (plan.total / bound - 1)


def gaps(shortages: Sequence[str], count: int = 6) -> None:
    """100 parts and 16 customers within 30 s, beside the first plan, which raises prices until the limits hold."""
    studies, rows = [instance.study() for instance in sample(count, 1, parts=100, customers=16)], []
    for shortage in shortages:
        for strategy in CONTAINS:
            with measured() as measure:
                runs = [_solve(study, 30, strategy=strategy, shortage=shortage) for study in studies]
            found, seconds = (
                [_gap(plan, plan.lower_bound) for _, plan in runs],
                [plan.seconds for _, plan in runs],
            )
            first = fmean(_gap(first, plan.lower_bound) for first, plan in runs)
            rows.append(
                [
                    shortage,
                    strategy,
                    *(f"{gap:.3f}%" for gap in (fmean(found), max(found))),
                    *(f"{each:.1f}" for each in (fmean(seconds), max(seconds), measure.cpu_seconds / count)),
                    f"{first:.0f}%",
                ]
            )
            print(*rows[-1], file=sys.stderr)
    titles = ["mean gap", "worst gap", "mean s", "longest s", "mean CPU s", "first plan's mean gap"]
    print_table(["shortage", "strategy", *titles], rows)


def savings(shortages: Sequence[str], count: int = 48) -> None:
    """Each strategy as far as the comparison chart takes it: the bound, and a plan rounded from it."""
    instances, rows = sample(count), []
    for shortage in shortages:
        costs, bounds = np.array([_compared(instance, shortage) for instance in instances]).transpose(2, 0, 1)
        saved = 100 * (1 - costs / costs[:, :1])
        most = 100 * (1 - bounds / costs[:, :1])
        for column, (strategy, paper) in enumerate(
            zip(list(CONTAINS)[1:], PAPERS_SAVINGS[shortage], strict=True), 1
        ):
            mine, margin = saved[:, column], 1.96 * stdev(saved[:, column]) / np.sqrt(count)
            shares = (f"{share:.1f}%" for share in (most[:, column].mean(), mine.max()))
            rows.append([shortage, strategy, f"{paper}%", f"{mine.mean():.1f}% ± {margin:.1f}", *shares])
    print_table(
        ["shortage", "strategy", "the paper", "our mean", "at most, by the bounds", "our largest"], rows
    )


def _compared(instance: Instance, shortage: str) -> list[tuple[object, object]]:
    study, run = instance.study().with_settings({"contracts.shortage": shortage}), Run(600)
    strategies = Strategies(Problem(study, service_of(study)), run)
    strategies.compare(run)
    found = [(row["total"], row["lower_bound"]) for row in strategies.costs()]
    print(shortage, instance, found, file=sys.stderr)
    return found


def large(shortages: Sequence[str], seconds: float = 150) -> None:
    """2,000 parts and 100 customers, under the combined strategy."""
    instance = Instance(0, 2000, 100, 0.25, 8, 0.05, 1000, 15, 1.5, 0.1)
    rows = []
    for shortage in shortages:
        with measured() as measure:
            first, plan = _solve(instance.study(), seconds, shortage=shortage)
        print(shortage, plan.details["strategies"], file=sys.stderr)
        gap, first_gap = (_gap(each, plan.lower_bound) for each in (plan, first))
        memory = f"{measure.peak_mb / 1024:.2f}"
        rows.append(
            [
                shortage,
                f"{gap:.3f}%",
                f"{measure.seconds:.0f}",
                f"{measure.cpu_seconds:.0f}",
                memory,
                f"{first.seconds:.1f}",
                f"{first_gap:.0f}%",
            ]
        )
    print_table(["shortage", "gap", "s in all", "CPU s", "peak GB", "first plan, s", "its gap"], rows)


def samples(shortages: Sequence[str]) -> None:
    """Each sample under its own settings, beside the plainer strategies."""
    rows = []
    for name in sample_names():
        study = spl_engine.load(name)
        if study.settings.get("contracts.shortage") in shortages:
            first, plan = _solve(study, 60)
            costs = (f"{row['total']:,.0f}" for row in plan.details["strategies"])
            gap = _gap(plan, plan.lower_bound)
            rows.append([name, *costs, f"{gap:.1f}%", f"{first.seconds:.2f}", f"{plan.seconds:.1f}"])
    print_table(["sample", *CONTAINS, "gap", "first plan, s", "s"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (gaps, savings, large, samples)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; default all")
    parser.add_argument("--shortage", choices=SHORTAGES, help="default both")
    options = parser.parse_args()
    shortages = [options.shortage] if options.shortage else SHORTAGES
    MODELS["contracts"].compile()
    for name in options.parts or parts:
        parts[name](shortages)


if __name__ == "__main__":
    main()
