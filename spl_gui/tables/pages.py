"""The tabs that hold a table: the plan's own, and the study's inputs."""

from functools import cached_property, partial

import numpy as np
import shapely
from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from spl_engine.editing import edits
from spl_engine.errors import InputError
from spl_engine.solving.frames import rows_of
from spl_engine.study.columns import COLUMNS, Column
from spl_engine.study.demand_sources import source_of_demand
from spl_engine.study.study import Study
from spl_engine.views.content import Format, Heading, Table
from spl_gui.forms.editors import Choice
from spl_gui.forms.typed import typed_number
from spl_gui.map.canvas import MapCanvas
from spl_gui.state import what_if
from spl_gui.state.parts import FEW_PARTS, Shelf
from spl_gui.state.records import Pick
from spl_gui.state.workspace import Workspace
from spl_gui.tables.view import TableView
from spl_gui.widgets import ElidedLabel, boxed, column, row, rule

_MOST_PICKED = 5000
_POSITIONS = {"lon": "x", "lat": "y", "x": "x", "y": "y"}
# The columns of a plan's tables that stand for the study's own, unchanged.
_INPUTS = {"site": ("name", "status", "pool", "fixed_cost"), "customer": ("name", "class", "demand")}
_FORMATS: dict[str, Format] = {"share": "share", "whole": "count", "number": "number", "position": "degrees"}
_LAYER_TITLES = {"site_parts": "Parts by site", "installed_base": "Installed base", "stock": "Stock on hand"}


class TablePage(QWidget):
    """It is filled only while it is on show. Its selection is the map's."""

    def __init__(self, workspace: Workspace, canvas: MapCanvas) -> None:
        super().__init__()
        self.workspace, self._canvas = workspace, canvas
        self.setLayout(column(spacing=0))
        self._picking = self._fresh = False
        workspace.opened.connect(lambda: setattr(self, "_fresh", True))
        self._showing: tuple[object, ...] = ()
        self._soon = QTimer(self, singleShot=True, interval=0)  # In a turn of its own, after the summary's.
        self._soon.timeout.connect(self.refresh)
        workspace.display.changed.connect(self._soon.start)
        workspace.area_changed.connect(self.refresh)
        workspace.selection_changed.connect(self._mark)

    @cached_property
    def view(self) -> TableView:
        """Made when first shown, since a plan brings several pages at once."""
        view = TableView()
        view.rows.on_edit = self._edit
        view.picked.connect(self._pick)
        view.rows.modelReset.connect(self._mark)
        self.layout().addWidget(view)  # type: ignore[union-attr]
        view.show()
        return view

    def table(self) -> Table | None:
        raise NotImplementedError

    def editable(self, table: Table) -> list[str]:
        raise NotImplementedError

    def change(self, table: Table, line: int, name: str, text: str) -> None:
        raise NotImplementedError

    def filter(self, words: str) -> None:
        self.view.rows.filter(words)

    def refresh(self) -> None:
        view, area = self.workspace.display.view, self.workspace.area
        if view is None or not self.isVisible() or (table := self.table()) is None:
            return
        editing = self.view.state() == TableView.State.EditingState and self.workspace.solver.running
        if (table, area) != self._showing and not editing:
            self._showing = (table, area)
            rows = area.rows(view, table) if area else None
            self.view.show_table(
                table, rows, self.editable(table), refit=self._fresh, hidden=self.repeats(table)
            )
            self._fresh = False

    def repeats(self, table: Table) -> list[str]:
        """Columns that say nothing new."""
        return []

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()
        self._mark()

    def _edit(self, line: int, name: str, text: str) -> None:
        try:
            self.change(self.view.rows.table, line, name, text)
        except InputError as error:
            self.workspace.report(error)

    def _ids(self, kind: str) -> str | None:
        """The column that holds ids of this kind."""
        table = self.view.rows.table
        name = "id" if table.key in (kind, f"{kind}s") else kind
        return name if name in table.frame and (kind != "site" or table.key != "customer") else None

    def _pick(self) -> None:
        frame, rows = self.view.rows.table.frame, self.view.selected_rows()[:_MOST_PICKED]
        own = [kind for kind in ("site", "customer", "pool") if self._ids(kind) == "id"]
        for kind in own or ("customer", "site"):
            name = self._ids(kind)
            if name and len(ids := frame[name].iloc[rows].dropna().unique()):
                self._select([Pick(kind, str(id)) for id in ids])
                return

    def _select(self, picks: list[Pick]) -> None:
        self._picking = True
        self.workspace.select(picks)
        self._picking = False
        for _, shapes in self._canvas.highlights.located(picks[:1]):
            for x, y in shapely.get_coordinates(shapely.centroid(shapes.shapes[:1])):
                self._canvas.reveal(x, y)

    def _mark(self) -> None:
        if self.isVisible() and not self._picking:
            self.view.mark(self._marked())

    def _marked(self) -> np.ndarray:
        selection = self.workspace.selection
        name = self._ids(selection[0].kind) if selection else None
        ids = [pick.key for pick in selection]
        return np.flatnonzero(self.view.rows.table.frame[name].isin(ids) if name else [])

    def set_cell(self, layer: str, line: int, name: str, text: str, factor: float = 1.0) -> None:
        """`factor` is what the study's scale made of the table's own figure."""
        study = self.workspace.study
        known = next((each for each in COLUMNS[layer] if each.name == name), None)
        value = _typed(text, known, getattr(study.tables, layer)[name].dtype.kind in "iuf")
        value = value / factor if isinstance(value, float) else value
        self.workspace.edit(
            "Edit cell", partial(edits.set_cells, layer=layer, column=name, values={line: value})
        )


