"""`spl_engine.sweep`."""

import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest

import spl_engine
from spl_engine.bundled import DOCS
from spl_engine.cli.app import run
from tests.builders import CASES

SCRIPT = """
import pandas as pd, spl_engine
print("started")
places = pd.DataFrame({"x": [0, 30, 90], "y": 0, "demand": 5, "fixed_cost": 100})
study = spl_engine.build(customers=places, sites=places, settings={"crs": "planar"})
alone, shared = (spl_engine.sweep(study, {"scale.demand": [1, 9]}, jobs=jobs)["total"] for jobs in (1, 2))
print(alone.notna().all() and alone.equals(shared))
"""


@pytest.fixture(scope="module")
def study():
    return spl_engine.load(CASES / "design")


def test_each_row_has_its_values_and_its_plan_or_the_reason(study):
    heard = []
    vary = {"design.max_sites": np.array([-1, 5]), "design.single_source": (flag for flag in (False, True))}
    runs = spl_engine.sweep(study, vary, settings={"scale.demand": 2}, on_progress=heard.append)
    assert runs[list(vary)].to_numpy().tolist() == [[-1, False], [-1, True], [5, False], [5, True]]
    assert runs["plan"][0] is None and "design.max_sites is -1" in runs["reason"][0]
    alone = spl_engine.solve(study, settings={"scale.demand": 2, "design.max_sites": 5})
    assert runs["plan"][2].total == runs["total"][2] == pytest.approx(alone.total)
    assert [progress.stage for progress in heard] == ["2 of 4 runs", "3 of 4 runs", "4 of 4 runs"]


def test_a_stopped_sweep_leaves_a_folder_that_the_command_goes_on_from(study, tmp_path, capsys):
    stop = threading.Event()
    runs = spl_engine.sweep(
        study,
        {"scale.demand": [1, 2, 3, 4]},
        folder=str(tmp_path),
        stop=stop,
        on_progress=lambda progress: progress.stage.startswith("0") or stop.set(),
    )
    done = runs["plan"].count()
    assert 0 < done < 4 and runs["status"].iloc[-1] == "not run" and (tmp_path / "sweep.png").exists()
    assert run(["sweep", str(CASES / "design"), "--vary", "scale.demand=1,2,3,4", "-o", str(tmp_path)]) == 0
    assert f"resuming; {done} run" in capsys.readouterr().err
    assert pd.read_csv(tmp_path / "sweep.csv")["total"][0] == pytest.approx(runs["total"][0])


def test_an_earlier_plans_sites_are_kept(study):
    every = {"sites": [{"id": id} for id in study.sites["id"]]}
    assert spl_engine.sweep(study, {"scale.demand": [1]}, from_plan=every)["sites"][0] == len(study.sites)


@pytest.mark.parametrize(
    ("vary", "options", "words"),
    [
        ("design", {}, "vary must map each setting"),
        ({"scale.demand": 2}, {}, "needs a list of values"),
        ({"design.service": "site"}, {}, "needs a list of values"),
        ({"design": {"fill_rate": [0.9]}}, {}, "dotted key"),
        ({"design.fillrate": [0.9]}, {}, 'Did you mean "design.fill_rate"'),
        ({"scale.demand": [1]}, {"jobs": -1}, "at least 1"),
        ({"scale.demand": [1]}, {"jobs": 2, "scheduler": "unused"}, "not both"),
    ],
)
def test_wrong_arguments_are_named(study, vary, options, words):
    with pytest.raises(spl_engine.InputError, match=words):
        spl_engine.sweep(study, vary, **options)


@pytest.mark.slow
def test_a_plain_script_sweeps_a_built_study_in_processes_and_runs_once(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(f"import sys; sys.path.insert(0, {str(DOCS.parent)!r}){SCRIPT}", encoding="utf-8")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert done.stdout.split() == ["started", "True"], done.stderr
