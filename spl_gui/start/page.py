"""The start page: ways to begin, the samples as thumbnails, and recent studies."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QKeyEvent, QShowEvent
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QToolButton, QWidget

from spl_engine import api
from spl_engine.bundled import samples
from spl_engine.errors import counted
from spl_gui.commands.files import recent_title, sample_titles
from spl_gui.map.sketch import Sketch, SketchView
from spl_gui.start.new_study import ask_for_study
from spl_gui.state.jobs import Jobs
from spl_gui.widgets import ElidedLabel, boxed, button, clear, column, label, no_mnemonic, row, scrolling, tip
from spl_gui.window import MainWindow

_WIDEST, _ACROSS = 1040, 4
_LONGEST_NAME = 40


class Tile(QToolButton):
    """A large button that holds other widgets."""

    def __init__(
        self, title: str, words: str, run: Callable[[], object], picture: QWidget | None = None
    ) -> None:
        super().__init__()
        self.setAccessibleName(title)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setProperty("role", "tile")
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.words = ElidedLabel(words, "muted")
        parts = [*([picture] if picture else []), ElidedLabel(title, "title"), self.words]
        self._layout = column(*parts, spacing=4, margins=10)
        self.setLayout(self._layout)
        for part in parts:
            part.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.clicked.connect(lambda: run())

    def sizeHint(self) -> QSize:
        return self._layout.sizeHint()


class SampleTile(Tile):
    """Its sample is read only once the page is shown, since most launches never show it."""

    def __init__(self, name: str, title: str, run: Callable[[], object], jobs: Jobs) -> None:
        self.map = SketchView(jobs)
        self.map.setFixedHeight(170)
        super().__init__(title, " ", run, self.map)
        self._file, self._jobs = samples()[name], jobs
        self._sketch: Sketch | None = None
        self.map.show_sketch(self._read)

    def _read(self) -> Sketch:
        if self._sketch is None:
            study = api.load(self._file)
            sizes = f"{counted(len(study.customers), 'customer')} · {counted(len(study.sites), 'site')}"
            self._jobs.call_soon(partial(self.words.setText, sizes))
            self._sketch = Sketch.of(study)
        return self._sketch


class StartPage(QWidget):
    def __init__(self, window: MainWindow) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self._window, self._built = window, False
        self.tiles: dict[str, Tile] = {}

    def _build(self) -> None:
        window, studies = self._window, self._window.studies
        ways = (
            ("Import my files", "Shapefiles, Excel, CSV or a zip", partial(studies.import_files, fresh=True)),
            ("New study", "From a country, or your own polygon", partial(ask_for_study, window)),
            ("Open a study", "One that you saved, or a study.toml", studies.choose),
            ("Read the manual", "With a ten-minute tutorial", lambda: window.commands["Manual"].trigger()),
        )
        self.tiles = {title: Tile(title, words, run) for title, words, run in ways}
        maps = {
            title: SampleTile(name, title, partial(studies.open, name), window.workspace.jobs)
            for name, title in sample_titles().items()
        }
        self.back, self._recent = button("", window.show_study), _grid([])
        self._recent_heading = _heading("Recent studies")
        words = label(
            "Which depots to open, who is served from where, and how much stock goes in each.", "muted"
        )
        page = boxed(
            column(
                row(column(label("SPL Planner", "headline"), words, spacing=2), None, self.back),
                _heading("Begin, or drop files anywhere on this window"),
                _grid(list(self.tiles.values())),
                _heading("Samples: real places, with made-up demand and costs"),
                _grid(list(maps.values())),
                self._recent_heading,
                self._recent,
                None,
                spacing=8,
            )
        )
        page.setMaximumWidth(_WIDEST)
        centred = row(None, page, None, margins=24)
        centred.setStretch(1, 100)
        self.setLayout(column(scrolling(centred)))
        self.tiles |= maps
        self._built = True

    def showEvent(self, event: QShowEvent) -> None:
        if not self._built:
            self._build()
        workspace = self._window.workspace
        self.back.setVisible(workspace.is_open)
        if workspace.is_open:
            self.back.setText(no_mnemonic(f"Back to {workspace.study.name[:_LONGEST_NAME]}"))
        clear(self._recent)
        for place, path in enumerate(workspace.preferences.recent):
            self._recent.addWidget(self._recent_tile(path), *divmod(place, _ACROSS))
        self._recent_heading.setVisible(self._recent.count() > 0)
        self.setFocus()

    def _recent_tile(self, path: Path) -> Tile:
        folder = path.parent if len(path.parts) < 4 else Path("…", *path.parts[-3:-1])
        tile = Tile(recent_title(path), str(folder), partial(self._window.studies.open, path))
        tile.setToolTip(tip(str(path)))
        return tile

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and self._window.workspace.is_open:
            self._window.show_study()
        else:
            super().keyPressEvent(event)


def _heading(text: str) -> QWidget:
    heading = label(text, "heading")
    heading.setContentsMargins(0, 12, 0, 0)
    return heading


def _grid(tiles: list[Tile]) -> QGridLayout:
    grid = QGridLayout()
    grid.setSpacing(10)
    for place in range(_ACROSS):
        grid.setColumnStretch(place, 1)
    for place, tile in enumerate(tiles):
        grid.addWidget(tile, *divmod(place, _ACROSS))
    return grid
