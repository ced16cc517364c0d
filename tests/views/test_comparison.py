import openpyxl
import pytest

import spl_engine
from spl_engine.models.comparison import compare
from spl_engine.models.plan_views import view_of
from tests.builders import make_study

# 1 a km; a unit costs 10 a year; each customer calls once.
STUDY = make_study(
    {"design.window_hours": 9, "parts.holding_cost": 10},
    customers={"id": ["near A", "near B"], "x": [0, 100], "y": [3, 4]},
    sites={"id": ["A", "B", "=C"], "x": [0, 100, 100], "y": [0, 0, 34], "fixed_cost": [100, 100, 500]},
)
TODAY = {"stock": [{"site": "A", "level": 3}, {"site": "=C", "level": 1}]}
BETTER = {"stock": [{"site": "A", "level": 1}, {"site": "B", "level": 1}]}


def view(plan, model="design", **settings):
    return view_of(STUDY, spl_engine.evaluate(STUDY, plan, model, settings=settings))


def test_the_saving_and_the_changes_are_those_worked_out_on_paper():
    comparison = compare(view(TODAY), view(BETTER), "Today", "Plan 1")
    assert comparison.saving == pytest.approx((600 + 33 + 40) - (200 + 7 + 20))
    assert comparison.verdict == "Plan 1 saves 446 a year (66.3%) against Today."
    assert comparison.costs.frame["change"].tolist() == pytest.approx([-400, -26, -20, -446])
    assert comparison.sites.frame["change"].tolist() == ["kept", "opened", "closed"]
    assert comparison.stock.frame.set_index("site")["change"].to_dict() == {"A": -2, "B": 1, "=C": -1}
    assert comparison.customers.frame[["id", "site_before", "site_after"]].values.tolist() == [
        ["near B", "=C", "B"]
    ]
    assert (
        comparison.changes
        == "1 site opened and 1 closed; 1 unit added and 3 taken away; 1 customer reassigned."
    )


def test_another_models_plan_is_repriced_before_a_saving_is_claimed():
    comparison = compare(view(TODAY, "coverage"), view(BETTER), "Today", "Plan 1")
    assert comparison.before.solved.model == "design" and comparison.saving == pytest.approx(446)
    assert "priced again by the Design model" in comparison.notes[0]


def test_no_saving_is_claimed_where_the_base_line_cannot_be_repriced():
    other = STUDY.with_tables(sites=STUDY.tables.sites.iloc[:2])
    after = view_of(other, spl_engine.evaluate(other, BETTER))
    comparison = compare(view(TODAY, "coverage"), after, "Today", "Plan 1")
    assert comparison.saving is None and "change" not in comparison.costs.frame
    assert "no saving can be claimed" in comparison.verdict


def test_settings_that_differ_and_missed_targets_are_said():
    comparison = compare(view(TODAY), view(BETTER, **{"design.fill_rate": 0.999}), "Today", "Plan 1")
    assert "is 90% in Today, and 99.9% in Plan 1" in comparison.notes[0]
    assert comparison.notes[1].startswith("Plan 1 misses a target")


def test_the_comparison_goes_into_the_workbook(tmp_path):
    spl_engine.export(STUDY, spl_engine.evaluate(STUDY, BETTER), tmp_path / "plan.xlsx", baseline=TODAY)
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert ("Total", 673, 227, -446) in list(book["Costs compared"].values)
    assert "=C" in [cell.value for row in book["Stock moved"].rows for cell in row if cell.data_type == "s"]
