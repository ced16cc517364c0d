"""The street map, against a tile server of our own on loopback."""

import math
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from PySide6.QtCore import QBuffer
from PySide6.QtGui import QColor, QImage, QPainter
from PySide6.QtTest import QTest

from spl_gui.map.streets import store
from spl_gui.map.streets.address import CREDIT, AddressDialog, fault_of
from spl_gui.map.streets.switch import ADDRESS_KEY, StreetSwitch
from tests.builders import make_study


def tile_picture(zoom, column, row, spot):
    """White, with a black square about one place on Earth."""
    image = QImage(256, 256, QImage.Format.Format_RGB32)
    image.fill(QColor("white"))
    lon, lat = spot
    x = ((lon + 180) / 360 * 2**zoom - column) * 256
    y = ((1 - math.log(math.tan(math.radians(45 + lat / 2))) / math.pi) / 2 * 2**zoom - row) * 256
    with QPainter(image) as painter:
        painter.fillRect(round(x) - 4, round(y) - 4, 8, 8, QColor("black"))
    buffer = QBuffer()
    image.save(buffer, "PNG")
    return buffer.data().data()


class Tiles(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.asked.append((self.path, self.headers["User-Agent"]))
        server.awake.wait()
        body = server.body or tile_picture(*map(int, self.path[1:].split("/")), server.spot)
        self.send_response(server.status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(drive):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Tiles)
    server.asked, server.awake, server.status, server.body, server.spot = (
        [],
        threading.Event(),
        200,
        b"",
        (0, 0),
    )
    server.address = f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}"
    server.handle_error = lambda *_: None  # The window hangs up on tiles that it no longer wants.
    server.awake.set()
    thread = threading.Thread(target=server.serve_forever, args=(0.02,))
    thread.start()
    drive.workspace.preferences.set(ADDRESS_KEY, server.address)
    yield server
    server.awake.set()
    server.shutdown()
    server.server_close()
    thread.join()


def show_streets(drive):
    switch = drive.window.findChild(StreetSwitch)
    drive.map.switch("streets", True)
    drive.until(lambda: switch.store is not None and switch.store.idle)
    drive.map.redraw()
    drive.settle()
    return switch.store


@pytest.mark.parametrize(
    ("lon", "lat", "spot"),
    [
        ([-8, 28, 28], [48, 66, 48], (24, 53)),
        ([172, -172], [-22, -12], (-174, -20)),
        ([7.4, 7.5], [9.0, 9.1], (7.48, 9.02)),
    ],
)
def test_a_place_on_a_tile_lies_where_the_map_has_it(drive, server, lon, lat, spot):
    server.spot = spot
    drive.open(make_study(planar=False, customers={"x": lon, "y": lat}, sites={"x": lon, "y": lat}))
    for layer in ("places", "hexagon", "pool"):
        drive.map.switch(layer, False)
    show_streets(drive)
    image, at = drive.map.picture.image, drive.point(*spot)
    dark = [
        (right, down)
        for right in range(-12, 13)
        for down in range(-12, 13)
        if image.pixelColor(at.x() + right, at.y() + down).lightness() < 100
    ]
    assert len(dark) > 12
    assert [sum(side) / len(dark) for side in zip(*dark, strict=True)] == pytest.approx([-0.5, -0.5], abs=1.5)


def test_it_keeps_to_the_tile_policy(drive, server):
    drive.open()
    assert not server.asked and not drive.window.sidebar.layers.boxes["streets"].isChecked()
    show_streets(drive)
    paths = [path for path, _ in server.asked]
    assert 4 <= len(paths) == len(set(paths)) <= 35 and len({path.split("/")[1] for path in paths}) == 1
    assert all(agent.startswith("SPL-Planner/") for _, agent in server.asked)
    assert CREDIT in drive.map.credits
    drive.map.switch("streets", False)
    drive.settle()
    assert CREDIT not in drive.map.credits
    assert len(show_streets(drive).held) == len(paths) == len(server.asked)  # All from the disk.


def test_no_server_is_called_until_the_user_has_named_one(drive, server):
    drive.workspace.preferences.set(ADDRESS_KEY, "")
    drive.open()
    drive.window.sidebar.layers.boxes["streets"].click()
    drive.until(lambda: drive.window.findChild(AddressDialog))
    assert drive.window.findChild(StreetSwitch).store is None and not drive.map.is_on("streets")
    dialog = drive.window.findChild(AddressDialog)
    dialog.address.setText(server.address)
    drive.press("Show the street map", dialog)
    drive.until(lambda: server.asked)


def test_a_silent_server_holds_nothing_up(drive, server):
    server.awake.clear()
    drive.open()
    drive.map.switch("streets", True)
    drive.until(lambda: len(server.asked) == store.AT_ONCE)
    drive.map.zoom(2)
    drive.settle()
    assert drive.map.picture.order.viewport == drive.map.viewport
    assert len(server.asked) == store.AT_ONCE


@pytest.mark.parametrize(
    ("status", "words"), [(429, "refuses us"), (200, "has no picture"), (None, "doesn't answer")]
)
def test_a_failing_server_is_reported_and_left_in_peace(drive, server, monkeypatch, status, words):
    server.status, server.body, said = status or 500, b"<html>Sign in</html>", []
    if status is None:
        server.awake.clear()
        monkeypatch.setattr(store, "PATIENCE_MS", 50)
    drive.open()
    drive.workspace.said.connect(said.append)
    assert not show_streets(drive).held
    drive.map.zoom(2)
    drive.settle()
    QTest.qWait(50)
    assert words in said[0] and len(server.asked) <= 5


@pytest.mark.parametrize(
    "address", ["", "tiles/{z}/{x}/{y}", "file:///{z}/{x}/{y}", "http://127.0.0.1/{z}/{x}"]
)
def test_a_wrong_address_is_explained(address):
    assert fault_of(address).startswith("The address")
