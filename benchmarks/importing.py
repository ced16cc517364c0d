"""Load made-up customers from each format, beside the usual library's bare read of the same file.

python -m benchmarks.importing [FORMAT:ROWS ...], such as csv:200000. Each read has a process of its own.
"""

import multiprocessing
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Measure, measured, print_table

DEFAULT_ROWS = ("csv:200000", "typed.csv:200000", "shp:200000", "csv:2000000", "shp:2000000")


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


def ours(path: Path) -> Measure:
    import spl_engine

    sites = path.with_name("sites.csv")
    sites.write_text("lon,lat\n10,51\n")
    with measured() as measure:
        spl_engine.build(customers=path, sites=sites)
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
                path = Path(folder, f"customers.{suffix}")
                write_customers(path, int(count))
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
    print_table(["file", "customers", "seconds", "CPU seconds", "peak MB", "bare read, seconds"], rows)


if __name__ == "__main__":
    main()
