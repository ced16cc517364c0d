"""Find the study or the plan that an argument names, in whatever form it is kept."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spl_engine.bundled import samples
from spl_engine.errors import InputError, counted, listed, suggest
from spl_engine.files.plan_answers import Answers, read_plan_table, without_a_table
from spl_engine.files.plan_json import decisions_from, read_json
from spl_engine.files.reading.formats.entries import SUFFIXES
from spl_engine.files.saved import open_saved
from spl_engine.files.saved.loading import holds_study
from spl_engine.files.study_toml import read_study
from spl_engine.solving.plan import Decisions, Plan, decisions_of
from spl_engine.study.settings import decides_reading
from spl_engine.study.study import Study

PlanSource = Plan | Decisions | Mapping[str, Any] | str | os.PathLike[str]


def study_path(source: str | os.PathLike[str]) -> Path:
    """Of a study.toml, its folder, a saved study, or the name of a sample."""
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
    return path


def open_study(source: str | os.PathLike[str], changes: Mapping[str, object]) -> Study:
    path = study_path(source)
    if _is_saved(path):
        if fixed := next((key for key in changes if decides_reading(key)), None):
            raise InputError(f"{fixed} decides how files are read, and {path} holds its tables already read.")
        return open_saved(path, with_plans=False).study.with_settings(changes)
    return read_study(path, changes)


def open_decisions(
    study: Study, source: PlanSource, read: Answers = None, keyword: str = "read"
) -> Decisions:
    """The decisions of a plan, of its JSON as values, or of a file.

    `read` says how to read a table of stock. Messages call it by its `keyword`.
    """
    decisions = _decisions(study, source, read, keyword)
    if read and (decisions is source or not decisions.is_table):
        raise without_a_table(keyword)
    return decisions


def optional_decisions(
    study: Study, source: PlanSource | None, read: Answers, keyword: str = "read"
) -> Decisions | None:
    if source is None and read:
        raise without_a_table(keyword)
    return None if source is None else open_decisions(study, source, read, keyword)


def _decisions(study: Study, source: PlanSource, read: Answers, keyword: str) -> Decisions:
    if isinstance(source, Decisions):
        return source
    if isinstance(source, Plan):
        return decisions_of(source)
    if isinstance(source, Mapping):
        return decisions_from(source)
    path = Path(source).expanduser()
    if (saved := _saved_plan(study, str(source), path)) is not None:
        return saved
    if is_plan_table(path):
        return read_plan_table(study, path, read, keyword)
    return decisions_from(read_json(path), str(path))


def is_plan_table(path: Path) -> bool:
    suffix = path.suffix.lower()
    return suffix in SUFFIXES and suffix != ".json" and not (_is_saved(path) and holds_study(path))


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
