"""The planner's edits, each as one step that can be undone. The chosen plan follows them, priced at once."""

from collections.abc import Sequence
from functools import partial

from spl_engine.editing import edits, improvement
from spl_engine.editing.pins import Pins
from spl_gui.state.records import Pick
from spl_gui.state.solver import Request
from spl_gui.state.workspace import Workspace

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


def serve_from(workspace: Workspace, customers: Sequence[str], site: str) -> None:
    if _may_pin(workspace, site):
        _pin(workspace, "Move customer", workspace.pins.serving(customers, site))


def set_level(workspace: Workspace, site: str, part: str, level: int) -> None:
    if _may_pin(workspace, site):
        _pin(workspace, "Change stock", workspace.pins.stocking(site, part, level))


def unpin(workspace: Workspace, *, sites: Sequence[str] = (), customers: Sequence[str] = ()) -> None:
    _pin(workspace, "Unpin", workspace.pins.without(sites=sites, customers=customers))


def _may_pin(workspace: Workspace, site: str) -> bool:
    study = workspace.study
    if not workspace.can_reprice:
        workspace.said.emit("There is no plan to change yet. Solve first.")
    elif site not in set(study.sites["id"][study.available]):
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
