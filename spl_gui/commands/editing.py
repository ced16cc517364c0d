"""The Edit menu, and what the inspector and the map's context menu offer for the selection."""

from collections.abc import Iterator
from functools import partial

from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QMenu

from spl_engine.editing import machines
from spl_engine.models import MODELS
from spl_gui.dialogs.choosing import choose_site
from spl_gui.dialogs.machines import choose_machines
from spl_gui.map.tools import AddSite, Lasso
from spl_gui.models import extras_of
from spl_gui.state import what_if
from spl_gui.state.features import pick_of
from spl_gui.state.records import Offer
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import no_mnemonic
from spl_gui.window import MainWindow

_KEY = QKeySequence.StandardKey
_STATUS_OFFERS = {
    "open": ("Force open", "Keep it open in every plan."),
    "closed": ("Force closed", "Leave it out of every plan."),
    "candidate": ("Let it be chosen", "Leave it to the search whether it opens."),
}


def install(window: MainWindow) -> None:
    workspace, menu, history = window.workspace, window.menus["Edit"], window.workspace.history
    undo = window.add_action(menu, "&Undo", history.undo, shortcut=_KEY.Undo, when=lambda: history.done)
    redo = window.add_action(
        menu, "&Redo", history.redo, shortcut="Ctrl+Shift+Z Ctrl+Y", when=lambda: history.undone
    )

    def name_steps() -> None:
        for action, verb, steps in ((undo, "&Undo", history.done), (redo, "&Redo", history.undone)):
            action.setText(f"{verb}: {no_mnemonic(steps[-1].text)}" if steps else verb)

    history.changed.connect(name_steps)
    menu.addSeparator()
    window.add_action(
        menu, "&Add a site", partial(window.map_controls.use, AddSite), shortcut="Ctrl+D", when=lambda: True
    )
    window.add_action(
        menu, "&Lasso sites", partial(window.map_controls.use, Lasso), shortcut="Ctrl+L", when=lambda: True
    )
    deleting = window.add_action(
        menu,
        "&Delete the selection",
        partial(_delete, workspace),
        shortcut="Del Backspace",
        when=partial(_deletable, workspace),
    )
    deleting.setShortcutContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
    window.map.addAction(deleting)
    menu.addSeparator()
    window.add_action(
        menu, "&Find…", window.map_controls.search.setFocus, shortcut=_KEY.Find, when=lambda: True
    )
    window.add_action(
        menu, "Find a &part…", window.part_chooser.box.setFocus, shortcut="Ctrl+Shift+F",
        when=lambda: not window.part_chooser.isHidden(),
    )  # fmt: skip
    window.inspector.sources += [_for_sites, _for_the_warehouse, partial(_for_customers, window), _of_models]
    window.map.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
    window.map.customContextMenuRequested.connect(partial(_context_menu, window))


def _deletable(workspace: Workspace) -> bool:
    return bool(workspace.selected("site") or workspace.selected("customer"))


def _delete(workspace: Workspace) -> None:
    for kind in ("site", "customer"):
        if ids := workspace.selected(kind):
            what_if.delete(workspace, kind, ids)


def _for_sites(workspace: Workspace) -> Iterator[Offer]:
    ids, sites = workspace.selected("site"), workspace.study.sites
    chosen = set(ids)
    statuses = {
        status
        for id, status in zip(sites["id"].tolist(), sites["status"].tolist(), strict=True)
        if id in chosen
    }
    for status, (text, hint) in _STATUS_OFFERS.items():
        if statuses - {status}:
            yield Offer(text, partial(what_if.set_status, workspace, ids, status), hint)
    if ids and what_if.unpinned(workspace, sites=ids) != workspace.pins:
        yield Offer(
            "Unpin",
            partial(what_if.unpin, workspace, sites=ids),
            "Free the levels and customers set by hand.",
        )
    if statuses:
        yield Offer(
            "Delete", partial(_delete, workspace), "Take it out of the study. Your files stay as they are."
        )


def _for_the_warehouse(workspace: Workspace) -> Iterator[Offer]:
    if workspace.selected("plant") and workspace.pins.central:
        yield Offer(
            "Unpin", partial(what_if.unpin_central, workspace), "Free the central levels set by hand."
        )


def _for_customers(window: MainWindow, workspace: Workspace) -> Iterator[Offer]:
    ids = workspace.selected("customer")

    def move() -> None:
        if (site := choose_site(window, workspace, ids)) is not None:
            what_if.serve_from(workspace, ids, site)

    def add_machines() -> None:
        if (chosen := choose_machines(window, machines.models_to_add(workspace.study), len(ids))) is not None:
            workspace.edit("Add machines", lambda study: machines.add_machines(study, ids, *chosen))

    if ids and machines.models_to_add(workspace.study):
        yield Offer("Add machines…", add_machines, "See what more machines there would do to the plan.")
    if ids and workspace.can_reprice and what_if.may_move_customers(workspace):
        yield Offer("Serve from…", move, "Move it to another site. Dragging it onto a site does the same.")
    if any(id in workspace.pins.served_from for id in ids):
        yield Offer(
            "Unpin", partial(what_if.unpin, workspace, customers=ids), "Let it go back to its own site."
        )
    if ids:
        yield Offer(
            "Delete", partial(_delete, workspace), "Take it out of the study. Your files stay as they are."
        )


def _of_models(workspace: Workspace) -> Iterator[Offer]:
    for name in MODELS:
        yield from getattr(extras_of(name), "offers", lambda _: ())(workspace)


def _context_menu(window: MainWindow, point: QPoint) -> None:
    workspace, canvas, at = window.workspace, window.map, QPointF(point)
    if canvas.picture is None:
        return
    picks = [pick_of(layer.table, row) for layer, row in canvas.browse.under(at) if layer.table is not None]
    if not picks or picks[0] not in workspace.selection:
        workspace.select(picks[:1], [pick for pick in picks[1:] if pick.kind != "assignment"])
    canvas.browse.leave()
    menu = QMenu(canvas)
    for offer in window.inspector.offers():
        menu.addAction(no_mnemonic(offer.label), offer.run)
    menu.addSeparator()
    menu.addAction("Add a site here", partial(what_if.add_site, workspace, *canvas.position_at(at)))
    menu.aboutToHide.connect(menu.deleteLater)
    menu.popup(canvas.mapToGlobal(point))
