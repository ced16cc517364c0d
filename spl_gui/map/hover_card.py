"""The card that names what is under the cursor."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import QFrame, QLayout

from spl_engine.views.map_style.features import noun
from spl_gui.map.layers.base import Layer
from spl_gui.state.features import name_of, properties
from spl_gui.widgets import column, label

if TYPE_CHECKING:
    from spl_gui.map.canvas import MapCanvas

_MOST_LINES = 6
_LONGEST_LINE = 44
_GAP = 16


class HoverCard(QFrame):
    def __init__(self, canvas: "MapCanvas") -> None:
        super().__init__(canvas)
        self._canvas = canvas
        self._hits: Sequence[tuple[Layer, int]] = ()
        self.title, self.body = label(role="strong"), label(role="hint")
        layout = column(self.title, self.body, spacing=2, margins=(9, 6, 9, 7))
        layout.setSizeConstraint(QLayout.SizeConstraint.SetFixedSize)
        self.setLayout(layout)
        self.setProperty("role", "card")
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.hide()

    def show_for(self, hits: Sequence[tuple[Layer, int]], at: QPointF, areas_below: int) -> None:
        """The first hit in full. Over bare ground, the other areas that lie there are named too."""
        if not hits:
            self.hide()
            return
        if hits != self._hits:
            self._hits = hits
            self._describe(hits, areas_below)
        canvas = self._canvas
        x = at.x() + _GAP if at.x() + _GAP + self.width() < canvas.width() else at.x() - _GAP - self.width()
        y = (
            at.y() + _GAP
            if at.y() + _GAP + self.height() < canvas.height()
            else at.y() - _GAP - self.height()
        )
        self.move(max(int(x), 0), max(int(y), 0))
        self.show()
        self.raise_()

    def _describe(self, hits: Sequence[tuple[Layer, int]], areas_below: int) -> None:
        (layer, row), currency = hits[0], self._canvas.workspace.study.settings.currency
        assert layer.table is not None
        lines = properties(layer.table, row, currency)[:_MOST_LINES]
        if layer.z <= areas_below:
            named = {title for title, _ in lines}
            lines += [
                (noun(other.key), name_of(other.table, its_row))
                for other, its_row in hits[1:]
                if other.table is not None and other.z <= areas_below and noun(other.key) not in named
            ]
        name, kind = name_of(layer.table, row), noun(layer.key, layer.table)
        self.title.setText(_line(name if layer.key == "region" or kind in name else f"{kind}: {name}"))
        self.body.setText("\n".join(_line(f"{title}: {value}") for title, value in lines))
        self.body.setVisible(bool(lines))
        self.adjustSize()


def _line(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _LONGEST_LINE else text[: _LONGEST_LINE - 1] + "…"
