"""The reference case, whose optima come from an independent exact solver."""

import json

import pytest

import spl_engine
from tests.builders import CASES

EXPECTED = json.loads((CASES / "pools" / "expected.json").read_text())
ROWS = EXPECTED if isinstance(EXPECTED, list) else EXPECTED["rows"]
each_row = pytest.mark.parametrize("row", ROWS, ids=lambda row: "-".join(map(str, row["set"].values())))


@pytest.fixture(scope="module")
def study():
    return spl_engine.load(CASES / "pools" / "study.toml")


def given(row, folder):
    path = folder / "plan.json"
    path.write_text(json.dumps(row["plan"]))
    return path


@each_row
def test_solving_finds_and_proves_the_optimum(study, row):
    plan = spl_engine.solve(study, "pools", settings=row["set"])
    assert plan.total == pytest.approx(row["total"], abs=0.01)
    assert plan.status == "optimal"
    assert plan.lower_bound <= row["total"] + 0.01


@each_row
def test_evaluating_gives_the_cost_and_the_exact_wait(study, row, tmp_path):
    plan = spl_engine.evaluate(study, given(row, tmp_path), "pools", settings=row["set"])
    assert plan.total == pytest.approx(row["total"], abs=0.01)
    assert plan.details["exact_cost"] == pytest.approx(row["exact_total"], abs=0.01)
    waits = [pool["exact_wait_hours"] for pool in plan.details["pools"]]
    assert max(waits) == pytest.approx(row["exact_worst_wait_hours"], abs=0.001)
    assert plan.meets_targets
    warned = any("The exact wait breaks the limit of 6 h" in note for note in plan.notes)
    assert warned == (row["exact_worst_wait_hours"] > 6)


def test_the_approximations_plan_misses_the_limit_when_priced_exactly(study, tmp_path):
    plan = spl_engine.evaluate(study, given(ROWS[1], tmp_path), "pools")
    assert not plan.meets_targets
    assert plan.total == pytest.approx(ROWS[1]["exact_total"], abs=0.01)
    assert plan.notes[0].startswith("Missed: the mean wait is over the limit of 6 h")


@pytest.mark.parametrize("lending", [True, False])
def test_either_side_of_the_comparison_shows_both_optima(study, lending):
    plan = spl_engine.solve(study, "pools", settings={"pools.transshipment": lending})
    sides = plan.details["comparison"]
    assert sides["pooled"]["cost"] == pytest.approx(ROWS[0]["total"], abs=0.01)
    assert sides["unpooled"]["cost"] == pytest.approx(ROWS[2]["total"], abs=0.01)
    assert any(note.startswith("Pooling saves 1,889 a year (3.4%)") for note in plan.notes)


def test_a_simulation_bears_out_the_exact_waits(study, tmp_path):
    plan = spl_engine.evaluate(study, given(ROWS[1], tmp_path), "pools")
    result = spl_engine.simulate(study, plan, years=3000).to_dict()
    for promised, seen, width in zip(
        plan.service["pools"], result["service"]["pools"], result["half_width"]["pools"], strict=True
    ):
        assert width["wait_hours"] < 0.2 * promised["wait_hours"]
        assert seen["wait_hours"] == pytest.approx(promised["wait_hours"], abs=2 * width["wait_hours"])
