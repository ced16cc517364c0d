"""From a planner's own two shapefiles to an exported plan, through the real window."""

import json

import geopandas
import openpyxl
import pytest
import shapely
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent

from spl_gui.dialogs.importing import ImportDialog
from tests.files.reading.helpers import write_shapes
from tests.gui.driver import LEFT, NO_KEYS

# Made-up customers in British National Grid metres, and depots in degrees.
CUSTOMERS = {
    "London": (530_000, 180_000),
    "Luton": (509_000, 221_000),
    "Leeds": (430_000, 433_000),
    "York": (460_000, 452_000),
}
DEPOTS = {"DC-1": (-0.3, 51.7), "DC 1": (-1.4, 53.85), "007": (-4.2, 57.5)}


def drop(drive, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(path) for path in paths])
    drive.window.dropEvent(QDropEvent(QPointF(600, 300), Qt.DropAction.CopyAction, data, LEFT, NO_KEYS))
    drive.until(lambda: (dialog := drive.window.findChild(ImportDialog)) and dialog.settled)
    return drive.window.findChild(ImportDialog)


def shapefiles(folder, demand=(40, 10, 20, 5)):
    columns = {"id": list(CUSTOMERS), "demand": demand}
    return (
        write_shapes(
            folder / "customers.shp", shapely.points(list(CUSTOMERS.values())), "EPSG:27700", columns
        ),
        write_shapes(
            folder / "depots.shp", shapely.points(list(DEPOTS.values())), columns={"id": list(DEPOTS)}
        ),
    )


def export(drive, command, path):
    drive.files.append(path)
    drive.run(command)
    drive.settle()
    return drive.window.banner.words.text()


@pytest.fixture
def planned(drive, tmp_path):
    drive.open()
    drive.press("Import", drop(drive, *shapefiles(tmp_path)))
    drive.until(lambda: drive.workspace.plans)
    drive.settle()
    return drive


def test_two_shapefiles_to_geojson(planned, tmp_path):
    planned.type("design.window_hours", "1")
    planned.type("design.fill_rate", "98")
    planned.press("Solve")
    planned.settle()
    planned.click(planned.at("site", "DC-1"))
    held = int(dict(planned.window.inspector.facts.pairs)["Units in stock"])
    assert "Wrote" in export(planned, "GeoJSON map (.geojson)", tmp_path / "plan")
    features = geopandas.read_file(tmp_path / "plan.geojson")
    sites, customers = (features[features["kind"] == kind].set_index("id") for kind in ("site", "customer"))
    assert sites["open"].astype(bool).to_dict() == {"DC-1": True, "DC 1": True, "007": False}
    assert sites.loc["DC-1", "stock"] == held > 0
    assert customers["site"].to_dict() == {"London": "DC-1", "Luton": "DC-1", "Leeds": "DC 1", "York": "DC 1"}
    assert customers.geometry["London"].distance(shapely.Point(-0.128, 51.504)) < 0.01
    summary = json.loads((tmp_path / "plan.geojson").read_text("utf-8"))["plan"]
    assert summary["cost"]["total"] == pytest.approx(planned.workspace.chosen.plan.total)
    planned.press("Open it")
    assert planned.opened == [QUrl.fromLocalFile(tmp_path / "plan.geojson")]


def test_a_what_if_goes_into_the_workbook_and_the_report(planned, tmp_path):
    planned.click(planned.at("site", "007"))
    planned.press("Force open")
    export(planned, "Excel workbook (.xlsx)", tmp_path / "plan.xlsx")
    assert ("007", "yes") in {
        (row[0], row[2]) for row in openpyxl.load_workbook(tmp_path / "plan.xlsx")["Sites"].values
    }
    assert "Wrote" in export(planned, "PDF report (.pdf)", tmp_path / "plan.pdf")
    assert (tmp_path / "plan.pdf").read_bytes().startswith(b"%PDF")


def test_an_export_that_fails_says_so(planned, tmp_path):
    said = export(planned, "GeoJSON map (.geojson)", tmp_path / "customers.shp" / "plan.geojson")
    assert "plan.geojson" in said and "Wrote" not in said


def test_a_bad_file_is_named_and_the_open_study_stays(drive, tmp_path):
    drive.open()
    study, (customers, depots) = drive.workspace.study, shapefiles(tmp_path)
    customers.write_bytes(b"not a shapefile")
    dialog = drop(drive, customers, depots)
    assert "customers.shp" in drive.words(dialog) and not dialog.import_button.isEnabled()
    dialog.reject()
    assert drive.workspace.study is study
