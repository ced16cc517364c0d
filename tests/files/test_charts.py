import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

from spl_engine.files.drawing.charts import draw_chart
from spl_engine.views.content import Chart, Heading, Mark, Series
from spl_engine.views.palette import DARK


def drawn(chart, **options):
    figure = Figure(figsize=(5, 3))
    axes = draw_chart(figure, chart, **options)
    figure.savefig(io.BytesIO(), format="png")
    return axes, {text.get_text() for text in figure.findobj(Text) if text.get_visible()}


def test_stacked_bars_stand_on_each_other_by_category_and_show_their_totals():
    series = [Series("Sites", ["a", "b"], [100, 200]), Series("Stock", ["b", "a"], [np.nan, 50])]
    axes, words = drawn(
        Chart("Cost", "stacked", Heading(""), Heading("Cost", "money"), series), currency="EUR"
    )
    assert [(bar.get_y(), bar.get_height()) for bar in axes.patches] == [(0, 100), (0, 200), (100, 50)]
    assert {"150", "200", "Cost (EUR)", "Sites", "Stock"} <= words


@pytest.mark.parametrize("kind", ["line", "step", "bar", "stacked", "scatter"])
def test_names_stay_text(kind):
    # As a formula, this name would not even parse.
    name = r"$\nothing{$"
    series = [Series(name, [name, "b"], [1, 2]), Series("_hidden", [name, "b"], [2, 1])]
    chart = Chart(name, kind, Heading(name), Heading(name), series, [Mark(name, y=1.5)])
    assert {name, "_hidden"} <= drawn(chart, look=DARK)[1]


def test_close_shares_get_ticks_that_differ():
    series = [Series("Fill rate", [1, 2], [0.9990, 0.9994])]
    axes, _ = drawn(Chart("", "line", Heading("Units", "count"), Heading("Share", "share"), series))
    labels = [label.get_text() for label in axes.get_yticklabels()]
    assert len(set(labels)) == len(labels) and "99.92%" in labels


def test_a_limit_above_every_bar_is_in_sight():
    chart = Chart("", "bar", Heading(""), Heading("Wait"), [Series("", ["a"], [1])], [Mark("Limit", y=6)])
    assert drawn(chart)[0].get_ylim()[1] > 6


@pytest.mark.parametrize("kind", ["line", "bar"])
def test_a_chart_with_nothing_in_it_keeps_its_title(kind):
    assert "Empty" in drawn(Chart("Empty", kind, Heading("x"), Heading("y"), []))[1]
