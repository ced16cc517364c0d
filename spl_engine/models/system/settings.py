"""The `[system]` section."""

from typing import ClassVar, Literal

from spl_engine.study.schema import MONEY, SHARE, Section, setting


class SystemSettings(Section):
    key: ClassVar[str] = "system"
    central: str | None = setting(
        None,
        "Central warehouse",
        "The site that refills the depots. It may also be open as a depot.",
        unset="the site nearest the middle of demand",
        names="sites",
    )
    window_hours: float | None = setting(
        None,
        "Delivery window",
        "From the call until the part arrives, where neither the class nor the part has a window.",
        unit="h",
        unset="no limit",
        gt=0,
    )
    in_time: float = setting(
        0.95,
        "Calls in time",
        "The share of calls, over all parts, that arrive within their window. A class's own share wins.",
        unit=SHARE,
        assumed=True,
        ge=0,
        lt=1,
    )
    promise: Literal["class", "customer"] = setting(
        "class",
        "Promise holds",
        "On average over each class's calls, or for each customer by itself.",
        labels={"class": "for each class", "customer": "for each customer"},
    )
    direct_hours: float = setting(
        20.0,
        "Central delivery time",
        "From the warehouse to any customer. Calls with a shorter window need a depot.",
        unit="h",
        assumed=True,
        ge=0,
    )
    direct_cost: float | None = setting(
        None,
        "Central delivery cost",
        "Of each call that the warehouse serves.",
        unit=MONEY,
        unset="the mean trip from the warehouse",
        ge=0,
    )
    resupply_cost: float = setting(
        0.0,
        "Resupply cost",
        "Of the refill after each call that a depot serves.",
        unit=MONEY,
        advanced=True,
        ge=0,
    )
    backstop_hours: float = setting(
        72.0,
        "Backstop",
        "The time within which late calls should still arrive.",
        unit="h",
        advanced=True,
        gt=0,
    )
    backstop_share: float = setting(
        0.97,
        "Calls within the backstop",
        "The share of all calls that arrive within the backstop. 0 sets none.",
        unit=SHARE,
        advanced=True,
        ge=0,
        lt=1,
    )
    budget: float | None = setting(
        None,
        "Stock budget",
        "The most that all stock may be worth. The targets are then raised or lowered together, to the best "
        "that it buys.",
        unit=MONEY,
        unset="none",
        ge=0,
    )
    stock_every_part: bool = setting(
        False, "Stock every part", "Each part with demand has a unit somewhere.", advanced=True
    )
    min_sites: int | None = setting(
        None, "Fewest sites", "Open at least this many depots.", unset="no limit", advanced=True, ge=0
    )
    max_sites: int | None = setting(
        None, "Most sites", "Open at most this many depots.", unset="no limit", advanced=True, ge=0
    )
    out_of_reach: Literal["stop", "skip"] = setting(
        "stop",
        "Customers out of reach",
        "What becomes of a customer who needs a depot, and has no site in its window.",
        labels={"stop": "stop and name them", "skip": "plan without them"},
        advanced=True,
    )
