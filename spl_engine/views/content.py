"""What a model says of its plans, with no word of how it is drawn."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

Format = Literal["text", "count", "number", "money", "share", "hours", "flag", "degrees"]


@dataclass(frozen=True)
class Heading:
    """A column's title, in a planner's words and with its unit, and how its values are written."""

    title: str
    format: Format = "text"


@dataclass(frozen=True, eq=False)
class Table:
    """Flat rows. A column with no heading is the user's own, and is shown under its name as it is.

    With `geometry`, a shapely object for each row, the rows are map features and `key` is their `kind`.
    Geometry is in the study's coordinates; longitudes may pass 180, and a shape never jumps.
    """

    key: str
    title: str
    frame: pd.DataFrame
    headings: Mapping[str, Heading] = field(default_factory=dict)
    geometry: np.ndarray | None = None
    noun: str = ""  # What one feature is called, where its kind's own word doesn't suit.
    ranked_by: str = ""  # The column whose largest values choose the rows, where there is room for only some.

    @classmethod
    def of(
        cls,
        key: str,
        title: str,
        columns: Mapping[str, tuple[Heading, object]],
        geometry: np.ndarray | None = None,
    ) -> "Table":
        """From each column's heading and values, by its name."""
        frame = pd.DataFrame({name: values for name, (_, values) in columns.items()})
        return cls(key, title, frame, {name: heading for name, (heading, _) in columns.items()}, geometry)

    def heading(self, column: str) -> Heading:
        return self.headings.get(column, Heading(column))

    def numbers(self, column: str, default: float = np.nan) -> np.ndarray:
        """`default` stands for a blank, and for all rows where there is no such column."""
        if column not in self.frame:
            return np.full(len(self.frame), default)
        return self.frame[column].to_numpy(dtype=float, na_value=default)


@dataclass(frozen=True)
class Figure:
    """One line of a summary. `outcome` marks the one that says what the model saves, or loses.

    One that goes `beside` the stock or the service is part of the headline.
    """

    label: str
    value: float | str
    format: Format = "text"
    outcome: Literal["gain", "loss"] | None = None
    beside: Literal["stock", "service"] | None = None


@dataclass(frozen=True)
class Series:
    """For bars, `x` holds the categories' names. A NaN in `y` is a gap."""

    name: str
    x: Sequence[float] | Sequence[str]
    y: Sequence[float]


@dataclass(frozen=True)
class Mark:
    """A labelled point, or a rule across the chart where only one of `x` and `y` is given."""

    label: str
    x: float | None = None
    y: float | None = None


@dataclass(frozen=True)
class Chart:
    """`caption` says in words what the chart shows for this study.

    Each point of a `choosable` chart is the plan at that place on the plan's curve. `logarithmic` is of both axes.
    """

    title: str
    kind: Literal["line", "step", "bar", "stacked", "scatter"]
    x: Heading
    y: Heading
    series: Sequence[Series]
    marks: Sequence[Mark] = ()
    caption: str = ""
    choosable: bool = False
    logarithmic: bool = False


@dataclass(frozen=True, eq=False)
class Marked:
    """Some sites or customers, and the legend's words for what sets them apart."""

    words: str = ""
    ids: Collection[str] = ()


@dataclass(frozen=True, eq=False)
class ServiceChances:
    """By customer's id, its chance of the service that `words` name, such as "Within 2 h"."""

    words: str
    chances: pd.Series


@dataclass(frozen=True, eq=False)
class CentralService:
    """The mask of the `customers` who have no assignment, since the row `site` serves them, in so many `hours`."""

    site: int
    hours: float
    customers: np.ndarray


@dataclass(frozen=True, eq=False)
class MapHints:
    """What a model asks of the map. With none, each open site has a colour, which its customers share."""

    colour_by: Table | None = None  # Pool features: each site then wears its pool's colour.
    service: ServiceChances | None = None  # Colours the customers, and leaves the sites grey.
    hubs: Marked = Marked()  # Sites that rank above the others.
    badges: Marked = Marked()  # Customers.
    late: Collection[str] = ()  # The ids of the customers who are served too late.
    ignores: Collection[str] = ()  # The kinds of backdrop that have no bearing on the plan.
    tags_by_value: bool = False  # Open sites show what their stock is worth, in place of its units.


@dataclass(frozen=True, eq=False)
class Presentation:
    """All that a model adds to the sites, stock, customers and assignments that every plan has.

    `service` is the plan's promise in a few words, such as "96% within 4 h". The details add columns to those
    tables: site and customer details by `id`, the others in the order of `plan.stock` and `plan.assignments`.
    `cost_titles` name the model's own lines of `plan.cost`. `result` says what is proven of the plan, and `parts`
    masks those that it covers; `view_of` asks the model for both.

    `stock` takes the place of `plan.stock`, for a model that has more rows or another order. `class_service` takes
    that of the plain words for each class's service. `miss_factor` is what a budget multiplies the targets'
    allowed misses by.
    """

    service: str
    figures: Sequence[Figure] = ()
    tables: Sequence[Table] = ()
    features: Sequence[Table] = ()
    charts: Sequence[Chart] = ()
    site_details: Table | None = None
    customer_details: Table | None = None
    stock_details: Table | None = None
    assignment_details: Table | None = None
    map: MapHints = MapHints()
    cost_titles: Mapping[str, str] = field(default_factory=dict)
    result: str = ""
    parts: np.ndarray | None = None
    stock: pd.DataFrame | None = None
    class_service: Mapping[str, str] | None = None
    served_centrally: CentralService | None = None
    miss_factor: float = 1.0

    def beside(self, what: str | None) -> list[Figure]:
        return [figure for figure in self.figures if figure.beside == what]

    @property
    def saving(self) -> Figure | None:
        """A manager asks for this, so it stands with the cost."""
        return next((figure for figure in self.figures if figure.outcome), None)
