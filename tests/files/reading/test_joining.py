"""A layer of several tables, and rows that are added to a study's. All data is made up."""

import pandas as pd
import pytest

import spl_engine
from spl_engine.cli.app import run
from spl_engine.editing import edits
from spl_engine.editing.confirming import confirm, open_warnings
from spl_engine.files.import_changes import changes_in_words, lost_edits
from spl_engine.files.reading.reviewing import review
from spl_engine.files.reading.study_drafts import remembered_drafts
from tests.files.reading.helpers import refusal, study_of, with_layer

FILES = {
    "customers.csv": "id,lat,lon\nC1,52,10\nC2,52.5,10\n",
    "own.csv": "id,lat,lon,fixed_cost,Manager\nD1,52,10,5,Kim\nD2,52.2,10,6,\n",
    "offers.csv": "Offers\nSite;Lat;Lon;Status\nX1;52,4;10,5;open\n",
}
LAYERS = '[layers]\ncustomers = "customers.csv"\nsites = ["own.csv", { path = "offers.csv" }]\n'


def load(folder, settings=None, toml=LAYERS, **files):
    for name, text in (
        FILES | {f"{name}.csv": text for name, text in files.items()} | {"study.toml": toml}
    ).items():
        (folder / name).write_text(text)
    return spl_engine.load(folder / "study.toml", settings=settings or {})


def refreshed(study):
    return review(remembered_drafts(study), study, is_new=False).study


def test_a_list_is_joined_and_each_row_remembers_its_file(tmp_path):
    study = load(tmp_path)
    assert study.sites[["id", "status"]].to_numpy().tolist() == [
        ["D1", "candidate"],
        ["D2", "candidate"],
        ["X1", "open"],
    ]
    assert study.sites["Manager"][0] == "Kim" and study.settings.layers.customers.path == "customers.csv"
    assert study.tables.locate("sites") == "own.csv and offers.csv"
    assert edits.remove(study, "sites", ["D1"]).tables.locate("sites", 1) == "offers.csv, row 3"
    assert "offers.csv, row 2: fixed_cost is -1" in str(
        refusal(load, tmp_path, offers="id,lat,lon,fixed_cost\nX,52,9,-1\n")
    )


def test_ids_that_clash_are_named_and_one_answer_settles_them(tmp_path):
    offers = "id,lat,lon,fixed_cost\nX1,52,9,1\nD2,52,9,2\n"
    message = str(refusal(load, tmp_path, offers=offers))
    assert 'offers.csv, row 3: it has the id "D2", and so has own.csv, row 3' in message
    assert "layers.sites[2].overlap" in message
    for answer, cost in (("replace", 2), ("skip", 6)):
        sites = load(tmp_path, {"layers.sites[2].overlap": answer}, offers=offers).sites.set_index("id")
        assert (len(sites), sites["fixed_cost"]["D2"]) == (3, cost)


def test_rows_with_no_ids_count_on(tmp_path):
    assert load(tmp_path, own="lat,lon\n52,9\n52,8\n", offers="lat,lon\n51,9\n").sites["id"].tolist() == [
        "1",
        "2",
        "3",
    ]


def test_settings_reach_a_whole_list_or_one_of_its_tables(tmp_path):
    assert len(load(tmp_path, {"layers.sites": ["offers.csv"]}).sites) == 1
    assert load(tmp_path, {"layers.sites.swap_axes": True}).sites["y"].tolist() == [10, 10, 10.5]
    for key, words in (
        ("layers.sites[3].crs", "the layer has 2 tables"),
        ("layers.sites.path", "layers.sites[1].path"),
        ("layers.sites[2].sheet", '"layers.sites[2].sheet" is not a setting'),
    ):
        assert words in str(refusal(load, tmp_path, {key: "x"}))


def test_the_commands_take_a_list_too(tmp_path):
    load(tmp_path)
    check = ["check", str(tmp_path / "study.toml"), "--set", 'layers.sites=["own.csv", "own.csv"]']
    assert (run(check), run([*check, "--set", "layers.sites[2].overlap=skip"])) == (2, 0)


def test_build_takes_a_list_of_frames_and_paths(tmp_path):
    load(tmp_path)
    frame = pd.DataFrame({"Code": ["F1"], "lat": [52], "lon": [9], "Dues": [7]})
    study = spl_engine.build(
        customers=tmp_path / "customers.csv",
        sites=[tmp_path / "own.csv", frame],
        settings={"layers.sites[2].columns.fixed_cost": "Dues"},
    )
    assert (
        study.sites["fixed_cost"].tolist() == [5, 6, 7]
        and study.tables.locate("sites", 2) == "sites[2], row 0"
    )
    assert list(study.tables.imports) == ["customers"]


