import csv
import datetime
import re
import stat
import threading
from dataclasses import replace

import numpy as np
import openpyxl
import pyogrio
import pypdf
import pytest
from matplotlib.image import imread
from matplotlib.text import Text

import spl_engine
from spl_engine import InputError
from spl_engine.errors import StoppedError
from spl_engine.files import plan_workbook
from spl_engine.files.drawing.look import save_png
from spl_engine.files.plan_picture import picture_of
from spl_engine.files.saved import open_saved
from spl_engine.models import MODELS
from spl_engine.models.plan_views import view_of
from spl_engine.watching import watched
from tests.builders import make_study
from tests.files.awkward import NAMES, all_open, awkward_study, first_plan

pytestmark = pytest.mark.filterwarnings("ignore:Glyph .* missing from font")
FORMATS = [".xlsx", ".csv", ".png", ".pdf", ".gpkg"]


@pytest.fixture(scope="module")
def study():
    return awkward_study()


@pytest.fixture(scope="module")
def plan(study):
    return all_open(study)


def columns_of(sheet):
    return {column[0].value: column[1:] for column in sheet.columns}


def words_of(figure):
    return {text.get_text() for text in figure.findobj(Text)}


def test_the_workbook_has_real_numbers_and_text_that_stays_text(study, plan, tmp_path):
    spl_engine.export(study, plan, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert {"Summary", "Sites", "Stock", "Stock by site and part", "Assignments", "Notes"} <= set(
        book.sheetnames
    )
    assert not [cell for sheet in book for row in sheet.rows for cell in row if cell.data_type == "f"]
    assert dict(book["Summary"].values)["Cost a year ($)"] == pytest.approx(plan.total)
    customers = columns_of(book["Customers"])
    # The last name is stored under Excel's own escape, which openpyxl doesn't undo.
    assert [cell.value for cell in customers["Name"]] == [*NAMES[:-1], "_x005F_x0041_"]
    assert [cell.value for cell in customers["Id"]] == study.customers["id"].tolist()
    assert [cell.value for cell in customers["Calls a year"]] == pytest.approx(range(1, 10))
    assert customers["Since"][0].value == datetime.datetime(2020, 3, 1)
    assert customers["Serial"][0].value == "12345678901234567"
    assert book["Customers"].column_dimensions["B"].width > len("Łódź & Sons")
    by_part = [cell.value for cell in columns_of(book["Stock by site and part"])["=SUM(A:A)"]]
    assert by_part == plan.stock["level"][plan.stock["part"] == "=A1"].tolist()
    assert [row[0] for row in book["Notes"].values][1:] == list(plan.notes)
    assert spl_engine.evaluate(study, tmp_path / "plan.xlsx").to_dict()["stock"] == plan.to_dict()["stock"]


def test_a_table_too_long_for_a_sheet_goes_on_in_the_next(study, plan, tmp_path, monkeypatch):
    monkeypatch.setattr(plan_workbook, "MOST_ROWS", 10)
    spl_engine.export(study, plan, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert [book[name].max_row - 1 for name in ("Assignments", "Assignments 2")] == [10, 8]


def test_the_csv_runs_nothing_in_a_spreadsheet_and_reads_back(study, plan, tmp_path):
    spl_engine.export(study, plan, tmp_path / "stock.csv")
    with (tmp_path / "stock.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert {"00123", "'-5", "'@a", "'+1", "''=q"} <= {row["site"] for row in rows}
    assert {"'=1+1", "O'Brien", "東京"} <= {row["site_name"] for row in rows}
    assert [int(row["level"]) for row in rows] == plan.stock["level"].tolist()
    assert spl_engine.evaluate(study, tmp_path / "stock.csv").to_dict()["stock"] == plan.to_dict()["stock"]


def test_the_report_has_its_parts_and_every_name_as_typed(study, plan, tmp_path):
    spl_engine.export(study, plan, tmp_path / "plan.pdf")
    pages = pypdf.PdfReader(tmp_path / "plan.pdf").pages
    text = re.sub(r"\s+", " ", " ".join(page.extract_text() for page in pages))
    expected = [
        *NAMES,
        study.name,
        f"{plan.total:,.0f} $",
        "Cost a year",
        "Service",
        "Open sites",
        *plan.notes,
    ]
    assert [words for words in expected if words not in text] == []
    assert len(pages[0].images) == 1


@pytest.mark.parametrize("planar", [False, True])
def test_the_map_names_every_site_as_typed(planar, tmp_path):
    study = awkward_study(planar)
    backdrop = [table for model in MODELS.values() for table in model.backdrop(study)]
    figure = picture_of(view_of(study, all_open(study), backdrop))
    save_png(figure, tmp_path / "map.png", 50)
    assert imread(tmp_path / "map.png")[..., :3].std() > 0.03
    on_the_map = words_of(figure.axes[0])
    assert set(NAMES) <= on_the_map
    assert any("GeoNames" in words for words in on_the_map) != planar


def test_a_map_across_the_antimeridian_shows_only_its_own_ground():
    places = {"x": [178.4, -179.9], "y": [-18.1, -16.8]}
    study = make_study(planar=False, customers=places, sites={"x": [179.4], "y": [-16.4]})
    axes = picture_of(view_of(study, all_open(study))).axes[0]
    assert np.ptp(axes.get_xlim()) < 400 and "FIJI" in words_of(axes)


@pytest.mark.parametrize("suffix", FORMATS)
def test_one_customer_at_its_site_with_no_stock_exports(suffix, tmp_path):
    spot = {"x": [3.0], "y": [50.0]}
    study = make_study({"design.fill_rate": 0}, planar=False, customers=spot, sites=spot)
    spl_engine.export(study, all_open(study), tmp_path / f"plan{suffix}")
    assert (tmp_path / f"plan{suffix}").stat().st_size > 10


@pytest.mark.parametrize("model", MODELS)
def test_each_models_own_tables_and_features_reach_the_exports(model, tmp_path):
    study = spl_engine.load("nigeria")
    plan = first_plan(study, model)
    for suffix in (".xlsx", ".pdf", ".gpkg"):
        spl_engine.export(study, plan, tmp_path / f"plan{suffix}")
    shown = view_of(study, plan).presentation
    titles = {table.title[:31] for table in (*shown.tables, *shown.features) if len(table.frame)}
    assert titles <= set(openpyxl.load_workbook(tmp_path / "plan.xlsx").sheetnames)
    assert sum(len(page.images) for page in pypdf.PdfReader(tmp_path / "plan.pdf").pages) == 1 + len(
        shown.charts
    )
    assert open_saved(tmp_path / "plan.gpkg").plans["Plan 1"].plan.to_dict() == plan.to_dict()
    layers = set(pyogrio.list_layers(tmp_path / "plan.gpkg")[:, 0])
    assert {f"plan_1_{table.key}s" for table in shown.features if len(table.frame)} <= layers


def test_a_plan_that_misses_a_target_says_so_on_its_picture(study, plan):
    figure = picture_of(view_of(study, replace(plan, meets_targets=False)))
    assert "This plan misses a target." in words_of(figure)


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_read_only_target_is_named_and_kept(study, plan, suffix, tmp_path):
    target = tmp_path / f"plan{suffix}"
    target.write_text("old")
    target.chmod(stat.S_IREAD)
    with pytest.raises(InputError, match=f"plan{suffix} is read-only"):
        spl_engine.export(study, plan, target)
    assert target.read_text() == "old"


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_full_disk_is_named_and_the_old_file_kept(study, plan, suffix, tmp_path):
    resource = pytest.importorskip("resource")
    target = tmp_path / f"plan{suffix}"
    spl_engine.export(study, plan, target)
    before, limits = target.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) // 3, limits[1]))
    try:
        with pytest.raises(InputError, match="the disk is full"):
            spl_engine.export(study, plan, target)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert target.read_bytes() == before and list(tmp_path.iterdir()) == [target]


@pytest.mark.parametrize("suffix", [".xlsx", ".pdf", ".gpkg"])
def test_a_long_export_can_be_stopped_and_leaves_nothing(study, plan, suffix, tmp_path):
    stop = threading.Event()
    stop.set()
    with watched(stop), pytest.raises(StoppedError):
        spl_engine.export(study, plan, tmp_path / f"plan{suffix}")
    assert not list(tmp_path.iterdir())
