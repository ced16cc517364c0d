"""A study from layers that are in memory: frames, and a graph of roads."""

import os
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from spl_engine.errors import InputError, suggest
from spl_engine.files.reading.assembling import lacking, read_layers
from spl_engine.files.reading.formats.frames import crs_text, frame_sheet
from spl_engine.files.reading.formats.road_graph import graph_sheet
from spl_engine.files.reading.reading import Context
from spl_engine.files.reading.sheet import Sheet
from spl_engine.models import StudySettings
from spl_engine.study.settings import Layers, assign, steps_of
from spl_engine.study.study import Study

_FILE = (str, os.PathLike)


def build_study(layers: Mapping[str, Any], settings: Mapping[str, object]) -> Study:
    """A layer is a frame, a graph, a file's path, a list of frames and paths, or None for none."""
    for table in layers:
        _check_name(table)
    layers = {table: layer for table, layer in layers.items() if layer is not None}
    values: dict[str, Any] = {}
    # Whole tables go first, so that they don't wipe out the dotted keys.
    numbered = [key for key in settings if key.startswith("layers.") and steps_of(key)[1].endswith("]")]
    for key in sorted((key for key in settings if key not in numbered), key=lambda key: len(steps_of(key))):
        assign(values, key, settings[key])
    sheets = {}
    for table, layer in layers.items():
        pieces = layer if _is_list_of_tables(layer) else [layer]
        names = [f"{table}[{place}]" for place in range(1, len(pieces) + 1)] if pieces[1:] else [table]
        given = values.setdefault("layers", {}).get(table) or {}
        if pieces[1:] and isinstance(given, dict):
            values["layers"][table] = [deepcopy(given) for _ in pieces]
        for place, (name, piece) in enumerate(zip(names, pieces, strict=True)):
            assign(values, f"layers.{name}.path", os.fspath(piece) if isinstance(piece, _FILE) else name)
            if not isinstance(piece, _FILE):
                sheets[table, place] = partial(_sheet, table, piece)
    for key in numbered:
        assign(values, key, settings[key])
    _spell_systems(values)
    parsed = StudySettings.parse(values)
    for table in lacking(parsed.layers.by_table()):
        raise InputError(f"The study has no {table}. Give them as a frame: build({table}=...).")
    study = read_layers(parsed, sheets=sheets)
    return replace(study, settings=parsed.changed({f"layers.{table}": None for table, _ in sheets}))


def _is_list_of_tables(layer: object) -> bool:
    kinds = (*_FILE, pd.DataFrame, pd.Series)
    return isinstance(layer, list | tuple) and bool(layer) and all(isinstance(each, kinds) for each in layer)


def _check_name(table: str) -> None:
    if table in Layers.model_fields:
        return
    if table in StudySettings.model_fields:
        raise InputError(f'{table} is a setting, not a layer. Give it as settings={{"{table}": ...}}.')
    raise InputError(f'There is no layer "{table}". {suggest(table, [*Layers.model_fields, "settings"])}')


def _spell_systems(values: dict[str, Any]) -> None:
    """A `crs` may be given as geopandas takes it."""
    layers = values.get("layers")
    entries = layers.values() if isinstance(layers, dict) else ()
    for table in (values, *(each for its in entries for each in (its if isinstance(its, list) else [its]))):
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
