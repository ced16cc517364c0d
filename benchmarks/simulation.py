"""The simulation's speed beside plain SimPy, its memory against the years, and every sample's promises.

python -m benchmarks.simulation speed
python -m benchmarks.simulation promises [SAMPLE ...]
"""

import json
import random
import sys

import numpy as np
import simpy

import spl_engine
from benchmarks.harness import measured, print_table
from spl_engine.bundled import samples
from spl_engine.models import MODELS
from spl_engine.solving.frames import given_flows, given_levels
from spl_engine.solving.plan import decisions_of
from spl_engine.views.text import percent, written
from tests.builders import CASES


def simpy_fill_rate(study, plan, years):
    """The same system as a design plan's: Poisson calls, base stock, fixed lead times and backorders."""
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
            result = spl_engine.simulate(study, spl_engine.solve(study, model, time_limit=20), time_limit=30)
            lines = result._lines.dropna(subset=["promised", "simulated"])
            lines = lines[lines["what"].str.contains("Fill rate|Within|wait")]
            worse = (lines["simulated"] - lines["promised"]) * np.where(lines["is_wait"], 1, -1)
            line = lines.loc[(worse / lines["half_width"]).idxmax()]
            show = (lambda hours: written(hours, "hours")) if line["is_wait"] else percent
            inside = (worse.abs() <= lines["half_width"]).sum()
            figures = [show(line["promised"]), f"{show(line['simulated'])} ± {show(line['half_width'])}"]
            holds = "yes" if result.holds else "no"
            rows.append([name, model, holds, f"{inside:,} of {len(lines):,}", line["what"].lower(), *figures])
            print(rows[-1], result.seconds, result.notes, file=sys.stderr, flush=True)
    print_table(
        ["sample", "model", "holds", "promises in their interval", "worst figure", "promised", "simulated"],
        rows,
    )


if __name__ == "__main__":
    promises(sys.argv[2:]) if sys.argv[1:2] == ["promises"] else speed()
