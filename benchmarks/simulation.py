"""The simulation's speed beside plain SimPy, its set-up, its false verdicts, and its checks of the evaluators.

python -m benchmarks.simulation speed
python -m benchmarks.simulation setup [PARTS ...]
python -m benchmarks.simulation catalogue [PARTS ...]
python -m benchmarks.simulation verdicts [SEEDS]
python -m benchmarks.simulation promises [SAMPLE ...]
python -m benchmarks.simulation network [SITESxCUSTOMERSxPARTS ...]
python -m benchmarks.simulation agreement [SEEDS]
"""

import json
import random
import sys
import threading
import time
from collections import Counter

import numpy as np
import pandas as pd

import spl_engine
from benchmarks import catalogues
from benchmarks.harness import measured, print_table
from spl_engine.bundled import samples
from spl_engine.models import MODELS
from spl_engine.simulation.result import headline
from spl_engine.solving.frames import given_flows, given_levels
from spl_engine.solving.plan import decisions_of
from spl_engine.views.text import percent, written
from spl_engine.watching import watched
from tests.builders import CASES
from tests.simulation import exact, networks


def simpy_fill_rate(study, plan, years):
    """The same system as a design plan's: Poisson calls, base stock, fixed lead times and backorders."""
    import simpy

    decisions = decisions_of(plan)
    flows, on_hand = given_flows(study, decisions), given_levels(study, decisions)
    rates = np.zeros(on_hand.shape)
    np.add.at(rates, (flows.site, study.demand.part[flows.row]), study.demand.rate[flows.row] * flows.share)
    world, draw, counts = simpy.Environment(), random.Random(0), [0, 0]

    def resupply(shelf, lead_time):
        yield world.timeout(lead_time)
        shelf[0] += 1

    def calls(rate, shelf, lead_time):
        while True:
            yield world.timeout(draw.expovariate(rate))
            counts[shelf[0] > 0] += 1
            shelf[0] -= 1
            world.process(resupply(shelf, lead_time))

    for at in map(tuple, np.argwhere(rates > 0)):
        world.process(calls(float(rates[at]), [int(on_hand[at])], float(study.lead_time_days[at]) / 365))
    world.run(until=years)
    return counts[1] / sum(counts), sum(counts)


def case_plan(model):
    study = spl_engine.load(CASES / model)
    if model == "design":
        return study, spl_engine.solve(study)
    row = json.loads((CASES / model / "expected.json").read_text())[1 if model == "contracts" else 0]
    study = study.with_settings(row["set"])
    return study, spl_engine.evaluate(study, row["plan"], model)


def speed():
    nigeria = spl_engine.load("nigeria")
    plans = {"`nigeria`, design": (nigeria, spl_engine.solve(nigeria, time_limit=3))}
    plans |= {f"the {model} case": case_plan(model) for model in ("pools", "sharing", "contracts")}
    rows = []
    for name, (study, plan) in plans.items():
        spl_engine.simulate(study, plan, years=1)
        for calls in (2e6, 2e7):
            with measured() as measure:
                result = spl_engine.simulate(study, plan, years=calls / study.demand.rate.sum())
            rate = result.calls / measure.cpu_seconds / 1e6
            rows.append([name, f"{result.calls / 1e6:.0f} M", f"{rate:.1f} M", f"{measure.peak_mb:.0f} MB"])
    study, plan = plans["`nigeria`, design"]
    with measured() as measure:
        fill_rate, calls = simpy_fill_rate(study, plan, 4e5 / study.demand.rate.sum())
    rate = calls / measure.cpu_seconds / 1e6
    rows.append(["`nigeria`, design, in SimPy", f"{calls / 1e6:.1f} M", f"{rate:.2f} M", ""])
    print_table(["plan", "calls", "calls a second", "peak memory"], rows)
    ours = [part["fill_rate"] for part in spl_engine.simulate(study, plan).service["parts"]]
    print(f"\nFill rate: {np.average(ours, weights=study.demand.by_part):.4f}, and {fill_rate:.4f} in SimPy")


