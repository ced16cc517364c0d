"""A study from its study.toml."""

import tomllib
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from spl_engine.models import StudySettings
from spl_engine.study.settings import PLANAR
from spl_engine.study.study import Study
from spl_engine.study.tables import Tables


def read_study(path: Path, changes: Mapping[str, object]) -> Study:
    """`changes` are settings by dotted key, which win over the file's."""
    settings = StudySettings.parse(tomllib.loads(path.read_text("utf-8")), str(path)).changed(changes)
    files = {layer: path.parent / source.path for layer, source in settings.layers if source}
    frames = {layer: pd.read_csv(file) for layer, file in files.items()}
    return Study(Tables(**frames, planar=settings.crs == PLANAR), settings, path, (path, *files.values()))
