"""The planner's edits, each as one step that can be undone. The chosen plan follows them, priced at once."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from spl_engine.editing import edits, improvement
from spl_engine.editing.pins import Pins
from spl_engine.models import MODELS
from spl_gui.state.parts import Shelf, warehouse_of
from spl_gui.state.records import Notice, Pick
from spl_gui.state.solver import Request
from spl_gui.state.workspace import Workspace

K = TypeVar("K")
_FIXED_RULE = (
    "In this model a customer can't be given a site: each call goes to the nearest open depot within its window "
    "that has the part, or else to the warehouse. Open or close a depot, or change its stock."
)
_STATUS_STEPS = {"open": "Force open", "closed": "Force closed", "candidate": "Leave to the solver"}


def set_status(workspace: Workspace, sites: Sequence[str], status: str) -> None:
    workspace.edit(_STATUS_STEPS[status], lambda study: edits.set_sites(study, sites, status=status))


def add_site(workspace: Workspace, x: float, y: float) -> None:
    """With a plan on show, the new site is forced open, so that its effect is seen."""
    status = "open" if workspace.can_reprice else "candidate"
    if workspace.edit("Add site", partial(edits.add_site, x=x, y=y, status=status)):
        workspace.select([Pick("site", workspace.study.sites["id"].iloc[-1])])


def delete(workspace: Workspace, kind: str, ids: Sequence[str]) -> None:
    if workspace.edit(f"Delete {kind}", partial(edits.remove, layer=f"{kind}s", ids=ids)):
        workspace.select(())


def may_move_customers(workspace: Workspace) -> bool:
    kept = workspace.what_if.base if workspace.what_if else workspace.chosen
    return kept is None or MODELS[kept.plan.model].pins_customers


def serve_from(workspace: Workspace, customers: Sequence[str], site: str) -> None:
    if not may_move_customers(workspace):
        workspace.notify(Notice(_FIXED_RULE, "info"))
    elif _may_pin(workspace, site):
        _pin(workspace, "Move customer", workspace.pins.serving(customers, site))


def set_level(
    workspace: Workspace, site: str, part: str, level: int | None, *, central: bool = False
) -> None:
    """None unpins it. With `central`, it is the level of the warehouse, which may stand at a closed site."""
    pins = workspace.pins
    if level is None and central:
        _pin(workspace, "Unpin", replace(pins, central=_without(pins.central, part)))
    elif level is None:
        _pin(workspace, "Unpin", replace(pins, levels=_without(pins.levels, (site, part))))
    elif _may_pin(workspace, None if central else site):
        pins = pins.stocking_centrally(part, level) if central else pins.stocking(site, part, level)
        _pin(workspace, "Change stock", pins)


def _without(levels: Mapping[K, int], key: K) -> dict[K, int]:
    return {other: level for other, level in levels.items() if other != key}


def pinned_on(workspace: Workspace, shelf: Shelf) -> dict[str, int]:
    """The levels that were set by hand there, by part."""
    if shelf.central:
        return dict(workspace.pins.central)
    return {part: level for (site, part), level in workspace.pins.levels.items() if site == shelf.site}


def unpinned(workspace: Workspace, *, sites: Sequence[str] = (), customers: Sequence[str] = ()) -> Pins:
    """The warehouse's site takes the central levels with it."""
    pins = workspace.pins.without(sites=sites, customers=customers)
    return replace(pins, central={}) if warehouse_of(workspace.display.view) in sites else pins


def unpin(workspace: Workspace, *, sites: Sequence[str] = (), customers: Sequence[str] = ()) -> None:
    _pin(workspace, "Unpin", unpinned(workspace, sites=sites, customers=customers))


def unpin_central(workspace: Workspace) -> None:
    _pin(workspace, "Unpin", replace(workspace.pins, central={}))


def _may_pin(workspace: Workspace, site: str | None) -> bool:
    study = workspace.study
    if not workspace.can_reprice:
        workspace.said.emit("There is no plan to change yet. Solve first.")
    elif site is not None and site not in set(study.sites["id"][study.available]):
        workspace.said.emit("That site is forced closed. Leave it to the solver, or force it open, first.")
    else:
        return True
    return False


def _pin(workspace: Workspace, text: str, pins: Pins) -> None:
    if pins != workspace.pins:
        workspace.change_study(workspace.study, text, pins=pins)


def keep(workspace: Workspace) -> None:
    shown = workspace.display.shown
    if shown is not None and shown.kept is not None and shown.standing == "what_if" and workspace.what_if:
        workspace.keep(shown.kept)


def improve(workspace: Workspace) -> None:
    """Search on from the edited plan, with the planner's pins held."""
    start, solver = workspace.display.kept, workspace.solver
    if start is None:
        return
    study, pins = workspace.study, workspace.pins
    search = partial(
        improvement.improve, study, start.plan, pins, time_limit=solver.time_limit, seed=solver.seed
    )
    workspace.choose_model(start.plan.model)
    solver.start(Request(search, study, partial(improve, workspace), base=start.base))
