"""The plan at a glance: its cost, its change from the plan before, its service and its cost split."""

from collections.abc import Sequence

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QAction, QColor, QPainter, QPainterPath, QPaintEvent
from PySide6.QtWidgets import QGridLayout, QLabel, QMenu, QPushButton, QSizePolicy, QWidget

from spl_engine.editing.confirming import open_warnings
from spl_engine.models import MODELS
from spl_engine.models.plan_views import differing_settings, quality
from spl_engine.solving.ledger import full_total
from spl_engine.solving.plan import Plan
from spl_engine.study.warning_notes import WARNING
from spl_engine.views.content import Figure
from spl_engine.views.plan_view import PlanView
from spl_engine.views.text import leads_of, percent, short_money, size_of, written
from spl_gui import theme
from spl_gui.forms.wording import unbroken, with_titles
from spl_gui.panels.input_warnings import InputWarnings
from spl_gui.state.display import Shown
from spl_gui.state.parts import warehouse_of
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import ElidedLabel, button, column, label, restyle, row, tip

_LINE, _BAR = 18, 8
_MOST_LINES, _MOST_CLASSES = 3, 5


class CostSplit(QWidget):
    """One bar, and a line for each of its parts. A `brief` one leaves out a long list, to make room."""

    def __init__(self) -> None:
        super().__init__()
        self.figures: Sequence[Figure] = ()

    def show_split(self, figures: Sequence[Figure], *, brief: bool) -> None:
        least = min(sum(float(figure.value) for figure in figures) / 2000, 0.5)  # Less would be written as 0.
        self.figures = [figure for figure in figures if float(figure.value) > least]
        lines = [f"{figure.label} {written(figure.value, 'money')}" for figure in self.figures]
        brief = brief and len(lines) > _MOST_LINES
        self.setFixedHeight(0 if not lines else _BAR if brief else _BAR + 5 + _LINE * len(lines))
        self.setAccessibleName(", ".join(lines))
        self.setToolTip(tip("\n".join(lines)) if brief else "")
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, width = theme.colours(), self.width()
        total, left = sum(float(figure.value) for figure in self.figures), 0.0
        bar = QPainterPath()
        bar.addRoundedRect(QRectF(0, 0, width, _BAR), 4, 4)
        middle, right = (
            Qt.AlignmentFlag.AlignVCenter,
            Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignRight,
        )
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for place, figure in enumerate(self.figures):
                share, colour, top = (
                    float(figure.value) / total,
                    QColor(colours.colour(place)),
                    _BAR + 5 + place * _LINE,
                )
                piece = QPainterPath()
                piece.addRect(QRectF(left, -1, max(share * width - 1.5, 0.5), _BAR + 2))
                painter.fillPath(bar.intersected(piece), colour)
                left += share * (width + 1.5)
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(colour)
                painter.drawRoundedRect(QRectF(0, top + 5, 8, 8), 2, 2)
                painter.setPen(QColor(colours.ink))
                painter.drawText(QRectF(14, top, width, _LINE), middle, figure.label)
                painter.drawText(
                    QRectF(0, top, width - 42, _LINE),
                    right,
                    written(figure.value, "money" if total < 1000 else "count"),
                )
                painter.setPen(QColor(colours.muted))
                painter.drawText(
                    QRectF(0, top, width, _LINE), right, f"{share:.0%}" if share >= 0.005 else "<1%"
                )


