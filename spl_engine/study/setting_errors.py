"""Turn pydantic's complaints about settings into messages that name the key and the mend."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from spl_engine.errors import suggest
from spl_engine.study.schema import SHARE, Section, SettingInfo, describe, find

_BOUND_WORDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
_KIND_WORDS = {
    "number": "a number",
    "integer": "a whole number",
    "flag": "true or false",
    "text": "text",
    "list": "a list, in square brackets",
    "section": "a table of settings",
    "sections": "a table",
}


def explain(error: ValidationError, root: type[Section]) -> list[str]:
    """One sentence or two for each fault."""
    return list(dict.fromkeys(_explain_one(fault, root) for fault in error.errors()))


def _explain_one(fault: Mapping[str, Any], root: type[Section]) -> str:
    path = fault["loc"]
    key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in path).lstrip(".")
    section, info = find(root, path)
    value = fault["input"]
    if fault["type"] == "extra_forbidden":
        return f'"{key}" is not a setting. {_suggest_key(str(path[-1]), key, section, root)}'
    if fault["type"] == "missing":
        return f"{key} is missing."
    said = f"{key} is {_as_typed(value)}, but"
    if fault["type"] == "value_error":
        reason = str(fault["ctx"]["error"]).rstrip(".")
        return (
            f"{key or 'Settings'}: {reason}."
            if isinstance(value, dict | list | tuple)
            else f"{said} {reason}."
        )
    if info is None or isinstance(path[-1], int):
        return f"{said} it must be a table, such as {{ key = value }}."
    if info.kind == "choice":
        return f"{said} it must be one of {', '.join(info.choices)}."
    if fault["type"].startswith(("greater", "less")):
        return f"{said} it must be {bounds_in_words(info)}.{_share_hint(info, value)}"
    if fault["type"] == "too_short":
        return f"{key} needs at least {fault['ctx']['min_length']} entry."
    return f"{said} it must be {_KIND_WORDS[info.kind]}."


def bounds_in_words(info: SettingInfo) -> str:
    return " and ".join(f"{_BOUND_WORDS[name]} {limit:g}" for name, limit in info.bounds.items())


def _share_hint(info: SettingInfo, value: object) -> str:
    if info.unit != SHARE or not isinstance(value, int | float) or value < 1:
        return ""
    return (
        f" For {value:g}%, write {value / 100:g}." if 1 < value < 100 else " Write a fraction, such as 0.99."
    )


def _as_typed(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f'"{value}"' if isinstance(value, str) else str(value)


def _suggest_key(name: str, key: str, section: type[Section], root: type[Section]) -> str:
    elsewhere = [
        entry.key
        for table in describe(root)
        for entry in (describe(table.item, table.key) if table.kind == "section" and table.item else [table])
        if entry.name == name and not entry.key.startswith("layers.")
    ]
    nearby = suggest(name, section.model_fields)
    if elsewhere and (section is root or not nearby.startswith("Did")):
        return "Did you mean " + " or ".join(f'"{other}"' for other in elsewhere) + "?"
    return nearby.replace('mean "', f'mean "{key.removesuffix(name)}')
