"""Between the workspace and a study's file. These functions are slow, so they run in the background."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from spl_engine import api
from spl_engine.files.opening import study_path
from spl_engine.files.reading.drafts import StudyFile
from spl_engine.files.saved import SavedPlan, SavedStudy, open_saved, save_whole
from spl_engine.files.saved.differences import differences
from spl_engine.files.saved.loading import holds_study
from spl_engine.files.saved.merging import Merge, merge
from spl_engine.files.study_toml import read_settings
from spl_engine.models import StudySettings
from spl_engine.study.assignments import parse_assignments
from spl_engine.study.study import Study
from spl_engine.sweeps.results import Results
from spl_engine.sweeps.stored import as_saved, from_saved
from spl_gui.state.records import KeptPlan
from spl_gui.state.workspace import Workspace

# The stamp of a file that has changed since a crash, so that what the lost work set out from is unknown.
UNKNOWN = "unknown"


@dataclass(frozen=True)
class Loaded:
    """`basis` is what the file held."""

    study: Study
    plans: Sequence[KeptPlan] = ()
    saved_as: Path | None = None
    unsaved: bool = False
    sweeps: Sequence[Results] = ()
    basis: SavedStudy | None = None


def load(source: str | Path, assignments: Sequence[str] = ()) -> Loaded:
    """A sample, a study.toml or a saved study with its plans. `assignments` are those of `--set`."""
    changes, path = parse_assignments(list(assignments), StudySettings), Path(source).expanduser()
    if path.suffix.lower() == ".gpkg" and path.is_file():
        saved = open_saved(path)
        plans = [KeptPlan(name, each.plan, each.study, test=each.test) for name, each in saved.plans.items()]
        sweeps = [from_saved(each) for each in saved.sweeps]
        loaded = Loaded(saved.study.with_settings(changes), plans, path, sweeps=sweeps, basis=saved)
    else:
        loaded = Loaded(api.load(source, settings=changes))
    return _routed(loaded)


def described_by(source: str | Path, assignments: Sequence[str] = ()) -> StudyFile:
    path = study_path(source)
    return StudyFile(path, read_settings(path, parse_assignments(list(assignments), StudySettings))[0])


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


@dataclass(frozen=True, eq=False)
class Snapshot:
    """All that a save holds, taken in the window's thread for another thread to work on."""

    study: Study
    plans: Mapping[str, SavedPlan]
    sweeps: Sequence[Results]
    basis: SavedStudy
    saved_as: Path | None
    contents: tuple[object, ...]

    @classmethod
    def of(cls, workspace: Workspace) -> "Snapshot":
        """With the kept plans, and the edited one where there is one."""
        kept, shown = {each.name: each for each in workspace.plans}, workspace.display.shown
        if workspace.what_if and shown and shown.kept and shown.standing == "what_if":
            kept[workspace.free_name(shown.kept.name)] = shown.kept
        plans = {name: SavedPlan(each.plan, each.study, each.test) for name, each in kept.items()}
        sweeps = [each for each in workspace.sweeps if each.outcomes]
        return cls(workspace.study, plans, sweeps, workspace.basis, workspace.saved_as, workspace.contents)

    def whole(self) -> SavedStudy:
        edited = dict.fromkeys([*self.basis.edited, *differences(self.basis.study, self.study)])
        return SavedStudy(self.study, dict(self.plans), list(map(as_saved, self.sweeps)), tuple(edited))

    def save(self, target: Path) -> SavedStudy:
        """Raises `ChangedError` where the target is the study's own file, and no longer as it was."""
        own = self.saved_as is not None and target.resolve() == self.saved_as.resolve()
        return save_whole(replace(self.whole(), stamp=self.basis.stamp if own else ""), target)

    def merged(self, theirs: SavedStudy, *, mine_wins: bool) -> Merge:
        base = None if self.basis.stamp == UNKNOWN else self.basis
        return merge(base, self.whole(), theirs, mine_wins=mine_wins)
