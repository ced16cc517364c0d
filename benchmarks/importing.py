"""Load made-up customers from each format, beside the usual library's bare read of the same file.

python -m benchmarks.importing [FORMAT:ROWS ...], such as csv:200000. Each read has a process of its own.
The format `history` is a CSV of dated calls, with an installed base of 5,000 customers and a bill of 20,000 parts.
"""

import multiprocessing
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Measure, measured, print_table

DEFAULT_ROWS = (
    "csv:200000",
    "typed.csv:200000",
    "shp:200000",
    "csv:2000000",
    "shp:2000000",
    "history:1000000",
)


def write_customers(path: Path, count: int) -> None:
    import geopandas

    random, numbers = np.random.default_rng(0), pd.Series(np.arange(count)).astype("str")
    frame = pd.DataFrame({"id": "C" + numbers.str.zfill(7), "name": "Müller " + numbers})
    frame["demand"] = random.gamma(2, 600, count).round(2)
    lon, lat = random.uniform(6, 15, count).round(6), random.uniform(47, 55, count).round(6)
    if path.name.endswith("typed.csv"):
        frame["demand"] = [f"{calls:,.2f}".translate(str.maketrans(",.", ".,")) for calls in frame["demand"]]
        frame.assign(lon=lon, lat=lat).to_csv(path, index=False, sep=";", decimal=",", encoding="cp1252")
    elif path.suffix == ".csv":
        frame.assign(lon=lon, lat=lat).to_csv(path, index=False)
    elif path.suffix == ".xlsx":
        frame.assign(lon=lon, lat=lat).to_excel(path, index=False)
    else:
        geopandas.GeoDataFrame(frame, geometry=geopandas.points_from_xy(lon, lat), crs=4326).to_file(path)


def write_history(path: Path, count: int) -> None:
    """Half of the calls name their machine, and one in a hundred is a return."""
    random, machines, parts = np.random.default_rng(0), 15_000, 20_000
    owner = np.arange(machines) % 5000
    base = {"machine": np.arange(machines), "customer": owner, "model": random.integers(50, size=machines)}
    base |= {
        "class": random.choice(["4h", "8h", "NBD"], machines),
        "lon": 6 + owner / 600,
        "lat": 47 + owner % 7,
    }
    pd.DataFrame(base).to_csv(path.with_name("installed_base.csv"), index=False)
    bill = {"model": random.integers(50, size=parts), "part": np.arange(parts), "failure_rate": 0.05}
    pd.DataFrame(bill).to_csv(path.with_name("bill.csv"), index=False)
    machine = random.integers(machines, size=count)
    calls = {
        "date": np.datetime64("2021-01-01") + np.sort(random.integers(1096, size=count)),
        "machine": np.where(random.random(count) < 0.5, machine.astype(str), ""),
        "customer": owner[machine],
        "part": random.integers(parts, size=count),
        "quantity": np.where(random.random(count) < 0.01, -1, 1),
    }
    pd.DataFrame(calls).to_csv(path, index=False)


def ours(path: Path) -> Measure:
    from spl_engine import build

    sites = path.with_name("sites.csv")
    sites.write_text("lon,lat\n10,51\n")
    layers = (
        {file.stem: file for file in path.parent.iterdir()} if path.stem == "history" else {"customers": path}
    )
    with measured() as measure:
        build(**layers | {"sites": sites})
    return measure


def baseline(path: Path) -> Measure:
    import geopandas

    with measured() as measure:
        if path.name.endswith("typed.csv"):
            pd.read_csv(path, sep=";", decimal=",", thousands=".", encoding="cp1252")
        else:
            {".csv": pd.read_csv, ".xlsx": pd.read_excel}.get(path.suffix, geopandas.read_file)(path)
    return measure


def main() -> None:
    rows = []
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for choice in sys.argv[1:] or DEFAULT_ROWS:
            suffix, count = choice.split(":")
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "history.csv" if suffix == "history" else f"customers.{suffix}")
                (write_history if suffix == "history" else write_customers)(path, int(count))
                loaded, bare = pool.apply(ours, [path]), pool.apply(baseline, [path])
            rows.append(
                [
                    suffix,
                    f"{int(count):,}",
                    f"{loaded.seconds:.1f}",
                    f"{loaded.cpu_seconds:.1f}",
                    f"{loaded.peak_mb:,.0f}",
                    f"{bare.seconds:.1f}",
                ]
            )
    print_table(["file", "rows", "seconds", "CPU seconds", "peak MB", "bare read, seconds"], rows)


if __name__ == "__main__":
    main()
