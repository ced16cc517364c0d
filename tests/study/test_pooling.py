import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from shapely import box

from spl_engine.study.pooling import pools_of, proposed_pools
from tests.builders import make_study

CUSTOMERS = {"x": [0], "y": [0]}


def names_of(study):
    pooling = pools_of(study)
    return [pooling.ids[pool] for pool in pooling.of_site]


def in_a_row(pools, **tables):
    sites = {"id": list("ABCD"), "x": [1, 2, 11, 30], "y": 1, "pool": pools}
    return make_study(customers=CUSTOMERS, sites=sites, **tables)


def test_a_site_in_no_pool_is_a_pool_of_its_own():
    study = in_a_row(["North", "north ", "", ""])
    assert names_of(study) == ["North", "North", "C", "D"]
    assert pools_of(study).alone.tolist() == [False, True, True]


def test_a_lone_site_never_joins_a_pool_that_shares_its_id():
    assert names_of(in_a_row(["C", "C", "", ""])) == ["C", "C", "C (alone)", "D"]


def test_the_regions_parts_fill_the_blanks():
    region = {"pool": ["west", "east"], "geometry": [box(0, 0, 10, 5), box(10, 0, 20, 5)]}
    study = in_a_row(["own", "", "", ""], region=region)
    assert names_of(study) == ["own", "west", "east", "D"]
    assert "2 sites" in pools_of(study).notes[0]


def test_named_parts_are_pools_but_one_outline_is_not():
    parts = {"name": ["Wales", "England"], "geometry": [box(0, 0, 10, 5), box(10, 0, 40, 5)]}
    assert names_of(in_a_row("", region=parts)) == ["Wales", "Wales", "England", "England"]
    whole = {"name": ["Britain"], "geometry": [box(0, 0, 40, 5)]}
    assert names_of(in_a_row("", region=whole)) == list("ABCD")


def test_a_trip_of_exactly_the_time_joins_two_sites():
    study = make_study(customers=CUSTOMERS, sites={"id": list("ABC"), "x": [0, 60, 500], "y": 0})
    assert proposed_pools(study, 1) == ["Around A", "Around A", ""]


@given(st.integers(0, 1000), st.floats(0.5, 6))
def test_proposed_pools_are_within_the_time_and_no_two_could_merge(seed, hours):
    xy = np.random.default_rng(seed).uniform(0, 400, (12, 2))
    study = make_study(customers=CUSTOMERS, sites={"x": xy[:, 0], "y": xy[:, 1]})
    names = np.array([name or str(row) for row, name in enumerate(proposed_pools(study, hours))])
    apart = np.linalg.norm(xy[:, None] - xy, axis=2) / 60
    for one in set(names):
        for other in set(names):
            assert (apart[np.ix_(names == one, names == other)].max() <= hours) == (one == other)
