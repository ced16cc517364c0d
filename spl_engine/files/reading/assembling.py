"""Put layers together as a study."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from spl_engine.errors import InputError
from spl_engine.models import StudySettings
from spl_engine.study.settings import PLANAR, LayerSource, Settings
from spl_engine.study.study import Study
from spl_engine.study.tables import Origin, Tables

Source = LayerSource | str | os.PathLike[str]


def read_layers(settings: Settings, path: Path | None = None) -> Study:
    folder = path.parent if path else Path()
    frames = {layer: _read(layer, source, folder) for layer, source in settings.layers if source}
    files = {layer: folder / source.path for layer, source in settings.layers if source}
    origins = {layer: Origin(file.name, np.arange(len(frames[layer])) + 2) for layer, file in files.items()}
    tables = Tables(**frames, planar=settings.crs == PLANAR, origins=origins)
    return Study(tables, settings, path, (*([path] if path else []), *files.values()))


def study_from_layers(sources: Mapping[str, Source]) -> Study:
    """A new study from files alone, by layer: at least `customers` and `sites`."""
    return read_layers(StudySettings.parse({"layers": {k: _given(v) for k, v in sources.items()}}))


def with_layer(study: Study, layer: str, source: Source) -> Study:
    """The study with one table added or replaced."""
    settings = study.settings.changed({f"layers.{layer}": _given(source)})
    frame = _read(layer, getattr(settings.layers, layer), Path())
    return replace(study.with_tables(**{layer: frame}), settings=settings)


def _given(source: Source) -> object:
    return source.model_dump(exclude_unset=True) if isinstance(source, LayerSource) else os.fspath(source)


def _read(layer: str, source: LayerSource, folder: Path) -> pd.DataFrame:
    file = folder / source.path
    if not file.is_file():
        raise InputError(f"{file}: there is no such file.")
    if file.suffix.lower() == ".csv":
        frame = pd.read_csv(file, dtype=dict.fromkeys(("id", "site", "customer", "part"), "str"))
    else:
        import geopandas

        shapes = geopandas.read_file(file, layer=source.layer)
        shapes = shapes.to_crs(4326) if shapes.crs else shapes
        frame = pd.DataFrame(shapes).assign(geometry=np.asarray(shapes.geometry))
        if layer in ("customers", "sites"):
            frame = frame.drop(columns="geometry").assign(x=shapes.geometry.x, y=shapes.geometry.y)
    frame = frame.rename(columns={theirs: ours for ours, theirs in source.columns.items()})
    if layer == "demand" and "part" not in frame:
        frame = frame.melt("customer", var_name="part", value_name="rate")
    return frame
