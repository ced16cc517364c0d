"""A sweep of 20 single-threaded runs, with one job and with two: `python -m benchmarks.sweeps [SAMPLE]`."""

import subprocess
import sys
import tempfile

import pandas as pd

from benchmarks.harness import measured, print_table

VARIED = ("design.fill_rate=0.8,0.85,0.9,0.95,0.98", "scale.demand=0.8,1,1.2,1.4")


def sweep(sample, jobs):
    """The whole command, from its launch."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "spl_engine.cli", "sweep", sample, "-o", folder, f"--jobs={jobs}"]
        with measured() as measure:
            subprocess.run(
                [*command, *(f"--vary={values}" for values in VARIED)], check=True, capture_output=True
            )
        return measure.seconds, pd.read_csv(f"{folder}/sweep.csv")


def main(sample="germany"):
    warm_up = [sys.executable, "-m", "spl_engine.cli", "solve", sample, "--time-limit=2"]
    subprocess.run(warm_up, check=True, capture_output=True)
    timed = {jobs: sweep(sample, jobs) for jobs in (1, 2)}
    rows = [
        [
            jobs,
            f"{seconds:.1f} s",
            f"{timed[1][0] / seconds:.2f}",
            (runs["stopped"] == "finished").sum(),
            f"{runs['total'].sum():,.0f}",
        ]
        for jobs, (seconds, runs) in timed.items()
    ]
    print_table(["jobs", "time", "speed-up", "runs that finished", "sum of their costs"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
