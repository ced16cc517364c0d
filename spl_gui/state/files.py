"""Between the workspace and a study's file. These functions are slow, so they run in the background."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from spl_engine import api
from spl_engine.files.saved import SavedPlan, open_saved
from spl_engine.files.saved.loading import holds_study
from spl_engine.models import StudySettings
from spl_engine.study.assignments import parse_assignments
from spl_engine.study.study import Study
from spl_gui.state.records import KeptPlan
from spl_gui.state.workspace import Workspace


@dataclass(frozen=True)
class Loaded:
    study: Study
    plans: Sequence[KeptPlan] = ()
    saved_as: Path | None = None
    unsaved: bool = False


def load(source: str | Path, assignments: Sequence[str] = ()) -> Loaded:
    """A sample, a study.toml or a saved study with its plans. `assignments` are those of `--set`."""
    changes, path = parse_assignments(list(assignments), StudySettings), Path(source).expanduser()
    if path.suffix.lower() == ".gpkg" and path.is_file():
        saved = open_saved(path)
        plans = [KeptPlan(name, each.plan, each.study) for name, each in saved.plans.items()]
        loaded = Loaded(saved.study.with_settings(changes), plans, path)
    else:
        loaded = Loaded(api.load(source, settings=changes))
    return _routed(loaded)


def prepared(study: Study) -> Loaded:
    """A new study, which no file holds yet."""
    return _routed(Loaded(study, unsaved=True))


def _routed(loaded: Loaded) -> Loaded:
    loaded.study.notes  # noqa: B018  (routes over any roads now, where that shows progress and can be stopped)
    return loaded


def is_study(path: Path) -> bool:
    """Whether a file is to be opened, rather than imported as a table."""
    if path.suffix.lower() == ".gpkg":
        return holds_study(path)
    return path.suffix.lower() == ".toml" or (path / "study.toml").is_file()


def plans_to_save(workspace: Workspace) -> Mapping[str, SavedPlan]:
    """The kept plans, and the edited one where there is one. Call this in the window's thread."""
    plans = {kept.name: SavedPlan(kept.plan, kept.study) for kept in workspace.plans}
    shown = workspace.display.shown
    if workspace.what_if and shown and shown.kept and shown.standing == "what_if":
        plans[workspace.free_name(shown.kept.name)] = SavedPlan(shown.kept.plan, shown.kept.study)
    return plans