def test_a_warning_is_confirmed_for_its_own_file(tmp_path):
    study = load(tmp_path, offers="id,lat,lon,Fee\nX1,52,10,300\n")
    study = confirm(study, *open_warnings(study))
    assert [source.confirmed for source in study.settings.layers.sites] == [[], ["unused_fixed_cost"]]
    assert not open_warnings(refreshed(study))


def calls(*days, customer="C1"):
    return "date,customer,part\n" + "".join(f"2024-01-{day},{customer},A\n" for day in days)


@pytest.mark.parametrize(
    ("answer", "days"), [("replace", "13 15 16 20"), ("skip", "13 15 17 20"), ("keep", "13 15 15 16 17 20")]
)
def test_a_history_that_overlaps_is_never_counted_twice_in_silence(tmp_path, answer, days):
    study, later = study_of(tmp_path, history=calls(13, 15, 17)), tmp_path / "later.csv"
    later.write_text(calls(15, 16, 20))
    assert refusal(with_layer, study, "history", later, adds=True).key == "overlap"
    study = with_layer(study, "history", later, adds=True, overlap=answer)
    assert sorted(study.tables.history["date"].str[-2:]) == days.split()
    assert not changes_in_words(study, refreshed(study))


@pytest.mark.parametrize("later", [calls(18, 20), calls(14, 15, customer="C2")])
def test_a_history_of_other_days_or_customers_is_simply_added(tmp_path, later):
    study = study_of(tmp_path, customers=FILES["customers.csv"], history=calls(13, 15, 17))
    (tmp_path / "later.csv").write_text(later)
    assert len(with_layer(study, "history", tmp_path / "later.csv", adds=True).tables.history) == 5


def test_a_file_that_is_written_over_each_month_keeps_adding(tmp_path):
    study, path = study_of(tmp_path, history=calls(13, 15)), tmp_path / "history.csv"
    path.write_text(calls(17, 19))
    study = with_layer(study, "history", path, adds=True)
    path.write_text(calls(19, 22))
    after = refreshed(study)
    assert after.tables.history["date"].str[-2:].tolist() == ["13", "15", "17", "19", "22"]
    assert changes_in_words(study, after) == ["history: 1 row new, now up to 2024-01-22"]


def test_rows_that_were_added_to_a_frames_are_refreshed_among_them(tmp_path):
    load(tmp_path)
    study = spl_engine.build(
        customers=tmp_path / "customers.csv", sites=pd.DataFrame({"id": ["F"], "lat": 52, "lon": 9})
    )
    study = with_layer(study, "sites", tmp_path / "own.csv", adds=True)
    study = edits.set_cells(study, "sites", "fixed_cost", {0: 1, 1: 2})
    after = refreshed(study)
    assert after.sites["fixed_cost"].tolist() == [1, 5, 6] and lost_edits(study, after) == ["sites"]


def test_machines_are_added_with_their_new_customers(tmp_path):
    load(
        tmp_path,
        base="customer,lat,lon,model,class\nA,52,9,CT,4h\nA,52,9,MR,8h\n",
        more="customer,lat,lon,model,class\nB,51,9,CT,8h\nA,52,9,XR,2h\n",
    )
    study = spl_engine.build(installed_base=tmp_path / "base.csv", sites=tmp_path / "own.csv")
    study = study.with_settings({"classes": {"4h": {}, "8h": {}}})
    study = with_layer(study, "installed_base", tmp_path / "more.csv", adds=True)
    assert study.customers["id"].tolist() == ["A", "A (8h)", "A (2h)", "B"]
    assert study.tables.installed_base["customer"].tolist() == ["A", "A (8h)", "B", "A (2h)"]
    assert study.settings.classes["2h"].window_hours == 2
    assert not changes_in_words(study, refreshed(study))


def test_two_logs_of_demand_are_put_on_one_period_with_a_warning(tmp_path):
    toml = LAYERS + 'demand = ["one.csv", "two.csv"]\n'
    study = load(
        tmp_path, toml=toml, one="customer,part,2022,2023\nC1,A,3,5\n", two="customer,part,rate\nC2,A,6\n"
    )
    assert study.demand.by_customer.tolist() == [4, 6] and "side by side" in open_warnings(study)[0]


def test_a_refresh_says_what_changed_and_which_edits_it_undoes(tmp_path):
    study = edits.set_cells(load(tmp_path), "customers", "name", {0: "Mine"})
    (tmp_path / "own.csv").write_text(
        "id,lat,lon,fixed_cost,Manager\nD2,52.2,10,9,\nD3,52,9,1,\nD4,52,8,1,\n"
    )
    after = refreshed(study)
    assert changes_in_words(study, after) == [
        "customers: 1 row changed",
        "sites: 2 rows new, 1 changed, 1 gone",
    ]
    assert lost_edits(study, after) == ["customers"] and not after.tables.edited
