import pytest

from spl_engine import InputError
from spl_engine.files.plan_json import decisions_from
from spl_engine.solving.frames import given_flows, given_levels, given_open
from tests.builders import make_study

STUDY = make_study(
    customers={"id": ["123", "00123"], "x": [0, 1], "y": [0, 0]},
    sites={"id": ["A", "B", "C"], "x": [0, 1, 2], "y": [0, 0, 0]},
    parts={"id": ["P", "Q"]},
)


def test_absent_sites_are_those_that_the_plan_names():
    decisions = decisions_from({"stock": [{"site": "C", "part": "Q", "level": 2}]})
    assert given_open(STUDY, decisions).tolist() == [False, False, True]
    assert given_levels(STUDY, decisions).tolist() == [[0, 0], [0, 0], [0, 2]]
    assert given_flows(STUDY, decisions) is None


def test_an_assignment_with_no_part_covers_the_parts_that_have_none():
    rows = [{"customer": "00123", "site": "A"}, {"customer": "00123", "part": "Q", "site": "B"}]
    flows = given_flows(STUDY, decisions_from({"assignments": rows}))
    assert sorted(zip(flows.row, flows.site, strict=True)) == [(2, 0), (3, 1)]


def test_thirds_typed_short_make_a_whole():
    rows = [{"customer": 123, "part": "P", "site": site, "share": 0.333} for site in "ABC"]
    assert given_flows(STUDY, decisions_from({"assignments": rows})).share.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"format": 2, "sites": []}, "this plan has format 2"),
        ({"cost": 3}, "is not a plan"),
        ({"sites": [{"id": "Z"}]}, 'the study has no site "Z"'),
        ({"sites": [{"name": "A"}]}, 'sites, entry 1: "id" is missing'),
        ({"stock": [{"site": "A", "part": "P", "level": -1}]}, "level must be a whole number"),
        ({"stock": [{"site": "A", "part": "P", "level": True}]}, "level must be a whole number"),
        ({"stock": [{"site": "A", "level": 1}]}, "names no part"),
        ({"sites": ["A"], "stock": [{"site": "B", "part": "P", "level": 1}]}, "not among the plan's sites"),
        ({"assignments": [{"customer": "123", "part": "P", "site": s} for s in "AB"]}, "sum to 2"),
    ],
)
def test_a_bad_plan_is_refused(values, words):
    with pytest.raises(InputError) as refusal:
        decisions = decisions_from(values, "today.json")
        for read in (given_open, given_levels, given_flows):
            read(STUDY, decisions)
    assert words in str(refusal.value) and "today.json" in str(refusal.value)
