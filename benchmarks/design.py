"""The design model beside its baselines: `python -m benchmarks.design [paper] [race] [large] [location] [samples]`."""

import argparse
import statistics
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

import spl_engine
from benchmarks.design_baselines import Trace, by_engine, by_formulation, by_spopt
from benchmarks.harness import SHARED_DATA, print_table
from spl_engine.bundled import samples as sample_names
from tests.models.design import studies

PLOT = Path(__file__).resolve().parents[1] / "docs" / "images" / "design-progress.png"
NEAR_BEST = 0.005
OPTIONS = {
    "as set": {},
    "`network`": {"design.service": "network"},
    "`network`, `allow_late`": {"design.service": "network", "design.allow_late": True},
    "`single_source`": {"design.single_source": True},
}


def paper(args: argparse.Namespace) -> None:
    """The paper's two largest sizes. The baseline runs on the first seed, for as long as the engine may."""
    rows = []
    for size, service, limit in (
        ((20, 300, 5), "site", 10),
        ((20, 300, 5), "network", 30),
        ((50, 1000, 1), "site", 5),
    ):
        cases = [studies.generated(*size, 4, seed, service=service) for seed in range(args.seeds)]
        plans, traces = zip(*(by_engine(study, limit) for study in cases), strict=True)
        # A bound within 0.5% settles it. Otherwise a long run, with another seed, stands for the best known.
        best = [
            trace.bound
            if trace.gap <= NEAR_BEST
            else by_engine(study, args.reference_seconds, seed=1)[1].cost
            for study, trace in zip(cases, traces, strict=True)
        ]
        sequential = [plan.details["sequential"] for plan in plans]
        rows.append(
            [
                f"{' × '.join(map(str, size))}, `{service}`, {limit} s",
                f"{statistics.mean(trace.cost for trace in traces):,.0f}",
                f"{sum(plan.status == 'optimal' for plan in plans)} of {len(plans)}",
                f"{statistics.mean(trace.gap for trace in traces):.2%}",
                f"{max(trace.cost / least - 1 for trace, least in zip(traces, best, strict=True)):.2%}",
                f"{statistics.mean(trace.seconds for trace in traces):.1f} / {max(t.seconds for t in traces):.1f}",
                f"{statistics.mean(each['saving'] / each['total'] for each in sequential):.0%}",
                traces[0],
                by_formulation(cases[0], limit),
            ]
        )
    titles = ["mean cost", "proven optimal", "mean gap", "worst, over the best", "seconds, mean / most"]
    print_table(["study", *titles, "integration saves", "seed 0", "HiGHS, seed 0"], rows)


def race(args: argparse.Namespace) -> None:
    """How much sooner the engine reaches the best cost that HiGHS does, on the paper's size."""
    rows, pairs = [], []
    for seed in range(args.race_seeds):
        study = studies.generated(20, 300, 5, 4, seed)
        ours, theirs = by_engine(study, 10)[1], by_formulation(study, args.baseline_seconds)
        late, soon = theirs.seconds_to(theirs.cost), ours.seconds_to(theirs.cost)
        rows.append([seed, ours, theirs, f"{late:.1f}", f"{soon:.2f}", f"{late / soon:,.0f}"])
        pairs.append((ours, theirs))
    print_table(
        ["seed", "engine", "HiGHS", "HiGHS reached its cost at, s", "the engine at, s", "times sooner"], rows
    )
    _plot(pairs[:3])


def _plot(pairs: Sequence[tuple[Trace, Trace]]) -> None:
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    panels = figure.subplots(1, len(pairs), squeeze=False)[0]
    for seed, (axes, (ours, theirs)) in enumerate(zip(panels, pairs, strict=True)):
        for name, trace, colour in (
            ("Engine", ours, "#0072b2"),
            ("The paper's model in HiGHS", theirs, "#d55e00"),
        ):
            for kind, steps, style in (("cost", trace.costs, "-"), ("bound", trace.bounds, "--")):
                times, values = (
                    np.array([*steps, *((trace.seconds, value) for _, value in steps[-1:])]).reshape(-1, 2).T
                )
                axes.step(times, values, style, where="post", color=colour, label=f"{name}: {kind}")
        axes.set(xscale="log", xlabel="Seconds", title=f"20 × 300 × 5, seed {seed}")
        axes.set_ylim(0.5 * ours.cost, max(1.6 * ours.cost, min(1.15 * theirs.cost, 6 * ours.cost)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("Cost a year")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT, dpi=110)


def large(_: argparse.Namespace) -> None:
    study = studies.generated(100, 2000, 20, 1.2, 0)
    trace = by_engine(study, 60)[1]
    soon = min(when for when, _ in trace.costs + trace.bounds if _gap_at(trace, when) <= max(0.05, trace.gap))
    rows = [["100 × 2,000 × 20, 60 s", trace, f"{soon:.1f}", by_formulation(study, 60)]]
    print_table(["study", "engine", "within 5% at, s", "HiGHS"], rows)


def _gap_at(trace: Trace, seconds: float) -> float:
    costs, bounds = ([step for step in steps if step[0] <= seconds] for steps in (trace.costs, trace.bounds))
    return Trace(costs, bounds).gap


def location(_: argparse.Namespace) -> None:
    """Published optima. spopt is the baseline of a p-median problem, and the formulation that of the others."""
    metres, people = studies.san_francisco_costs(SHARED_DATA / "san_francisco")
    cases = [("San Francisco", metres, 0.0, people, 4, studies.SAN_FRANCISCO_OPTIMUM, 2)]
    for name, optimum in studies.ORLIB_OPTIMA.items():
        cost, fixed_cost, most = studies.orlib_costs(SHARED_DATA / "orlib" / f"{name}.txt")
        cases.append((name, cost, fixed_cost, np.ones(cost.shape[1]), most, optimum, 30))
    rows = []
    for name, cost, fixed_cost, demand, most, optimum, limit in cases:
        study = studies.from_costs(cost, fixed_cost, demand, max_sites=most)
        plan, trace = by_engine(study, limit)
        baseline = (
            f"spopt: {by_spopt(cost, demand, most, 30)}" if most else f"HiGHS: {by_formulation(study, 30)}"
        )
        rows.append(
            [name, f"{optimum:,.2f}", f"{plan.total:,.2f}", plan.status, f"{trace.seconds:.2f}", baseline]
        )
    print_table(["file", "published", "found", "status", "seconds", "baseline"], rows)


def samples(args: argparse.Namespace) -> None:
    rows = []
    for name in sample_names():
        study = spl_engine.load(name)
        limit = args.sample_seconds * (3 if len(study.customers) > 1000 else 1)
        traces = [by_engine(study.with_settings(settings), limit)[1] for settings in OPTIONS.values()]
        sequential = by_engine(study.with_settings({"design.method": "sequential"}), limit)[0]
        rows.append([f"`{name}`", *traces, f"{sequential.total:,.0f}"])
    print_table(["sample", *OPTIONS, "`sequential`"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (paper, race, large, location, samples)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--race-seeds", type=int, default=10)
    parser.add_argument("--baseline-seconds", type=float, default=600)
    parser.add_argument("--reference-seconds", type=float, default=600)
    parser.add_argument("--sample-seconds", type=float, default=20, help="tripled for the largest sample")
    args = parser.parse_args()
    for name in args.parts or parts:
        parts[name](args)


if __name__ == "__main__":
    main()
