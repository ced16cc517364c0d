import json
import multiprocessing
import shutil
import threading
from dataclasses import replace

import pandas as pd
import pytest

import spl_engine
from spl_engine.cli.app import run
from spl_engine.sweeps import workers
from spl_engine.sweeps.folder import Folder
from spl_engine.sweeps.grid import lay_out, parse_varied
from spl_engine.sweeps.running import run_sweep
from tests.builders import CASES


@pytest.fixture
def case(tmp_path):
    return shutil.copytree(CASES / "design", tmp_path / "case")


@pytest.fixture
def solved(monkeypatch):
    """The settings of each run that is really solved."""
    seen = []

    def solve(*arguments, settings, **more):
        seen.append(dict(settings))
        return spl_engine.solve(*arguments, settings=settings, **more)

    monkeypatch.setattr(workers, "solve", solve)
    return seen


def sweep(case, out, *more):
    return run(["sweep", str(case), "-o", str(out), *more])


def laid_out(*varied):
    return lay_out(spl_engine.load(CASES / "design"), "design", parse_varied(varied), 60, 0)


def test_commas_inside_a_value_do_not_split_it():
    varied = parse_varied(["coverage.tiers=[{hours = 4}, {hours = 2}], [{hours = 8}]", 'name="a,b",c,95%'])
    assert varied == {
        "coverage.tiers": [[{"hours": 4}, {"hours": 2}], [{"hours": 8}]],
        "name": ["a,b", "c", "95%"],
    }


def test_the_folder_has_each_plan_and_a_row_for_every_run(case, tmp_path):
    out = tmp_path / "out"
    assert (
        sweep(case, out, "--vary", "design.window_hours=1,2.5,-1", "--vary", "design.service=site,network")
        == 0
    )
    rows = pd.read_csv(out / "sweep.csv")
    assert rows["status"].tolist()[:2] + rows["status"].tolist()[4:] == ["no plan"] * 2 + ["failed"] * 2
    assert "more than 1 h from every site" in rows["reason"][0] and "above 0" in rows["reason"][4]
    assert rows["total"][2:4].tolist() == pytest.approx([11966.47, 11889.12], rel=1e-3)
    assert sorted(path.name for path in out.glob("*.json")) == sorted(rows["plan"].dropna())
    assert (
        json.loads((out / rows["plan"][3]).read_text("utf-8"))["settings"]["design"]["service"] == "network"
    )
    assert (out / "sweep.png").read_bytes().startswith(b"\x89PNG")


def test_a_sweep_redoes_only_the_runs_whose_inputs_changed(case, tmp_path, solved):
    def runs_solved(values, *more):
        solved.clear()
        assert sweep(case, tmp_path / "out", "--vary", f"design.window_hours={values}", *more) == 0
        return [settings["design.window_hours"] for settings in solved]

    assert runs_solved("1,3") == [1, 3]
    assert runs_solved("1,3.0,4") == [3.0, 4]  # The same inputs, but its file goes by another name.
    assert runs_solved("1,3,4", "--set", "coverage.fill_rate=0.5") == []
    assert runs_solved("3,4", "--set", "travel.cost_per_km=1") == [3, 4]
    sites = case / "sites.csv"
    sites.write_text(sites.read_text().replace("1427.0", "1428.0"))
    assert runs_solved("3,4", "--set", "travel.cost_per_km=1") == [3, 4]


def test_a_stopped_sweep_resumes(tmp_path, solved):
    runs, stop = laid_out("design.window_hours=2.5,3,3.5,4,4.5"), threading.Event()
    folder = Folder(runs, tmp_path)

    def keep(results):
        folder.update(results)
        if results.outcomes:
            stop.set()

    first = run_sweep(runs, stop=stop, on_results=keep)
    assert not first.complete
    solved.clear()
    second = run_sweep(runs, finished=Folder(runs, tmp_path).finished)
    assert second.complete and len(solved) == 5 - len(first.outcomes)
    assert all(second.plan_of(point).stopped == "finished" for point in runs.points)


@pytest.mark.parametrize("order", ["0.5,0.9", "0.9,0.5"])
def test_a_looser_run_takes_a_stricter_runs_cheaper_plan(monkeypatch, order):
    def unlucky_when_loose(study, model, *, settings, **more):
        if settings["parts.fill_rate"] == 0.9:
            return spl_engine.solve(study, model, settings=settings, **more)
        every_site = {"sites": study.sites["id"].tolist()}
        return replace(spl_engine.evaluate(study, every_site, settings=settings), status="feasible")

    monkeypatch.setattr(workers, "solve", unlucky_when_loose)
    results = run_sweep(laid_out(f"parts.fill_rate={order}"))
    loose, strict = (results.plan_of(p) for p in sorted(results.sweep.points, key=lambda p: p.name))
    assert loose.total == pytest.approx(strict.total)
    assert (loose.status, loose.settings["parts"]) == ("feasible", {"fill_rate": 0.5})
    assert "found by the run with fill rate 90%" in loose.notes[-1]


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ("design.fill_rate=0.8,0.9", "every part has a fill rate of its own"),
        ("coverage.fill_rate=0.8,0.9", "Choose the coverage model"),
        ("design.windw_hours=3,4", 'Did you mean "design.window_hours"?'),
        ("design.window_hours=", "has no values"),
        ("layers.sites=a.csv,b.csv", "can't be varied"),
    ],
)
def test_a_sweep_that_could_tell_nothing_is_refused(case, tmp_path, capsys, vary, words):
    assert sweep(case, tmp_path / "out", "--vary", vary) == 2
    assert words in capsys.readouterr().err and not (tmp_path / "out").exists()


@pytest.mark.slow
def test_local_processes_give_the_same_plans_and_one_that_dies_takes_only_its_run():
    runs = laid_out("scale.demand=1,1.2,1.4,1.6,1.8,2")
    alone, killed = run_sweep(runs), []

    def kill_one(results):
        if results.outcomes and not killed:
            killed.append(multiprocessing.active_children()[0])
            killed[0].kill()

    shared = run_sweep(runs, jobs=2, on_results=kill_one)
    survivors = [point for point in runs.points if shared.plan_of(point)]
    assert shared.complete and len(survivors) >= 5 and not multiprocessing.active_children()
    assert [shared.plan_of(p).total for p in survivors] == pytest.approx(
        [alone.plan_of(p).total for p in survivors]
    )
