"""Which runs a sweep has: one for each combination of the varied values."""

import hashlib
import itertools
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd
import shapely

from spl_engine.errors import InputError
from spl_engine.models import MODELS, StudySettings, model_named
from spl_engine.models.in_force import in_force
from spl_engine.solving.run import check_limits
from spl_engine.study.assignments import parse_value, split_assignment
from spl_engine.study.schema import SettingInfo, find
from spl_engine.study.settings import steps_of
from spl_engine.study.study import Study
from spl_engine.version import __version__

MAX_RUNS = 10_000
_NOT_INPUTS = ("name", "currency", "format", "crs", "layers")
_LONGEST_NAME = 100


@dataclass(frozen=True, eq=False)
class Point:
    """One run. `inputs` is a digest of all that its plan depends on. `fault` says why its values are refused."""

    values: Mapping[str, object]
    name: str
    inputs: str
    fault: str = ""


@dataclass(frozen=True, eq=False)
class Sweep:
    study: Study
    model: str
    varied: Mapping[str, Sequence[object]]
    time_limit: float
    seed: int
    points: Sequence[Point]

    def info(self, key: str) -> SettingInfo:
        info = find(StudySettings, steps_of(key))[1]
        assert info is not None
        return info


def parse_varied(texts: Iterable[str]) -> dict[str, list[object]]:
    """From `KEY=A,B,C`."""
    varied: dict[str, list[object]] = {}
    for text in texts:
        key, values = split_assignment(text)
        if key in varied:
            raise InputError(f"{key} is varied twice. Give all its values at once, such as {key}=A,B,C.")
        varied[key] = [parse_value(key, value, StudySettings) for value in _between_commas(values) if value]
    return varied


def _between_commas(text: str) -> list[str]:
    """A comma inside brackets or quotes belongs to its value."""
    pieces, depth = [""], 0
    for token in re.findall(r'"[^"]*"|.', text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth == 0:
            pieces.append("")
        else:
            pieces[-1] += token
    return [piece.strip() for piece in pieces]


def lay_out(
    study: Study, model: str, varied: Mapping[str, Sequence[object]], time_limit: float, seed: int
) -> Sweep:
    """Refuses a sweep that could tell nothing. A single bad value only fails its own runs."""
    check_limits(time_limit, seed)
    varied = {
        key: [v for at, v in enumerate(values) if v not in values[:at]] for key, values in varied.items()
    }
    _check_keys(study, model, varied)
    if (count := math.prod(map(len, varied.values()))) > MAX_RUNS:
        raise InputError(f"These values make {count:,} runs, and the limit is {MAX_RUNS:,}. Vary fewer.")
    shared = {"tables": _digest_of_tables(study), "model": model, "seconds": float(time_limit), "seed": seed}
    points, idle = [], None
    for combination in itertools.product(*varied.values()):
        values = dict(zip(varied, combination, strict=True))
        try:
            changed = study.with_settings(values)
            if idle is None or idle:
                here = in_force(changed, model_named(model)).overridden
                idle = {key: here[key] for key in (varied if idle is None else idle) if key in here}
        except InputError as error:
            points.append(Point(values, _file_name(values), "", str(error)))
            continue
        others = {*_NOT_INPUTS, *MODELS} - {model}
        settings = changed.settings.model_dump(mode="json", exclude=others)
        points.append(Point(values, _file_name(values), _digest([__version__, shared, settings])))
    if all(point.fault for point in points):
        raise InputError(points[0].fault)
    for key, why in (idle or {}).items():
        raise InputError(f"Varying {key} would change nothing: {why}.")
    # A copy that has derived nothing yet is small, which matters to workers.
    return Sweep(replace(study), model, varied, time_limit, seed, points)


def _check_keys(study: Study, model: str, varied: Mapping[str, Sequence[object]]) -> None:
    model_named(model)
    if not varied:
        raise InputError(
            "Nothing is varied. Name a setting and its values, such as design.fill_rate=0.8,0.9."
        )
    for key, values in varied.items():
        section = steps_of(key)[0]
        if not values:
            raise InputError(f"{key} has no values. Write {key}=A,B,C.")
        if section in _NOT_INPUTS:
            raise InputError(f"{key} can't be varied: it is not a setting of the models.")
        if section in MODELS and section != model:
            raise InputError(f"Varying {key} would change nothing under {model}. Choose the {section} model.")


def _digest(values: object) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True, default=str).encode()).hexdigest()[:20]


def _digest_of_tables(study: Study) -> str:
    digest = hashlib.sha256(bytes([study.planar]))
    for layer, frame in study.tables.present().items():
        used = frame.drop(columns=study.tables.own_columns(layer))
        if "geometry" in used:
            used = used.assign(geometry=shapely.to_wkb(used["geometry"].to_numpy(), hex=True))
        digest.update(layer.encode() + pd.util.hash_pandas_object(used, index=False).to_numpy().tobytes())
    return digest.hexdigest()


def _file_name(values: Mapping[str, object]) -> str:
    """Readable, and the same file on every system only for the same values."""
    spelt = "+".join(f"{key}={typed(value)}" for key, value in values.items())
    safe = re.sub(r"[^a-z0-9_.=+-]+", "_", spelt.lower())[:_LONGEST_NAME]
    return safe if safe == spelt else f"{safe}-{_digest(spelt)[:8]}"


def typed(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, default=str)
