"""A study from layers that are in memory: frames, and a graph of roads."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from spl_engine.errors import InputError, suggest
from spl_engine.files.reading.assembling import read_layers
from spl_engine.files.reading.formats.frames import crs_text, frame_sheet
from spl_engine.files.reading.formats.road_graph import graph_sheet
from spl_engine.files.reading.reading import Context
from spl_engine.files.reading.sheet import Sheet
from spl_engine.models import StudySettings
from spl_engine.study.settings import Layers, assign, steps_of
from spl_engine.study.study import Study

_FILE = (str, os.PathLike)


def build_study(layers: Mapping[str, Any], settings: Mapping[str, object]) -> Study:
    """A layer is a frame, a graph, a file's path, or None for none."""
    for table in layers:
        _check_name(table)
    layers = {table: layer for table, layer in layers.items() if layer is not None}
    values: dict[str, Any] = {}
    # Whole tables go first, so that they don't wipe out the dotted keys.
    for key in sorted(settings, key=lambda key: len(steps_of(key))):
        assign(values, key, settings[key])
    for table, layer in layers.items():
        assign(values, f"layers.{table}.path", os.fspath(layer) if isinstance(layer, _FILE) else table)
    _spell_systems(values)
    parsed = StudySettings.parse(values)
    for table in ("customers", "sites"):
        if getattr(parsed.layers, table) is None:
            raise InputError(f"The study has no {table}. Give them as a frame: build({table}=...).")
    held = {table: layer for table, layer in layers.items() if not isinstance(layer, _FILE)}
    study = read_layers(
        parsed, sheets={table: partial(_sheet, table, layer) for table, layer in held.items()}
    )
    return replace(study, settings=parsed.changed({f"layers.{table}": None for table in held}))


def _check_name(table: str) -> None:
    if table in Layers.model_fields:
        return
    if table in StudySettings.model_fields:
        raise InputError(f'{table} is a setting, not a layer. Give it as settings={{"{table}": ...}}.')
    raise InputError(f'There is no layer "{table}". {suggest(table, [*Layers.model_fields, "settings"])}')


def _spell_systems(values: dict[str, Any]) -> None:
    """A `crs` may be given as geopandas takes it."""
    layers = values.get("layers")
    for table in (values, *(layers.values() if isinstance(layers, dict) else ())):
        if isinstance(table, dict) and "crs" in table:
            table["crs"] = crs_text(table["crs"])


def _sheet(table: str, layer: object, context: Context) -> Sheet:
    if isinstance(layer, pd.DataFrame | pd.Series):
        return frame_sheet(table, layer, context)
    if table == "roads":
        import networkx as nx

        if isinstance(layer, nx.Graph):
            return graph_sheet(layer)
    kinds = "a DataFrame, a GeoDataFrame" + ", a networkx graph" * (table == "roads")
    raise InputError(
        f"{table} is of the type {type(layer).__name__}, but it must be {kinds} or a file's path."
    )
