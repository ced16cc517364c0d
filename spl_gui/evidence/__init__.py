"""The Evidence tab, with which a planner defends a plan: a stress test, a backtest, a comparison, and sweeps."""

from spl_gui.evidence.tab import Evidence
from spl_gui.widgets import button
from spl_gui.window import MainWindow


def install(window: MainWindow) -> None:
    workspace, menu, tab = window.workspace, window.menus["Plan"], Evidence(window)
    window.add_tab(tab, "Evidence")

    def has_plan() -> bool:
        return workspace.display.kept is not None and not workspace.solver.running

    def stress() -> None:
        tab.open(tab.stress)
        tab.stress.run()

    def backtest() -> None:
        tab.open(tab.backtest)
        tab.backtest.run()

    def compare() -> None:
        tab.open(tab.comparing)

    def sweep() -> None:
        tab.open(tab.sweeping)
        tab.sweeping.ask()

    menu.addSeparator()
    testing = window.add_action(
        menu, "St&ress test", stress, shortcut="Ctrl+T", when=has_plan,
        hint="Replay years of random calls against this plan",
    )  # fmt: skip
    window.summary.add_button(testing, "Stress test")
    window.add_action(
        menu, "&Backtest", backtest, when=lambda: has_plan() and workspace.study.tables.history is not None,
        hint="Plan on the earlier calls of the history, and replay the later ones",
    )  # fmt: skip
    window.add_action(
        menu,
        "&Compare with another plan",
        compare,
        when=has_plan,
        hint="Side by side, in figures and on the map",
    )
    window.plans.add_button(button("Compare", compare))
    menu.addMenu(tab.comparing.today)
    window.enable_when(tab.comparing.today.menuAction(), lambda: True)
    window.add_action(
        menu,
        "S&weep…",
        sweep,
        when=lambda: True,
        hint="Solve for several values of a setting, and chart the cost",
    )
