"""Find the study or the plan that an argument names, in whatever form it is kept."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spl_engine.bundled import samples
from spl_engine.errors import InputError, listed
from spl_engine.files.plan_json import decisions_from, read_json
from spl_engine.files.study_toml import read_study
from spl_engine.solving.plan import Decisions, Plan, decisions_of
from spl_engine.study.study import Study

PlanSource = Plan | Decisions | Mapping[str, Any] | str | os.PathLike[str]


def open_study(source: str | os.PathLike[str], changes: Mapping[str, object]) -> Study:
    """A study.toml, its folder, or the name of a sample."""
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
    return decisions_from(read_json(path), str(path))
