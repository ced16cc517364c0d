"""Find the study or the plan that an argument names, in whatever form it is kept."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spl_engine.bundled import samples
from spl_engine.errors import InputError, counted, listed, suggest
from spl_engine.files.plan_json import decisions_from, read_json
from spl_engine.files.plan_table import read_plan_table
from spl_engine.files.reading.formats import SUFFIXES
from spl_engine.files.saved import open_saved
from spl_engine.files.saved.loading import holds_study
from spl_engine.files.study_toml import read_study
from spl_engine.solving.plan import Decisions, Plan, decisions_of
from spl_engine.study.settings import decides_reading
from spl_engine.study.study import Study

PlanSource = Plan | Decisions | Mapping[str, Any] | str | os.PathLike[str]


def open_study(source: str | os.PathLike[str], changes: Mapping[str, object]) -> Study:
    """A study.toml, its folder, a saved study, or the name of a sample."""
    path = Path(source).expanduser()
    if (path / "study.toml").is_file():
        path = path / "study.toml"
    elif not path.is_file() and str(source) in samples():
        path = samples()[str(source)]
    if path.is_dir():
        raise InputError(f"{path} is a folder with no study.toml in it.")
    if not path.is_file():
        raise InputError(
            f"{path}: there is no such file. Give a study.toml, a saved .gpkg, or one of the samples "
            f"({listed(list(samples()))})."
        )
    if _is_saved(path):
        if fixed := next((key for key in changes if decides_reading(key)), None):
            raise InputError(f"{fixed} decides how files are read, and {path} holds its tables already read.")
        return open_saved(path, with_plans=False).study.with_settings(changes)
    return read_study(path, changes)


def open_decisions(study: Study, source: PlanSource) -> Decisions:
    """The decisions of a plan, of its JSON as values, or of a file."""
    if isinstance(source, Decisions):
        return source
    if isinstance(source, Plan):
        return decisions_of(source)
    if isinstance(source, Mapping):
        return decisions_from(source)
    path = Path(source).expanduser()
    if (saved := _saved_plan(study, str(source), path)) is not None:
        return saved
    if path.suffix.lower() in SUFFIXES and path.suffix.lower() != ".json":
        return read_plan_table(study, path)
    return decisions_from(read_json(path), str(path))


def _is_saved(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() == ".gpkg" and path.is_file()


def _saved_plan(study: Study, name: str, path: Path) -> Decisions | None:
    """A plan by its name in the study's own file, or the only plan of another saved study."""
    if _is_saved(path) and holds_study(path):
        plans = open_saved(path).plans
        if len(plans) == 1:
            return decisions_of(next(iter(plans.values())).plan, str(path))
        raise InputError(
            f"{path} holds {counted(len(plans), 'plan')}. Give it as the study, and name a plan."
        )
    if study.path is None or not _is_saved(study.path) or (path.suffix and os.path.isfile(path)):  # noqa: PTH113
        return None
    plans = open_saved(study.path).plans
    if name in plans:
        return decisions_of(plans[name].plan, f'{study.path}, plan "{name}"')
    if os.path.exists(path):  # noqa: PTH110  (unlike Path, it bears a name that no file could have)
        return None
    raise InputError(
        f'{study.path} has no plan "{name}", and there is no such file. {suggest(name, plans)}'.strip()
    )
