"""The one schema of settings: it drives the checks, the window's forms, `--set` and the reference page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Any, ClassVar, Literal, Union, cast, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator
from pydantic.fields import FieldInfo

SHARE = "share"
MONEY = "money"  # A unit that starts with this word is shown with the study's currency.

Kind = Literal["number", "integer", "flag", "text", "choice", "list", "section", "sections"]
_PLAIN_KINDS: dict[object, Kind] = {float: "number", int: "integer", bool: "flag", str: "text"}


def setting(
    default: object,
    title: str,
    meaning: str,
    *,
    unit: str = "",
    unset: str = "",
    labels: Mapping[str, str] | None = None,
    assumed: bool = False,
    advanced: bool = False,
    names: Literal["", "sites", "parts"] = "",
    **bounds: Any,
) -> Any:
    """Declare a setting.

    `unset` says what None stands for, such as "no limit". `labels` gives each choice in a planner's words.
    An `assumed` default is a guess, so plans list it in their notes. Forms fold `advanced` settings away.
    `names` marks an id from that table. `bounds` are pydantic's `ge`, `gt`, `le` and `lt`.
    """
    extra: dict[str, Any] = {
        "unit": unit,
        "unset": unset,
        "labels": dict(labels or {}),
        "assumed": assumed,
        "advanced": advanced,
        "names": names,
    }
    return Field(default, title=title, description=meaning, json_schema_extra=extra, **bounds)


class Section(BaseModel):
    """A table of study.toml. `key` is its name there."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )
    key: ClassVar[str] = ""

    @field_validator("*", mode="before")
    @classmethod
    def _read_as_typed(cls, value: object, info: ValidationInfo) -> object:
        name = info.field_name or ""
        entry = _describe_field(name, cls.model_fields[name])
        if isinstance(value, bool) and entry.kind in ("number", "integer"):
            raise ValueError("it must be a number")
        if isinstance(value, str) and entry.unit == SHARE and value.strip().endswith("%"):
            try:
                return float(value.strip()[:-1]) / 100
            except ValueError:
                return value
        return value


@dataclass(frozen=True)
class SettingInfo:
    """All that a form or a reference page needs to know of one setting."""

    key: str
    title: str
    meaning: str
    kind: Kind
    default: object
    optional: bool
    choices: Mapping[str, str]
    bounds: Mapping[str, float]
    item: type[Section] | None  # The schema of a list's items, or of a nested table.
    unit: str = ""
    unset: str = ""
    assumed: bool = False
    advanced: bool = False
    names: str = ""

    @property
    def name(self) -> str:
        return self.key.rpartition(".")[2]

    def unit_label(self, currency: str | None = None) -> str:
        return "%" if self.unit == SHARE else self.unit.replace(MONEY, currency or "").strip()

    def show(self, value: object, currency: str | None = None) -> str:
        """A value with its unit, as a planner would write it."""
        if value is None:
            return self.unset or "not set"
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, int | float):
            if self.unit == SHARE:
                return f"{value * 100:.6g}%"
            unit = self.unit_label(currency)
            singular = value == 1 and unit in ("years", "days", "units")
            return f"{value:,.10g} {unit[:-1] if singular else unit}".strip()
        if isinstance(value, list | tuple) and self.item:
            fields = describe(self.item)
            items = [dict(item) for item in value]
            return "; ".join(
                ", ".join(f.show(item[f.name], currency) for f in fields if item.get(f.name) is not None)
                for item in items
            )
        return self.choices.get(str(value), str(value))


def describe(section: type[Section], prefix: str | None = None) -> list[SettingInfo]:
    """Every setting of a section in order, keyed `prefix.name`. The prefix defaults to the section's key."""
    prefix = section.key if prefix is None else prefix
    return [
        _describe_field(f"{prefix}.{name}" if prefix else name, field)
        for name, field in section.model_fields.items()
    ]


def find(root: type[Section], path: Sequence[str | int]) -> tuple[type[Section], SettingInfo | None]:
    """The section that holds the path's last name, and that name's setting where it has one."""
    section, info = root, None
    steps = iter(step.partition("[")[0] for step in path if isinstance(step, str))  # Of `sites[2]` too.
    for step in steps:
        section = info.item if info and info.item else section
        info = next((entry for entry in describe(section) if entry.name == step), None)
        if info and info.kind == "sections":
            next(steps, None)
    return section, info


def _describe_field(key: str, field: FieldInfo) -> SettingInfo:
    annotation: Any = field.annotation
    options = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)
    annotation = next(option for option in options if option is not NoneType)
    extra = dict(cast(dict[str, Any], field.json_schema_extra or {}))
    labels = extra.pop("labels", {})
    kind, item = _kind_of(annotation)
    return SettingInfo(
        key=key,
        title=field.title or key,
        meaning=field.description or "",
        kind=kind,
        default=None if field.is_required() or field.default_factory else field.default,
        optional=NoneType in options,
        choices={value: labels.get(value, value) for value in get_args(annotation) if kind == "choice"},
        bounds={
            name: getattr(rule, name)
            for rule in field.metadata
            for name in ("ge", "gt", "le", "lt")
            if hasattr(rule, name)
        },
        item=item,
        **extra,
    )


def _kind_of(annotation: Any) -> tuple[Kind, type[Section] | None]:
    origin = get_origin(annotation)
    if origin is Literal:
        return "choice", None
    if origin in (list, tuple, dict):
        item = get_args(annotation)[-1 if origin is dict else 0]
        return ("sections" if origin is dict else "list"), (item if _is_section(item) else None)
    if _is_section(annotation):
        return "section", annotation
    return _PLAIN_KINDS[annotation], None


def _is_section(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, Section)
