import json

import pytest

import spl_engine
from spl_engine.files.reading.problems import Question
from tests.files.reading.helpers import noted, positions, read, refusal


def test_every_public_file_gives_its_expected_result(shared_data):
    folder = shared_data / "imports"
    for name, expected in json.loads((folder / "expected.json").read_text("utf-8")).items():
        answer = {}
        if "ask" in expected["expect"] or "choice" in expected["expect"]:
            question = refusal(read, folder / name)
            assert isinstance(question, Question), name
            answer = {question.key: expected[question.key] or "planar"}
            if question.key == "layer":
                assert set(question.options) == set(expected["layers"]), name
        reading = read(folder / name, **answer)
        assert len(reading.frame) == expected["rows"] - expected["null_geometries"], name
        first = expected["first_lonlat"] or expected["first_xy_native"]
        assert positions(reading)[0] == pytest.approx(first, abs=2e-5), name
        assert [problem.row - 1 for problem in reading.problems if "Skipped" in problem.text] == expected.get(
            "null_rows", []
        )
        if text := expected.get("non_ascii"):
            assert text["value"] in reading.frame.iloc[text["row"]].tolist(), name
        if "assumed" in expected["expect"]:
            assert noted(reading, "Assumed WGS 84"), name


def test_san_francisco_loads_as_it_is_and_gives_the_published_p_median(shared_data, tmp_path):
    tracts, lanes, stores = sorted((shared_data / "san_francisco").glob("*.csv"))
    (tmp_path / "study.toml").write_text(
        f"""[layers]
customers = {{ path = '{tracts}', columns = {{ demand = "POP2000" }} }}
sites = '{stores}'
lanes = '{lanes}'
"""
    )
    study = spl_engine.load(tmp_path)
    chosen = study.sites["name"].isin(["Store_2", "Store_11", "Store_12", "Store_15"]).to_numpy()
    assert study.travel.nearest(chosen).km @ study.demand.by_customer == pytest.approx(2_848_268.1297145)
    assert study.customers["name"][0] == "060816029.00"
    warnings = [note for note in study.notes if "Warning" in note]
    assert len(warnings) == 1 and "Read its distances as metres" in warnings[0]
