"""How long the base map takes to load, and a plan to export: python -m benchmarks.exports [SAMPLE ...]"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import spl_engine
from benchmarks.harness import measured, print_table
from spl_engine.files.exports import FORMATS
from spl_engine.files.saved import open_saved
from spl_engine.geo import basemap
from spl_engine.geo.projection import MapProjection

SUFFIXES = (".json", ".csv", ".xlsx", ".png", ".pdf", ".gpkg")


def seconds_for(name: str, folder: Path) -> list[float]:
    """The plan's JSON, the plainest form of the same figures, is the baseline."""
    study = spl_engine.load(name)
    with measured() as ground:
        projection = MapProjection.fit(*study.customer_xy.T)
        xy = np.column_stack(projection.forward(*study.customer_xy.T))
        extent = (*xy.min(axis=0), *xy.max(axis=0))
        basemap.base_map(projection, extent)
        basemap.places(projection, extent)
    plan, times = spl_engine.solve(study, time_limit=3), [ground.seconds]
    for suffix in SUFFIXES:
        FORMATS[suffix].function(FORMATS[suffix].writer)  # Its libraries load once, outside the timing.
        with measured() as export:
            spl_engine.export(study, plan, folder / f"{name}{suffix}")
        times.append(export.seconds)
    with measured() as opening:
        open_saved(folder / f"{name}.gpkg")
    return [*times, opening.seconds]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        names = sys.argv[1:] or ["nigeria", "united_states"]
        rows = [[name, *(f"{time:.2f}" for time in seconds_for(name, Path(scratch)))] for name in names]
    print_table(["seconds", "base map", *SUFFIXES, "open .gpkg"], rows)
