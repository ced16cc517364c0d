"""Making pools: from the sites selected on the map, or proposed from the trips between sites."""

from collections.abc import Iterator
from functools import partial

from PySide6.QtWidgets import QWidget

from spl_engine.errors import counted
from spl_engine.models.pools import pool_edits
from spl_engine.models.pools.model import MODEL
from spl_engine.models.pools.pool_edits import PROPOSING
from spl_engine.models.pools.problem import study_pools
from spl_gui.state.records import Offer, Pick
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import button, column, label, row

_MOST_POOLS_TO_JOIN = 3


class PoolControls(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._summary = label(role="hint", wrap=True)
        self._propose = button(
            "Propose pools", self._start, "link", "Group the sites that lie near each other"
        )
        self._keep = button(
            "Keep these pools",
            partial(workspace.edit, "Keep the proposed pools", pool_edits.with_pools_kept),
            "link",
            "Write them into the sites' table",
        )
        self._drop = button("Drop them", partial(self._set, None, "Drop the proposed pools"), "link")
        self.setLayout(column(self._summary, row(self._propose, self._keep, None, self._drop), spacing=2))
        workspace.display.rules_changed.connect(self._refresh)
        workspace.display.backdrop_changed.connect(self._refresh)
        workspace.study_changed.connect(self._refresh)
        self._refresh()

    def _window_hours(self) -> float | None:
        rules = self._workspace.display.rules
        return rules.study.settings.get("pools.window_hours") if rules and rules.model is MODEL else None

    def _refresh(self) -> None:
        workspace = self._workspace
        if not workspace.is_open:
            return
        proposing = workspace.study.settings.get(PROPOSING) is not None
        table = next((each for each in workspace.display.backdrop if each.key == "pool"), None)
        sizes = [] if table is None else [size for size in table.frame["members"] if size > 1]
        pools = counted(len(sizes), "proposed pool" if proposing else "pool")
        found = f"{counted(sum(sizes), 'site')} in {pools}." if sizes else "No two sites share a pool."
        self._summary.setText(found if proposing else f"{found} Lasso sites on the map to make one.")
        self._propose.setVisible(not proposing)
        self._propose.setEnabled(self._window_hours() is not None)
        self._keep.setVisible(proposing)
        self._drop.setVisible(proposing)

    def _start(self) -> None:
        # Two sites that reach one customer are at most two windows apart.
        self._set(2 * (self._window_hours() or 1), "Propose pools")

    def _set(self, hours: float | None, text: str) -> None:
        self._workspace.change_settings({PROPOSING: hours}, text)


def controls(workspace: Workspace) -> QWidget:
    return PoolControls(workspace)


def offers(workspace: Workspace) -> Iterator[Offer]:
    if ids := workspace.selected("site"):
        yield from _for_sites(workspace, ids)
    elif pools := workspace.selected("pool"):
        yield from _for_pools(workspace, pools)


def _for_sites(workspace: Workspace, ids: list[str]) -> Iterator[Offer]:
    study = workspace.study
    names = study_pools(study).names
    chosen = study.sites["id"].isin(ids).to_numpy()
    theirs = list(dict.fromkeys(names[chosen]))
    shared = [name for name in theirs if name and (names == name).sum() > 1]
    is_a_whole_pool = theirs == shared[:1] and (names == shared[0]).sum() == len(ids)
    if len(ids) > 1 and not is_a_whole_pool:
        name = pool_edits.free_pool_name(study)
        yield Offer(
            "Make a pool", partial(_move, workspace, ids, name), "These sites will lend to each other"
        )
    if len(theirs) > 1 and len(shared) <= _MOST_POOLS_TO_JOIN:
        yield from (Offer(f"Put all in {name}", partial(_move, workspace, ids, name)) for name in shared)
    if shared and workspace.model == MODEL.name:
        text = "Take out of its pool" if len(ids) == 1 else "Take out of their pools"
        yield Offer(text, partial(_move, workspace, ids, ""), "A site alone neither lends nor borrows")


def _for_pools(workspace: Workspace, pools: list[str]) -> Iterator[Offer]:
    study = workspace.study
    names = study_pools(study).names
    ids = [id for id, name in zip(study.sites["id"], names, strict=True) if name in pools]
    if len(ids) > 1:
        yield Offer("Select the sites", partial(workspace.select, [Pick("site", id) for id in ids]))
        if len(pools) > 1:
            yield Offer("Merge the pools", partial(_move, workspace, ids, pools[0]))
        yield Offer("Break up", partial(_move, workspace, ids, ""), "Each of the sites will stand alone")


def _move(workspace: Workspace, ids: list[str], name: str) -> None:
    if workspace.edit("Change pools", lambda study: pool_edits.with_pool(study, ids, name)):
        now = f"in {name}" if name else "alone"
        workspace.said.emit(f"{counted(len(ids), 'site is', 'sites are')} now {now}.")
