"""A tab for each model with its settings, the settings that they share, and Solve."""

from functools import partial

from PySide6.QtGui import QFontMetrics
from PySide6.QtWidgets import QButtonGroup, QGridLayout, QPushButton, QSpinBox, QWidget

from spl_engine.errors import counted
from spl_engine.models import MODELS
from spl_engine.models.base import Model
from spl_engine.study.schema import Section, describe
from spl_engine.study.settings import EveryPart, EverySite, Scale, Settings, TravelSettings
from spl_gui import theme
from spl_gui.forms.form import ClassesForm, Form, finish_typing
from spl_gui.models import extras_of
from spl_gui.state.records import KeptPlan
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import Fold, boxed, button, column, label, restyle, row, rule, scrolling, tip

_SHARED: dict[str, type[Section]] = {
    "Travel": TravelSettings,
    "All parts at once": EveryPart,
    "All sites at once": EverySite,
    "Scale up or down": Scale,
}
_STUDYS_OWN = ("name", "currency", "demand_years", "holding_rate")
_TABS_ACROSS = 3


class ModelPanel(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.tabs: dict[str, QPushButton] = {}
        self._pages: dict[str, QWidget] = {}
        self._page_holder = column()
        self._question = label(role="muted", wrap=True)
        self.solve = button(
            "Solve", partial(self._solve, None), "primary", "Search for the cheapest plan (F5)"
        )
        self.stop = button(
            "Stop", workspace.solver.stop, hint="End the search, and keep the best plan so far"
        )
        self.with_sites = button("", self._solve_with_sites)
        self.folds = {"Contract classes": Fold("Contract classes", partial(ClassesForm, workspace))}
        for title, section in _SHARED.items():
            self.folds[title] = Fold(title, partial(Form, workspace, describe(section)))
        own = [info for info in describe(Settings) if info.key in _STUDYS_OWN]
        self.folds["Study"] = Fold("Study", partial(Form, workspace, own))
        self.folds["Search"] = Fold("Search", self._search_settings)
        settings = column(
            self._question, self._page_holder, column(*self.folds.values(), spacing=0), None,
            spacing=0, margins=(12, 0, 12, 0),
        )  # fmt: skip
        settings.insertSpacing(1, 8)
        for each in (self.solve, self.stop):
            each.setMinimumHeight(30)
        buttons = row(self.solve, self.stop)
        buttons.setStretch(0, 2)
        buttons.setStretch(1, 1)
        foot = column(self.with_sites, buttons, margins=(12, 8, 12, 10))
        self.setLayout(column(self._tab_grid(), scrolling(settings), rule(), foot, spacing=0))
        workspace.model_changed.connect(self._show_model)
        for signal in (workspace.solver.changed, workspace.plans_changed, workspace.display.changed):
            signal.connect(self._refresh_buttons)
        self._show_model()

    def _tab_grid(self) -> QGridLayout:
        grid, group = QGridLayout(), QButtonGroup(self)
        grid.setContentsMargins(12, 10, 12, 8)
        grid.setSpacing(4)
        for place, (name, model) in enumerate(MODELS.items()):
            tab = button(model.title, partial(self._workspace.choose_model, name), "tab", model.question)
            tab.setCheckable(True)
            group.addButton(tab)
            grid.addWidget(tab, *divmod(place, _TABS_ACROSS))
            tab.setMinimumWidth(QFontMetrics(theme.font(12, bold=True)).horizontalAdvance(model.title) + 12)
            grid.setColumnStretch(place % _TABS_ACROSS, 1)
            self.tabs[name] = tab
        return grid

    def _show_model(self) -> None:
        name = self._workspace.model
        if name not in self._pages:
            self._pages[name] = self._page(MODELS[name])
            self._page_holder.addWidget(self._pages[name])
        for each, page in self._pages.items():
            page.setVisible(each == name)
        self.tabs[name].setChecked(True)
        self._question.setText(MODELS[name].question)
        self._refresh_buttons()

    def _page(self, model: Model) -> QWidget:
        extras, infos = extras_of(model.name), describe(model.settings)
        folded = [info for info in infos if info.advanced or info.key in getattr(extras, "REPLACES", ())]
        page = column(spacing=8, margins=(0, 0, 0, 0 if folded else 8))
        if extras is not None and hasattr(extras, "controls"):
            page.addWidget(extras.controls(self._workspace))
        page.addWidget(Form(self._workspace, [info for info in infos if info not in folded]))
        if folded:
            page.addWidget(Fold("More settings", partial(Form, self._workspace, folded)))
        return boxed(page)

    def _search_settings(self) -> QWidget:
        solver, lines = self._workspace.solver, column(spacing=5)
        for name, title, meaning, least in (
            ("time_limit", "Time limit (s)", "The longest that a search may take.", 1),
            ("seed", "Seed", "The same seed gives the same plan, in a search that finishes.", 0),
        ):
            box = QSpinBox(minimum=least, maximum=2**31 - 1)
            box.setToolTip(tip(meaning))
            box.setAccessibleName(title)
            box.setValue(min(round(min(getattr(solver, name), 1e10)), box.maximum()))
            box.setFixedWidth(80)
            box.valueChanged.connect(partial(setattr, solver, name))
            lines.addLayout(row(label(title), None, box))
        return boxed(lines)

    def _refresh_buttons(self) -> None:
        workspace = self._workspace
        running, kept = workspace.solver.running, workspace.display.kept
        self.solve.setEnabled(workspace.is_open and not running)
        self.solve.setText("Solving…" if running else "Solve")
        self.stop.setEnabled(running)
        restyle(self.stop, role="primary" if running else "")
        self.with_sites.setVisible(not running and kept is not None and self._has_sites_to_give(kept))
        if kept is not None:
            count = len(kept.plan.sites)
            self.with_sites.setText(
                f"Solve with the {counted(count, 'site') if count > 1 else 'site'} on the map"
            )
            self.with_sites.setToolTip(tip(f'Keep the open sites of "{kept.name}", and plan the rest here.'))

    def _has_sites_to_give(self, kept: KeptPlan) -> bool:
        """A model that only stocks sites needs them again after each change of its settings."""
        model = MODELS[self._workspace.model]
        if kept.plan.model != model.name:
            return True
        return not model.chooses_sites and 1 < len(kept.plan.sites) < int(kept.study.available.sum())

    def _solve_with_sites(self) -> None:
        self._solve(self._workspace.display.kept)

    def _solve(self, sites_of: KeptPlan | None) -> None:
        if finish_typing(self):
            self._workspace.solver.solve(sites_of=sites_of)
