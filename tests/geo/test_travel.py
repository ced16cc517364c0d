import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spl_engine import InputError
from spl_engine.geo import travel
from spl_engine.geo.space import Space
from tests.builders import make_study


def test_km_is_the_published_geodesic():
    # Flinders Peak to Buninyong, the worked example of Vincenty's formulae by Geoscience Australia.
    start, end = np.array([144.42486789, -37.95103342]), np.array([143.92649553, -37.65282114])
    assert Space(False).km(start, end) == pytest.approx(54.972271, abs=1e-5)


def test_a_degree_across_the_antimeridian_is_one_degree():
    ends = np.array([[179.5, 0], [-179.5, 0]])
    space = Space.around(ends, planar=False)
    assert space.km(*ends) == pytest.approx(111.3195, abs=1e-3)
    assert np.ptp(space.unwrap(ends)[:, 0]) == 1


@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([0.0, 179.0]), st.sampled_from([0.0, 80.0]))
def test_the_index_finds_what_trying_every_pair_finds(seed, planar, lon, lat):
    rng = np.random.default_rng(seed)
    size = 300 if planar else 4

    def points(count):
        x = lon + rng.uniform(-size, size, count)
        return {"x": x if planar else (x + 180) % 360 - 180, "y": lat + rng.uniform(-size, size, count)}

    settings = {"travel.detour": 1.3, "travel.handling_hours": 0.5}
    trips = make_study(settings, planar=planar, customers=points(25), sites=points(9)).travel
    allowed = rng.random(9) < 0.7
    windows = rng.choice([0.2, 2.0, 5.0, np.inf], 25)
    customer, site = np.divmod(np.arange(25 * 9), 9)
    hours = np.where(allowed, trips.between(site, customer).hours.reshape(25, 9), np.inf)
    found = trips.within(windows, allowed)
    expected = np.argwhere(np.isfinite(hours) & (hours <= windows[:, None]))
    assert sorted(zip(found.customer, found.site, strict=True)) == list(map(tuple, expected))
    assert trips.nearest(allowed).hours.tolist() == hours.min(axis=1).tolist()


def test_a_trip_exactly_as_long_as_the_window_is_in_time():
    settings = {"travel.speed_kmh": 100, "travel.handling_hours": 0.1}
    study = make_study(settings, customers={"x": [20, 20.001], "y": [0, 0]}, sites={"x": [0], "y": [0]})
    assert study.travel.within(0.3).customer.tolist() == [0]


def test_too_many_pairs_are_refused_before_they_are_built(monkeypatch):
    monkeypatch.setattr(travel, "MAX_PAIRS", 5)
    study = make_study(customers={"x": [0, 1, 500], "y": [0] * 3}, sites={"x": [0, 1], "y": [0, 0]})
    assert len(study.travel.within(1)) == 4
    with pytest.raises(InputError, match="6 pairs"):
        study.travel.within(100)
