"""Coverage's speed and quality: `python -m benchmarks.coverage [redraw] [lattice] [cover]`."""

import argparse
import statistics
from collections.abc import Sequence

import geopandas
import numpy as np

import spl_engine
from benchmarks.harness import SHARED_DATA, measured, print_table
from spl_engine.bundled import samples
from spl_engine.geo.hexagons.fitting import FULL, QUICK, Effort
from spl_engine.geo.hexagons.ground import region_patches
from spl_engine.geo.hexagons.lattice import UNIT_AREA, Lattice, nest
from spl_engine.geo.hexagons.tiling import tile
from spl_engine.geo.space import Space
from spl_engine.location.set_cover import fewest
from spl_engine.models.coverage.hexagons import hexagons_of
from spl_engine.models.coverage.problem import problem_of
from spl_engine.models.coverage.tiers import tiers_of
from spl_engine.solving.run import Run
from spl_engine.study.study import Study


def redraw() -> None:
    """The engine's part of each step of a slider, beside the full fit."""
    rows = []
    for name in samples():
        study = spl_engine.load(name)
        hexagons_of(study, QUICK).table()
        quick, full = (_slide(study, effort) for effort in (QUICK, FULL))
        rows.append(
            [name, *(f"{ms:.0f}" for ms in (statistics.median(quick), max(quick), statistics.median(full)))]
        )
    print_table(["sample", "quick fit, median ms", "worst ms", "full fit, median ms"], rows)


def _slide(study: Study, effort: Effort) -> list[float]:
    times = []
    for hours in np.arange(1, 4, 0.25):
        with measured() as measure:
            tiers = [{"hours": 2 * hours}, {"hours": hours}]
            hexagons_of(study.with_settings({"coverage.tiers": tiers}), effort).table()
        times.append(measure.seconds * 1000)
    return times


def lattice() -> None:
    """Nigeria at 100 km, beside lattices dropped at random."""
    region = geopandas.read_file(SHARED_DATA / "regions" / "nigeria.geojson").union_all()
    space, random = Space(False, region.centroid.x), np.random.default_rng(0)
    (patch,) = region_patches(space, region)
    outline = patch.outline.split(90)
    with measured() as measure:
        counts = [
            len(Lattice(100, angle, 300 * complex(east, north)).cells(outline))
            for angle, east, north in random.uniform(0, np.pi, (20_000, 3))
        ]
    rows: list[Sequence[object]] = [
        ["the formula, with no borders", f"{patch.area_km2 / UNIT_AREA / 100**2:.1f}", ""],
        ["dropped anywhere, mean", f"{np.mean(counts):.1f}", ""],
        ["best of 20,000 drops", min(counts), f"{measure.seconds:.2f}"],
    ]
    for name, effort in (("quick fit", QUICK), ("full fit", FULL)):
        with measured() as measure:
            (cells,) = tile(region_patches(space, region), nest([100], "edges"), effort)
        rows.append([name, len(cells), f"{measure.seconds:.2f}"])
    print_table(["lattice", "cells", "seconds"], rows)


def cover() -> None:
    """The united_states sample. spopt knows one tier only, and is given its travel times ready-made."""
    rows: list[Sequence[object]] = []
    study = spl_engine.load("united_states")
    for tier in tiers_of(study):
        single = study.with_settings({"coverage.tiers": [{"hours": tier.hours}]})
        rows += [
            [tier.label, "ours", *_ours(single)],
            [tier.label, "spopt LSCP, HiGHS", *_spopt(single, tier.hours)],
        ]
    rows.append(["both, nested", "ours", *_ours(study)])
    with measured() as measure:
        plan = spl_engine.solve(study, "coverage")
    counts = " and ".join(str(tier["sites"]) for tier in plan.details["tiers"])
    rows.append(["both, nested", "the whole solve", counts, f"{measure.seconds:.2f}"])
    print_table(["tiers", "method", "sites", "seconds"], rows)


def _ours(study: Study) -> tuple[str, str]:
    with measured() as measure:
        found = fewest(problem_of(study).covers(), Run())
    assert found.proven
    return " and ".join(map(str, found.counts)), f"{measure.seconds:.2f}"


def _spopt(study: Study, limit: float) -> tuple[int, str]:
    import pulp
    from spopt.locate import LSCP

    trips = study.travel.within(np.inf)
    hours = np.empty((len(study.customers), len(study.sites)))
    hours[trips.customer, trips.site] = trips.hours
    with measured() as measure:
        model = LSCP.from_cost_matrix(hours[hours.min(axis=1) <= limit], limit)
        model.solve(pulp.HiGHS(msg=False), results=False)
    return round(model.problem.objective.value()), f"{measure.seconds:.2f}"


def main() -> None:
    benchmarks = {benchmark.__name__: benchmark for benchmark in (redraw, lattice, cover)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join(benchmarks))
    for name in parser.parse_args().names or benchmarks:
        benchmarks[name]()


if __name__ == "__main__":
    main()
