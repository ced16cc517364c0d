import openpyxl
import pytest

import spl_engine
from spl_engine.models.contracts.model import MODEL
from spl_engine.models.plan_views import view_of
from spl_engine.solving.run import Run
from tests.models.contracts.studies import rules, three_customers

STOCK = [
    {"site": "W", "part": "pump", "level": 6, "critical_levels": {"standard": 2}},
    {"site": "W", "part": "valve", "level": 3},
    {"customer": "a", "part": "valve", "level": 1},
]


def table(view, key):
    return next(each for each in view.tables if each.key == key).frame


def test_policies_read_in_plain_words_and_holders_get_a_badge():
    study = three_customers()
    view = view_of(study, spl_engine.evaluate(study, {"stock": STOCK}, "contracts"))
    assert table(view, "policies")["policy"].tolist() == [
        "6 at the warehouse, the last 2 kept for Gold",
        "3 at the warehouse, 1 at Ada",
    ]
    assert view.customers.frame["dedicated"].tolist() == [1, 0, 0]
    assert view.customers.frame["class"].tolist() == ["gold", "standard", "standard"]


def test_critical_levels_read_back_from_the_stock_tables_text():
    study = three_customers()
    plan = spl_engine.evaluate(study, {"stock": STOCK}, "contracts")
    typed = view_of(study, plan).stock.frame["critical_levels"].tolist()
    assert typed == ["standard: 2", "", ""]
    for text in (typed[0], " Standard=2, gold : 0 ;"):
        again = spl_engine.evaluate(
            study, {"stock": [STOCK[0] | {"critical_levels": text}, *STOCK[1:]]}, "contracts"
        )
        assert again.service == plan.service


def test_the_charts_hold_the_four_costs_and_each_wait_and_reach_the_workbook(tmp_path):
    study = three_customers()
    plan = spl_engine.solve(study, "contracts", time_limit=600)
    uniform = spl_engine.solve(study, "contracts", settings=rules("uniform"), time_limit=600)
    strategies, waits = view_of(study, plan).charts
    (costs,) = strategies.series
    assert (len(costs.y), costs.y[0], costs.y[-1]) == (
        4,
        pytest.approx(uniform.full_cost["total"]),
        pytest.approx(plan.full_cost["total"]),
    )
    saving = (uniform.total - plan.total) / uniform.full_cost["total"]
    assert f"saves {saving:.1%}".replace(".0%", "%") in costs.x[-1].replace(".0%", "%")
    shown = {name: wait for series in waits.series for name, wait in zip(series.x, series.y, strict=True)}
    assert [shown[name] for name in ("Ada", "Bida", "Cham")] == [
        row["wait_hours"] for row in plan.service["customers"]
    ]
    assert [mark.y for mark in waits.marks] == [2, 24]

    spl_engine.export(study, plan, tmp_path / "plan.xlsx")
    assert {"Policies", "Classes", "Strategies", "Charts"} <= set(
        openpyxl.load_workbook(tmp_path / "plan.xlsx").sheetnames
    )


def test_a_strategy_with_no_plan_says_why():
    study = three_customers({"classes.gold": {"max_wait_hours": 0.5}})
    chart = view_of(study, spl_engine.solve(study, "contracts", time_limit=600)).charts[0]
    assert chart.series[0].x[0] == "Same for all (no plan)"
    assert '"Reserved stock" can\'t meet every limit.' in chart.caption


def test_a_given_plan_is_set_against_the_strategies_on_request():
    study = three_customers()
    plan = spl_engine.evaluate(study, {"stock": STOCK}, "contracts")
    (chart,) = MODEL.explore(study, plan, Run(600))
    assert chart.marks[0].y == plan.full_cost["total"] > chart.series[0].y[-1]
