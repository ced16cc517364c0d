"""The left of the window: the choice of map, the layers, and the models."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QGridLayout, QMenu, QWidget

from spl_gui.map.canvas import MapCanvas
from spl_gui.panels.model_panel import ModelPanel
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import button, column, label, no_mnemonic, rule, tip


class LayerBoxes(QWidget):
    """A checkbox for each layer that has something to show."""

    def __init__(self, canvas: MapCanvas) -> None:
        super().__init__()
        self._canvas = canvas
        self.boxes: dict[str, QCheckBox] = {}
        self._listed: list[str] = []
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(5)
        self._grid.setAlignment(Qt.AlignmentFlag.AlignTop)
        for side in (0, 1):
            self._grid.setColumnStretch(side, 1)
        for line in range(4):  # The models' tabs then hold still as layers come and go.
            self._grid.setRowMinimumHeight(line, 15)
        canvas.drawn.connect(self._refresh)

    def _refresh(self) -> None:
        if self._canvas.picture is None:
            return
        layers = [layer for layer in self._canvas.picture.layers if layer.title]
        if (listed := [layer.key for layer in layers]) != self._listed:
            self._listed = listed
            for key, box in self.boxes.items():
                self._grid.removeWidget(box)
                box.setVisible(key in listed)
            for place, layer in enumerate(layers):
                if layer.key not in self.boxes:
                    self.boxes[layer.key] = QCheckBox(no_mnemonic(layer.title))
                    self.boxes[layer.key].setFocusPolicy(Qt.FocusPolicy.TabFocus)
                    self.boxes[layer.key].clicked.connect(partial(self._switch, layer.key))
                self._grid.addWidget(self.boxes[layer.key], *divmod(place, 2))
                self.boxes[layer.key].show()
        for key in listed:
            self.boxes[key].setChecked(self._canvas.is_on(key))

    def _switch(self, key: str, *_: object) -> None:
        self._canvas.switch(key, self.boxes[key].isChecked())


class Sidebar(QWidget):
    """Whoever opens studies fills `maps`, the menu beneath the study's name."""

    def __init__(self, workspace: Workspace, canvas: MapCanvas) -> None:
        super().__init__()
        self._workspace = workspace
        self.maps = QMenu(self)
        self.picker = button("", role="picker")
        self.picker.setMenu(self.maps)
        self.layers, self.models = LayerBoxes(canvas), ModelPanel(workspace)
        top = column(
            self.picker, label("Layers", "heading"), self.layers, spacing=7, margins=(12, 10, 12, 10)
        )
        self.setLayout(column(top, rule(), self.models, spacing=0))
        self.setMinimumWidth(264)
        workspace.study_changed.connect(self._refresh)

    def _refresh(self) -> None:
        name = self._workspace.study.name
        self.picker.setText(" " + no_mnemonic(name if len(name) <= 26 else name[:25] + "…"))
        self.picker.setToolTip(tip(f"{name}\nClick for another map."))