class PlanPage(TablePage):
    def __init__(self, workspace: Workspace, canvas: MapCanvas, key: str) -> None:
        super().__init__(workspace, canvas)
        self.key = key
        workspace.part_changed.connect(self._mark)

    @property
    def _leads_to_parts(self) -> bool:
        """Whether a click on a row shows its part on the map. With few parts, it only follows one that is chosen."""
        frame = self.view.rows.table.frame
        if "part" not in frame or "customer" in frame:
            return False
        return (
            "site" not in frame
            or self.workspace.part is not None
            or len(self.workspace.study.parts) > FEW_PARTS
        )

    def _pick(self) -> None:
        rows, workspace = self.view.selected_rows(), self.workspace
        if len(rows) != 1 or not self._leads_to_parts:
            super()._pick()
            return
        cells = self.view.rows.table.frame.iloc[rows[0]]
        self._picking = True
        workspace.choose_part(cells["part"])
        self._picking = False
        if (shelf := Shelf.of_row(cells)) is not None:
            self._select([Pick("plant" if shelf.central else "site", shelf.site)])

    def _marked(self) -> np.ndarray:
        """A depot has thousands of rows in a catalogue, so only the chosen part's are marked."""
        frame, workspace = self.view.rows.table.frame, self.workspace
        if not self._leads_to_parts:
            return super()._marked()
        rows = np.flatnonzero(frame["part"] == workspace.part)
        if "site" not in frame:
            return rows
        shelves = {Shelf(str(pick.key), pick.kind == "plant") for pick in workspace.selection}
        return rows[[Shelf.of_row(frame.iloc[row]) in shelves for row in rows]] if len(rows) else rows

    def table(self) -> Table | None:
        view = self.workspace.display.view
        return next((table for table in view.tables if table.key == self.key), None) if view else None

    def repeats(self, table: Table) -> list[str]:
        """The names, where they are the ids over again."""
        study, found = self.workspace.study, []
        for kind in ("site", "customer", "part"):
            column = "name" if self.key == kind else f"{kind}_name" if kind in table.frame else ""
            given = getattr(study, f"{kind}s")
            if column in table.frame and all(
                name in (id, "")
                for id, name in zip(given["id"].tolist(), given["name"].tolist(), strict=True)
            ):
                found.append(column)
        return found

    def editable(self, table: Table) -> list[str]:
        study, moving = self.workspace.study, ["site"] * what_if.may_move_customers(self.workspace)
        if self.key in _INPUTS:
            own = [name for name in study.tables.own_columns(f"{self.key}s") if name not in table.headings]
            names = [*_INPUTS[self.key], *_POSITIONS, *own]
            return [name for name in names if _factor(study, name)] + moving * (self.key == "customer")
        return {"stock": ["level"], "assignments": moving}.get(self.key, [])

    def change(self, table: Table, line: int, name: str, text: str) -> None:
        cells, study = table.frame.iloc[line], self.workspace.study
        if name == "site" and self.key != "site":
            customer = cells["id" if self.key == "customer" else "customer"]
            what_if.serve_from(self.workspace, [customer], edits.site_called(study, text))
        elif self.key == "stock":
            level = typed_number(text, whole=True) or 0
            if level < 0 or (shelf := Shelf.of_row(cells)) is None:
                raise InputError("A level is 0 or more, and only a site's can be changed by hand.")
            what_if.set_level(self.workspace, shelf.site, cells["part"], int(level), central=shelf.central)
        else:
            layer = f"{self.key}s"
            own_line = int(
                rows_of(study, layer, table.frame["id"].iloc[[line]], "This plan is out of date")[0]
            )
            self.set_cell(layer, own_line, _POSITIONS.get(name, name), text, _factor(study, name))


