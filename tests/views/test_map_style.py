import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spl_engine import api
from spl_engine.models import MODELS
from spl_engine.models.plan_views import view_of
from spl_engine.solving.plan import Decisions
from spl_engine.views.content import Figure, MapHints, Marked, Presentation, ServiceChances, Table
from spl_engine.views.map_style.colouring import Colouring, colours_apart
from spl_engine.views.map_style.customers import CustomerStyle
from spl_engine.views.map_style.features import emphasis_of
from spl_engine.views.map_style.sites import SiteStyle
from spl_engine.views.palette import DARK, LIGHT
from spl_engine.views.plan_view import PlanView
from tests.builders import make_study

COLOURS = len(LIGHT.site_colours)
ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def view():
    """Made up: four sites along a line, each beside its one customer."""
    x = [0.0, 100.0, 200.0, 300.0]
    study = make_study(
        customers={"id": list("abcd"), "x": x, "y": [5.0] * 4, "dedicated": 3, "in_time": 0.1},
        sites={
            "id": list("ABCD"),
            "x": x,
            "y": [0.0] * 4,
            "pool": ["West", "West", "East", ""],
            "tier": [1, 2, 2, 2],
        },
    )
    return view_of(study, api.evaluate_decisions(study, Decisions(sites=study.sites[["id"]]), "design"))


def hinted(view, **hints):
    return PlanView(view.study, view.plan, Presentation("", map=MapHints(**hints)))


def words(style):
    return [key.text for key in style.keys]


def test_a_customer_wears_its_sites_colour_in_either_theme(view):
    light, dark = Colouring(view, LIGHT), Colouring(view, DARK)
    assert len(set(light.sites)) == 4 and list(light.customers) == list(light.sites)
    assert [LIGHT.series.index(each) for each in light.sites] == [
        DARK.series.index(each) for each in dark.sites
    ]


def test_a_users_column_with_a_models_name_for_it_changes_nothing(view):
    colouring = Colouring(view)
    assert {"dedicated", "in_time"} <= set(view.customers.frame) and "tier" in view.sites.frame
    assert words(CustomerStyle(colouring)) == ["Customer"]
    assert not SiteStyle(colouring).is_hub.any() and len(set(colouring.customers)) == 4


def test_sites_wear_their_pools_colour_and_a_lone_site_its_own(view):
    pools = Table(
        "pool", "Pools", pd.DataFrame({"id": ["East", "D", "West"]}), {}, view.sites.geometry[[2, 3, 0]]
    )
    colouring = Colouring(hinted(view, colour_by=pools))
    east, lone, west = colouring.pools(pools)
    assert list(colouring.sites) == [west, west, east, lone] and len({east, lone, west}) == 3


def test_service_colours_the_customers_and_leaves_the_sites_grey(view):
    chances = ServiceChances("Within 2 h", pd.Series({"c": 0.95, "a": 0.49, "b": 0.8}))
    colouring = Colouring(hinted(view, service=chances))
    assert list(colouring.customers) == [LIGHT.ramp[0], LIGHT.ramp[2], LIGHT.ramp[4], LIGHT.muted]
    assert set(colouring.sites) == {LIGHT.neutral}
    spans = ["95% or more", "80% to 90%", "under 50%"]
    assert words(CustomerStyle(colouring))[1:] == [f"Within 2 h: {span}" for span in spans]


def test_a_model_marks_sites_and_customers_in_its_own_words(view):
    colouring = Colouring(hinted(view, hubs=Marked("Big", ["C"]), badges=Marked("Keen", ["b"]), late=["d"]))
    sites, customers = SiteStyle(colouring), CustomerStyle(colouring)
    assert list(sites.is_hub) == [False, False, True, False] and "Big" in words(sites)
    assert [list(stamp.rows) for stamp in customers.stamps(1)[-2:]] == [[1], [3]]
    assert words(customers)[1:] == ["Keen", "Served too late"]


def test_backdrops_give_way_to_the_model_in_hand(view):
    ignoring = hinted(view, ignores=["pool"])
    assert [emphasis_of("pool", each, ()) for each in (view, ignoring)] == ["faint", "faintest"]
    assert emphasis_of("pool", ignoring, ["pool"]) == "bold"
    assert [emphasis_of("catchment", view, [kind]) for kind in ("pool", "lateral", "new")] == [
        "faint",
        "bold",
        "bold",
    ]


def test_the_saving_and_the_costs_titles_are_the_models_to_name(view):
    figures = [Figure("Nothing saves", 1), Figure("Gewinn", 2, outcome="gain")]
    shown = Presentation("", figures, cost_titles={"vans": "Van hire"})
    plan = replace(view.plan, full_cost={"total": 3.0, "fixed": 1.0, "vans": 1.0, "road_tolls": 1.0})
    assert shown.saving is figures[1]
    assert [line.label for line in PlanView(view.study, plan, shown).cost_split] == [
        "Sites",
        "Van hire",
        "Road tolls",
    ]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.integers(0, 10_000), st.integers(2, 80))
def test_nearest_neighbours_differ_whatever_the_order_of_the_rows(seed, count):
    random = np.random.default_rng(seed)
    points, ids = random.random((count, 2)), np.array([f"S{row}" for row in range(count)])
    colours = colours_apart(ids, points, COLOURS)
    distance = np.linalg.norm(points[:, None] - points, axis=2) + np.diag(np.full(count, np.inf))
    assert (colours != colours[distance.argmin(axis=1)]).all()
    order = random.permutation(count)
    assert (colours_apart(ids[order], points[order], COLOURS) == colours[order]).all()


def test_sites_on_one_spot_differ():
    assert len(set(colours_apart(list("ABCDEF"), np.zeros((6, 2)), COLOURS))) == 6


def test_nothing_that_shows_a_plan_names_a_model():
    folders = ("spl_gui", "spl_engine/views", "spl_engine/files/drawing")
    files = [
        file for folder in folders for file in (ROOT / folder).rglob("*.py") if file.parent.name != "models"
    ]
    named = re.compile(f"[\"']({'|'.join(MODELS)})[\"']")
    of_themes = re.compile(r'.*"(theme|dark)".*')  # The desktop's own theme is called "system" too.
    assert len(files) > 100
    assert [file.name for file in files if named.search(of_themes.sub("", file.read_text("utf-8")))] == []
