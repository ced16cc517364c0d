"""The Plan menu."""

from collections.abc import Callable
from functools import partial

from spl_engine.models import MODELS
from spl_gui.forms.form import finish_typing
from spl_gui.state import what_if
from spl_gui.state.workspace import Workspace
from spl_gui.window import MainWindow


def install(window: MainWindow) -> None:
    workspace, menu = window.workspace, window.menus["Plan"]
    solver, display = workspace.solver, workspace.display

    def resting_plan() -> bool:
        return display.kept is not None and not solver.running

    def editing() -> bool:
        return resting_plan() and workspace.what_if is not None

    def current(command: Callable[[Workspace], None]) -> Callable[[], None]:
        return partial(display.when_current, partial(command, workspace))

    window.add_action(
        menu, "&Solve", partial(_solve, window), shortcut="F5 Ctrl+Return", when=lambda: not solver.running
    )
    window.add_action(menu, "S&top", solver.stop, shortcut="Shift+F5 Ctrl+.", when=lambda: solver.running)
    models = menu.addMenu("M&odel")
    for number, name in enumerate(MODELS, 1):
        window.add_action(
            models, MODELS[name].title, partial(workspace.choose_model, name), shortcut=f"Ctrl+{number}"
        )
    into = menu.addMenu("Take its sites &into")
    window.enable_when(into.menuAction(), resting_plan)
    for name in MODELS:
        into.addAction(MODELS[name].title, partial(_take_into, workspace, name))
    menu.addSeparator()
    improve = window.add_action(
        menu, "I&mprove from here", current(what_if.improve), shortcut="Ctrl+F5", when=editing,
        hint="Search for a cheaper plan that keeps what you set by hand",
    )  # fmt: skip
    keep = window.add_action(
        menu, "&Keep the edited plan", current(what_if.keep), shortcut="Ctrl+K", when=editing,
        hint="Add it to the Plans tab",
    )  # fmt: skip
    reprice = window.add_action(
        menu, "&Price it as things stand", lambda: workspace.change_study(workspace.study, "Price the plan again"),
        when=lambda: resting_plan() and display.out_of_date,
        hint="The same sites and stock, under the study as it is now",
    )  # fmt: skip
    window.add_action(
        menu,
        "&Drop the edits",
        workspace.drop_edits,
        when=editing,
        hint="Go back to the plan that you set out from",
    )
    for action, text in (
        (reprice, "Price it again"),
        (keep, "Keep this plan"),
        (improve, "Improve from here"),
    ):
        window.summary.add_button(action, text, first=True)


def _take_into(workspace: Workspace, model: str) -> None:
    workspace.solver.solve(model, sites_of=workspace.display.kept)


def _solve(window: MainWindow) -> None:
    if finish_typing(window):
        window.workspace.solver.solve()
