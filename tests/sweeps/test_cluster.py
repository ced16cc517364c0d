"""A real Dask scheduler and two workers, all on loopback."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest
from distributed import Client

import spl_engine
from spl_engine.sweeps.grid import lay_out, parse_varied
from spl_engine.sweeps.running import run_sweep
from tests.builders import CASES

ROOT = Path(__file__).parents[2]


@pytest.fixture
def cluster(tmp_path):
    started, file = [], tmp_path / "scheduler.json"

    def start(kind, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", "--host=127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address=127.0.0.1:0", f"--scheduler-file={file}", *arguments]
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        started.append(subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port=0")
        for _ in range(2):
            start("worker", "--nthreads=1", "--no-nanny")
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert started[0].poll() is None
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, started[1:]
    finally:
        for process in started:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_every_result_arrives_though_a_worker_is_killed(cluster):
    address, workers = cluster
    varied = parse_varied(["scale.demand=1,1.1,1.2,1.3,1.4,1.5", "design.window_hours=2.5,4"])
    runs = lay_out(spl_engine.load(CASES / "design"), "design", varied, 60, 0)
    ended_at_the_kill = []

    def kill_one(results):
        if results.outcomes and not ended_at_the_kill:
            workers[0].kill()
            ended_at_the_kill.append(len(results.outcomes))

    results = run_sweep(runs, scheduler=address, on_results=kill_one)
    assert ended_at_the_kill == [1] and workers[0].wait() != 0
    assert all(results.plan_of(point).meets_targets for point in runs.points)
    assert results.plan_of(runs.points[0]).total == pytest.approx(11966.47, rel=1e-3)
