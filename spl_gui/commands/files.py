"""The File menu, and the list of maps beneath the study's name."""

import tomllib
from functools import partial
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QAction, QDesktopServices, QKeySequence
from PySide6.QtWidgets import QMenu

from spl_engine.bundled import RESOURCES, samples
from spl_engine.files.exports import FORMATS, FORMULATIONS, export_view
from spl_engine.models import MODELS
from spl_engine.models.base import Model
from spl_gui.dialogs import paths
from spl_gui.dialogs.table_titles import TABLE_TITLES
from spl_gui.forms.form import finish_typing
from spl_gui.state.records import Notice, Offer
from spl_gui.widgets import no_mnemonic
from spl_gui.window import MainWindow

_EXPORT = RESOURCES / "made_up_export.xlsx"
_KEY = QKeySequence.StandardKey


def install(window: MainWindow) -> None:
    studies, menu = window.studies, window.menus["File"]
    own = window.add_action(
        menu, "New study from my &files…", partial(studies.import_files, fresh=True), shortcut="Ctrl+Shift+N"
    )
    opening = window.add_action(menu, "&Open…", studies.choose, shortcut=_KEY.Open)
    recent = menu.addMenu("Open &recent")
    menu.aboutToShow.connect(partial(_list_recent, window, recent))
    examples = menu.addMenu("Open a sa&mple")
    _list_samples(window, examples)
    examples.addSeparator()
    window.add_action(
        examples, "Import a made-up ERP export…", partial(studies.import_files, [_EXPORT], fresh=True)
    )
    menu.addSeparator()
    window.add_action(menu, "&Import files…", studies.import_files, shortcut="Ctrl+I", when=lambda: True)
    tables = menu.addMenu("Import one &table")
    for layer, title in TABLE_TITLES.items():
        window.add_action(tables, f"{title}…", partial(studies.import_files, layer=layer), when=lambda: True)
    window.add_action(
        menu,
        "Refres&h from the files",
        studies.refresh,
        shortcut="Ctrl+Shift+R",
        when=lambda: window.workspace.study.tables.imports,
    )
    menu.addSeparator()
    window.add_action(menu, "&Save", partial(_save, window, False), shortcut=_KEY.Save, when=lambda: True)
    window.add_action(
        menu, "Save &as…", partial(_save, window, True), shortcut="Ctrl+Shift+S", when=lambda: True
    )
    _install_exports(window, menu.addMenu("&Export the plan"))
    menu.addSeparator()
    window.add_action(menu, "&Quit", window.close, shortcut="Ctrl+Q").setMenuRole(QAction.MenuRole.QuitRole)
    maps = window.sidebar.maps
    _list_samples(window, maps)
    maps.addSeparator()
    maps.addActions([own, opening])


def sample_titles() -> dict[str, str]:
    return {
        name: tomllib.loads(file.read_text("utf-8")).get("name", name) for name, file in samples().items()
    }


def recent_title(path: Path) -> str:
    return path.parent.name if path.name == "study.toml" else path.stem


def _list_samples(window: MainWindow, menu: QMenu) -> None:
    for name, title in sample_titles().items():
        menu.addAction(no_mnemonic(title), partial(window.studies.open, name))


def _list_recent(window: MainWindow, menu: QMenu) -> None:
    menu.clear()
    for path in window.workspace.preferences.recent:
        menu.addAction(
            no_mnemonic(f"{recent_title(path)} – {path.parent}"), partial(window.studies.open, path)
        )
    menu.setEnabled(not menu.isEmpty())


def _save(window: MainWindow, rename: bool) -> None:
    finish_typing(window)
    window.studies.save(rename=rename)


def _install_exports(window: MainWindow, menu: QMenu) -> None:
    display = window.workspace.display

    def can_write(suffix: str) -> bool:
        if display.kept is None:
            return False
        if suffix in FORMULATIONS:
            return type(MODELS[display.kept.plan.model]).write_formulation is not Model.write_formulation
        return suffix != ".geojson" or not display.kept.study.planar

    titles = {suffix: each.title for suffix, each in FORMATS.items()}
    titles |= dict.fromkeys(FORMULATIONS, "The model, for another solver")
    for suffix, title in titles.items():
        run = partial(display.when_current, partial(_export, window, suffix, title))
        keys = "Ctrl+E" if suffix == ".geojson" else None
        window.add_action(menu, f"{title} ({suffix})…", run, shortcut=keys, when=partial(can_write, suffix))
    menu.menuAction().setStatusTip("Write the plan as a map, a workbook or a report")
    window.enable_when(menu.menuAction(), lambda: display.kept)
    window.summary.add_button(menu.menuAction(), "Export")


def _export(window: MainWindow, suffix: str, title: str) -> None:
    workspace = window.workspace
    if (kept := workspace.display.kept) is None:
        return
    view, stem = workspace.display.full_view(), f"{workspace.study.name} {kept.name}"
    target = paths.to_write(window, workspace.preferences, "Export the plan", stem, {suffix: title})
    if target is None:
        return
    if workspace.saved_as is not None and target.resolve() == workspace.saved_as.resolve():
        window.studies.save()  # Its own file gets every plan that way, and under the right names.
        return

    def written(words: str) -> None:
        offers = [
            Offer(text, partial(QDesktopServices.openUrl, QUrl.fromLocalFile(path)))
            for text, path in (("Open it", target), ("Open its folder", target.parent))
        ]
        workspace.notify(Notice(f"Wrote {target} {words}".strip(), "info", offers))

    workspace.jobs.start(lambda _: export_view(view, target), written, title=f"Writing {target.name}")
