"""The window and the exported picture draw one style."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex

from spl_engine.files.drawing import plan_map
from spl_engine.files.plan_picture import picture_of
from spl_engine.models import MODELS
from spl_engine.views.content import Heading, Table
from spl_engine.views.map_style.colouring import colours_apart
from spl_engine.views.palette import DARK, LIGHT
from spl_gui.state import what_if
from spl_gui.state.records import Pick
from tests.gui.driver import small_study

COLOURS = len(LIGHT.site_colours)
SETTINGS = {
    "coverage.tiers": [{"hours": 3}],
    "sharing.targets": [{"hours": 0.8, "share": 0.3}, {"hours": 16, "share": 0.95}],
}
# A unit at each of two depots gives their customers 78% and 81% in time, which are two colours.
OWN_SETTINGS = {
    "system": {"system": {"window_hours": 2, "budget": 2000}, "parts.value": 1000, "scale.demand": 0.75}
}
SHAPES = {
    "points": shapely.MultiPoint([(6.0, 8.2), (7.0, 8.2)]),
    "lines": shapely.LineString([(5.5, 8.2), (6.5, 8.2), (7.0, 8.4)]),
    "areas": shapely.box(5.6, 8.0, 6.6, 8.5),
    "mixed": shapely.Point(6.0, 8.2),
}


class Picture:
    """The exported picture of what the window shows."""

    def __init__(self, view):
        self.figure, self._projection = picture_of(view), plan_map._framing(view)[0]
        self.figure.set_dpi(200)
        canvas = FigureCanvasAgg(self.figure)
        canvas.draw()
        self._pixels = np.asarray(canvas.buffer_rgba())[::-1]

    @property
    def legend(self):
        return [text.get_text().replace("\n", " ") for text in self.figure.legends[0].get_texts()]

    def colours_near(self, x, y, reach):
        at = self.figure.axes[0].transData.transform(np.array(self._projection.forward(x, y), dtype=float))
        column, row = at.round().astype(int)
        patch = self._pixels[row - reach : row + reach + 1, column - reach : column + reach + 1, :3]
        return [to_hex(pixel / 255) for pixel in patch.reshape(-1, 3)]


def colours_near(drive, x, y, reach):
    image, at, span = drive.map.picture.image, drive.point(x, y), range(-reach, reach + 1)
    return [image.pixelColor(at.x() + right, at.y() + down).name() for right in span for down in span]


def worn(pixels, palette):
    """The commonest of the colours that a site or a customer may wear. A dot lets a tenth of the ground through."""
    choices = [*palette.series, *palette.ramp, palette.neutral, palette.muted]
    seen, wanted = (np.array([list(bytes.fromhex(each[1:])) for each in some]) for some in (pixels, choices))
    distance = np.abs(seen[:, None] - wanted).max(axis=2)
    return choices[np.bincount(distance.argmin(axis=1)[distance.min(axis=1) <= 26]).argmax()]


@pytest.mark.parametrize("model", MODELS)
def test_a_plan_has_the_same_colours_and_legend_in_the_window_and_the_picture(drive, model):
    sites = small_study().tables.sites.assign(status=["open", "closed", "open"], pool=["Left", "", "Right"])
    drive.run("Light")
    drive.open(small_study(SETTINGS | OWN_SETTINGS.get(model, {}), sites=sites), model)
    drive.map.switch("legend", False)
    drive.map.switch("places", False)
    drive.settle()
    view = drive.workspace.display.full_view()
    picture, colouring = Picture(view), drive.map.picture.order.scene.colouring
    for places, expected, reach in (
        (view.study.site_xy[view.is_open], colouring.sites[view.is_open], 6),
        (view.study.customer_xy, colouring.customers, 1),
    ):
        assert [worn(colours_near(drive, *xy, reach), LIGHT) for xy in places] == list(expected)
        assert [worn(picture.colours_near(*xy, 2 * reach), LIGHT) for xy in places] == list(expected)
    assert len(set(colouring.customers)) > 1
    in_window = [key.text + key.detail for layer in reversed(drive.map.picture.drawn) for key in layer.keys]
    assert [text for text in picture.legend if text != "Served from"] == in_window


def test_closing_a_site_leaves_the_others_their_colours(drive):
    twin = next(
        id
        for id in "ABCDEFGHIJKLMNOPQRSTUV"
        if colours_apart([id], None, COLOURS) == colours_apart(["W"], None, COLOURS)
    )
    drive.run("Light")
    drive.open(small_study(sites=small_study().tables.sites.assign(id=["W", "M", twin])), "design")
    before = worn(colours_near(drive, 4.0, 8.35, 6), LIGHT)
    assert (
        before != LIGHT.site_colours[colours_apart(["W"], None, COLOURS)[0]]
    )  # It has given way to its twin.
    what_if.set_status(drive.workspace, [twin], "closed")
    drive.settle()
    assert worn(colours_near(drive, 4.0, 8.35, 6), LIGHT) == before
    assert worn(Picture(drive.workspace.display.full_view()).colours_near(4.0, 8.35, 12), LIGHT) == before


def test_the_dark_theme_gives_each_site_the_dark_form_of_its_colour(drive):
    drive.open(model="design")
    found = []
    for theme, palette in (("Dark", DARK), ("Light", LIGHT)):
        drive.run(theme)
        drive.settle()
        found.append(palette.series.index(worn(colours_near(drive, 9.0, 10.35, 6), palette)))
    assert found[0] == found[1]


@pytest.mark.parametrize("shapes", SHAPES)
def test_a_kind_that_the_map_has_never_met_is_drawn_and_works_like_the_others(drive, monkeypatch, shapes):
    other = (
        shapely.box(7, 9.8, 7.5, 10)
        if shapes == "mixed"
        else shapely.Polygon()
        if shapes == "areas"
        else None
    )
    columns = {"name": (Heading("Name"), ["Old mill", "Other"]), "keys": (Heading("Keys", "count"), [12, 3])}
    lockers = Table.of("parcel_locker", "Lockers", columns, np.array([SHAPES[shapes], other]))
    present = MODELS["design"].present
    monkeypatch.setattr(
        MODELS["design"], "present", lambda *given: replace(present(*given), features=[lockers])
    )
    drive.run("Light")
    drive.open(model="design")
    assert "Lockers" in [key.text for layer in drive.map.picture.drawn for key in layer.keys]

    drive.hover(drive.point(6.0, 8.2))
    card = drive.map.browse.card
    assert card.title.text() == "Parcel locker: Old mill" and "Keys: 12" in card.body.text()
    drive.click(drive.point(6.0, 8.2))
    assert drive.workspace.selection == (Pick("parcel_locker", 0),)
    assert drive.window.inspector.title.text() == "Old mill"

    view = drive.workspace.display.full_view()
    shown, picture = colours_near(drive, 6.0, 8.2, 2), Picture(view)
    box = drive.window.sidebar.layers.boxes["parcel_locker"]
    assert box.text() == "Lockers"
    box.click()
    drive.settle()
    assert colours_near(drive, 6.0, 8.2, 2) != shown
    assert "parcel_locker" not in {layer.key for layer, _ in drive.map.hits(drive.point(6.0, 8.2))}

    draw = plan_map.features.draw_features
    monkeypatch.setattr(
        plan_map.features,
        "draw_features",
        lambda sheet, table, *rest: table is lockers or draw(sheet, table, *rest),
    )
    assert "Lockers" in picture.legend
    assert picture.colours_near(6.0, 8.2, 2) != Picture(view).colours_near(6.0, 8.2, 2)


@pytest.mark.parametrize(
    ("model", "settings", "expected"),
    [
        (
            "coverage",
            {"coverage.tiers": [{"hours": 24, "share": 0.5}, {"hours": 3, "share": 0.5}]},
            "Hub, serving every tier",
        ),
        (
            "design",
            {
                "design.window_hours": 0.8,
                "design.allow_late": True,
                "design.fill_rate": 0.3,
                "design.service": "network",
            },
            "Served too late",
        ),
        ("sharing", SETTINGS, "Within 0.8 h: under 50%"),
        (
            "contracts",
            {"contracts.strategy": "dedicated", "classes.all.max_wait_hours": 0.5},
            "Holds its own stock",
        ),
    ],
)
def test_each_models_marks_reach_the_legend(drive, model, settings, expected):
    drive.open(
        small_study(settings, customers=small_study().tables.customers.assign(**{"class": "all"})), model
    )
    assert expected in [key.text for layer in drive.map.picture.drawn for key in layer.keys]
