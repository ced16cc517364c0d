import pytest
from shapely import Point

import spl_engine
from spl_engine.files.opening import open_decisions
from tests.files.reading.helpers import refusal, with_layer, write_shapes

LAYERS = '[layers]\ncustomers = "data/new.csv"\nsites = "data/sites.shp"\n'


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/new.csv").write_text("id,lon,lat\nA,7,51\n\nB,8,51\nC,,\n")
    write_shapes(tmp_path / "data/sites.shp", [Point(7, 50), Point(8, 50)], columns={"id": ["=S", "007"]})
    return tmp_path


def load(folder, text, encoding="utf-8"):
    (folder / "study.toml").write_bytes(text.encode(encoding))
    return spl_engine.load(folder)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("separator", ["/", "\\", "\\\\"])
def test_a_study_as_windows_saves_it(folder, encoding, separator):
    text = 'name = "Köln"\n' + LAYERS.replace("/", separator).replace("sites.shp", "Sites.SHP")
    study = load(folder, text.replace("\n", "\r\n"), encoding)
    assert (study.name, study.customers["id"].tolist()) == ("Köln", ["A", "B"])
    assert study.tables.locate("customers", 1) == "new.csv, row 4"
    assert {"study.toml", "new.csv", "sites.dbf", "sites.prj"} <= {file.name for file in study.source_files}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name = North\n" + LAYERS, 'line 1: "name = North" is not valid TOML'),
        (LAYERS + "[travel]\ndetour = 1,3\n", "with a decimal point"),
        ('[layers]\ncustomers = "data/new.csv"\n', "layers.sites is missing"),
        (LAYERS.replace("new", "neu"), 'no such file. Did you mean "new.csv"'),
        ('crs = "EPSG:0"\n' + LAYERS, 'crs is "EPSG:0"'),
        ('crs = "planar"\n' + LAYERS, "the study is planar"),
    ],
)
def test_faults_are_named(folder, text, words):
    assert words in str(refusal(load, folder, text))


def test_the_demand_of_a_skipped_customer_is_skipped_too(folder):
    (folder / "demand.csv").write_text("customer,part,rate\nA,P,2\nC,P,5\n")
    study = load(folder, LAYERS + 'demand = "demand.csv"\n')
    assert study.demand.by_customer.tolist() == [2, 0]
    assert "demand.csv: Skipped 1 row for a customer that has no position: row 3." in study.notes


def test_replacing_a_layer_drops_its_notes_and_the_tables_that_named_its_ids(folder):
    (folder / "demand.csv").write_text("customer,P\nA,2\n")
    (folder / "other.csv").write_text("id,lon,lat\nZ,7,51\n")
    study = spl_engine.build(customers=folder / "data/new.csv", sites=folder / "data/sites.shp")
    study = with_layer(study, "demand", folder / "demand.csv")
    assert study.parts["id"].tolist() == ["P"]
    study = with_layer(study, "customers", folder / "other.csv")
    assert study.tables.demand is None and study.settings.layers.demand is None
    assert study.tables.notes == ("demand.csv was taken out of the study, since its ids no longer match.",)


def test_a_plan_as_a_table(folder):
    study, plan = load(folder, LAYERS), folder / "today.csv"
    plan.write_text("Stock today\nDepot;Customer;Stock\n'=S;;2\n007;;\n;B;1\nTotal;;3\n")
    stock = open_decisions(study, plan).stock.fillna("")
    assert stock.to_numpy().tolist() == [["=S", "", "part", 2], ["007", "", "part", 0], ["", "B", "part", 1]]
    plan.write_text("Site,Level,Critical levels\n007,3,standard: 1; silver: 2\n")
    assert open_decisions(study, plan).stock["critical_levels"].tolist() == ["standard: 1; silver: 2"]
    for text, words in (("7,1", 'row 2: the study has no site "7"'), ("007,1.5", "row 2: level is 1.5")):
        plan.write_text(f"site,level\n{text}\n")
        assert words in str(refusal(open_decisions, study, plan))
