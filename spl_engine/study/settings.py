"""The settings that every model shares. The models' own sections join them in `spl_engine.models`."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, ClassVar, Literal, Self, TypeVar

import numpy as np
from pydantic import ConfigDict, Field, TypeAdapter, ValidationError, field_validator, model_validator

from spl_engine.errors import InputError, counted, suggest
from spl_engine.study.schema import MONEY, SHARE, Section, setting
from spl_engine.study.setting_errors import explain

STUDY_FORMAT = 1
PLANAR = "planar"
_FROM_TABLE = "from the table"

S = TypeVar("S", bound=Section)


class LayerSource(Section):
    """Where a table comes from. A bare path stands for `{ path = ... }`."""

    path: str = setting(..., "File", "Relative to the study file.")
    layer: str | None = setting(None, "Layer", "The layer or sheet, where the file has several.")
    crs: str | None = setting(None, "Coordinate system", "Wins over what the file states.")
    encoding: str | None = setting(None, "Encoding", "Such as utf-8 or cp1252.", unset="detected")
    decimal: str | None = setting(None, "Decimal mark", 'Either "." or ",".', unset="detected")
    swap_axes: bool | None = setting(
        None, "Swap the axes", "True where the file has x and y the wrong way round.", unset="detected"
    )
    columns: dict[str, str] = setting({}, "Columns", "Our name = the file's.")
    units: dict[str, str] = setting({}, "Units", "Our name = the unit that the file's figures are in.")
    matched_by: dict[str, str] = setting(
        {}, "Matched by", "`customer`, `site` or `part` = the column of that table which this file names."
    )
    motorways: Literal["one_way", "two_way"] | None = setting(
        None, "Motorways", "How those with no `oneway` are driven.", unset="detected"
    )
    period_from: str | None = setting(
        None,
        "Period from",
        'The column that dates the demand, or one of its columns of periods, or "none".',
        unset="detected",
    )
    date_order: Literal["day_first", "month_first", "year_first"] | None = setting(
        None, "Date order", "How to read a date such as 01/02/24.", unset="detected"
    )
    issues: Literal["positive", "negative"] | None = setting(
        None,
        "Sign of issues",
        "Of a quantity that went to a customer. A return has the other.",
        unset="detected",
    )
    hidden_rows: Literal["read", "skip"] | None = setting(
        None, "Hidden rows", "What to do with a sheet's hidden rows.", unset="read, with a warning"
    )
    struck_rows: Literal["read", "skip"] | None = setting(
        None,
        "Struck rows",
        "What to do with a sheet's rows that are struck through.",
        unset="read, with a warning",
    )
    blanks: Literal["zero", "gap"] | None = setting(
        None,
        "Empty periods",
        "In a history by periods, whether an empty cell is no call or no record.",
        unset="detected",
    )
    stray_dates: Literal["read", "skip"] | None = setting(
        None,
        "Stray dates",
        "What to do with a history's calls that lie far from all its others.",
        unset="read, with a warning",
    )
    overlap: Literal["replace", "skip", "keep"] | None = setting(
        None,
        "Overlap",
        "Where an earlier table of the list has the same rows: replace those, skip these, or keep both.",
        unset="asked",
    )
    country: str | None = setting(
        None, "Country", "Of the addresses that state none. It wins over the study's.", unset="detected"
    )
    placed: dict[str, str] = setting(
        {}, "Placed", 'An address, as the messages word it = where it is, as "latitude, longitude".'
    )
    confirmed: list[str] = setting(
        [], "Confirmed", "The warnings that were checked, and found to be no fault."
    )

    @field_validator("confirmed", mode="before")
    @classmethod
    def _from_one_topic(cls, value: object) -> object:
        return [value] if isinstance(value, str) else value

    @model_validator(mode="before")
    @classmethod
    def _from_bare_path(cls, value: object) -> object:
        return {"path": value} if isinstance(value, str) else value


Sources = LayerSource | list[LayerSource] | None
_LIST_OF_SOURCES = TypeAdapter(list[LayerSource], config=ConfigDict(defer_build=True))


class Layers(Section):
    """Each is one source, or a list of them whose tables are joined end to end."""

    key: ClassVar[str] = "layers"
    postcodes: Sources = None
    customers: Sources = None
    sites: Sources = None
    parts: Sources = None
    demand: Sources = None
    installed_base: Sources = None
    bill: Sources = None
    history: Sources = None
    stock: Sources = None
    site_parts: Sources = None
    lanes: Sources = None
    region: Sources = None
    roads: Sources = None

    @field_validator("*", mode="before")
    @classmethod
    def _one_or_several(cls, value: object) -> object:
        """Left to the union, a fault would be told once for each of its members."""
        if not isinstance(value, list | tuple):
            return None if value is None else LayerSource.model_validate(value)
        if not value:
            raise ValueError("its list is empty. Name a file, or leave the layer out")
        sources = _LIST_OF_SOURCES.validate_python(value)
        return sources if sources[1:] else sources[0]

    def by_table(self) -> dict[str, tuple[LayerSource, ...]]:
        """Of the layers that are given."""
        return {table: tuple(its) if isinstance(its, list) else (its,) for table, its in self if its}


def layer_setting(sources: Sequence[LayerSource]) -> list[dict[str, Any]] | None:
    """As the key `layers.TABLE` takes them."""
    return [source.model_dump(exclude_defaults=True) for source in sources] or None


class TravelSettings(Section):
    key: ClassVar[str] = "travel"
    speed_kmh: float = setting(
        60.0, "Speed", "Mean driving speed, where no road or lane gives one.", unit="km/h", gt=0, assumed=True
    )
    detour: float = setting(1.0, "Detour factor", "Road km per straight km.", gt=0)
    handling_hours: float = setting(
        0.0, "Handling time", "From the call until the part leaves the site.", unit="h", ge=0
    )
    cost_per_km: float = setting(
        1.0, "Transport cost", "For each km of each shipment.", unit=f"{MONEY} per km", ge=0, assumed=True
    )
    cost_per_shipment: float = setting(
        0.0, "Cost per shipment", "Added to each shipment, whatever its length.", unit=MONEY, ge=0
    )
    # Unset, it stays out of a plan's settings, so that plans from before it was added compare as they did.
    join_metres: float | None = setting(
        None,
        "Join road ends within",
        "0 joins none.",
        unit="m",
        unset="1 m",
        advanced=True,
        ge=0,
        le=100,
    )


class Scale(Section):
    key: ClassVar[str] = "scale"
    demand: float = setting(1.0, "Demand", "Multiplies all demand.", unit="×", ge=0)
    lead_time: float = setting(1.0, "Lead times", "Multiplies all lead and transit times.", unit="×", ge=0)
    holding_cost: float = setting(1.0, "Holding costs", "Multiplies all holding costs.", unit="×", ge=0)
    fixed_cost: float = setting(1.0, "Site costs", "Multiplies all sites' fixed costs.", unit="×", ge=0)


class ContractClass(Section):
    window_hours: float | None = setting(
        None, "Delivery window", "The longest trip to this class.", unit="h", unset="the model's", gt=0
    )
    in_time: float | None = setting(
        None,
        "Calls in time",
        "The share of this class's calls, over all parts, that arrive within their window, for `system`.",
        unit=SHARE,
        unset="the model's",
        ge=0,
        lt=1,
    )
    max_wait_hours: float | None = setting(
        None, "Mean wait limit", "The longest mean wait for a part, for `contracts`.", unit="h", gt=0
    )


class EveryPart(Section):
    """Values that replace a whole column of the parts table."""

    key: ClassVar[str] = "parts"
    holding_cost: float | None = setting(
        None, "Holding cost", "Of one unit.", unit=f"{MONEY} a year", unset=_FROM_TABLE, ge=0
    )
    value: float | None = setting(
        None,
        "Value",
        "Of one unit; `holding_rate` times it is the holding cost.",
        unit=MONEY,
        unset=_FROM_TABLE,
        ge=0,
    )
    lead_time_days: float | None = setting(
        None,
        "Lead time",
        "From a site's order until its stock is refilled.",
        unit="days",
        unset=_FROM_TABLE,
        ge=0,
    )
    fill_rate: float | None = setting(
        None, "Fill rate", "The share of calls met from the shelf.", unit=SHARE, unset=_FROM_TABLE, ge=0, lt=1
    )
    window_hours: float | None = setting(
        None, "Delivery window", "The longest trip with this part.", unit="h", unset=_FROM_TABLE, gt=0
    )
    min_in_time: float | None = setting(
        None,
        "Least share in time",
        "A floor for each part's own calls, for `system`.",
        unit=SHARE,
        unset=_FROM_TABLE,
        advanced=True,
        ge=0,
        lt=1,
    )
    share: float | None = setting(
        None,
        "Share of demand",
        "One value for all splits demand evenly.",
        unit=SHARE,
        unset=_FROM_TABLE,
        advanced=True,
        gt=0,
    )
    emergency_hours: float | None = setting(
        None, "Emergency delivery time", "For `contracts`.", unit="h", unset=_FROM_TABLE, advanced=True, ge=0
    )
    emergency_cost: float | None = setting(
        None,
        "Emergency delivery cost",
        "For `contracts`.",
        unit=MONEY,
        unset=_FROM_TABLE,
        advanced=True,
        ge=0,
    )


class EverySite(Section):
    """Values that replace a whole column of the sites table."""

    key: ClassVar[str] = "sites"
    fixed_cost: float | None = setting(
        None, "Site cost", "Of keeping one site open.", unit=f"{MONEY} a year", unset=_FROM_TABLE, ge=0
    )
    transit_days: float | None = setting(
        None, "Transit time", "Added to each part's lead time.", unit="days", unset=_FROM_TABLE, ge=0
    )
    max_units: int | None = setting(
        None,
        "Room",
        "The most units of all parts in a depot, for `system`.",
        unit="units",
        unset=_FROM_TABLE,
        advanced=True,
        ge=0,
    )
    handling_cost: float | None = setting(
        None,
        "Handling cost",
        "Added to each call that a depot serves, for `system`.",
        unit=MONEY,
        unset=_FROM_TABLE,
        advanced=True,
        ge=0,
    )


class Settings(Section):
    """All of study.toml. `model_fields_set` tells what the user gave from what is a default."""

    format: int = setting(STUDY_FORMAT, "Format", "The version of the study format.", advanced=True, ge=1)
    name: str = setting("", "Name", "The study's title, on maps and reports.")
    currency: str | None = setting(None, "Currency", "A label for all money.", unset="none")
    demand_years: float = setting(
        1.0,
        "Demand period",
        "The period that the demand figures cover. Unset, their dates give it.",
        unit="years",
        gt=0,
    )
    holding_rate: float = setting(
        0.25, "Holding rate", "The yearly holding cost, as a share of a part's value.", unit=SHARE, ge=0
    )
    crs: str | None = setting(
        None,
        "Coordinate system",
        'For layers that state none. "planar" means plain x and y in km, with no place on Earth.',
        advanced=True,
    )
    country: str | None = setting(
        None,
        "Country",
        "Of the postcodes and towns that state none, as two letters: DE.",
        unset="detected",
        advanced=True,
    )
    history_until: str | None = setting(
        None,
        "History until",
        "Rates are estimated only from the calls before this date, written as 2024-12-31.",
        unset="its end",
        advanced=True,
    )
    layers: Layers = Field(default_factory=Layers)
    travel: TravelSettings = Field(default_factory=TravelSettings)
    scale: Scale = Field(default_factory=Scale)
    classes: dict[str, ContractClass] = Field(default_factory=dict)
    parts: EveryPart = Field(default_factory=EveryPart)
    sites: EverySite = Field(default_factory=EverySite)

    @field_validator("history_until", mode="before")
    @classmethod
    def _as_a_day(cls, value: object) -> object:
        """TOML has dates of its own, and a plan's JSON has none."""
        if value is None or isinstance(value, date):
            return value and date.isoformat(value)
        try:
            return date.fromisoformat(str(value).strip()).isoformat()
        except ValueError:
            raise ValueError("it must be a date with its year first, such as 2024-12-31") from None

    @classmethod
    def parse(cls, values: Mapping[str, Any], source: str = "") -> Self:
        """Check nested values. `source` names the file that they came from."""
        where = f"{source}: " if source else ""
        version = values.get("format")
        if isinstance(version, int) and version > STUDY_FORMAT:
            raise InputError(
                f"{where}this study has format {version}, and this SPL Planner reads up to format "
                f"{STUDY_FORMAT}. Update SPL Planner to open it."
            )
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise InputError("\n".join(where + line for line in explain(error, cls))) from None

    def given(self) -> dict[str, Any]:
        """What the user set, nested as in study.toml. `parse` reads it back."""
        return self.model_dump(mode="json", exclude_unset=True, exclude_none=True)

    def changed(self, changes: Mapping[str, object], source: str = "") -> Self:
        """A copy with new values by dotted key. None puts a setting back to its default."""
        values = self.given()
        for key, value in changes.items():
            self._check_class_name(key)
            assign(values, key, value)
        return self.parse(values, source)

    def with_default(self, name: str, value: object) -> Self:
        """With this value in force for a top-level setting, unless the user gave one. It doesn't count as given."""
        if name in self.model_fields_set or getattr(self, name) == value:
            return self
        settings = self.model_copy(update={name: value})
        settings.model_fields_set.discard(name)
        return settings

    def of(self, section: type[S]) -> S:
        """A model's section, typed."""
        return getattr(self, section.key)

    def get(self, key: str) -> Any:
        value: Any = self
        for step in steps_of(key):
            value = value[step] if isinstance(value, dict) else getattr(value, step)
        return value

    def is_given(self, key: str) -> bool:
        values = self.given()
        *tables, name = steps_of(key)
        for table in tables:
            values = values.get(table, {})
        return name in values

    def _check_class_name(self, key: str) -> None:
        # A slip in a class's name would add a class that nobody is in. A whole table adds one on purpose.
        steps = steps_of(key)
        if steps[0] == "classes" and len(steps) == 3 and self.classes and steps[1] not in self.classes:
            nearest = suggest(steps[1], self.classes)
            if nearest.startswith("Did"):
                raise InputError(f'{key}: the study has no class "{steps[1]}". {nearest}')


