"""What service costs, and which parts are held where."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from spl_engine.errors import counted
from spl_engine.models.system.record import PLACES, Record
from spl_engine.views.content import Chart, Heading, Mark, Series
from spl_engine.views.plan_view import STOCK_VALUE
from spl_engine.views.text import percent, short_money

_SERVICE = Heading("All calls in time", "share")
_AGAINST_SERVICE = (
    ("total", "Cost against service", Heading("Cost a year", "money"), "a year"),
    ("stock_value", "Stock value against service", STOCK_VALUE, "of stock"),
)


def curve_charts(record: Record) -> Iterator[Chart]:
    curve = record.plan.details.get("curve") or []
    if len(curve) < 2:
        return
    service, own = [row["in_time"] for row in curve], [row for row in curve if row.get("own")]
    for key, title, heading, unit in _AGAINST_SERVICE[: 1 if record.values is None else 2]:
        yield Chart(
            title,
            "line",
            _SERVICE,
            heading,
            [Series(heading.title, service, [row[key] for row in curve])],
            [Mark("This plan", row["in_time"], row[key]) for row in own],
            _curve_caption(curve, key, unit, record.study.settings.currency),
            choosable=True,
        )


def _curve_caption(curve: Sequence[Mapping[str, Any]], key: str, unit: str, currency: str | None) -> str:
    low, high = (
        f"{short_money(row[key], currency)} {unit} at {percent(row['in_time'])}"
        for row in (curve[0], curve[-1])
    )
    return f"Each point is a plan on the same depots: from {low} in time, to {high}."


def parts_chart(record: Record) -> Iterator[Chart]:
    """A logarithmic axis has no place for a part with no calls, or no value."""
    calls, values = record.study.demand.by_part, record.values
    worth = record.holding_cost if values is None else values
    shown = (calls > 0) & (worth > 0)
    if shown.sum() < 2:
        return
    groups = [(words, shown & (record.place == place)) for place, words in enumerate(PLACES)]
    shares = [
        f"{counted(int(own.sum()), 'part')} {words}, with {percent(calls[own].sum() / calls.sum())} of the calls"
        for words, own in groups
        if own.any()
    ]
    hidden = int(np.count_nonzero(~shown))
    yield Chart(
        "Parts by value and demand",
        "scatter",
        Heading("Calls a year", "number"),
        Heading("Holding cost a year" if values is None else "Unit value", "money"),
        [Series(f"Held {words}", calls[own].tolist(), worth[own].tolist()) for words, own in groups],
        caption=f"The plan holds {'; '.join(shares)}."
        + f" Not shown: {counted(hidden, 'part')} with no calls or no value." * bool(hidden),
        logarithmic=True,
    )
