import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import spl_engine
from spl_engine.editing import edits
from spl_engine.editing.pins import Pins
from spl_engine.editing.what_if import price_what_if
from spl_engine.models.coverage import tier_edits
from spl_engine.models.coverage.tiers import tiers_of
from tests.models.coverage.studies import on_a_line, tiers

MIXED = [{"hours": 4}, {"radius_km": 90}, {"hours": 1}]


@given(st.lists(st.tuples(st.integers(0, 2), st.floats(0, 1), st.booleans()), max_size=6))
def test_no_move_of_a_slider_makes_the_tiers_wrong(moves):
    study = on_a_line({"coverage.tiers": MIXED, "travel.handling_hours": 0.5})
    for index, place, is_share in moves:
        now = tiers_of(study)
        stops = tier_edits.stops_for(study, now, index)
        limit = stops[round(place * (len(stops) - 1))]
        moved = (
            tier_edits.with_share(now, index, place)
            if is_share
            else tier_edits.with_limit(study, now, index, limit)
        )
        study = study.with_settings({"coverage.tiers": moved})
        if is_share:
            assert tiers_of(study)[index].share == pytest.approx(place, abs=1e-3)
        else:
            assert tiers_of(study)[index].limit in (limit, now[index].limit)


def test_a_tier_pushes_the_one_that_it_would_pass():
    study = on_a_line()
    assert tier_edits.with_limit(study, tiers_of(study), 1, 30) == tiers((32, 0.5), (30, 0.5))
    assert tier_edits.with_limit(study, tiers_of(study), 0, 5) == tiers((5, 0.5), (4.5, 0.5))


def test_the_outlook_says_what_is_shrunk_or_wrong():
    assert "To nest, 25 km is drawn at 20 km" in tier_edits.outlook(on_a_line())[0]
    text, sound = tier_edits.outlook(on_a_line(region={"geometry": [shapely.box(0, 0, 9000, 9000)]}))
    assert "the limit is 200,000" in text and not sound


def test_a_what_if_keeps_the_hubs():
    study = on_a_line(sites={"id": ["A", "B", "C", "D"], "x": [0, 20, 40, 42], "y": 1})
    plan = spl_engine.solve(study, "coverage")
    edited = edits.move_site(study, "A", 1, 1)
    moved = price_what_if(edited, study, plan, Pins())
    assert moved.sites.equals(plan.sites)
    assert moved.total - plan.total == pytest.approx(365 / 2 * (2**0.5 - 1))
    pinned = price_what_if(study, study, plan, Pins().serving(["a"], "A"))
    assert pinned.sites["tier"].tolist() == [1, 1, 2]
