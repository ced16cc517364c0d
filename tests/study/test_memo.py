"""What a study keeps from edit to edit must be what a new study would work out."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spl_engine import InputError
from spl_engine.editing.edits import move_site, remove, set_cells, set_sites
from spl_engine.study.tables import Memo
from tests.builders import make_study

PLACES = {
    "customers": {"id": list("abc"), "x": [0, 9, 5], "y": 0, "demand": [1, 2, 3], "class": ["gold", "", ""]},
    "sites": {"id": list("STU"), "x": [1, 4, 8], "y": 3, "transit_days": [1, 2, 3]},
}
OTHERS = {
    "parts": {"id": ["P", "Q"], "value": [10, 20], "lead_time_days": [5, 6], "share": [0.3, 0.7]},
    "demand": {"customer": list("cabac"), "part": list("QPQPP"), "rate": [1, 2, 3, 4, np.nan]},
    "site_parts": {"site": ["T"], "part": ["Q"], "holding_cost": [7], "lead_time_days": [2]},
    "lanes": {"site": list("STUU"), "customer": list("abcb"), "km": [1, np.nan, 3, 4]},
}


def cell(layer, column, value):
    return lambda study: (
        set_cells(study, layer, column, {0: value}) if layer in study.tables.present() else study
    )


def setting(key, value):
    return lambda study: study.with_settings({key: value})


def turned(layer):
    return lambda study: study.with_tables(
        **{name: frame[::-1] for name, frame in study.tables.present().items() if name == layer}
    )


EDITS = [
    *(setting(key, 2) for key in ("scale.demand", "scale.lead_time", "scale.holding_cost", "demand_years")),
    *(setting(key, 0.5) for key in ("holding_rate", "parts.share", "parts.value", "parts.lead_time_days")),
    *(setting(key, 9) for key in ("sites.transit_days", "travel.speed_kmh", "parts.window_hours")),
    *(cell("customers", column, 7) for column in ("x", "demand")),
    *(cell("parts", column, 0.1) for column in ("value", "lead_time_days", "share", "window_hours")),
    *(cell(layer, "id", "renamed") for layer in ("customers", "sites", "parts")),
    *(turned(layer) for layer in (*PLACES, *OTHERS)),
    cell("sites", "transit_days", 11),
    cell("demand", "rate", 0),
    cell("site_parts", "holding_cost", 99),
    cell("lanes", "km", 50),
    lambda study: move_site(study, "T", 6, 6),
    lambda study: set_sites(study, ["T"], status="closed"),
    lambda study: remove(study, "customers", ["b"]),
]


def figures(study):
    demand, trips = study.demand, study.travel.within(np.inf)
    arrays = (demand.customer, demand.part, demand.rate, demand.factors.spread.toarray(), study.holding_cost)
    arrays += (study.lead_time_days, study.rows_without_window, trips.site, trips.customer, trips.hours)
    return [array.tolist() for array in arrays], study.notes, study.parts.to_csv()


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.sets(st.sampled_from(list(OTHERS))), st.permutations(EDITS))
def test_an_edited_study_has_the_figures_of_a_new_one(layers, edits):
    study = make_study({"classes.gold.window_hours": 2}, **PLACES, **{name: OTHERS[name] for name in layers})
    for edit in edits[:6]:
        figures(study)
        study = edit(study)
        assert figures(study) == figures(replace(study, tables=study.tables.changed(memo=Memo())))
        unset = study.demand.customer[np.isnan(study.window_hours(np.nan))]
        assert (
            study.rows_without_window.tolist() == np.bincount(unset, minlength=len(study.customers)).tolist()
        )


def test_closing_a_site_works_out_nothing_again():
    study = make_study(**PLACES, **OTHERS)
    closed = set_sites(study, ["T"], status="closed").with_settings({"system.in_time": 0.9})
    for name in ("demand", "travel", "holding_cost", "lead_time_days"):
        assert getattr(closed, name) is getattr(study, name)


def test_an_edit_is_still_checked_against_the_tables_that_it_left_alone():
    study = make_study(**PLACES, **OTHERS)
    with pytest.raises(InputError, match='the demand table, row 1: customer "c" is not in'):
        study.with_tables(customers=study.customers[:2])


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("rows", [200, 120_000])
def test_demand_is_the_sum_of_each_pairs_rows(rows, shuffled):
    random = np.random.default_rng(0)
    pairs = random.integers(200_000, size=rows) if shuffled else np.sort(random.permutation(200_000)[:rows])
    log = pd.DataFrame({"customer": pairs // 500, "part": pairs % 500, "rate": random.integers(3, size=rows)})
    customers = {"id": range(400), "x": 0, "y": 0}
    study = make_study(customers=customers, sites=PLACES["sites"], parts={"id": range(500)}, demand=log)
    summed = log.groupby(["customer", "part"], as_index=False).sum().query("rate > 0")
    for column in log:
        assert getattr(study.demand, column).tolist() == summed[column].tolist()
    assert set_cells(study, "demand", "emergency_cost", {1: 5}).tables.demand["emergency_cost"].count() == 1
