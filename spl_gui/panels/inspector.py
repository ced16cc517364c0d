"""What is selected, in full, and what can be done with it. With no selection, the plan's other figures."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import zip_longest

import numpy as np
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QGridLayout, QHBoxLayout, QLabel, QPushButton, QWidget

from spl_engine.errors import counted
from spl_engine.views.content import Figure, Format, Table
from spl_engine.views.map_style.features import noun
from spl_engine.views.plan_view import PlanView
from spl_engine.views.text import written
from spl_gui.map.canvas import MapCanvas
from spl_gui.panels.steady_area import SteadyArea
from spl_gui.panels.stock_editor import StockEditor
from spl_gui.panels.why_not import WhyNot
from spl_gui.state.features import Features, name_of, properties, rows_for
from spl_gui.state.records import Offer, Pick
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import boxed, button, clear, column, label, no_mnemonic, row, tip

OfferSource = Callable[[Workspace], Iterable[Offer]]
_MOST_PROPERTIES = 40
_SHORT_LABEL = 16
_SUMMED: dict[str, Format] = {"open": "count", "stock": "number", "stock_value": "money", "demand": "number"}


class Facts(QWidget):
    """Titles on the left and values on the right. Its labels are used again, since a click must be quick."""

    def __init__(self) -> None:
        super().__init__()
        self.pairs: Sequence[tuple[str, str]] = ()
        self._lines: list[tuple[QWidget, QHBoxLayout, QLabel, QLabel]] = []
        self._list = column(spacing=3)
        self.setLayout(self._list)

    def show_pairs(self, pairs: Sequence[tuple[str, str]]) -> None:
        self.pairs = pairs = pairs[:_MOST_PROPERTIES]
        while len(self._lines) < len(pairs):
            title, value = label(role="muted", wrap=True), label(wrap=True)
            value.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignTop)
            title.setAlignment(Qt.AlignmentFlag.AlignTop)
            both = row(title, value, spacing=8)
            self._lines.append((boxed(both), both, title, value))
            self._list.addWidget(self._lines[-1][0])
        for (line, both, title, value), pair in zip_longest(self._lines, pairs):
            line.setVisible(pair is not None)
            if pair is not None:
                title.setText(pair[0])
                value.setText(pair[1][:400])
                value.setWordWrap(len(pair[1]) > _SHORT_LABEL)
                title.setWordWrap(len(pair[1]) <= _SHORT_LABEL or len(pair[0]) > _SHORT_LABEL)
                both.setStretch(0, int(len(pair[1]) <= _SHORT_LABEL))
                both.setStretch(1, int(len(pair[1]) > _SHORT_LABEL))


class Inspector(QWidget):
    """`sources` say what can be done with the selection. The map's context menu offers the same."""

    def __init__(self, workspace: Workspace, canvas: MapCanvas) -> None:
        super().__init__()
        self._workspace, self._canvas = workspace, canvas
        self.sources: list[OfferSource] = []
        self.buttons: dict[str, QPushButton] = {}
        self._runs: dict[str, Callable[[], object]] = {}
        self.kind, self.title = label(role="heading"), label(role="title", wrap=True)
        self.facts, self.stock, self._hint = Facts(), StockEditor(workspace), label(role="hint", wrap=True)
        self._also = label("Also here", "heading")
        self._also.hide()
        self._links: list[QPushButton] = []
        self._linked: list[Pick] = []
        self._offers, self._nearby = QGridLayout(), column(self._also, spacing=0)
        self._offers.setSpacing(5)
        self.why_not = WhyNot(workspace)
        body = column(
            column(self.kind, self.title, spacing=0), self.why_not, self._offers, self.stock, self.facts,
            self._nearby, self._hint, None, spacing=9, margins=(14, 10, 14, 10),
        )  # fmt: skip
        self._area = SteadyArea(body)
        self.setLayout(column(self._area))
        self.stock.wants_seen.connect(self._area.bring_into_view)
        self.stock.clicked_on.connect(self._area.hold_still)
        for change in (workspace.selection_changed, workspace.part_changed, self.stock.search.textChanged):
            change.connect(lambda *_: self._area.hold_still(None))
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self.refresh)
        for signal in (
            workspace.selection_changed, workspace.area_changed, workspace.display.features_changed,
            workspace.opened, workspace.solver.changed, workspace.model_changed, workspace.study_changed,
        ):  # fmt: skip
            signal.connect(self._soon.start)

    def offers(self) -> list[Offer]:
        """None for a site or a customer that an old plan shows, but the study no longer has."""
        workspace = self._workspace
        for kind in ("site", "customer"):
            ids, now = workspace.selected(kind), getattr(workspace.study.tables, f"{kind}s")
            shown = workspace.display.view
            if (
                ids
                and shown
                and getattr(shown.study.tables, f"{kind}s") is not now
                and now["id"].isin(ids).sum() < len(ids)
            ):
                return []
        return [offer for source in self.sources for offer in source(workspace)]

    def refresh(self) -> None:
        self._soon.stop()
        workspace, features = self._workspace, self._workspace.display.features
        picks = workspace.selection if features else ()
        table = features.table(picks[0].kind) if features and picks else None
        rows = np.empty(0, dtype=np.intp) if table is None else rows_for(table, picks)
        hint = ""
        pairs: list[tuple[str, str]]
        if features is None:
            kind, title, pairs = "", "", []
        elif table is None or len(rows) == 0:
            kind, title, pairs = self._overview(features.view)
            hint = "Click a site, a customer or an area for more."
        elif len(rows) == 1:
            kind, title, pairs = self._one(features.view, table, int(rows[0]))
        else:
            kind, title, pairs = (
                "Selection",
                counted(len(rows), noun(table.key, table).lower()),
                self._sums(table, rows),
            )
        for each, text in ((self.kind, kind), (self.title, title), (self._hint, hint)):
            each.setText(text)
            each.setVisible(bool(text))
        self.facts.show_pairs(pairs)
        self.stock.show_for(
            workspace.display.view if features else None, picks[0] if len(rows) == 1 else None
        )
        self._show_offers(self.offers() if len(rows) else [])
        self._show_nearby(features if len(rows) else None)

    def _written(self, figures: Iterable[Figure]) -> list[tuple[str, str]]:
        currency = self._workspace.study.settings.currency
        return [(figure.label, written(figure.value, figure.format, currency)) for figure in figures]

    def _overview(self, view: PlanView) -> tuple[str, str, list[tuple[str, str]]]:
        if (area := self._workspace.area) is not None:
            return "Totals for", area.name, self._written(area.totals(view))
        study = view.study
        figures = [
            Figure("Customers", len(study.customers), "count"),
            Figure("Sites to choose from", int(study.available.sum()), "count"),
            Figure("Parts", view.parts_covered),
            Figure("Calls a year", float(view.calls.sum()), "number"),
        ]
        own = [figure for figure in view.presentation.figures if figure is not view.presentation.saving]
        return "Figures", "", self._written([*own, *figures])

    def _one(self, view: PlanView, table: Table, line: int) -> tuple[str, str, list[tuple[str, str]]]:
        name, area = name_of(table, line), self._workspace.area
        pairs = properties(table, line, self._workspace.study.settings.currency)
        if area is not None and area.name == name and table.key in ("region", "pool"):
            own = {title for title, _ in pairs}
            pairs += [pair for pair in self._written(area.totals(view)) if pair[0] not in own]
        return noun(table.key, table), name, pairs

    def _sums(self, table: Table, rows: Sequence[int] | np.ndarray) -> list[tuple[str, str]]:
        chosen = table.frame.iloc[rows]
        return self._written(
            Figure(table.heading(name).title, float(chosen[name].sum()), format)
            for name, format in _SUMMED.items()
            if name in chosen and name in table.headings
        )

    def _show_offers(self, offers: Sequence[Offer]) -> None:
        """Short ones go two to a line. Buttons that stay are kept, so that none goes from under a click."""
        self._runs = {offer.label: offer.run for offer in offers}
        if list(self._runs) == list(self.buttons):
            return
        clear(self._offers)
        self.buttons, cell = {}, 0
        for offer in offers:
            each = self.buttons[offer.label] = button(offer.label, partial(self._run, offer.label))
            each.setToolTip(tip(offer.tip))
            wide = len(offer.label) > _SHORT_LABEL
            cell += wide and cell % 2
            self._offers.addWidget(each, cell // 2, cell % 2, 1, 1 + wide)
            each.show()
            cell += 1 + wide

    def _run(self, text: str) -> None:
        if text in self._runs:
            self._runs[text]()

    def _show_nearby(self, features: Features | None) -> None:
        found = [(pick, features.find(pick)) for pick in self._workspace.nearby] if features else []
        links = [
            (pick, f"{noun(pick.kind, place[0])}: {name_of(*place)}")
            for pick, place in found
            if place is not None
        ]
        self._also.setVisible(bool(links))
        self._linked = [pick for pick, _ in links]
        while len(self._links) < len(links):
            self._links.append(button("", partial(self._switch_to, len(self._links)), "link"))
            self._nearby.addWidget(self._links[-1])
        for each, link in zip_longest(self._links, links):
            each.setVisible(link is not None)
            each.setText(no_mnemonic(link[1][:38]) if link else "")

    def _switch_to(self, place: int) -> None:
        workspace, pick = self._workspace, self._linked[place]
        workspace.select(
            [pick], [other for other in (*workspace.selection, *workspace.nearby) if other != pick]
        )
        self._canvas.browse.enter(pick)
