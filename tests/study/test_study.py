import numpy as np
import pytest

from spl_engine import InputError
from tests.builders import make_study

CUSTOMERS = {"id": ["007", "7"], "x": [0, 60], "y": [0, 80]}
SITES = {"id": ["DC-1", "DC 1"], "x": [0, 30], "y": [0, 40]}


def study(settings=None, **tables):
    return make_study(settings, **{"customers": CUSTOMERS, "sites": SITES} | tables)


def test_the_most_specific_value_wins():
    built = study(
        {"holding_rate": 0.2, "scale.holding_cost": 2},
        sites=SITES | {"transit_days": [1, np.nan]},
        parts={
            "id": ["A", "B"],
            "holding_cost": [10, np.nan],
            "value": [999, 100],
            "lead_time_days": [5, 6],
            "fill_rate": [0.8, np.nan],
        },
        site_parts={
            "site": ["DC-1"],
            "part": ["B"],
            "holding_cost": [7],
            "lead_time_days": [2],
            "fill_rate": [0.5],
        },
    )
    assert built.holding_cost.tolist() == [[20, 14], [20, 40]]
    assert built.lead_time_days.tolist() == [[6, 2], [5, 6]]
    assert built.fill_rate(0.9).tolist() == [[0.8, 0.5], [0.8, 0.9]]


def test_a_setting_for_every_part_replaces_the_column():
    built = study({"parts.value": 400}, parts={"id": ["A", "B"], "holding_cost": [10, 20]})
    assert built.holding_cost.tolist() == [[100, 100], [100, 100]]


def test_a_window_is_the_tighter_of_class_and_part_else_the_models():
    built = study(
        {"classes.gold.window_hours": 4},
        customers=CUSTOMERS | {"class": ["Gold", ""]},
        parts={"id": ["A", "B", "C"], "window_hours": [2, 8, np.nan]},
    )
    assert built.window_hours(1).tolist() == [2, 4, 4, 2, 8, 1]


def test_demand_rows_are_summed_and_made_yearly():
    built = study(
        {"demand_years": 2, "scale.demand": 3},
        demand={"customer": ["7", "007", "7", "007"], "part": ["B", "A", "B", "B"], "rate": [1, 4, 3, 0]},
    )
    assert built.parts["id"].tolist() == ["B", "A"]
    assert built.demand.by_customer.tolist() == [6, 6]
    assert built.demand.row_of(np.array([0, 0, 1]), np.array([0, 1, 0])).tolist() == [-1, 0, 1]


def test_customers_demand_is_split_by_share():
    built = study(
        customers=CUSTOMERS | {"demand": [10, np.nan]}, parts={"id": ["A", "B"], "share": [0.7, np.nan]}
    )
    assert built.demand.rate == pytest.approx([7, 3])
    assert any("an empty demand counts as 0" in note for note in built.notes)


def test_a_site_with_no_fixed_cost_is_not_free():
    built = study(sites={"x": [0, 1, 2], "y": [0, 0, 0], "fixed_cost": [100, np.nan, 300]})
    assert built.fixed_cost.tolist() == [100, 200, 300]
    assert "median" in built.filled["fixed_cost"].note


def test_the_default_window_reaches_everyone_from_sites_that_may_open():
    assert study().reaching_window_hours == 1
    assert study(sites=SITES | {"status": ["", "closed"]}).reaching_window_hours == 2


def test_lanes_stand_as_given_and_gaps_are_worked_out():
    built = study(
        {"travel.speed_kmh": 50, "travel.handling_hours": 0.5, "travel.cost_per_km": 2},
        lanes={
            "site": ["DC-1", "DC 1", "DC 1"],
            "customer": ["7", "007", "7"],
            "hours": [1.5, np.nan, np.nan],
            "km": [np.nan, 25, np.nan],
            "cost": [np.nan, 9, np.nan],
        },
    )
    trips = built.travel.between(np.array([0, 1, 1, 0]), np.array([1, 0, 1, 0]))
    assert trips.hours.tolist() == [1.5, 1, 1.5, np.inf]
    assert trips.km.tolist() == [50, 25, 50, np.inf]
    assert trips.cost.tolist() == [100, 9, 100, np.inf]


def test_new_settings_leave_the_old_study_as_it_was():
    before = study()
    after = before.with_settings({"scale.demand": 2}).with_open_sites(["DC 1"])
    assert (before.demand.rate.sum(), after.demand.rate.sum()) == (2, 4)
    assert (before.available.tolist(), after.available.tolist()) == ([True, True], [False, True])


@pytest.mark.parametrize(
    ("settings", "tables", "words"),
    [
        (
            {},
            {"sites": SITES | {"id": ["A", "A"]}},
            'the sites table, row 2: id "A" is repeated: row 1 has it',
        ),
        ({}, {"customers": CUSTOMERS | {"demand": [1, -2]}}, "row 2: demand is -2, which must be 0 or more"),
        ({}, {"parts": {"id": ["A"], "fill_rate": [1]}}, "row 1: fill_rate is 1, which must be below 1"),
        (
            {},
            {"sites": SITES | {"max_stock": [1, 1.5]}},
            "row 2: max_stock is 1.5, which must be a whole number",
        ),
        ({}, {"sites": SITES | {"status": ["open", "shut"]}}, 'row 2: status is "shut"'),
        ({}, {"customers": {"x": [], "y": []}}, "the customers layer is empty"),
        (
            {},
            {"lanes": {"site": ["DC1"], "customer": ["7"]}},
            'site "DC1" is not in the sites table. Did you mean',
        ),
        (
            {"classes.gold.window_hours": 1},
            {"customers": CUSTOMERS | {"class": ["gold", "glod"]}},
            'row 2: the study defines no class "glod". Did you mean "gold"?',
        ),
    ],
)
def test_a_bad_table_is_refused_by_row(settings, tables, words):
    with pytest.raises(InputError) as refusal:
        study(settings, **tables)
    assert words in str(refusal.value)
