import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication

from spl_engine.errors import InputError
from spl_engine.views.content import Heading, Table
from spl_gui.forms.typed import number_text, typed_number
from spl_gui.tables.view import TableView
from tests.gui.driver import cells


@pytest.fixture
def view(qtbot):
    frame = pd.DataFrame({"id": ["DC 10", "=1+1", "dc 9", ""], "calls": [1234.5678, np.nan, 20, 0.004]})
    view = TableView()
    qtbot.addWidget(view)
    view.show_table(Table("t", "T", frame, {"calls": Heading("Calls a year", "number")}))
    return view


def test_numbers_in_text_sort_as_numbers_and_blanks_go_last(view):
    view.sortByColumn(0, Qt.SortOrder.AscendingOrder)
    assert cells(view, "id") == ["=1+1", "dc 9", "DC 10", ""]
    view.sortByColumn(1, Qt.SortOrder.DescendingOrder)
    assert cells(view, "calls") == ["1,234.6", "20.0", "0.004", ""]


def test_the_filter_wants_every_word(view):
    view.rows.filter("9 DC")
    assert cells(view, "id") == ["dc 9"]


def test_a_copy_has_titles_whole_numbers_and_no_formula(view):
    view.copy(whole=True)
    lines = QGuiApplication.clipboard().text().splitlines()
    assert lines[:3] == ["id\tCalls a year", "DC 10\t1234.5678", "'=1+1\t"]


@pytest.mark.parametrize(
    ("text", "number"), [("1,250", 1250), ("1,5", 1.5), ("1.250,5", 1250.5), ("1 000", 1000), (" ", None)]
)
def test_numbers_are_read_as_they_are_typed(text, number):
    assert typed_number(text) == number


@pytest.mark.parametrize("text", ["nan", "inf", "1,2,3", "4 h"])
def test_what_is_no_number_is_refused(text):
    with pytest.raises(InputError):
        typed_number(text)


@given(st.floats(1e-6, 1), st.booleans())
def test_a_number_on_show_reads_back(value, percent):
    assert typed_number(number_text(value, percent=percent), percent=percent) == pytest.approx(value)