def decides_reading(key: str) -> bool:
    """Whether a setting acts as the files are read, and so can't be changed afterwards."""
    return steps_of(key)[0] in ("layers", "crs", "country")


def assign(values: dict[str, Any], key: str, value: object) -> None:
    """Put a value into nested settings by its dotted key, or take the key out where the value is None."""
    *tables, name = steps = steps_of(key)
    if steps[0] == "layers" and _assign_in_list(values.get("layers"), key, steps[1:], value):
        return
    for table in tables:
        if tables[0] == "layers" and isinstance(values.get(table), str):
            values[table] = {"path": values[table]}
        values = values.setdefault(table, {})
        if not isinstance(values, dict):
            raise InputError(f'"{key}" is not a setting: {table} holds one value, not a table of settings.')
    if value is None:
        values.pop(name, None)
    else:
        values[name] = plain_setting(value)


def _assign_in_list(layers: object, key: str, steps: list[str], value: object) -> bool:
    """`layers.sites[2].decimal` is for the second of a list, and `layers.sites.decimal` for them all."""
    if not steps or not isinstance(layers, dict):
        return False
    numbered = re.fullmatch(r"(\w+)\[(\d+)\]", steps[0])
    table, rest = numbered[1] if numbered else steps[0], steps[1:]
    given = layers.get(table)
    if not numbered and not (rest and isinstance(given, list)):
        return False
    sources = given if isinstance(given, list) else [given] if given else []
    places = [int(numbered[2]) - 1] if numbered else range(len(sources))
    if numbered and not 0 <= places[0] < len(sources):
        raise InputError(f'"{key}" is not a setting: the layer has {counted(len(sources), "table")}.')
    if rest == ["path"] and len(places) > 1:
        raise InputError(
            f"{key}: the layer is a list. Say which file is meant, as in layers.{table}[1].path."
        )
    for place in places:
        one: dict[str, Any] = {"layers": {table: sources[place]}}
        assign(one, ".".join(["layers", table, *rest]), value)
        sources[place] = one["layers"].get(table)
    layers[table] = [source for source in sources if source is not None] or None
    return True


def plain_setting(value: Any) -> Any:
    """A copy with none of numpy's types, which the checks would refuse."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: plain_setting(item) for key, item in value.items()}
    return [plain_setting(item) for item in value] if isinstance(value, list) else value


def steps_of(key: str) -> list[str]:
    steps = [step.strip() for step in key.split(".")]
    if steps[0] == "classes" and len(steps) > 3:  # A class's name may hold dots.
        steps = [steps[0], ".".join(steps[1:-1]), steps[-1]]
    return [step.strip('"') for step in steps]
