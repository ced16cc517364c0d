"""The plan as JSON: written whole, and read back whole or for its decisions alone."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spl_engine.errors import InputError
from spl_engine.files.atomic import swapped_in
from spl_engine.files.echelons import echelons_of, not_an_echelon
from spl_engine.files.reading.formats.nesting import too_deep_json
from spl_engine.numerics.tolerances import SOLVER_ROUNDING
from spl_engine.solving.plan import PLAN_FORMAT, Decisions, Plan
from spl_engine.views.plan_view import PlanView

_NEEDED = {"sites": ("id",), "stock": ("level",), "assignments": ("customer", "site")}
_FIELDS = _NEEDED | {"central_stock": ("part", "level")}
_WHEN_EMPTY = {
    "central_stock": ["part", "level"],
    "sites": ["id"],
    "stock": ["site", "part", "level"],
    "assignments": ["customer", "part", "site", "share", "hours"],
}
_ID_KEYS = ("id", "site", "customer", "part")
_FIGURES = (
    "model",
    "cost",
    "service",
    "meets_targets",
    "lower_bound",
    "settings",
    "status",
    "stopped",
    "seconds",
    "full_cost",
    "stock_value",
    "units",
    "service_by_class",
    "bound_scope",
)
_MOST_UNITS = 10**9


def write_plan_json(view: PlanView, target: Path) -> None:
    assert view.plan is not None
    write_json(view.plan.to_dict(), target)


def write_json(values: Mapping[str, Any], target: Path) -> None:
    """A line for each field, and for each row of a list: easy to read, and to compare."""

    def dumped(value: object) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    def field(value: object) -> str:
        if isinstance(value, list) and value:
            return "[\n    " + ",\n    ".join(map(dumped, value)) + "\n  ]"
        return dumped(value)

    lines = ",\n".join(f"  {dumped(key)}: {field(value)}" for key, value in values.items())
    with swapped_in(target) as draft:
        draft.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")


def read_json(path: Path) -> dict[str, Any]:
    try:
        values = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path} can't be read: {error.strerror}.") from None
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: this is not valid JSON ({error.msg}).") from None
    except RecursionError:
        raise too_deep_json(str(path), path.read_text("utf-8", "replace")) from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not JSON in UTF-8. Save it again as UTF-8.") from None
    if not isinstance(values, dict):
        raise InputError(f'{path}: a plan is one JSON object, such as {{"sites": [{{"id": "S1"}}]}}.')
    return values


def decisions_from(values: Mapping[str, Any], source: str = "the plan") -> Decisions:
    version = values.get("format", PLAN_FORMAT)
    if not isinstance(version, int | float):
        raise InputError(f"{source}: format is {version!r}, but it must be a number, such as {PLAN_FORMAT}.")
    if version > PLAN_FORMAT:
        raise InputError(
            f"{source}: this plan has format {version}, and this SPL Planner reads up to format {PLAN_FORMAT}. "
            "Update SPL Planner to open it."
        )
    frames = {key: _frame(values[key], key, source) for key in _NEEDED if values.get(key) is not None}
    if not frames and values.get("central_stock") is None:
        raise InputError(
            f"{source} is not a plan: it has none of sites, stock, central_stock and assignments."
        )
    details = {
        key: value
        for key, value in values.items()
        if key not in (*_NEEDED, *_FIGURES, "format", "notes", "warnings")
    }
    if values.get("central_stock") is not None:
        central = _frame(values["central_stock"], "central_stock", source)
        details["central_stock"] = central[["part", "level"]].to_dict("records")
    fault = _read_echelons(frames["stock"], source) if "stock" in frames else ""
    kinds = {"model": str, "settings": Mapping, "service": Mapping}
    stated = {key: values[key] for key, kind in kinds.items() if isinstance(values.get(key), kind)}
    return Decisions(
        frames.get("sites"),
        frames.get("stock"),
        frames.get("assignments"),
        details,
        source,
        stated,
        echelon_fault=fault,
    )


def _read_echelons(stock: pd.DataFrame, source: str) -> str:
    """Give the rows' echelons our spelling, where they have any. Returns the words that refuse an unknown one."""
    if "echelon" not in stock:
        return ""
    typed = stock["echelon"].astype(object).fillna("").map(str).tolist()
    stock["echelon"] = echelons = echelons_of(typed)
    unknown = np.flatnonzero(echelons == "")
    return (
        f"{source}: stock, entry {unknown[0] + 1}: {not_an_echelon(typed[unknown[0]])}."
        if len(unknown)
        else ""
    )


def is_whole_plan(values: Mapping[str, Any]) -> bool:
    """Whether it has its figures too, as the plans that we write do."""
    return all(values.get(key) is not None for key in (*_NEEDED, "model", "cost", "service", "meets_targets"))


def plan_from(values: Mapping[str, Any], source: str = "the plan") -> Plan:
    """The inverse of `Plan.to_dict`."""
    decisions = decisions_from(values, source)
    if not is_whole_plan(values):
        raise InputError(f"{source} holds decisions but no figures. Price it with `spl evaluate` first.")
    return Plan(
        sites=decisions.sites,
        stock=decisions.stock,
        assignments=decisions.assignments,
        details=decisions.details,
        notes=tuple(values.get("notes", ())),
        warnings=tuple(values.get("warnings", ())),
        **{key: values[key] for key in _FIGURES if key in values},
    )


def _frame(rows: object, key: str, source: str) -> pd.DataFrame:
    if not isinstance(rows, list):
        raise InputError(f"{source}: {key} must be a list, in square brackets.")
    if not rows:
        return pd.DataFrame(columns=_WHEN_EMPTY[key])

    def refuse(bad: Any, reason: str) -> None:
        if np.any(bad):
            raise InputError(f"{source}: {key}, entry {int(np.argmax(bad)) + 1}: {reason}.")

    if key == "sites":
        rows = [row if isinstance(row, dict) else {"id": row} for row in rows]
    refuse([not isinstance(row, dict) for row in rows], "it must be an object, in curly brackets")
    frame = pd.DataFrame(rows, dtype=object)
    for name in _FIELDS[key]:
        refuse(frame[name].isna() if name in frame else [True], f'"{name}" is missing')
    if key == "stock":
        holders = frame.reindex(columns=["site", "customer"]).notna().sum(axis=1)
        refuse(holders != 1, 'it needs either "site" or "customer"')
    if "level" in _FIELDS[key]:
        level = pd.to_numeric(frame["level"].map(str), errors="coerce")
        refuse(~level.between(0, _MOST_UNITS) | (level % 1 != 0), "level must be a whole number, 0 or more")
        frame["level"] = level.astype(np.int64)
    if key == "assignments" and "share" in frame:
        share = pd.to_numeric(frame["share"].fillna(1), errors="coerce")
        refuse(~share.between(0, 1 + SOLVER_ROUNDING), "share must be a number from 0 to 1")
        frame["share"] = share.astype(float)
    return frame.astype({name: "str" for name in _ID_KEYS if name in frame}).infer_objects()
