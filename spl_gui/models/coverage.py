"""Sliders for the tiers' times and shares, and hexagons' centres as candidates."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QShowEvent, QWheelEvent
from PySide6.QtWidgets import QSlider, QWidget

from spl_engine.editing.edits import add_sites
from spl_engine.errors import InputError, counted
from spl_engine.models.coverage import tier_edits
from spl_engine.models.coverage.model import MODEL
from spl_engine.models.coverage.tiers import Tier, tiers_of
from spl_engine.study.study import Study
from spl_engine.views.text import percent
from spl_gui.state.features import rows_for
from spl_gui.state.records import Offer, Pick
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import boxed, button, clear, column, label, restyle, row

_TIERS = "coverage.tiers"
REPLACES = (_TIERS,)
_MOST_TIERS = 5  # By the button. The form takes any number.


class _Slider(QSlider):
    def __init__(self, name: str) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setPageStep(4)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # Scrolling the panel must not change a promise.

    def place(self, value: int, most: int) -> None:
        with QSignalBlocker(self):
            self.setRange(0, most)
            self.setValue(value)


class TierRow(QWidget):
    def __init__(self, number: int) -> None:
        super().__init__()
        self.stops: list[float] = []
        self.limit, self.share = _Slider(f"Tier {number}: promise"), _Slider(f"Tier {number}: share of calls")
        self.limit_text, self.share_text = label(role="strong"), label(role="strong")
        lines = []
        for title, slider, text in (
            (f"Tier {number} within", self.limit, self.limit_text),
            ("Share of calls", self.share, self.share_text),
        ):
            name = label(title)
            name.setFixedWidth(name.fontMetrics().horizontalAdvance("Share of calls") + 4)
            text.setFixedWidth(text.fontMetrics().horizontalAdvance("1,000 km"))
            text.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            lines.append(boxed(row(name, slider, text, spacing=4)))
        self.share_line = lines[1]
        self.setLayout(column(*lines, spacing=3))

    def show_tier(self, tier: Tier, stops: list[float], alone: bool) -> None:
        if not self.limit.isSliderDown():  # The scale must hold still under the hand.
            self.stops = stops
            self.limit.place(stops.index(tier.limit), len(stops) - 1)
        self.share.place(round(tier.share * 100), 100)
        self.share_line.setVisible(not alone)
        self.limit_text.setText(tier.label)
        self.share_text.setText(percent(tier.share))


class TierSliders(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._tiers = workspace, list[Tier]()
        self._outlooks = workspace.jobs.lane("coverage outlook")
        self.rows: list[TierRow] = []
        self._list = column(spacing=9)
        self.outlook = label(role="hint", wrap=True)
        self.add = button("Add a tier", self._add, "link", "A stricter one, at half the radius")
        self.remove = button("Remove the strictest", self._remove, "link")
        self.centres = button(
            "Add the centres as candidates",
            self._add_centres,
            hint="A candidate site amid each hexagon of the strictest tier that holds a customer",
        )
        self.setLayout(column(self._list, row(self.add, None, self.remove), self.outlook, self.centres))
        workspace.study_changed.connect(self._refresh)
        workspace.display.rules_changed.connect(self._refresh)
        workspace.display.backdrop_changed.connect(self._refresh_outlook)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()
        self._refresh_outlook()

    def _in_force(self) -> list[Tier]:
        """Default tiers need the study's travel, so they come from the background. None where they are wrong."""
        study, rules = self._workspace.study, self._workspace.display.rules
        if study.settings.get(_TIERS) is None:
            if rules is None or rules.model is not MODEL:
                return []
            study = rules.study
        try:
            return tiers_of(study)
        except InputError:
            return []

    def _refresh(self) -> None:
        if not (self._workspace.is_open and self.isVisible()):
            return
        tiers = self._tiers = self._in_force()
        if len(tiers) != len(self.rows):
            clear(self._list)
            self.rows = [TierRow(tier.number) for tier in tiers]
            for index, each in enumerate(self.rows):
                each.limit.valueChanged.connect(partial(self._move_limit, index))
                each.limit.sliderReleased.connect(self._refresh)
                each.share.valueChanged.connect(partial(self._move_share, index))
                self._list.addWidget(each)
        for index, (each, tier) in enumerate(zip(self.rows, tiers, strict=True)):
            each.show_tier(tier, tier_edits.stops_for(self._workspace.study, tiers, index), len(tiers) == 1)
        self.add.setEnabled(0 < len(tiers) < _MOST_TIERS)
        self.remove.setEnabled(len(tiers) > 1)

    def _refresh_outlook(self) -> None:
        if self._workspace.is_open and self.isVisible():
            self._outlooks.submit(partial(tier_edits.outlook, self._workspace.study), self._show_outlook)

    def _show_outlook(self, outlook: tuple[str, bool]) -> None:
        text, sound = outlook
        self.outlook.setText(text)
        restyle(self.outlook, role="hint" if sound else "problem")
        self.centres.setEnabled(sound)

    def _move_limit(self, index: int, place: int) -> None:
        tiers = tier_edits.with_limit(
            self._workspace.study, self._tiers, index, self.rows[index].stops[place]
        )
        self._set(tiers, "Change a tier's promise", f"promise {index}")

    def _move_share(self, index: int, per_cent: int) -> None:
        self._set(
            tier_edits.with_share(self._tiers, index, per_cent / 100), "Change shares", f"share {index}"
        )

    def _add(self) -> None:
        self._set(tier_edits.with_stricter(self._workspace.study, self._tiers), "Add a tier")

    def _remove(self) -> None:
        self._set(tier_edits.without_strictest(self._tiers), "Remove a tier")

    def _set(self, tiers: tier_edits.Entries, text: str, merge: str = "") -> None:
        self._workspace.change_settings({_TIERS: tiers}, text, merge=merge)

    def _add_centres(self) -> None:
        features = self._workspace.display.features
        if features is not None and (table := features.table("hexagon")) is not None:
            cells = table.frame
            _add_candidates(
                self._workspace, cells[(cells["tier"] == cells["tier"].max()) & (cells["customers"] > 0)]
            )


def controls(workspace: Workspace) -> QWidget:
    return TierSliders(workspace)


def offers(workspace: Workspace) -> Iterator[Offer]:
    features = workspace.display.features
    table = features.table("hexagon") if features else None
    if table is not None and len(rows := rows_for(table, workspace.selection)):
        text = "Add its centre as a candidate" if len(rows) == 1 else "Add their centres as candidates"
        yield Offer(
            text, partial(_add_candidates, workspace, table.frame.iloc[rows]), "The next solve may open it"
        )


def _add_candidates(workspace: Workspace, cells: pd.DataFrame) -> None:
    study = workspace.study
    taken = set(map(tuple, study.site_xy.round(6).tolist()))
    centres = np.unique(cells[["x", "y"] if study.planar else ["lon", "lat"]].to_numpy(), axis=0)
    centres = centres[np.array([tuple(xy) not in taken for xy in centres.round(6).tolist()], dtype=bool)]

    def added(study: Study) -> Study:
        # Default tiers follow the sites, and would move the lattice from under its new candidates.
        return add_sites(MODEL.with_tiers(study), centres)

    if not len(centres):
        workspace.said.emit("A site already stands there.")
    elif workspace.edit("Add candidates", added):
        workspace.select(Pick("site", id) for id in workspace.study.sites["id"].iloc[-len(centres) :])
        workspace.said.emit(
            f"Added {counted(len(centres), 'candidate')}. Solve to see which are worth opening."
        )
