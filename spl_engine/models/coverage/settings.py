"""The `[coverage]` section."""

from itertools import pairwise
from typing import ClassVar, Literal, Self

from pydantic import field_validator, model_validator

from spl_engine.study.schema import MONEY, SHARE, Section, setting

SHARE_ROUNDING = 1.5e-3  # Thirds may be typed as 0.333.
Setup = Literal["nested", "flat"]


class TierSettings(Section):
    hours: float | None = setting(
        None, "Time", "The response time, handling included. Give this or a radius.", unit="h", gt=0, le=1e4
    )
    radius_km: float | None = setting(
        None, "Radius", "The reach in a straight line. Give this or a time.", unit="km", gt=0, le=1e6
    )
    share: float | None = setting(
        None,
        "Share of calls",
        "Of every customer's calls.",
        unit=SHARE,
        unset="what the others leave",
        ge=0,
        le=1,
    )

    @model_validator(mode="after")
    def _has_one_limit(self) -> Self:
        if (self.hours is None) == (self.radius_km is None):
            raise ValueError("give either hours or radius_km" + (", not both" if self.hours else ""))
        return self


class CoverageSettings(Section):
    key: ClassVar[str] = "coverage"
    tiers: tuple[TierSettings, ...] | None = setting(
        None,
        "Response tiers",
        "Each promise, in hours or km, with its share of the calls. The loosest comes first.",
        unset="two, from the data",
        min_length=1,
    )
    setup: Setup = setting(
        "nested",
        "Set-up",
        "Nested sends looser calls from fewer hubs. Flat sends every call from the nearest site.",
        labels={"nested": "nested, with hubs", "flat": "flat, all sites alike"},
    )
    pattern: Literal["edges", "corners", "mixed"] = setting(
        "edges",
        "Hexagons nest on",
        "Where smaller cells' centres lie on larger cells: edges halve the radius, corners divide it by 1.73.",
        labels={"edges": "edges", "corners": "corners", "mixed": "edges or corners"},
    )
    fill_rate: float = setting(
        0.9,
        "Fill rate",
        "The share of calls met from the shelf at each site. 0 plans no stock.",
        unit=SHARE,
        assumed=True,
        ge=0,
        lt=1,
    )
    order_cost: float = setting(
        100.0,
        "Cost of an order",
        "Of one replenishment order, for the estimate's inventory cost.",
        unit=MONEY,
        assumed=True,
        advanced=True,
        ge=0,
    )
    holding_cost: float | None = setting(
        None,
        "Holding cost",
        "Of one unit: for the estimate, and for real sites where the tables give none.",
        unit=f"{MONEY} a year",
        unset="each part's",
        advanced=True,
        ge=0,
    )
    lead_time_days: float | None = setting(
        None,
        "Lead time",
        "For the estimate, and for real sites where the tables give none.",
        unit="days",
        unset="each part's",
        advanced=True,
        ge=0,
    )
    area_km2: float | None = setting(
        None, "Area", "For the estimate only.", unit="km²", unset="the region's", advanced=True, gt=0
    )
    demand: float | None = setting(
        None,
        "Demand",
        "For the estimate only, which then treats it as one part.",
        unit="calls a year",
        unset="the study's",
        advanced=True,
        ge=0,
    )

    @field_validator("tiers")
    @classmethod
    def _tiers_agree(cls, tiers: tuple[TierSettings, ...] | None) -> tuple[TierSettings, ...] | None:
        if tiers is None:
            return None
        shares = [tier.share for tier in tiers if tier.share is not None]
        total = sum(shares)
        if total > 1 + SHARE_ROUNDING or (len(shares) == len(tiers) and total < 1 - SHARE_ROUNDING):
            raise ValueError(f"the shares sum to {total:g}, but they must sum to 1")
        for number, (looser, stricter) in enumerate(pairwise(tiers), 1):
            for name, unit in (("hours", "h"), ("radius_km", "km")):
                first, second = getattr(looser, name), getattr(stricter, name)
                if first and second and first <= second:
                    raise ValueError(out_of_order(number, f"{first:g} {unit}", f"{second:g} {unit}"))
        return tiers


def out_of_order(number: int, looser: str, stricter: str) -> str:
    return (
        f"the tiers are out of order: tier {number + 1} ({stricter}) must be stricter than tier {number} "
        f"({looser}). List the loosest first"
    )
