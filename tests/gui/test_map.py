import numpy as np
import pytest
import shapely
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QLabel, QWidget

from spl_gui.map import frame
from spl_gui.map.furniture import scale_bar
from spl_gui.map.paths import Shapes
from spl_gui.map.viewport import Viewport
from spl_gui.state.records import Pick
from tests.gui.driver import NO_KEYS, cells, small_study

STATES = {"name": ["Left", "Right"], "geometry": [shapely.box(3, 7, 6, 11), shapely.box(6, 7, 10, 11)]}


def test_hover_names_a_thing_and_a_click_selects_it_everywhere(drive):
    drive.open(model="design")
    drive.hover(drive.at("customer", "b"))
    assert drive.map.browse.card.title.text() == "Customer: Bida"
    drive.click(drive.at("site", "E"))
    view = drive.table("site")
    assert drive.window.inspector.title.text() == "East"
    assert list(view.rows.table.frame["id"].iloc[view.selected_rows()]) == ["E"]
    drive.table("customer").selectRow(0)
    assert drive.workspace.selection == (Pick("customer", "a"),)


def test_the_wheel_zooms_at_the_cursor_and_a_drag_pans(drive):
    drive.open()
    at, scale = QPointF(drive.at("customer", "b")), drive.map.viewport.scale
    turn = QWheelEvent(
        at,
        at,
        QPoint(),
        QPoint(0, 240),
        Qt.MouseButton.NoButton,
        NO_KEYS,
        Qt.ScrollPhase.NoScrollPhase,
        False,
    )
    QApplication.sendEvent(drive.map, turn)
    assert drive.map.viewport.scale > 1.5 * scale
    assert (drive.at("customer", "b") - at.toPoint()).manhattanLength() <= 1
    before = drive.at("customer", "b")
    drive.drag(QPoint(400, 100), QPoint(420, 110), QPoint(440, 130))
    assert drive.at("customer", "b") - before == QPoint(40, 30)


def test_the_scale_bar_is_true(drive):
    drive.open()
    pixels, words = scale_bar(drive.map.viewport, drive.map.projection)
    a_degree = (drive.point(6.5, 8.8) - drive.point(6.5, 9.8)).y()
    assert float(words.removesuffix(" km")) / pixels == pytest.approx(110.6 / a_degree, rel=0.02)


def test_a_click_on_a_state_zooms_to_it_and_narrows_the_tables_and_totals(drive):
    drive.open(small_study(region=STATES), "design")
    scale, view = drive.map.viewport.scale, drive.table("customer")
    drive.click(drive.point(8.0, 8.0))
    assert drive.workspace.area.name == "Right" and drive.map.viewport.scale != scale
    assert cells(view, "id") == ["d", "e", "f"]
    assert ("Calls a year", "16") in drive.window.inspector.facts.pairs
    drive.press("Show all")
    assert len(cells(view, "id")) == 6 and drive.map.viewport.scale == scale


def test_search_goes_to_a_customer_or_a_town(drive):
    drive.open()
    box = drive.window.map_controls.search
    for text, selection, place in (
        ("eket", (Pick("customer", "e"),), (9.4, 10.6)),
        ("Lagos", (), (3.39, 6.45)),
    ):
        QTest.keyClicks(box, text)
        box.returnPressed.emit()
        drive.settle()
        assert drive.workspace.selection == selection
        assert drive.map.position_at(QPointF(drive.map.rect().center())) == pytest.approx(place, abs=0.05)


def test_the_selected_customers_route_follows_the_roads(drive):
    bend = [(4.0, 8.35), (4.4, 8.35), (4.4, 8.6)]
    lines = [bend, [bend[0], (4.0, 8.0)], [bend[0], (3.6, 8.5)], [bend[2], (6.5, 9.3), (8.6, 10.5)]]
    lines.append([(8.6, 10.5), (9.0, 10.35), (9.0, 10.0), (9.4, 10.6)])
    drive.open(small_study(roads={"geometry": [shapely.LineString(line) for line in lines]}), "design")
    assert "roads" in {layer.key for layer in drive.map.picture.drawn}
    drive.click(drive.at("customer", "b"))
    drive.settle()
    corner = shapely.Point(*drive.map.projection.forward(*bend[1]))
    assert drive.map.highlights.routes.shapes[0].distance(corner) < 0.5


def test_a_customer_on_its_sites_own_spot_can_be_selected(drive):
    drive.open(small_study(customers={"id": ["a"], "x": [4.0], "y": [8.35]}), "design")
    drive.click(drive.at("site", "W"))
    drive.settle()
    drive.press("Customer: a")
    assert drive.workspace.selected("customer") == ["a"]


def test_a_pick_by_row_goes_when_its_table_does(drive):
    drive.open(model="design")
    drive.workspace.select([Pick("catchment", 1)])
    drive.run("Solve")
    drive.settle()
    assert drive.workspace.selection == ()


def test_a_click_on_the_legend_folds_it(drive):
    drive.open(model="design")
    tall = drive.map.picture.legend.height()
    drive.click(QPoint(30, drive.map.height() - 20))
    drive.settle()
    assert drive.map.picture.legend.height() < tall / 3 and drive.workspace.selection == ()


@pytest.mark.parametrize("scale", [1, 30, 2000])
def test_a_shape_keeps_its_holes_at_any_zoom(qapp, scale):
    ring = shapely.box(-90, -90, 90, 90).difference(shapely.box(0, -50, 50, 50))
    viewport = Viewport(0, 0, scale, 200, 200)
    path = Shapes(np.array([shapely.Polygon(), shapely.MultiPolygon([ring])])).path(viewport)
    assert path.contains(QPointF(80, 100)) and not path.contains(QPointF(120, 100))


def test_users_text_stays_text(drive):
    name = "<b>x</b> & $y$"
    tables = small_study().tables
    study = small_study(
        {"name": name},
        sites=tables.sites.assign(name=name, pool=name),
        customers=tables.customers.assign(name=name, **{"<i>note</i>": name}),
        parts={"id": ["P"], "name": [name]},
    )
    drive.open(study, "design")
    drive.click(drive.at("site", "W"))
    drive.hover(drive.at("customer", "b"))
    assert drive.map.browse.card.title.text() == f"Customer: {name}"
    labels = [each for each in drive.window.findChildren(QLabel) if "<b>" in each.text()]
    assert len(labels) >= 4 and {each.textFormat() for each in labels} == {Qt.TextFormat.PlainText}
    tips = [each.toolTip() for each in drive.window.findChildren(QWidget) if "$y$" in each.toolTip()]
    assert tips and all("&lt;b&gt;x&lt;/b&gt; &amp;" in each for each in tips)
    buttons = [each.text() for each in drive.window.findChildren(QAbstractButton) if "$y$" in each.text()]
    assert buttons and all("&&" in each for each in buttons)
    assert cells(drive.table("site"), "name") == [name] * 3


def test_the_map_writes_a_name_letter_for_letter(drive, monkeypatch):
    written, draw = [], frame._text_image
    monkeypatch.setattr(frame, "_text_image", lambda text, *rest: written.append(text) or draw(text, *rest))
    drive.open(small_study(sites=small_study().tables.sites.assign(name="<b>x</b>")))
    assert "<b>x</b>" in written
