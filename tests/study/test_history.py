"""Rates, sizes and callers from a history, against the truth that made-up histories were drawn from."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from spl_engine.errors import InputError
from spl_engine.models import MODELS
from spl_engine.models.in_force import in_force
from spl_engine.study.history.shrinking import _posterior, shrunk
from spl_engine.views.demand_view import DemandView
from tests.builders import make_study
from tests.histories import dense, fleet, fleet_study, logged

LARGE = {"customers": 120, "parts": 800, "calls": 900, "models": 5}
MONTHS = [f"{year}-{month:02}-01" for year in (2020, 2021) for month in range(1, 13)]
DAYS = np.diff(np.array([*MONTHS, "2022-01-01"], dtype="datetime64[D]")).astype(float)


def monthly(quantities, settings=None):
    rows = [(part, at, units) for part, row in quantities.items() for at, units in enumerate(row)]
    part, at, units = map(list, zip(*rows, strict=True))
    history = {"date": np.array(MONTHS)[at], "part": part, "quantity": units, "days": DAYS[at]}
    return logged([(0, part, 1) for part in quantities], settings, history=history)


@pytest.mark.parametrize(("count", "expected", "scatter"), [(0, 0.3, 1.7), (3, 40.0, 0.5), (900, 2.0, 2.0)])
def test_a_posterior_mean_is_that_of_a_fine_grid(count, expected, scatter):
    grid = np.linspace(-15, 10, 200_001)
    weight = stats.norm.pdf(grid, -(scatter**2) / 2, scatter) * stats.poisson.pmf(
        count, expected * np.exp(grid)
    )
    found = _posterior(np.array([count]), np.array([expected]), scatter)
    assert found.mean(np.exp(found.logarithm))[0] == pytest.approx(
        np.average(np.exp(grid), weights=weight), rel=2e-3
    )


@given(st.lists(st.integers(0, 3000), min_size=1, max_size=30), st.floats(0.05, 20))
def test_every_rate_is_above_0_and_keeps_the_order_of_the_counts(counts, years):
    counts = np.sort(counts)
    found = shrunk(counts, np.full(len(counts), years))
    assert (found.mean > 0).all() and (found.shape > 0).all() and np.isfinite(found).all()
    assert (np.diff(found.mean) >= -1e-9).all()
    assert found.mean.sum() * years == pytest.approx(counts.sum(), rel=0.03, abs=1)


def test_parts_with_few_calls_get_what_such_parts_truly_have():
    calls, truth = fleet_study(["bill"], **LARGE).calls, fleet(**LARGE)[1].sum(axis=0)
    counts = calls.estimate.log.counts
    for seen in range(3):
        assert calls.by_part[counts == seen].sum() == pytest.approx(truth[counts == seen].sum(), rel=0.15)
    table = DemandView(fleet_study(["bill"], **LARGE)).table.frame
    assert ((table["low"] <= truth) & (truth <= table["high"])).mean() == pytest.approx(0.9, abs=0.04)


def test_each_further_table_brings_the_rates_nearer_the_truth_than_the_calls_as_they_fell():
    tables, truth = fleet(**LARGE)
    fell = np.zeros(truth.shape)
    np.add.at(fell, tuple(tables["history"][key].str[1:].astype(int) for key in ("customer", "part")), 1 / 3)
    found = [
        dense(fleet_study(without, **LARGE).calls) for without in (["bill", "installed_base"], ["bill"], [])
    ]
    errors = [np.abs(rates - truth).sum() / truth.sum() for rates in (fell, *found)]
    assert errors == sorted(errors, reverse=True) and errors[2] < 0.65 and errors[3] < 0.1
    assert (found[0] > 0).all() and (found[2] > 0).tolist() == (truth > 0).tolist()


def test_a_bill_is_the_prior_and_the_history_corrects_it():
    study = fleet_study(calls=600)
    bill, busiest = study.tables.bill, int(np.argmax(study.calls.by_part))
    wrong = bill.assign(
        failure_rate=bill["failure_rate"].mask(bill["part"] == f"p{busiest}", lambda rate: rate / 10)
    )
    assert study.with_tables(bill=wrong).calls.by_part[busiest] == pytest.approx(
        study.calls.by_part[busiest], rel=0.2
    )
    inflated = study.with_tables(bill=bill.assign(failure_rate=bill["failure_rate"] * 100))
    assert inflated.calls.by_part.sum() == pytest.approx(600, rel=0.1)
    assert any("where the bill expects" in note for note in in_force(inflated, MODELS["system"]).warnings)


def test_customers_who_come_back_for_their_own_parts_keep_them_and_one_who_never_called_may():
    calls = [(day, "pq"[day % 2], 1) for day in range(0, 700, 7)]
    study = logged(calls, customers={"id": list("abc"), "x": 0.0, "y": [0.0, 1, 2]})
    study = study.with_tables(history=study.tables.history.assign(customer=["a", "b"] * 50))
    shares = dense(study.calls) / study.calls.by_part
    assert shares[0, 0] > 0.95 and shares[1, 1] > 0.95 and (shares > 0).all()


def test_a_call_from_a_customer_without_the_machine_is_not_lost():
    study = fleet_study()
    stranger = int(np.argmin(dense(study.calls)[:, 0]))
    history = study.tables.history
    history = history.assign(customer=history["customer"].mask(history.index < 5, f"c{stranger}"))
    history = history.assign(part=history["part"].mask(history.index < 5, "p0"))
    assert dense(study.calls)[stranger, 0] == 0 < dense(study.with_tables(history=history).calls)[stranger, 0]


def test_calls_and_units_are_counted_apart():
    study = logged(
        [(day, "box", 4) for day in range(5, 730, 10)] + [(day, "one", 1) for day in range(5, 730, 10)]
    )
    assert study.calls.by_part == pytest.approx([36.5, 36.5], rel=0.01)
    assert study.demand.by_part == pytest.approx([146, 36.5], rel=0.01)
    assert in_force(study, MODELS["system"]).study.demand is study.calls
    assert any(
        "50% of the calls are for several units" in note
        for note in in_force(study, MODELS["design"]).warnings
    )
    assert not any("several units" in note for note in in_force(study, MODELS["system"]).notes)


@given(
    st.lists(
        st.tuples(st.integers(0, 900), st.sampled_from("pqr"), st.integers(1, 500)), min_size=1, max_size=40
    )
)
def test_any_log_gives_each_part_a_law_of_sizes(calls):
    found = logged(calls, parts={"id": list("pqrs"), "value": [1.0, 0, np.nan, 1e5]}).calls
    sizes = found.sizes
    assert np.add.reduceat(sizes.chance, sizes.start[:-1]) == pytest.approx(1)
    assert (sizes.units >= 1).all() and (found.by_part > 0).all()
    assert all((np.diff(own) > 0).all() for own in np.split(sizes.units, sizes.start[1:-1]))


def test_sizes_that_a_part_has_not_had_yet_are_foreseen():
    calls = fleet_study(sizes=(1,) * 8 + (2, 10), **LARGE).calls
    sizes, log = calls.sizes, calls.estimate.log
    several = 1 - (sizes.units == 1)[sizes.start[:-1]] * sizes.chance[sizes.start[:-1]]
    only_ones = (log.units == log.counts) & (log.counts <= 3)
    assert several[only_ones].mean() == pytest.approx(0.2, abs=0.05)
    assert calls.in_units.by_part.sum() == pytest.approx(log.units.sum() / 3, rel=0.08)


def test_a_gap_is_no_time_without_calls():
    study = monthly({"new": [np.nan] * 12 + [1] * 12, "old": [1] * 24, "slow": [0] * 12 + [1] * 12})
    assert study.calls.estimate.log.years == pytest.approx([1, 2, 2], abs=0.01)
    assert study.calls.estimate.trend.tolist() == [0, 0, 1]


def test_months_that_an_export_left_out_lower_no_rate():
    study = logged([(day, "p", 1) for day in (*range(365), *range(730, 1095))])
    assert study.calls.by_part == pytest.approx([365], rel=0.01)
    assert "no call at all from 2020-12-31 to 2021-12-30" in in_force(study, MODELS["system"]).warnings[0]


def test_history_until_hides_the_later_calls_and_a_month_that_runs_past_it():
    calls = [(day, "p", 1) for day in range(0, 366, 10)] + [(day, "p", 9) for day in range(366, 730)]
    earlier = logged(calls, {"history_until": "2021-01-01"})
    assert earlier.demand.by_part == pytest.approx([36.5], rel=0.03)
    log = monthly({"p": [1] * 24}, {"history_until": "2021-01-15"}).calls.estimate.log
    assert (log.counts[0], log.last_date) == (12, "2020-12-31")
    with pytest.raises(InputError, match="has no call before that: it runs from"):
        logged(calls, {"history_until": "2019-01-01"}).calls  # noqa: B018


def test_lumpy_rising_and_dying_parts_are_marked():
    calls = [(day, "steady", 2) for day in range(0, 1090, 30)]
    calls += [(day, "lumpy", 40 if day % 180 == 0 else 1) for day in range(0, 1090, 30)]
    calls += [(day, "rising", 1) for day in range(800, 1090, 20)] + [
        (day, "dying", 1) for day in range(0, 300, 20)
    ]
    view = DemandView(logged(calls))
    assert view.table.frame["pattern"].tolist() == ["dying", "lumpy", "rising", ""]
    assert "1 lumpy, 1 rising and 1 dying" in view.summary
    assert sum(view.chart(3).series[0].y) == 2 * 37 and view.chart(3).caption.startswith(
        "37 calls in 3.0 years"
    )


def test_a_history_with_no_call_is_refused():
    history = {"date": ["2020-01-01"], "part": ["p"], "quantity": [0], "days": [31]}
    with pytest.raises(InputError, match="no call with a quantity above 0"):
        make_study(customers={"x": [0], "y": [0]}, sites={"x": [0], "y": [0]}, history=history).calls  # noqa: B018


def test_a_quantity_that_must_be_a_slip_is_refused_by_row():
    with pytest.raises(InputError, match="row 2: the quantity is 10,400,013"):
        logged([(0, "p", 1), (9, "p", 10_400_013)]).calls  # noqa: B018
