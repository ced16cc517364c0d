"""What the commands do to a saved study: add to what it holds at that moment, and take nothing away."""

import itertools
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from spl_engine.errors import InputError, listed
from spl_engine.files.locking import locked
from spl_engine.files.saved.differences import SETTINGS, differences, holds_another, identity_of
from spl_engine.files.saved.loading import open_saved
from spl_engine.files.saved.records import SavedPlan, SavedStudy
from spl_engine.files.saved.saving import ChangedError, check_saveable, write_whole
from spl_engine.solving.plan import Plan
from spl_engine.study.study import Study
from spl_engine.views.plan_view import PlanView

_RETRIES = 3


def save_study(study: Study, path: Path, plans: Mapping[str, Plan]) -> None:
    """With these plans, and all the work in the saved study that it came from. None in the file is replaced."""
    if path.suffix.lower() != ".gpkg":
        raise InputError(f"{path}: a saved study is a GeoPackage, so its name must end in .gpkg.")
    saved = SavedStudy(study, {})
    if study.path is not None and study.path.suffix.lower() == ".gpkg" and not _is_own_file(study, path):
        saved = replace(open_saved(study.path), study=study)
    added = {name: SavedPlan(plan, study) for name, plan in plans.items()}
    _add(replace(saved, plans=_with_plans(saved.plans, added)), path)


def _with_plans(held: Mapping[str, SavedPlan], new: Mapping[str, SavedPlan]) -> dict[str, SavedPlan]:
    """A new plan whose name is taken by another gets the next free one."""
    plans = dict(held)
    for name, each in new.items():
        if name not in plans or identity_of(plans[name].plan) != identity_of(each.plan):
            plans[free_name(name, plans)] = each
    return plans


def _add(new: SavedStudy, path: Path) -> None:
    def joined(held: SavedStudy) -> SavedStudy:
        differing = differences(held.study, new.study)
        if lost := [role for role in differing if role in held.edited and role != SETTINGS]:
            raise InputError(
                f"{path} has edits to its {listed(lost)}, made in the window or a GIS, which this would replace. "
                "It is kept as it is; choose another name."
            )
        plans = _with_plans(held.plans, new.plans)
        sweeps = [each for each in new.sweeps if all(each.runs != other.runs for other in held.sweeps)]
        still = differing if _is_own_file(new.study, path) else new.edited
        edited = dict.fromkeys([*(role for role in held.edited if role not in differing), *still])
        return SavedStudy(new.study, plans, [*held.sweeps, *sweeps], tuple(edited))

    _update(new.study, path, joined)


def write_plan_layers(view: PlanView, target: Path) -> str:
    """Add a view's plan to a saved study, making one if need be, and say what it is called there."""
    assert view.plan is not None
    study, added = view.source, SavedPlan(view.plan, view.source)
    own = _is_own_file(study, target)

    def with_plan(held: SavedStudy) -> SavedStudy:
        name = _first_free((f"Plan {count}" for count in itertools.count(len(held.plans) + 1)), held.plans)
        # The file's study stands where this run's changes are for the run alone, or where it has edits of its own.
        main = held.study if own or held.edited else study
        return replace(held, study=main, plans=held.plans | {name: added})

    saved = _update(study, target, with_plan)
    words = f'with this plan as "{list(saved.plans)[-1]}"'
    if not own and differences(saved.study, study):
        words += ". Its study has edits of its own, which are kept, so this plan may be out of date there."
    return words


def check_addable(study: Study, path: Path) -> None:
    """As `check_saveable`, and refuse a file that holds some other study."""
    contents = check_saveable(study, path)
    if contents is None or _is_own_file(study, path) or contents["name"] == study.name:
        return
    if holds_another(open_saved(path, with_plans=False).study, study):
        raise InputError(
            f'{path} holds another study, "{contents["name"]}", and is kept. Choose another name.'
        )


def free_name(name: str, taken: Collection[str]) -> str:
    return _first_free(itertools.chain([name], (f"{name} ({count})" for count in itertools.count(2))), taken)


def _update(study: Study, path: Path, change: Callable[[SavedStudy], SavedStudy]) -> SavedStudy:
    """Read, change and write under the lock, and again where a GIS has written in between."""

    def attempt() -> SavedStudy:
        check_addable(study, path)
        held = open_saved(path) if path.exists() and path.stat().st_size else SavedStudy(study, {})
        return write_whole(replace(change(held), stamp=held.stamp), path)

    with locked(path):
        for _ in range(_RETRIES):
            with suppress(ChangedError):
                return attempt()
        return attempt()


def _is_own_file(study: Study, path: Path) -> bool:
    if study.path is None or not (study.path.exists() and path.exists()):
        return False
    # By name first, since another writer may swap a new file in between the two looks of `samefile`.
    return path.resolve() == study.path.resolve() or path.samefile(study.path)


def _first_free(names: Iterable[str], taken: Collection[str]) -> str:
    folded = {name.casefold() for name in taken}
    return next(name for name in names if name.casefold() not in folded)
