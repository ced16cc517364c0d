"""The plan as one RFC 7946 FeatureCollection."""

import json
from collections.abc import Iterator
from pathlib import Path

import geopandas

from spl_engine.files.atomic import swapped_in
from spl_engine.files.plan_layers import plan_layers
from spl_engine.files.properties import flat_properties
from spl_engine.views.plan_view import PlanView

_ROW_FIELDS = ("sites", "stock", "assignments", "cells")  # The features hold these.


def write_geojson(view: PlanView, target: Path) -> None:
    with swapped_in(target) as draft, draft.open("w", encoding="utf-8") as file:
        file.write(f'{{"type": "FeatureCollection",\n"name": {_dumped(view.study.name)},\n')
        if view.plan is not None:
            summary = {key: value for key, value in view.plan.to_dict().items() if key not in _ROW_FIELDS}
            summary |= {"open_sites": len(view.plan.sites)}
            file.write(f'"plan": {_dumped(summary)},\n')
        file.write('"features": [')
        for count, feature in enumerate(_features(view)):
            file.write((",\n" if count else "\n") + feature)
        file.write("\n]}\n")


def _features(view: PlanView) -> Iterator[str]:
    for layer in plan_layers(view).values():
        flat = geopandas.GeoDataFrame(
            flat_properties(layer.drop(columns="geometry")), geometry=layer.geometry
        )
        yield from map(_dumped, flat.iterfeatures(na="null", drop_id=True))


def _dumped(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False, default=str)
