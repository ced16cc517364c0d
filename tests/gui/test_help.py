"""The manual and About."""

import re

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QDesktopServices, QImage
from PySide6.QtTest import QTest

from spl_engine import __version__
from spl_engine.bundled import DOCS
from spl_gui.help.about import AboutDialog
from spl_gui.help.viewer import ManualViewer


@pytest.fixture
def viewer(window, tmp_path):
    (tmp_path / "README.md").write_text("# Index\n\n[Limits](z.md#the-hard-limits) and [A](a.md)\n")
    (tmp_path / "a.md").write_text(
        "# Aa\n\n![A map](wide.png)\n\n| key | unit |\n| --- | --- |\n| `<b>` | km |\n"
    )
    (tmp_path / "z.md").write_text(
        "# Zz\n\n" + "Words.\n\n" * 80 + "## The `hard` limits\n\n" + "Rows.\n\n" * 80
    )
    picture = QImage(3000, 300, QImage.Format.Format_RGB32)
    picture.fill(Qt.GlobalColor.red)
    picture.save(str(tmp_path / "wide.png"))
    viewer = ManualViewer(window, tmp_path)
    viewer.show()
    return viewer


def test_a_link_goes_to_its_heading_and_back_returns(drive, viewer):
    assert [page.title for page in viewer.pages] == ["Index", "Zz", "Aa"]
    viewer.text.find("imit")
    link = viewer.text.cursorRect().center()
    QTest.mouseClick(viewer.text.viewport(), Qt.MouseButton.LeftButton, pos=link)
    assert viewer.text.find("The hard limits") and viewer.text.cursorRect().top() < 60
    drive.press("Back", viewer)
    assert viewer.page.title == "Index"


def test_pictures_fit_and_tables_are_tables(viewer):
    viewer.contents.setCurrentRow(2)
    assert viewer.text.toHtml().count("<td") == 4 and "<b>" in viewer.text.toPlainText()
    shown = viewer.text.viewport().grab().toImage()
    assert any(shown.pixelColor(shown.width() // 2, y).name() == "#ff0000" for y in range(200))
    assert viewer.text.horizontalScrollBar().maximum() == 0


def test_a_search_narrows_the_pages_and_goes_to_the_words(viewer):
    QTest.keyClicks(viewer.search, "HARD")
    QTest.keyClick(viewer.search, Qt.Key.Key_Return)
    assert [viewer.contents.isRowHidden(row) for row in range(3)] == [True, False, True]
    assert viewer.page.title == "Zz" and viewer.text.textCursor().selectedText() == "hard"


def test_only_a_web_address_leaves_the_manual(viewer, monkeypatch):
    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: opened.append(url.toString()))
    viewer.follow("../start.py")
    viewer.follow("https://example.org/paper")
    assert opened == ["https://example.org/paper"] and "not part of the manual" in viewer.said.text()


def test_help_opens_every_page_of_the_real_manual_and_about_gives_credit(drive):
    drive.run("Manual")
    viewer = drive.window.findChild(ManualViewer)
    for place, page in enumerate(viewer.pages):
        viewer.contents.setCurrentRow(place)
        assert page.title in viewer.text.toPlainText()
    drive.run("About SPL Planner")
    words = drive.words(drive.window.findChild(AboutDialog))
    assert all(
        name in words for name in (__version__, "GeoNames", "Natural Earth", "OpenStreetMap", "made up")
    )


def test_help_leaves_the_internals_out_but_follows_a_link_to_them_and_back(drive):
    drive.run("Manual")
    viewer = drive.window.findChild(ManualViewer)
    assert {page.path.parent for page in viewer.pages} == {DOCS}
    QTest.keyClicks(viewer.search, "SimPy")
    assert "SimPy" in (DOCS / "internals" / "simulation.md").read_text("utf-8")
    assert viewer.said.text() == "No page has those words."
    viewer.search.clear()

    for page in viewer.pages:
        for link in re.findall(r"\]\((internals/[^)]*)\)", page.text):
            viewer.follow(page.path.name)
            viewer.follow(link)
            assert viewer.page.path == DOCS / link.partition("#")[0]
            assert "outside the manual" in viewer.said.text() and viewer.contents.currentRow() == -1
            drive.press("Back", viewer)
            assert viewer.page == page and not viewer.said.text()
