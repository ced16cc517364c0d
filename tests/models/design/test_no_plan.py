"""Where no plan exists, the message blames the right rule, and its mend is the least that works."""

import pytest

import spl_engine
from spl_engine.errors import NoPlanError
from tests.models.design.studies import on_a_line

NETWORK = {"design.service": "network"}
LATE = NETWORK | {"design.allow_late": True}


def refusal(study):
    with pytest.raises(NoPlanError) as caught:
        spl_engine.solve(study)
    for mend in caught.value.mends:
        assert spl_engine.solve(study, settings=mend.settings).meets_targets
    return caught.value


def mends(error):
    return [dict(mend.settings) for mend in error.mends]


@pytest.mark.parametrize(("settings", "limit"), [({}, 7), (NETWORK, 6)])
def test_the_stock_limit_names_who_is_short(settings, limit):
    study = on_a_line(
        [0.0, 500.0],
        [0.0, 500.0],
        {"design.window_hours": 1, "design.max_stock": 3} | settings,
        demand=[10.0, 33.0],
    )
    error = refusal(study)
    assert "stock limit" in str(error)
    assert mends(error) == [{"design.max_stock": limit}]
    if not settings:
        assert (error.customers, error.sites) == (("C2",), ("S2",))


def test_a_limit_in_the_sites_table_is_mended_there():
    error = refusal(on_a_line([0.0], [0.0], site_columns={"max_stock": [2]}))
    assert "max_stock in the sites table to 3" in str(error)
    assert not error.mends


@pytest.mark.parametrize("settings", [{}, NETWORK])
def test_a_stock_limit_of_nothing(settings):
    error = refusal(on_a_line([0.0], [0.0], {"design.max_stock": 0} | settings))
    assert (mends(error), error.customers) == ([{"design.max_stock": 3}], ("C1",))


@pytest.mark.parametrize("settings", [{}, {"design.fill_rate": 0}, {"design.method": "sequential"}])
def test_too_few_sites_to_reach_everyone(settings):
    places = [0.0, 10.0, 300.0, 600.0]
    error = refusal(on_a_line(places, places, {"design.window_hours": 1, "design.max_sites": 1} | settings))
    assert "that takes 3" in str(error)
    assert (mends(error), error.customers) == ([{"design.max_sites": 3}], ("C3", "C4"))


@pytest.mark.parametrize("settings", [{}, NETWORK])
def test_too_few_sites_to_hold_the_stock(settings):
    # Two units serve 5.3 calls a year, so 20 calls need four sites.
    limits = {"design.max_stock": 2, "design.max_sites": 2}
    error = refusal(on_a_line([0.0, 1.0], [0.0, 1.0, 2.0, 3.0, 4.0], limits | settings))
    assert "2 sites can't hold enough stock" in str(error)
    assert mends(error) == [{"design.max_sites": 4}]


def test_too_few_sites_even_with_late_calls():
    places = [0.0, 300.0, 600.0]
    settings = LATE | {"design.window_hours": 1, "design.max_sites": 1}
    error = refusal(on_a_line(places, places, settings, demand=[10.0, 10.0, 0.5]))
    assert mends(error) == [{"design.max_sites": 2}]


def test_too_many_calls_are_bound_to_be_late():
    error = refusal(on_a_line([0.0, 300.0], [0.0], LATE | {"design.window_hours": 1}, demand=[8.0, 2.0]))
    assert "Only 80% of the calls" in str(error)
    assert error.customers == ("C2",)
    assert {"design.fill_rate": 0.79} in mends(error)


def test_a_customer_too_large_for_any_one_site():
    error = refusal(on_a_line([0.0], [0.0, 10.0], {"design.max_stock": 2, "design.single_source": True}))
    assert (mends(error), error.customers) == ([{"design.single_source": False}], ("C1",))


@pytest.mark.parametrize(
    ("settings", "status", "mend"),
    [
        ({"design.min_sites": 3}, "candidate", {"design.min_sites": 2}),
        ({"design.max_sites": 1}, "open", {"design.max_sites": 2}),
        ({"design.min_sites": 2, "design.max_sites": 1}, "candidate", {"design.max_sites": 2}),
    ],
)
def test_counts_of_sites_that_contradict(settings, status, mend):
    assert mends(refusal(on_a_line([0.0], [0.0, 1.0], settings, site_columns={"status": status})))[0] == mend
