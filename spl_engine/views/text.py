"""Numbers as a planner writes them."""

import math

import numpy as np
import pandas as pd

from spl_engine.solving.plan import Plan
from spl_engine.views.content import Format


def written(value: object, format: Format = "text", currency: str | None = None) -> str:
    """A cell or a figure for the eye. A blank is empty."""
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, int | float | np.integer | np.floating):
        return str(value)
    number = float(value)
    if not math.isfinite(number):
        return ""
    match format:
        case "count":
            return f"{number:,.0f}"
        case "money":
            return f"{number:,.{0 if abs(number) >= 100 or number == 0 else 2}f} {currency or ''}".strip()
        case "share":
            return percent(number)
        case "number" | "hours":
            return (
                f"{number:,.0f}" if abs(number) >= 1000 else _trimmed(number, 3 if abs(number) < 0.1 else 2)
            )
        case "degrees":
            return f"{number:.4f}"
        case _:
            return f"{number:.15g}" if isinstance(value, float | np.floating) else str(value)


def percent(share: float) -> str:
    """Never rounds up to 100% or down to 0%: a planner would read either as a promise."""
    for digits in (1, 2, 3, 4):
        if 0 < round(abs(share) * 100, digits) < 100:
            break
    return _trimmed(share * 100, digits) + "%"


def short_money(amount: float, currency: str | None = None) -> str:
    """`1.92 M GBP`, for headlines and axes."""
    for size, suffix in ((1e9, "bn"), (1e6, "M")):
        if abs(amount) >= size:
            return f"{amount / size:.2f} {suffix} {currency or ''}".strip()
    return written(amount, "money", currency)


def quality(plan: Plan) -> str:
    """How far the plan can be trusted to be the cheapest."""
    if plan.status == "evaluated":
        return "priced as given"
    if plan.status == "optimal":
        return "proven cheapest"
    return "best found" if plan.gap is None else f"within {percent(max(plan.gap, 1e-4))} of the cheapest"


def _trimmed(number: float, digits: int) -> str:
    return f"{number:,.{digits}f}".rstrip("0").rstrip(".")
