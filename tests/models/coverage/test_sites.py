import itertools
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import poisson

import spl_engine
from spl_engine.errors import InputError, NoPlanError
from spl_engine.location import set_cover, small_covers
from spl_engine.models.coverage.problem import problem_of
from spl_engine.models.coverage.search import improve
from spl_engine.models.plan_views import view_of
from spl_engine.solving.run import Run
from tests.models.coverage.studies import on_a_line, san_francisco, scattered, tiers

FAR = 401**0.5  # From the middle site to an outer customer.


def solve(study, **options):
    return spl_engine.solve(study, "coverage", **options)


def evaluate(study, plan):
    return spl_engine.evaluate(study, plan, "coverage")


def brute_force(study, radii, flat):
    """The least (counts, strictest first; cost) over every rank of every site, with none of the model's code."""
    km = np.linalg.norm(study.site_xy[:, None] - study.customer_xy, axis=2)
    usable, forced, closed, covers = study.available, study.forced_open, len(radii), []
    for ranks in map(np.array, itertools.product((0, closed) if flat else range(closed + 1), repeat=len(km))):
        if (ranks[~usable] < closed).any() or (ranks[forced] == closed).any():
            continue
        if all(((km[ranks <= k] <= r).any(0) == (km[usable] <= r).any(0)).all() for k, r in enumerate(radii)):
            covers.append(([int((ranks <= k).sum()) for k in reversed(range(closed))], ranks))
    counts, costs = min(count for count, _ in covers), []
    for ranks in (ranks for count, ranks in covers if count == counts):
        calls, cost = np.zeros(len(km)), study.fixed_cost[ranks < closed].sum()
        for k, radius in enumerate(radii):
            offered = np.where((ranks <= k)[:, None], km, np.inf)
            for customer in np.flatnonzero(offered.min(0) <= radius):
                rate = study.customers["demand"][customer] / closed
                calls[offered[:, customer].argmin()] += rate
                cost += rate * offered[:, customer].min()
        for share, days, holding in ((0.3, 9, 900), (0.7, 30, 60)):
            cost += holding * (poisson.ppf(0.9, calls[calls > 0] * share * days / 365) + 1).sum()
        costs.append(cost)
    return counts, min(costs)


def test_a_plan_that_can_be_checked_on_paper():
    plan = solve(on_a_line())
    assert plan.sites.to_dict("list") == {"id": ["A", "B", "C"], "tier": [2, 1, 2]}
    # Loads of 0.5, 2 and 0.5: P(N < 2) is 0.910 at 0.5, and P(N < 5) is 0.947 at 2.
    assert plan.stock["level"].tolist() == [2, 5, 2]
    assert plan.cost == pytest.approx(
        {"total": 390 + 365 * (2 + FAR), "fixed": 300, "transport": 365 * (2 + FAR), "holding": 90}
    )
    assert plan.service == pytest.approx(
        {"covered_share": 1, "fill_rate": (0.9098 + 2 * 0.94735) / 3}, abs=1e-4
    )
    assert plan.assignments[["customer", "site", "tier", "share"]].head(2).to_numpy().tolist() == [
        ["a", "B", 1, 0.5],
        ["a", "A", 2, 0.5],
    ]
    assert plan.details["fewest"] == {"proven": True, "lower_bound": 3, "cheapest": True}
    flat = solve(on_a_line({"coverage.setup": "flat"}))
    assert flat.total == pytest.approx(300 + 1095 + 90) == plan.details["setups"]["flat"]["cost"]["total"]
    assert flat.details["setups"] == plan.details["setups"]


@settings(max_examples=25)
@given(
    st.integers(0, 10_000),
    st.sampled_from([(45,), (70, 40), (60, 25), (90, 60, 40)]),
    st.booleans(),
    st.sampled_from(["candidate", ["open", "closed", *["candidate"] * 4]]),
)
def test_the_cover_is_the_smallest_and_then_the_cheapest(seed, radii, flat, status):
    study = scattered(
        seed, radii, 6, settings={"coverage.setup": "flat" if flat else "nested"}, status=status
    )
    plan = solve(study)
    counts, cost = brute_force(study, radii, flat)
    assert [tier["sites"] for tier in reversed(plan.details["tiers"])] == counts
    assert (plan.details["fewest"]["cheapest"], plan.total, plan.meets_targets) == (
        True,
        pytest.approx(cost),
        True,
    )
    again = evaluate(study, plan.to_dict())
    assert (again.cost, again.service) == (pytest.approx(plan.cost), pytest.approx(plan.service))


@pytest.mark.parametrize("seed", range(4))
def test_where_covers_are_too_many_to_list_the_search_comes_close_and_claims_no_optimum(seed, monkeypatch):
    study = scattered(seed, (60, 30), sites=25, customers=60)
    best = solve(study)
    monkeypatch.setattr(improve, "LISTING_WORK", 0)
    plan = solve(study)
    assert (best.details["fewest"]["cheapest"], plan.status, plan.lower_bound) == (True, "feasible", None)
    assert plan.details["fewest"] == {"proven": True, "lower_bound": len(best.sites), "cheapest": False}
    assert best.total * (1 - 1e-9) <= plan.total <= best.total * 1.02


@pytest.mark.parametrize(("km", "sites"), [(5, 8), (8, 3)])
def test_san_francisco_takes_the_published_sites(shared_data, km, sites):
    plan = solve(san_francisco(shared_data, (km, 1)))
    assert (len(plan.sites), plan.service["covered_share"]) == (sites, 1)
    assert plan.details["fewest"] == {"proven": True, "lower_bound": sites, "cheapest": True}