def promises(names):
    """For each plan, the figure that fares worst against its promise."""
    rows = []
    for name in names or samples():
        study = spl_engine.load(name)
        for model in MODELS:
            result = spl_engine.simulate(study, spl_engine.solve(study, model, time_limit=5))
            lines = pd.DataFrame([*result.overall, *result.rows]).dropna(subset=["promised", "simulated"])
            lines = lines[lines["what"].str.contains("Fill rate|Within|wait|In time")]
            if (lines["scope"] != "all").any():
                lines = lines[lines["scope"] != "all"]
            worse = (lines["simulated"] - lines["promised"]) * np.where(lines["kind"] == "wait", 1, -1)
            line = lines.loc[(worse / lines["half_width"]).idxmax()]
            show = (lambda hours: written(hours, "hours")) if line["kind"] == "wait" else percent
            inside = (worse.abs() <= lines["half_width"]).sum()
            figures = [show(line["promised"]), f"{show(line['simulated'])} ± {show(line['half_width'])}"]
            holds = result.verdict.replace("_", " ")
            rows.append([name, model, holds, f"{inside:,} of {len(lines):,}", line["what"].lower(), *figures])
            print(rows[-1], result.seconds, result.notes, file=sys.stderr, flush=True)
    print_table(
        ["sample", "model", "verdict", "promises in their interval", "worst figure", "promised", "simulated"],
        rows,
    )


def catalogue_plans(parts, models):
    """The least stock for 95% at each site, as each model prices it, with the seconds that pricing took."""
    study = exact.catalogue(parts)
    stock = {"stock": spl_engine.evaluate(study, {"sites": study.sites["id"].tolist()}).to_dict()["stock"]}
    for model in models:
        spl_engine.simulate(
            exact.catalogue(2), {"stock": [{"site": "S0", "part": "P0", "level": 1}]}, model, years=1
        )  # Compiles.
        with measured() as measure:
            plan = spl_engine.evaluate(study, stock, model)
        yield study, stock, plan, measure.seconds


def seconds_to_first_calls(study, plan, model, **what_if):
    """Also how long Stop then takes."""
    stop, times = threading.Event(), [time.perf_counter()]

    def hear(doing, _):
        if doing.startswith("Simulated") and not stop.is_set():
            times.append(time.perf_counter())
            stop.set()

    with watched(report=hear):
        spl_engine.simulate(study, plan, model, stop=stop, **what_if)
    return times[1] - times[0], time.perf_counter() - times[1]


def setup(sizes):
    """From the call of `simulate` to the first counted calls, beside the time that the evaluator takes."""
    rows = []
    for parts in map(int, sizes or (2_000, 20_000)):
        for study, stock, plan, pricing in catalogue_plans(parts, MODELS):
            runs = [(plan, {}), (stock, {}), (plan, {"sites_out": ["S0"]})]
            first, stops = zip(
                *(seconds_to_first_calls(study, given, plan.model, **more) for given, more in runs),
                strict=True,
            )
            rows.append(
                [f"{parts:,}", plan.model, *(f"{each:.1f} s" for each in (*first, max(stops), pricing))]
            )
            print(rows[-1], file=sys.stderr, flush=True)
    print_table(
        ["parts", "model", "a plan", "a table of stock", "a site out", "Stop takes", "`evaluate`"], rows
    )


def catalogue(sizes):
    """The default run on a sound plan."""
    rows = []
    for parts in map(int, sizes or (2_000, 20_000)):
        for study, _, plan, _ in catalogue_plans(parts, ("design", "sharing", "contracts")):
            with measured() as measure:
                result = spl_engine.simulate(study, plan)
            whole, met = result.overall[0], f"{result.targets['met']:,} of {sum(result.targets.values()):,}"
            figures = [f"{whole['promised']:.4f}", f"{whole['simulated']:.4f} ± {whole['half_width']:.4f}"]
            costs = [f"{result.calls / 1e6:.0f} M", f"{measure.seconds:.0f} s", f"{measure.peak_mb:.0f} MB"]
            rows.append([f"{parts:,}", plan.model, result.verdict.replace("_", " "), met, *figures, *costs])
            print(rows[-1], file=sys.stderr, flush=True)
    titles = [
        "verdict",
        "targets met",
        "promised over all calls",
        "simulated",
        "calls",
        "time",
        "peak memory",
    ]
    print_table(["parts", "model", *titles], rows)


