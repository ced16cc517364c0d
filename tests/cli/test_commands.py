import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from spl_engine import api
from spl_engine.cli.app import run
from tests.builders import CASES

ROOT = Path(__file__).parents[2]


@pytest.fixture
def spl(capsys):
    def call(*arguments):
        status = run([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def case(tmp_path):
    return shutil.copytree(CASES / "design", tmp_path / "case") / "study.toml"


def test_solve_then_evaluate_agree_on_the_case(spl, case, tmp_path):
    status, out, _ = spl("solve", case, "-o", tmp_path / "a.json", "-o", tmp_path / "new" / "b.json")
    solved = json.loads((tmp_path / "new" / "b.json").read_text("utf-8"))
    assert status == 0 and "11,966" in out
    assert solved["cost"]["total"] == pytest.approx(11966.47, rel=1e-3)
    assert solved["settings"]["travel"]["speed_kmh"] == 100

    strict = ("--set", "parts.fill_rate=0.999")
    status, _, _ = spl("evaluate", case, tmp_path / "a.json", *strict, "-o", tmp_path / "c.json")
    priced = json.loads((tmp_path / "c.json").read_text("utf-8"))
    assert (status, priced["status"], priced["meets_targets"]) == (0, "evaluated", False)
    assert priced["cost"] == pytest.approx(solved["cost"])


def test_from_keeps_an_earlier_plans_sites(spl, case, tmp_path):
    every = [{"id": f"S{number}"} for number in range(1, 7)]
    (tmp_path / "earlier.json").write_text(json.dumps({"sites": every}))
    assert spl("solve", case, "--from", tmp_path / "earlier.json", "-o", tmp_path / "plan.json")[0] == 0
    assert json.loads((tmp_path / "plan.json").read_text("utf-8"))["sites"] == every


def test_a_setting_that_the_tables_override_gets_a_note(spl, case):
    _, _, err = spl("check", case, "--set", "design.fill_rate=0.5")
    assert "design.fill_rate has no effect" in err


def test_check_prints_the_rows_as_read(spl, case):
    status, out, _ = spl("check", case, "--json", "--set", "demand_years=2")
    assert status == 0
    assert json.loads(out)["customers"][0] == {
        "id": "C1",
        "name": "C1",
        "x": 331.42,
        "y": 137.65,
        "demand": 1.5,
    }


def test_a_copied_sample_reads_as_the_sample_does(spl, tmp_path):
    assert spl("samples")[1].startswith("nigeria")
    assert spl("samples", "nigeria", tmp_path)[0] == 0
    copied, bundled = (json.loads(spl("check", study, "--json")[1]) for study in (tmp_path, "nigeria"))
    assert copied == bundled and len(copied["sites"]) == 37
    assert spl("samples", "nigeria", tmp_path)[0] == 2


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["--model", "desing"], 2, 'Did you mean "design"?'),
        (["--set", "design.fill_rate=1"], 2, "below 1"),
        (["--time-limit", "0"], 2, "above 0"),
        (["--from", "absent.json"], 2, "absent.json"),
        (["-o", "plan.docx"], 2, "its extension picks the format"),
        (["-o", "plan.geojson"], 2, "planar"),
        (["--set", "design.window_hours=1"], 3, "design.window_hours = "),
    ],
)
def test_a_failed_run_says_why_and_leaves_the_old_file(spl, case, tmp_path, arguments, status, words):
    old = tmp_path / "old.json"
    old.write_text("kept")
    got, out, err = spl("solve", case, "-o", old, *arguments)
    assert (got, out, old.read_text()) == (status, "", "kept")
    assert words in err and "Traceback" not in err


def test_the_window_offered_to_customers_out_of_reach_does_reach_them(spl, case):
    err = spl("solve", case, "--set", "design.window_hours=1")[2]
    hours = float(err.rpartition("design.window_hours = ")[2].partition(")")[0])
    assert spl("solve", case, "--set", f"design.window_hours={hours}")[0] == 0
    assert spl("solve", case, "--set", f"design.window_hours={hours - 0.1}")[0] == 3


def test_a_source_file_is_never_replaced(spl, case):
    source = case.parent / "sites.csv"
    before = source.read_bytes()
    status, _, err = spl("solve", case, "-o", case.parent / ".." / "case" / "sites.csv")
    assert (status, source.read_bytes()) == (2, before) and "own files" in err


def test_a_fault_of_ours_is_logged_and_shows_no_traceback(spl, case, tmp_path, monkeypatch):
    monkeypatch.setattr(api, "solve", lambda *_, **__: 1 / 0)
    monkeypatch.setattr("platformdirs.user_log_path", lambda *_, **__: tmp_path)
    status, _, err = spl("solve", case)
    assert status == 1 and "Traceback" not in err
    assert "ZeroDivisionError" in (tmp_path / "last_fault.log").read_text()


@pytest.mark.skipif(os.name == "nt", reason="Windows has no SIGINT to send")
def test_ctrl_c_keeps_the_best_plan(tmp_path):
    # The child says when it has a plan, so that the signal never comes too early.
    script = (
        "from spl_engine.solving.run import Run\n"
        "offer = Run.offer\n"
        "def offer_and_wait(run, plan):\n"
        "    if kept := offer(run, plan):\n"
        "        print('found', flush=True)\n"
        "        run.stop.wait(60)\n"
        "    return kept\n"
        "Run.offer = offer_and_wait\n"
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from spl_engine.cli import main; main()\n"
    )
    command = [sys.executable, "-c", script, "solve", "nigeria", "-o", tmp_path / "plan.json"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline() == "found\n"
        process.send_signal(signal.SIGINT)
        process.communicate()
    plan = json.loads((tmp_path / "plan.json").read_text("utf-8"))
    assert (process.returncode, plan["status"], plan["stopped"]) == (0, "feasible", "cancelled")
    assert plan["meets_targets"]
