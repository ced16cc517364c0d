"""The study's own time and memory with a whole catalogue, before any search: built in Python, and read from CSV.

python -m benchmarks.large_catalogues [SITESxCUSTOMERSxPARTS ...]. Each row has a process of its own.
"""

import multiprocessing
import sys
import tempfile
from pathlib import Path

import pandas as pd
import tomli_w

import spl_engine
from benchmarks.catalogues import catalogue
from benchmarks.harness import Measure, measured, print_table
from spl_engine.editing.edits import set_sites
from spl_engine.models import MODELS
from spl_engine.models.in_force import in_force
from spl_engine.study.study import Study

DEFAULT_SIZES = ("60x1000x3000", "150x5000x20000")


def _prepare(study: Study) -> None:
    """All that a solve or an evaluation takes from the study."""
    in_force(study, MODELS["system"]).study.demand.factors  # noqa: B018


def built(size: list[int]) -> tuple[int, Measure, Measure]:
    with measured() as building:
        _prepare(study := catalogue(*size))
    with measured() as closing:
        _prepare(set_sites(study, ["S2"], status="closed"))
    return len(study.demand), building, closing


def write(size: list[int], folder: Path) -> None:
    study = catalogue(*size)
    for layer, frame in study.tables.present().items():
        given = frame.iloc[0].replace("", None).dropna().index
        frame[given].to_csv(folder / f"{layer}.csv", index=False, float_format="%.6g")
    layers = {layer: f"{layer}.csv" for layer in study.tables.present()}
    settings = study.settings.given() | {"crs": "planar", "layers": layers}
    (folder / "study.toml").write_text(tomli_w.dumps(settings), encoding="utf-8")


def read(folder: Path) -> Measure:
    with measured() as measure:
        _prepare(spl_engine.load(folder / "study.toml"))
    return measure


def bare_read(folder: Path) -> Measure:
    with measured() as measure:
        pd.read_csv(folder / "demand.csv", float_precision="round_trip")
    return measure


def main() -> None:
    rows = []
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for choice in sys.argv[1:] or DEFAULT_SIZES:
            size = list(map(int, choice.split("x")))
            count, building, closing = pool.apply(built, [size])
            with tempfile.TemporaryDirectory() as name:
                pool.apply(write, [size, Path(name)])
                reading, bare = (pool.apply(job, [Path(name)]) for job in (read, bare_read))
            steps = {"built": building, "a site closed": closing, "read": reading, "pandas' bare read": bare}
            rows += [
                [
                    choice,
                    f"{count:,}",
                    step,
                    f"{it.seconds:.2f}",
                    f"{it.cpu_seconds:.2f}",
                    f"{it.peak_mb:,.0f}",
                ]
                for step, it in steps.items()
            ]
    print_table(["study", "rows of demand", "step", "seconds", "CPU seconds", "peak MB"], rows)


if __name__ == "__main__":
    main()