class InputsPage(TablePage):
    """The tables as they were imported. Any cell can be changed."""

    wants_room = True

    def __init__(self, workspace: Workspace, canvas: MapCanvas) -> None:
        super().__init__(workspace, canvas)
        self.layer = Choice()
        self.layer.setFixedWidth(140)
        self.layer.setAccessibleName("Table")
        self.layer.activated.connect(self.refresh)
        self._origin = ElidedLabel(role="hint")
        self._made: tuple[object, Table] | None = None
        head = row(self.layer, self._origin, None, spacing=10, margins=(8, 4, 8, 4))
        self.layout().addWidget(boxed(column(head, rule(), spacing=0)))  # type: ignore[union-attr]
        workspace.study_changed.connect(self.refresh)

    def table(self) -> Table | None:
        tables = self.workspace.study.tables
        frames = tables.present()
        layer = self.layer.currentData() if self.layer.currentData() in frames else "sites"
        self.layer.offer({name: _LAYER_TITLES.get(name, name.capitalize()) for name in frames}, layer)
        self._origin.setText(
            f"From {tables.locate(layer)}. Double-click a cell to change it; your file stays as it is."
        )
        if self._made is None or self._made[0] is not frames[layer]:
            headings = {c.name: Heading(c.title, _FORMATS.get(c.kind, "text")) for c in COLUMNS[layer]}
            if tables.planar:
                headings |= {axis: Heading(f"{axis} (km)", "number") for axis in "xy"}
            key = layer[:-1] if layer in ("sites", "customers") else layer
            self._made = (
                frames[layer],
                Table(key, layer, frames[layer].drop(columns="geometry", errors="ignore"), headings),
            )
        return self._made[1]

    def editable(self, table: Table) -> list[str]:
        return list(table.frame.columns)

    def change(self, table: Table, line: int, name: str, text: str) -> None:
        self.set_cell(table.title, line, name, text)


def _factor(study: Study, name: str) -> float:
    """What multiplies an input on its way into a plan's table. 0 where the figure there isn't the input's."""
    settings = study.settings
    if name == "demand":
        return (
            settings.scale.demand / settings.demand_years
            if source_of_demand(study.tables) == "customers"
            else 0.0
        )
    if name == "fixed_cost":
        return settings.scale.fixed_cost if settings.sites.fixed_cost is None else 0.0
    return 1.0


def _typed(text: str, known: Column | None, numeric: bool) -> object:
    if known is not None and known.name == "status":
        return text.strip().lower()
    if not numeric:
        return text.strip()
    kind = known.kind if known else "number"
    number = typed_number(text, percent=kind == "share", whole=kind == "whole")
    return np.nan if number is None else number