def verdicts(arguments):
    """How often each verdict comes, for plans whose service is known exactly."""
    seeds, rows = int(arguments[0]) if arguments else 200, []
    for name, (study, plan), runs in (
        ("40 busy shelves, each on its target", exact.shelves(40, 730, 2, 5), (1, 10, 100)),
        ("1 shelf, on its target of 95%", exact.shelves(1, 730, 2, 8), (1, 100, None)),
        ("the same, 1 point short", exact.shelves(1, 730, 2, 8, short=0.01), (1, 10, 100, None)),
        ("the same, 3 points short", exact.shelves(1, 730, 2, 8, short=0.03), (1, 10, None)),
        ("1 shelf with 100 units on order, on target", exact.shelves(1, 365, 100, 118), (1, 20, 300)),
        ("500 rare shelves, each on its target", exact.shelves(500, 0.6, 30, 1), (1, 10, 100)),
        ("500 rare shelves, 49% against 95%", exact.shelves(500, 2.9, 90, 1, short=0.46), (1,)),
        ("a plant that is 90% busy, on its limit", exact.busy_plant(0.9), (0.1, 3, None)),
        ("a contract with rare long waits, on its limit", exact.rare_waits(), (30, 3_000, None)),
        ("two sites that share, on target", exact.two_sharing(), (0.1, 10, None)),
    ):
        for years in runs:
            results = [spl_engine.simulate(study, plan, years=years, seed=seed) for seed in range(seeds)]
            counts, calls = (
                Counter(each.holds for each in results),
                np.median([each.calls for each in results]),
            )
            rows.append(
                [name, years or "default", f"{calls:,.0f}", counts[True], counts[False], counts[None]]
            )
            print(rows[-1], file=sys.stderr, flush=True)
    print_table(["plan", "years", "calls", "met", "missed", "too few calls"], rows)


def network(sizes):
    """The default run on the system model's plans: the case's, and others that are solved for up to 30 s."""
    study = spl_engine.load(CASES / "system")
    plans = [("the case", study, spl_engine.evaluate(study, CASES / "system" / "plan.json", "system"))]
    for size in sizes or ["60x1000x3000"]:
        study = catalogues.catalogue(*map(int, size.split("x")))
        plans.append((size.replace("x", " × "), study, spl_engine.solve(study, "system", time_limit=30)))
    spl_engine.simulate(*plans[0][1:], years=1)  # Compiles.
    rows = []
    for name, study, plan in plans:
        for promise in ("class", "customer"):
            with measured() as measure:
                result = spl_engine.simulate(study, plan, settings={"system.promise": promise})
            count = sum(result.targets.values())
            judged = f"{count - result.targets['too_few_calls']:,} of {count:,}"
            widest = max(row["half_width"] for row in result.classes)
            costs = [
                f"{result.calls / 1e6:.0f} M",
                f"{measure.cpu_seconds:.1f} s",
                f"{measure.peak_mb:.0f} MB",
            ]
            rows.append([name, promise, result.verdict.replace("_", " "), judged, f"± {widest:.4f}", *costs])
            print(rows[-1], headline(result), file=sys.stderr, flush=True)
    titles = ["verdict", "targets judged", "widest class", "calls", "processor time", "peak memory"]
    print_table(["study", "promise", *titles], rows)


def agreement(arguments):
    """The system model's evaluator beside its replay, on random networks with arbitrary stock."""
    seeds, rows = int(arguments[0]) if arguments else 20, []
    for load, median in networks.LOADS.items():
        found = pd.concat(
            networks.promised_beside_replayed(*networks.random_network(seed, load), calls=2e7).assign(
                seed=seed
            )
            for seed in range(seeds)
        )
        is_customer = found["scope"] == "customer"
        for name, lines in (("classes, backstop", found[~is_customer]), ("customers", found[is_customer])):
            worst, beyond = lines.iloc[lines["gap"].argmax()], lines["gap"] > 0.003
            gaps = [f"{lines['gap'].mean():.4f}", f"{worst['gap']:.4f} ± {worst['error']:.4f}"]
            rows.append([f"{median:g}", name, len(lines), *gaps, int(beyond.sum())])
            print(rows[-1], lines[beyond].to_string() if beyond.any() else "", file=sys.stderr, flush=True)
    titles = ["shares", "mean gap", "largest gap", "beyond 0.003"]
    print_table(["a part's median calls a year", "for", *titles], rows)


if __name__ == "__main__":
    commands = {"promises": promises, "setup": setup, "catalogue": catalogue, "verdicts": verdicts}
    commands |= {"network": network, "agreement": agreement}
    commands[sys.argv[1]](sys.argv[2:]) if sys.argv[1:] and sys.argv[1] in commands else speed()
