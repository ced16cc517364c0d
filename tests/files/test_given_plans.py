import json

import pytest

import spl_engine
from spl_engine import InputError
from tests.builders import make_study

STUDY = make_study(customers={"x": [0], "y": 0, "demand": 5}, sites={"id": ["A", "B"], "x": [1, 9], "y": 0})


def priced(path, text):
    path.write_text(text)
    return spl_engine.evaluate(STUDY, path)


def test_an_empty_level_is_none_held_but_a_column_of_them_is_refused(tmp_path):
    assert list(priced(tmp_path / "today.csv", "site,level\nA,2\nB,\n").stock["level"]) == [2]
    with pytest.raises(InputError, match=r"today\.csv: no row has a level"):
        priced(tmp_path / "today.csv", "site,level\nA,\nB,\n")


def test_only_a_later_format_asks_for_an_update(tmp_path):
    def with_format(version):
        return priced(tmp_path / "plan.json", json.dumps({"format": version, "sites": [{"id": "B"}]}))

    assert list(with_format(1.0).sites["id"]) == ["B"]
    with pytest.raises(InputError, match="must be a number"):
        with_format("one")
    with pytest.raises(InputError, match="Update SPL Planner"):
        with_format(2)
