"""Demand from an installed base and a bill."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from spl_engine import api
from spl_engine.editing import edits
from spl_engine.editing.machines import add_machines, models_to_add
from spl_engine.editing.pins import Pins
from spl_engine.editing.what_if import price_what_if
from spl_engine.errors import InputError
from spl_engine.models import MODELS
from spl_engine.models.footing import other_footing
from spl_engine.models.in_force import in_force
from spl_engine.study import demand
from spl_engine.study.demand import FactoredDemand
from spl_engine.study.factors import Factors
from tests.builders import make_study
from tests.histories import dense, fleet, fleet_study

PLACES = {"customers": {"id": ["a", "b"], "x": [0.0, 9.0], "y": 0.0}, "sites": {"x": [5.0], "y": 0.0}}
BASE = {"customer": ["a", "a", "b", "a"], "model": ["CT", "MR", "CT", "CT"], "count": [2, np.nan, 3, 1]}
BILL = {
    "model": ["CT", "CT", "MR"],
    "part": ["tube", "fan", "fan"],
    "quantity": [np.nan, 4, 2],
    "failure_rate": [0.5, 0.1, np.nan],
    "mtbf_hours": [np.nan, np.nan, 17_520],
}


def test_a_rate_is_count_times_quantity_times_failure_rate():
    study = make_study({"demand_years": 5, "scale.demand": 2}, **PLACES, installed_base=BASE, bill=BILL)
    assert study.parts["id"].tolist() == ["tube", "fan"]
    assert dense(study.demand) / 2 == pytest.approx(np.array([[1.5, 3 * 0.4 + 2 * 0.5], [1.5, 1.2]]))
    assert "demand_years" in in_force(study, MODELS["design"]).overridden


def test_a_model_with_no_bill_and_a_row_with_no_rate_are_warned_of():
    base = {"customer": ["a", "b"], "model": ["CT", "PET"], "count": [1, 7]}
    study = make_study(**PLACES, installed_base=base, bill=BILL | {"mtbf_hours": np.nan})
    warnings = " ".join(in_force(study, MODELS["design"]).warnings)
    assert '1 model has no bill: "PET". That is 7 machines' in warnings and "See row 3" in warnings


def test_a_demand_table_is_taken_as_written_beside_them():
    rows = {"customer": ["a"], "part": ["tube"], "rate": [9.0]}
    study = make_study(**PLACES, installed_base=BASE, bill=BILL, demand=rows, parts={"id": ["tube", "fan"]})
    assert study.demand.by_customer.tolist() == [9, 0] and "taken as written" in study.notes[0]
    assert models_to_add(study) == []


@given(st.integers(0, 10_000))
def test_factors_give_what_their_product_gives(seed):
    random = np.random.default_rng(seed)
    spread, mix = (random.random(shape) * (random.random(shape) < 0.4) for shape in ((6, 3), (3, 5)))
    mix[0] += random.integers(2)
    rates, some = spread @ mix, random.random(5) < 0.5
    found = FactoredDemand(Factors.of(sparse.csc_array(spread), sparse.csc_array(mix)), ())
    assert dense(found) == pytest.approx(rates) and len(found) == np.count_nonzero(rates)
    assert (np.diff(found.customer * 5 + found.part) > 0).all()
    assert found.by_customer == pytest.approx(rates.sum(axis=1)) and found.by_part == pytest.approx(
        rates.sum(axis=0)
    )
    assert found.rows_by_customer(some).tolist() == np.count_nonzero(rates[:, some], axis=1).tolist()
    assert found.of_part(2) == pytest.approx(rates[:, 2])
    assert found.factors.at(np.arange(5), np.arange(5)) == pytest.approx(rates.diagonal())


@pytest.mark.parametrize("model", MODELS)
def test_every_model_prices_a_plan_as_it_would_on_the_listed_rates(model):
    study = fleet_study(without=["history"], customers=8, parts=3, calls=20)
    rows = study.demand
    listed = study.with_tables(
        installed_base=None,
        bill=None,
        demand=study.customers[["id"]]
        .iloc[rows.customer]
        .rename(columns={"id": "customer"})
        .assign(part=study.parts["id"].to_numpy()[rows.part], rate=rows.rate),
    )
    plan = {"stock": [{"site": "A", "part": part, "level": 2} for part in study.parts["id"]]}
    assert api.evaluate(study, plan, model).total == pytest.approx(api.evaluate(listed, plan, model).total)


def test_the_whole_network_is_planned_edited_and_tested_with_no_pair_listed(monkeypatch):
    monkeypatch.setattr(demand, "MAX_PAIRS", 10)
    monkeypatch.setattr("spl_engine.editing.reassignment.MAX_ASSIGNMENTS", 10)
    study = fleet_study(without=["bill"], parts=12)
    plan = api.solve(study, "system")
    assert api.simulate(study, plan).holds and len(api.layers(study, plan)["customer"]) == 30
    grown = add_machines(study, ["c0", "c1"], "0", 20)
    assert price_what_if(grown, study, plan, Pins()).total > plan.total
    with pytest.raises(InputError, match="the limit for that is 10"):
        api.solve(study, "design")


@pytest.mark.parametrize("without", [["history"], [], ["bill"]])
def test_added_machines_add_their_models_calls_and_change_no_others(without):
    study, (tables, truth) = fleet_study(without, calls=600, customers=150), fleet(calls=600, customers=150)
    grown = add_machines(study, ["c3", "c4"], "1", 5)
    added = grown.calls.by_customer - study.calls.by_customer
    each = tables["bill"].query("model == '1'")["failure_rate"].sum()
    assert added[3:5] == pytest.approx(5 * each, rel=1e-9 if "history" in without else 0.1)
    assert np.delete(added, [3, 4]) == pytest.approx(0, abs=1e-6 * truth.sum())
    plan = api.evaluate(study, {"sites": [{"id": "A"}]}, "design")
    assert other_footing(study, plan, grown, plan) == "demand"


def test_a_model_that_is_new_calls_by_its_bill_and_an_unknown_one_is_refused():
    study = fleet_study()
    bill = study.tables.bill
    study = study.with_tables(bill=bill.reindex([*bill.index, 0]).reset_index(drop=True))
    study = edits.set_cells(study, "bill", "model", {len(bill): "new"})
    added = add_machines(study, ["c0"], "new", 10).calls.by_part - study.calls.by_part
    assert added.sum() == pytest.approx(10 * bill["failure_rate"][0], rel=0.01)
    with pytest.raises(InputError, match="can't tell"):
        add_machines(study, ["c0"], "nothing", 1)


def test_a_deleted_or_renamed_customer_is_followed_in_the_new_tables():
    study = fleet_study()
    fewer = edits.remove(study, "customers", ["c0"])
    assert "c0" not in {*fewer.tables.history["customer"], *fewer.tables.installed_base["customer"]}
    renamed = edits.set_cells(edits.set_cells(study, "customers", "id", {0: "x"}), "parts", "id", {0: "y"})
    assert dense(renamed.calls) == pytest.approx(dense(study.calls))