def test_customers_beyond_every_candidate_are_named_and_marked():
    customers = {
        "id": ["a", "b", "c"],
        "name": ["", "Bude", ""],
        "x": [0, 10, 500],
        "y": 0,
        "demand": [2, 1, 1],
    }
    study = on_a_line(customers=customers)
    plan = solve(study)
    assert (plan.service["covered_share"], plan.meets_targets) == (2.5 / 4, True)
    assert any("within 5 km" in note and "Bude (b) and c" in note for note in plan.notes)
    assert view_of(study, plan).customers.frame["missed"].tolist() == ["", "5 km", "25 km and 5 km"]
    assert view_of(study, plan).customers.frame["unserved"].tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("customers", "covered"), [({"x": [900], "demand": 1}, 0), ({"x": [0], "demand": 0}, 1)]
)
def test_a_study_with_nobody_to_serve_opens_no_site(customers, covered):
    study = on_a_line(customers=customers | {"y": 0})
    plan = solve(study)
    assert (len(plan.sites), plan.total, plan.service["covered_share"]) == (0, 0, covered)
    assert view_of(study, plan).features


def test_closing_every_site_leaves_no_plan():
    with pytest.raises(NoPlanError, match="closed"):
        solve(on_a_line(sites={"x": [0], "y": 0, "status": "closed"}))


def test_a_trip_of_exactly_the_promise_is_in_time_and_lanes_stand_as_given():
    lanes = {
        "site": ["A", "A", "A", "B"],
        "customer": ["a", "b", "c", "c"],
        "hours": [2, 2, 2.1, 1],
        "km": [9, 9, 9, 50],
    }
    by_time = solve(on_a_line({"coverage.tiers": tiers((2, 1), unit="hours")}, lanes=lanes))
    by_distance = solve(on_a_line({"coverage.tiers": tiers((9, 1))}, lanes=lanes))
    assert (by_time.sites["id"].tolist(), by_distance.sites["id"].tolist()) == (["A", "B"], ["A"])


def test_the_tables_win_over_the_section():
    plan = solve(on_a_line(parts={"id": ["p"], "holding_cost": 7, "lead_time_days": 0}))
    assert plan.cost["holding"] == 3 * 7


def test_a_stock_limit_steers_the_choice_or_leaves_no_plan():
    sites = {"id": ["cheap", "roomy"], "x": 20, "y": 0, "fixed_cost": [0, 900], "max_stock": [2, 9]}
    settings = {"coverage.tiers": tiers((25, 1))}
    assert solve(on_a_line(settings, sites=sites)).sites["id"].tolist() == ["roomy"]
    with pytest.raises(spl_engine.NoPlanError, match="at its stock limit") as refusal:
        solve(on_a_line(settings, sites=sites | {"max_stock": 2}))
    assert refusal.value.sites == ("cheap",)


def test_a_stopped_run_still_gives_a_cover_and_claims_nothing():
    stop = threading.Event()
    stop.set()
    plan = solve(scattered(0, (40, 20), sites=60, customers=200), stop=stop)
    assert (plan.stopped, plan.status, plan.meets_targets) == ("cancelled", "feasible", True)
    assert not plan.details["fewest"]["proven"]


def test_the_sites_pass_to_and_from_other_plans():
    study = on_a_line({"coverage.tiers": tiers((25, 1))})
    assert spl_engine.solve(study, "coverage", from_plan=solve(study)).sites["id"].tolist() == ["B"]
    kept = solve(study, from_plan={"sites": [{"id": "A"}, {"id": "B"}]})
    assert kept.sites["id"].tolist() == ["A", "B"]


def test_todays_network_is_served_from_the_nearest_site_and_late_where_it_must():
    plan = evaluate(on_a_line(), {"sites": [{"id": "B"}]})
    assert plan.service["covered_share"] == pytest.approx(4 / 6)
    assert plan.cost["transport"] == pytest.approx(365 * (1 + 2 * FAR))
    assert not plan.meets_targets
    assert "doesn't reach 2 customers within 5 km" in plan.notes[0]


def test_given_stock_and_assignments_stand():
    study = on_a_line({"coverage.tiers": tiers((45, 0.5), (41, 0.5))})
    given = {
        "assignments": [{"customer": customer, "site": "A"} for customer in "abc"],
        "stock": [{"site": "A", "part": "part", "level": 3}],
    }
    plan = evaluate(study, given)
    assert plan.service == pytest.approx({"covered_share": 1, "fill_rate": poisson.cdf(2, 3)})
    assert not plan.meets_targets
    assert "fill rate is missed" in plan.notes[0]


def test_a_plan_is_priced_under_new_shares_but_not_under_too_few_tiers():
    plan = solve(on_a_line())
    changed = on_a_line({"coverage.tiers": tiers((25, 0.2), (5, 0.8))})
    assert evaluate(changed, plan).cost["transport"] == pytest.approx(solve(changed).cost["transport"])
    with pytest.raises(InputError, match="names tier 2, but the study has 1 tier"):
        evaluate(on_a_line({"coverage.tiers": tiers((25, 1))}), plan)


def test_the_local_search_nears_the_proven_count_on_a_dense_study(monkeypatch):
    study = scattered(3, (16,), sites=110, customers=2500)
    cover = problem_of(study).covers()
    monkeypatch.setattr(small_covers, "_EASY_NEEDS", 0)
    (needs,), (least,) = cover.needs, set_cover.fewest(cover, Run()).least
    chosen = small_covers.small_cover(needs, study.available, study.forced_open, Run(), 60)
    assert (needs @ chosen).all()
    assert small_covers.least_cover(needs) <= least <= chosen.sum() <= least + 1
