"""Addresses in the import dialog, on made-up files."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtTest import QTest

from spl_gui.dialogs.importing import ImportDialog

SITES = "id,lon,lat\nS1,-88,41\nS2,-75,41\n"
CUSTOMERS = "id,City,State,ZIP\na,Chicago,IL,60601\nb,Boston,MA,2108\nc,Denver,CO,\nd,Dallas,TX,75201\n"


class Importing:
    def __init__(self, drive, folder, customers):
        (folder / "customers.csv").write_text(customers)
        (folder / "sites.csv").write_text(SITES)
        drive.window.studies.take([folder / "customers.csv", folder / "sites.csv"])
        self.drive, self.dialog = drive, drive.window.findChild(ImportDialog)
        self.placing, self.map = self.dialog.placing, self.dialog.placing.map
        self.wait()

    def wait(self):
        self.drive.until(lambda: self.dialog.settled and self.map.settled)

    def ways(self):
        cells = self.dialog.preview.cells
        return [cells.text(row, cells.names.index("Placed by")) for row in range(cells.rowCount())]

    def press(self, text):
        self.drive.press(text, self.dialog)
        self.wait()

    def choose(self, box, text):
        box.setCurrentIndex(box.findText(text, Qt.MatchFlag.MatchStartsWith))
        box.activated.emit(box.currentIndex())
        self.wait()

    def on_map(self, lon, lat):
        return QPointF(*self.map.drawing.on_screen(np.array([[lon, lat]]))[0])

    def click(self, lon, lat):
        QTest.mouseClick(self.map, Qt.MouseButton.LeftButton, pos=self.on_map(lon, lat).toPoint())
        self.wait()

    def last_position(self):
        return self.dialog.review.study.customer_xy[-1].tolist()


@pytest.fixture
def bring(drive, tmp_path):
    return lambda customers: Importing(drive, tmp_path, customers)


def test_the_preview_says_how_each_row_was_placed_and_a_town_is_chosen_among_its_places(bring):
    shown = bring(CUSTOMERS + "e,Springfield,,\n")
    assert shown.ways()[1:3] == ["postcode and town", "town and state"]
    assert shown.ways()[-1].startswith("town, the likeliest of")
    assert shown.placing.placer.title.text() == "Row 6: Springfield"
    shown.choose(shown.placing.placer.places, "Springfield, Oregon")
    assert shown.ways()[-1] == "you" and not shown.dialog.review.drafts[0].reading.doubts
    assert shown.last_position() == pytest.approx([-123.02, 44.05], abs=0.02)
    shown.press("Undo")
    assert shown.ways()[-1].startswith("town, the likeliest of")


def test_an_unknown_address_stops_the_import_until_a_click_on_the_zoomed_map_places_it(bring):
    shown = bring(CUSTOMERS + "e,St. Nowhere,,99999\n")
    assert shown.ways()[-1] == "not placed" and not shown.dialog.review.is_ready
    for _ in range(3):
        shown.map.zoom(3, shown.on_map(-90.2, 38.63))
        shown.wait()
    QTest.mousePress(shown.map, Qt.MouseButton.LeftButton, pos=QPoint(100, 100))
    QTest.mouseMove(shown.map, QPoint(120, 110))
    QTest.mouseRelease(shown.map, Qt.MouseButton.LeftButton, pos=QPoint(120, 110))
    shown.wait()
    assert shown.ways()[-1] == "not placed"  # A drag is no click.
    shown.click(-90.2, 38.63)
    assert shown.ways()[-1] == "you"
    assert shown.last_position() == pytest.approx([-90.2, 38.63], abs=0.01)


def test_unknown_addresses_can_be_left_out(bring):
    shown = bring(CUSTOMERS + "e,St. Nowhere,,99999\n")
    shown.press("Leave those rows out")
    assert len(shown.dialog.review.study.customers) == 4


def test_a_click_only_chooses_a_row_until_the_user_asks_to_place_it(bring):
    shown = bring(CUSTOMERS)
    shown.click(-96.8, 32.79)
    assert shown.placing.placer.title.text() == "Row 5: 75201 Dallas, TX" and "you" not in shown.ways()
    shown.press("Place it by a click")
    shown.click(-95, 35)
    assert shown.last_position() == pytest.approx([-95, 35], abs=0.15)


def test_a_table_with_no_position_invites_the_user_to_name_its_address_and_country(bring):
    shown = bring("id,Where\na,10001\nb,75001\n")
    form, invitation = shown.dialog.form, shown.placing.invitation
    assert invitation.isVisible()
    shown.choose(form.boxes["columns.postcode"], "Where")
    assert shown.dialog.review.drafts[0].reading.error.key == "country" and not invitation.isVisible()
    shown.choose(form.boxes["country"], "United States")
    assert shown.last_position() == pytest.approx([-96.84, 32.96], abs=0.02)
    shown.dialog.tabs.setCurrentIndex(1)
    assert not invitation.isVisible() and "Placed by" not in shown.dialog.preview.cells.names


def test_where_no_row_is_placed_there_is_still_a_map_to_click_on(bring):
    shown = bring("id,Town,Country\na,Xyzzy,US\n")
    shown.click(-80, 41)
    assert shown.last_position() == pytest.approx([-80, 41], abs=1)
