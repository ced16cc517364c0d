"""Numbers as a planner writes them."""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd

from spl_engine.errors import counted
from spl_engine.solving.ledger import full_total
from spl_engine.solving.plan import OPTIMAL_GAP, Plan
from spl_engine.views.content import Figure, Format

_NARROW_GAP = 0.05
_LONGEST_LEAD = 110
_SENTENCE_END = re.compile(r"(?<!\b[A-Z][a-z])\. (?=[A-Z])")  # Not after "St" or "Mt".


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


def labelled(figure: Figure, currency: str | None = None) -> str:
    return f"{figure.label}: {written(figure.value, figure.format, currency)}"


def percent(share: float) -> str:
    """Never rounds up to 100% or down to 0%: a planner would read either as a promise."""
    for digits in (1, 2, 3, 4):
        if 0 < round(abs(share) * 100, digits) < 100 or abs(share) > 1:
            break
    return _trimmed(share * 100, digits) + "%"


def short_money(amount: float, currency: str | None = None) -> str:
    """`1.92 M GBP`, for headlines and axes."""
    for size, suffix in ((1e9, "bn"), (1e6, "M")):
        if abs(amount) >= size:
            return f"{amount / size:.2f} {suffix} {currency or ''}".strip()
    return written(amount, "money", currency)


def tag_money(amount: float) -> str:
    """`175k` or `1.2M`, for a tag on a map."""
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if amount >= size * 0.9995:
            return f"{amount / size:.{0 if amount >= 9.95 * size else 1}f}{suffix}"
    return f"{amount:.0f}"


def closeness(plan: Plan) -> str:
    """How far the plan can be trusted to be the cheapest. A wide gap is worded as the doubt that it is."""
    if plan.status == "evaluated":
        return "priced as given"
    if plan.status == "optimal":
        return f"proven cheapest {plan.bound_scope}".strip()
    if (doubt := could_save(plan, plan.lower_bound)) is None:
        return "best found, not proven cheapest"
    if doubt > _NARROW_GAP:
        return f"not proven: a plan up to {percent(doubt)} cheaper may exist {plan.bound_scope}".strip()
    return f"within {percent(max(doubt, OPTIMAL_GAP))} of the cheapest {plan.bound_scope}".strip()


def could_save(plan: Plan, bound: float | None) -> float | None:
    """The gap as a share of the full cost, which is the figure that it is read beside."""
    if bound is None:
        return None
    return max(plan.total - bound, 0) / full_total(plan) if full_total(plan) > 0 else 0.0


def best_so_far(plan: Plan | None, bound: float | None, currency: str | None = None) -> list[str]:
    """A running search's cost and gap."""
    if plan is None:
        return []
    gap = could_save(plan, bound)
    return [
        f"best {written(full_total(plan), 'money', currency)}",
        *([] if gap is None else [f"gap {percent(gap)}"]),
    ]


def size_of(plan: Plan) -> str:
    """`19 sites · 84 units worth 412,000`."""
    return f"{counted(len(plan.sites), 'site')} · {units_worth(plan.units, plan.stock_value)}"


def units_worth(units: int, value: float | None, currency: str | None = None) -> str:
    return counted(units, "unit") + (f" worth {short_money(value, currency)}" if value else "")


def service_by_class(plan: Plan) -> dict[str, str]:
    """By class, such as `97% within 4 h`."""
    found: dict[str, list[str]] = {}
    for row in plan.service_by_class:
        if "wait_hours" in row:
            words = f"mean wait {written(row['wait_hours'], 'hours')} h"
        else:
            words = f"{percent(row['share'])} within {row['within_hours']:.3g} h"
        found.setdefault(row["class"], []).append(words)
    return {name: ", ".join(words) for name, words in found.items()}


def leads_of(warnings: Sequence[str], most: int | None = None) -> list[str]:
    """The warnings' first sentences, for a headline that has room for `most` lines and no long list of names."""
    leads = [_lead(warning) for warning in warnings]
    if most is None or len(leads) <= most:
        return leads
    return [*leads[: most - 1], f"{len(leads) - most + 1} more warnings are in the notes."]


def folded(text: str) -> str:
    """For matching typed words with names: without case or accents, so that `cote` finds `Côte`."""
    if not text.isascii():
        text = "".join(
            sign for sign in unicodedata.normalize("NFKD", text) if not unicodedata.combining(sign)
        )
    return text.strip().casefold()


def _lead(warning: str) -> str:
    file, mark, text = warning.partition(": Warning: ")
    if mark:
        return f"{file}: {_lead(text)}"
    lead = _SENTENCE_END.split(warning.replace("Warning: ", ""), maxsplit=1)[0].rstrip(".")
    if len(lead) > _LONGEST_LEAD and (cut := lead.rfind(": ", 0, _LONGEST_LEAD)) > 0:
        lead = lead[:cut]
    return f"{lead[:1].upper() if warning.startswith('Warning: ') else lead[:1]}{lead[1:]}."


def _trimmed(number: float, digits: int) -> str:
    return f"{number:,.{digits}f}".rstrip("0").rstrip(".")
