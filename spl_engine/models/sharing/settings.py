"""The `[sharing]` section."""

from typing import ClassVar, Literal

from spl_engine.study.schema import MONEY, SHARE, Section, setting

Scope = Literal["all", "pool", "none"]
Evaluation = Literal["auto", "exact", "approximate"]


class Target(Section):
    hours: float = setting(..., "Within", "From the call until the part arrives.", unit="h", gt=0)
    share: float = setting(
        ..., "Share of calls", "Of each part's calls, to arrive in that time.", unit=SHARE, ge=0, le=1
    )


class SharingSettings(Section):
    key: ClassVar[str] = "sharing"
    targets: tuple[Target, ...] | None = setting(
        None,
        "Service targets",
        "Each part meets every one, such as 60% within 2 hours and 95% within 8.",
        unset="from the distances",
    )
    scope: Scope = setting(
        "all",
        "Who helps out",
        "Which sites may serve a call when the customer's nearest site is empty.",
        labels={"all": "any site", "pool": "sites of the same pool", "none": "no other site"},
    )
    lateral_factor: float = setting(
        1.0,
        "Neighbour's trip costs",
        "Multiplies the transport cost from any site but the customer's nearest.",
        unit="×",
        ge=0,
    )
    direct_cost: float | None = setting(
        None,
        "Central delivery cost",
        "Of a call that no site can fill. The central warehouse meets no target.",
        unit=MONEY,
        unset="twice the dearest trip",
        ge=0,
    )
    resupply_cost: float = setting(
        0.0, "Resupply cost", "Of replacing each unit that a site ships.", unit=MONEY, advanced=True, ge=0
    )
    max_stock: int | None = setting(
        None,
        "Stock limit",
        "The most of each part at each site.",
        unit="units",
        unset="no limit",
        advanced=True,
        ge=0,
    )
    evaluation: Evaluation = setting(
        "auto",
        "Service figures",
        "Exact figures need a small network. `auto` gives them wherever it can, and else approximates.",
        labels={"auto": "exact where possible", "exact": "exact", "approximate": "approximate"},
        advanced=True,
    )
