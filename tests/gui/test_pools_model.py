import pytest
import shapely
from PySide6.QtCore import QPoint

import spl_engine
from spl_engine.study.pooling import pools_of
from spl_gui.state.records import Pick
from tests.builders import CASES
from tests.gui.driver import small_study


def outlined(drive):
    table = drive.workspace.display.features.table("pool")
    return [] if table is None else table.frame["id"].tolist()


def pool_names(drive):
    return pools_of(drive.workspace.study).names.tolist()


@pytest.fixture
def unsolved(drive):
    drive.open()
    drive.workspace.choose_model("pools")
    drive.settle()
    return drive


def test_selected_sites_become_a_pool_that_can_grow_and_be_undone(unsolved):
    drive = unsolved
    assert "No two sites share a pool." in drive.words()
    drive.workspace.select([Pick("site", "W"), Pick("site", "M")])
    drive.settle()
    drive.press("Make a pool")
    drive.settle()
    assert outlined(drive) == ["Pool 1"]
    assert "2 sites in 1 pool." in drive.words()
    drive.workspace.select([Pick("site", "M"), Pick("site", "E")])
    drive.settle()
    drive.press("Put all in Pool 1")
    assert pool_names(drive) == ["Pool 1"] * 3
    drive.workspace.history.undo()
    assert pool_names(drive) == ["Pool 1", "Pool 1", ""]


def test_proposed_pools_are_drawn_and_can_be_kept(unsolved):
    drive = unsolved
    drive.workspace.change_settings({"pools.window_hours": 2.5}, "Widen")
    drive.settle()
    drive.press("Propose pools")
    drive.settle()
    (name,) = outlined(drive)
    assert pool_names(drive) == [""] * 3
    drive.press("Keep these pools")
    drive.settle()
    assert pool_names(drive).count(name) == 2
    assert drive.workspace.study.settings.get("pools.propose_within_hours") is None


def test_a_site_leaves_a_pool_of_the_regions_and_the_rest_stay(drive):
    parts = [shapely.box(3, 7, 7, 11), shapely.box(7, 7, 10, 11)]
    drive.open(small_study(region={"name": ["Left", "Right"], "geometry": parts}))
    drive.workspace.choose_model("pools")
    drive.workspace.select([Pick("site", "M")])
    drive.settle()
    drive.press("Take out of its pool")
    assert pool_names(drive) == ["Left", "", "Right"]


def test_clicking_a_pool_shows_its_figures(drive):
    drive.open(spl_engine.load(CASES / "pools" / "study.toml"), model="pools")
    drive.click((drive.at("site", "S3") + drive.at("site", "S4")) / 2 + QPoint(4, 0))
    drive.settle()
    assert drive.workspace.selected("pool") == ["west"]
    for words in ("Level at each site", "Mean wait", "Wait limit", "on hand", "on loan", "on backorder"):
        assert words in drive.words()