class Summary(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.name, self.standing = ElidedLabel(role="title"), label(role="chip")
        self.cost, self._unit, self.change = label(role="headline"), label(role="muted"), label(role="chip")
        self.quality, self.before = label(role="hint", wrap=True), label(role="hint", wrap=True)
        self.size_line, self.service = label(wrap=True), label(role="strong", wrap=True)
        self.saving, self.warning = label(role="gain", wrap=True), label(role="problem", wrap=True)
        self.classes, self.cautions = label(role="hint", wrap=True), label(role="caution", wrap=True)
        self.input_warnings = InputWarnings(workspace)
        self._drop = button(
            "Drop the edits", workspace.drop_edits, "link", "Go back to the plan that you set out from"
        )
        self._drop.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self._drop.hide()
        self.split, self._split = CostSplit(), list[Figure]()
        self.held = label(role="hint", wrap=True)
        self.plan: Plan | None = None
        self._buttons: list[tuple[QAction, QPushButton]] = []
        self._grid = QGridLayout()
        self._grid.setSpacing(5)
        self._unit.setAlignment(Qt.AlignmentFlag.AlignBottom)
        self._unit.setContentsMargins(0, 0, 0, 4)
        self.setLayout(
            column(
                column(row(self.name, None, self.standing), row(self.quality, self._drop), spacing=1),
                column(
                    row(self.cost, self._unit, None, column(None, self.change, None), spacing=5),
                    self.before,
                    spacing=0,
                ),
                column(
                    column(self.size_line, self.held, spacing=0),
                    self.service,
                    self.classes,
                    self.saving,
                    self.warning,
                    self.input_warnings,
                    self.cautions,
                    spacing=3,
                ),
                self.split,
                self._grid,
                spacing=8,
                margins=(14, 12, 14, 10),
            )
        )
        for signal in (
            workspace.display.changed,
            workspace.study_changed,
            workspace.plans_changed,
            workspace.solver.changed,
        ):
            signal.connect(self._refresh)
        workspace.display.priced.connect(self._write)
        workspace.selection_changed.connect(self._show_split)

    def add_button(self, action: QAction, text: str, *, first: bool = False) -> None:
        """A button beneath the figures, which is there only while its action is enabled."""
        new = button(text, action.trigger, hint=action.statusTip())
        new.setParent(self)
        self._buttons.insert(0 if first else len(self._buttons), (action, new))
        if isinstance(menu := action.menu(), QMenu):
            new.setMenu(menu)
        action.enabledChanged.connect(self._place_buttons)
        self._place_buttons()

    def _place_buttons(self) -> None:
        for action, each in self._buttons:
            self._grid.removeWidget(each)
            each.setVisible(action.isEnabled())
        for place, each in enumerate(each for action, each in self._buttons if action.isEnabled()):
            self._grid.addWidget(each, *divmod(place, 2))

    def _refresh(self) -> None:
        self._write(self._workspace.display.shown)

    def _write(self, shown: Shown | None) -> None:
        self.plan = shown.kept.plan if shown and shown.kept else None
        doubted = open_warnings(self._workspace.study) if self._workspace.is_open else []
        self.input_warnings.show_notes(
            [note for note in doubted if not self.plan or note in self.plan.warnings]
        )
        if shown is not None and shown.kept is not None:
            texts = self._of_plan(shown, shown.kept.plan)
        else:
            waiting = (
                "Looking for the first plan…"
                if self._workspace.solver.running
                else "Press Solve to make one."
            )
            texts = {self.name: "No plan yet", self.size_line: waiting}
        for each in (
            self.name, self.standing, self.cost, self._unit, self.change, self.quality, self.before,
            self.size_line, self.held, self.service, self.classes, self.saving, self.warning, self.cautions,
        ):  # fmt: skip
            each.setText(texts.get(each, ""))
            each.setVisible(bool(each.text()))
        self._drop.setVisible(self._workspace.what_if is not None and not self._workspace.solver.running)
        self._split = shown.view.cost_split if shown else []
        self._show_split()

    def _show_split(self) -> None:
        self.split.show_split(self._split, brief=bool(self._workspace.selection))

    def _of_plan(self, shown: Shown, plan: Plan) -> dict[QLabel, str]:
        assert shown.kept is not None
        currency, base = self._workspace.study.settings.currency, shown.kept.base
        standing, tone = self._standing(shown, plan)
        restyle(self.standing, tone=tone)
        service = shown.view.presentation.service
        saving = shown.view.presentation.saving
        restyle(self.saving, role="gain" if saving and saving.outcome == "gain" else "")
        warnings = [
            with_titles(warning) for warning in plan.warnings if warning not in self.input_warnings.notes
        ]
        warnings.sort(
            key=lambda warning: WARNING not in warning
        )  # Those on the input never drop off the end.
        self.cautions.setToolTip(tip("\n\n".join(warnings)))
        texts = {
            self.name: shown.kept.name,
            self.standing: standing,
            self.quality: f"{MODELS[plan.model].title} · {quality(plan)}",
            self.cost: short_money(full_total(plan)),
            self._unit: f"{currency or ''} a year".strip(),
            self.size_line: size_of(plan),
            self.held: _held(shown.view),
            self.classes: _classes(shown.view),
            self.cautions: "\n".join(f"⚠ {lead}" for lead in leads_of(warnings, _MOST_LINES)),
            self.service: service[:1].upper() + service[1:],
            self.saving: f"{saving.label}: {written(saving.value, saving.format)}"
            if saving and saving.value
            else "",
        }
        if not plan.meets_targets:
            note = with_titles(plan.notes[0]) if plan.notes else "See Notes."
            texts[self.warning] = note if len(note) < 170 else note[:150].rstrip() + "… (see Notes)"
        if base is None or base.plan.model != plan.model:
            return texts
        was = full_total(base.plan)
        lines = [f"{base.name}: {short_money(was)}, {unbroken(size_of(base.plan))}", shown.base_service]
        if shown.unlike_base:
            lines[1] = f"It was {shown.unlike_base}, so no saving is shown."
        elif was > 0:
            texts[self.change] = self._change(base.plan, plan)
        return texts | {self.before: "\n".join(filter(None, lines))}

    def _change(self, base: Plan, plan: Plan) -> str:
        """Green only for the same promise at less cost."""
        change = full_total(plan) / full_total(base) - 1
        if abs(change) < 5e-6:
            restyle(self.change, tone="info")
            return "same"
        tone = "info" if any(differing_settings(base.settings, plan.settings, None)) else "good"
        restyle(self.change, tone=tone if change < 0 and plan.meets_targets else "warning")
        return f"{'+−'[change < 0]}{percent(abs(change))}"

    def _standing(self, shown: Shown, plan: Plan) -> tuple[str, str]:
        if shown.standing != "what_if" and self._workspace.display.out_of_date:
            return "Out of date", "warning"
        if shown.standing == "searching":
            return "Best so far", "info"
        return ("Meets targets", "good") if plan.meets_targets else ("Misses a target", "error")


def _held(view: PlanView) -> str:
    """How the stock is split between a central warehouse and the depots."""
    if warehouse_of(view) is None:
        return ""
    plan = view.solved
    if plan.stock_value is None:
        forward = int(view.sites.numbers("stock").sum())
        return f"{plan.units - forward:,} central, {forward:,} forward in depots"
    value = float(view.sites.numbers("stock_value", 0).sum())
    return f"{short_money(max(round(plan.stock_value - value, 2), 0))} central, {short_money(value)} forward in depots"


def _classes(view: PlanView) -> str:
    lines = [f"{name}: {words}" for name, words in view.class_service.items()]
    if len(lines) > _MOST_CLASSES:
        lines[_MOST_CLASSES - 1 :] = [f"and {len(lines) - _MOST_CLASSES + 1} more classes"]
    return "\n".join(lines)
