"""The `[contracts]` section."""

from typing import Any, ClassVar, Literal

from spl_engine.study.schema import MONEY, Section, setting

Strategy = Literal["uniform", "dedicated", "reserved", "combined"]

STRATEGY_LABELS: dict[Any, str] = {
    "uniform": "same for all",
    "dedicated": "stock at customers",
    "reserved": "reserved stock",
    "combined": "either, part by part",
}
# The plainer strategies whose every plan a strategy also allows, the quickest to search first.
CONTAINS: dict[Strategy, tuple[Strategy, ...]] = {
    "uniform": (),
    "dedicated": ("uniform",),
    "reserved": ("uniform",),
    "combined": ("uniform", "reserved", "dedicated"),
}


class ContractsSettings(Section):
    key: ClassVar[str] = "contracts"
    strategy: Strategy = setting(
        "combined",
        "Strategy",
        "How tighter contracts get better service: stock at the customer's own site (dedicated), "
        "the warehouse's last units kept for them (reserved), either (combined) or neither (uniform).",
        labels=STRATEGY_LABELS,
    )
    shortage: Literal["backorder", "emergency"] = setting(
        "backorder",
        "When out of stock",
        "A call that finds no stock waits for the next unit, or gets an emergency delivery.",
        labels={"backorder": "the call waits", "emergency": "emergency delivery"},
    )
    emergency_hours: float = setting(
        24.0,
        "Emergency delivery time",
        "From the call until an emergency delivery reaches the customer.",
        unit="h",
        assumed=True,
        ge=0,
    )
    emergency_cost: float = setting(
        1000.0,
        "Emergency delivery cost",
        "What one emergency delivery costs beyond a regular one.",
        unit=MONEY,
        assumed=True,
        ge=0,
    )
    max_wait_hours: float | None = setting(
        None,
        "Default wait limit",
        "The longest mean wait for customers with no class, or whose class sets no limit.",
        unit="h",
        unset="the loosest class's, else beyond the longest trip",
        gt=0,
    )
    dedicated_holding_factor: float = setting(
        1.0,
        "Holding cost at customers",
        "Multiplies the holding cost of a unit kept at a customer's site.",
        unit="×",
        advanced=True,
        ge=0,
    )
