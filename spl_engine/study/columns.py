"""The columns of each table: their kind, unit, range and meaning."""

import math
from dataclasses import dataclass
from typing import Literal

STATUSES = ("candidate", "open", "closed")
NOT_TAKEN = (
    "Warning: your column is kept, but not used as"  # How a note says that an added column didn't suit.
)


@dataclass(frozen=True)
class Column:
    """A number is a float, never negative, and NaN where blank. Text is "" where blank.

    A column that is `added` since the first release may meet a user's own of that name, in files that must still
    open. So it is taken only where every cell suits it.
    """

    name: str
    kind: Literal["text", "number", "whole", "share", "position"]
    title: str
    meaning: str = ""
    below: float = math.inf
    added: bool = False


_ID = Column("id", "text", "Id", "Kept as typed. Without it, rows count from 1.")
_NAME = Column("name", "text", "Name", "Shown on maps and in reports.")
_POSITION = (
    Column("x", "position", "Longitude", "WGS 84 degrees, or km in a planar study."),
    Column("y", "position", "Latitude", "WGS 84 degrees, or km in a planar study."),
)
_CUSTOMER = Column("customer", "text", "Customer", "A customer's id.")
_SITE = Column("site", "text", "Site", "A site's id.")
_PART = Column("part", "text", "Part", "A part's id.")
_MODEL = Column("model", "text", "Model", "A kind of machine.")
_MACHINE = Column("machine", "text", "Machine number", "Such as its serial number. It may be left out.")
_POOL = Column("pool", "text", "Pool", "The group of sites that lend to each other.")
_STOCKING = (
    Column("holding_cost", "number", "Holding cost a year", "Of one unit."),
    Column(
        "lead_time_days", "number", "Lead time (days)", "From a site's order until its stock is refilled."
    ),
    Column("fill_rate", "share", "Fill rate", "The share of calls to meet from the shelf.", below=1),
)
_EMERGENCY = (
    Column("emergency_hours", "number", "Emergency delivery (h)", "For `contracts`."),
    Column("emergency_cost", "number", "Emergency delivery cost", "For `contracts`."),
)

COLUMNS: dict[str, tuple[Column, ...]] = {
    "postcodes": (Column("postcode", "text", "Postcode", "For a country that we don't carry."), *_POSITION),
    "customers": (
        _ID,
        _NAME,
        *_POSITION,
        Column("demand", "number", "Demand (calls)", "Calls in `demand_years`, over all parts."),
        Column("class", "text", "Class", "One of the study's `classes`."),
        *_EMERGENCY,
    ),
    "sites": (
        _ID,
        _NAME,
        *_POSITION,
        Column("fixed_cost", "number", "Fixed cost a year", "Paid where the site is open."),
        Column("status", "text", "Status", "`candidate`, or forced `open` or `closed`."),
        _POOL,
        Column("transit_days", "number", "Transit (days)", "Added to each part's lead time."),
        Column("max_stock", "whole", "Stock limit", "The most units of any one part."),
        Column(
            "max_units",
            "whole",
            "Room (units)",
            "The most units of all parts in a depot, for `system`.",
            added=True,
        ),
        Column(
            "handling_cost",
            "number",
            "Handling cost",
            "Added to each call that a depot serves, for `system`.",
            added=True,
        ),
    ),
    "parts": (
        _ID,
        _NAME,
        *_STOCKING,
        Column("value", "number", "Value", "Times `holding_rate`, where there is no holding cost."),
        Column("window_hours", "number", "Delivery window (h)", "The longest trip with this part."),
        Column(
            "min_in_time",
            "share",
            "Least share in time",
            "A floor for this part's calls, for `system`.",
            below=1,
            added=True,
        ),
        Column(
            "share", "share", "Share of demand", "Splits `customers.demand` where there is no demand table."
        ),
        *_EMERGENCY,
    ),
    "demand": (
        _CUSTOMER,
        _PART,
        Column("rate", "number", "Demand (calls)", "Calls in `demand_years`. Repeated rows are summed."),
        *_EMERGENCY,
    ),
    "installed_base": (
        _CUSTOMER,
        _MODEL,
        Column("count", "number", "Machines", "Empty counts as 1. Repeated rows are summed."),
        _MACHINE,
        Column("class", "text", "Class", "Its contract. A customer with several gets a row for each."),
    ),
    "bill": (
        _MODEL,
        _PART,
        Column("quantity", "number", "Units in a machine", "Empty counts as 1."),
        Column("failure_rate", "number", "Failures a year", "Of one unit."),
        Column("mtbf_hours", "number", "Time between failures (h)", "Where there is no failure rate."),
    ),
    "history": (
        Column("date", "text", "Date", "As 2024-12-31. Of a period, its first day."),
        _PART,
        Column(
            "quantity", "number", "Units", "Net of returns. 0 is no call, and empty a period with no record."
        ),
        _CUSTOMER,
        Column("days", "number", "Period (days)", "Of a row that sums up a period, such as a month."),
        _MACHINE,
    ),
    "stock": (_SITE, _PART, Column("on_hand", "whole", "On hand", "The units that are there today.")),
    "site_parts": (_SITE, _PART, *_STOCKING),
    "lanes": (
        _SITE,
        _CUSTOMER,
        Column("hours", "number", "Time (h)", "The whole trip, handling included."),
        Column("km", "number", "Distance (km)"),
        Column("cost", "number", "Cost per shipment"),
    ),
    "region": (_NAME, _POOL),
    "roads": (
        Column("speed_kmh", "number", "Speed (km/h)"),
        Column("oneway", "text", "One way", "`yes` along the line, `-1` against it, else both ways."),
        Column("edge_km", "number", "Length (km)", "Of a graph's edge, which meets others only at its ends."),
    ),
}


def added_columns(table: str) -> dict[str, Column]:
    return {column.name: column for column in COLUMNS.get(table, ()) if column.added}
