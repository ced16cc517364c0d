"""The paper's trade-offs for this study, and the cheaper set-up in words."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from spl_engine.errors import counted
from spl_engine.models.coverage.estimate import Estimate, Plain
from spl_engine.numerics.tolerances import ROUNDING
from spl_engine.views.content import Chart, Heading, Mark, Series
from spl_engine.views.text import percent

SETUP_NAMES = {"flat": "Flat", "nested": "Nested", "central": "One central depot"}
_COST = Heading("Estimated cost a year", "money")
_STOCK = Heading("Estimated units in stock", "count")
_SAME = 1e-6
_FILL_RATES = (0.8, 0.825, 0.85, 0.875, 0.9, 0.92, 0.94, 0.95, 0.96, 0.97, 0.98, 0.99, 0.995)

Sweep = list[dict[str, Estimate]]


def cheaper(flat: float, nested: float) -> str:
    """`nested, by 6.2%`."""
    if abs(flat - nested) <= _SAME * max(flat, nested):
        return "neither: they cost the same"
    return f"{'flat' if flat < nested else 'nested'}, by {percent(abs(flat - nested) / max(flat, nested))}"


def trade_offs(plain: Plain) -> list[Chart]:
    """With one tier, the first two pairs show what adding a tier at half its radius would do."""
    tiered = plain
    if len(plain.radii) == 1:
        tiered = replace(plain, radii=(plain.radii[0], plain.radii[0] / 2), shares=(0.5, 0.5))
    aside = "" if tiered is plain else " This study has one tier, so a stricter one is supposed."
    ratio, share = tiered.radii[-1] / tiered.radii[0], tiered.shares[-1]
    axes: Sequence[tuple[str, Heading, np.ndarray, float, Callable[[float], Plain]]] = (
        (
            "the strict tier's share",
            Heading("Share of calls in the strictest tier", "share"),
            np.linspace(0, 1, 21),
            share,
            lambda value: _with_share(tiered, value),
        ),
        (
            "the ratio of the times",
            Heading("Strictest driving time, as a share of the loosest", "share"),
            np.linspace(min(0.2, ratio), 1, 17),
            ratio,
            lambda value: _with_ratio(tiered, value),
        ),
    )
    charts = []
    for title, heading, values, now, vary in axes:
        x = _with(values, now)
        sweep = [vary(value).estimates() for value in x]
        marks = [] if aside else [Mark("this study", x=now)]
        costs = _series(x, sweep, lambda estimate: estimate.cost)
        caption = _verdict(x, costs, now, "is cheaper", "cost the same") + aside
        charts.append(Chart(f"Cost against {title}", "line", heading, _COST, costs, marks, caption))
        charts.append(_stock_chart(title, heading, x, sweep, now, marks, aside))
    return [*charts, *_fill_rate_charts(plain)]


def _fill_rate_charts(plain: Plain) -> list[Chart]:
    """The paper's order quantities take no notice of the fill rate, so here the cost is that of base stock."""
    weights = plain.demand if plain.demand.any() else None
    now = float(np.average(plain.fill_rate, weights=weights))
    x, heading, marks = (
        _with(np.array(_FILL_RATES), now),
        Heading("Fill rate", "share"),
        [Mark("this study", x=now)],
    )
    sweep = [replace(plain, fill_rate=np.full(len(plain.demand), value)).estimates() for value in x]
    costs = _series(x, sweep, lambda estimate: estimate.base_stock_cost + estimate.transport_cost)
    caption = (
        _verdict(x, costs, now, "is cheaper", "cost the same")
        + " This counts transport and holding the base stock."
    )
    return [
        Chart("Cost against the fill rate", "line", heading, _COST, costs, marks, caption),
        _stock_chart("the fill rate", heading, x, sweep, now, marks),
    ]


def _stock_chart(
    title: str, heading: Heading, x: list[float], sweep: Sweep, now: float, marks: list[Mark], aside: str = ""
) -> Chart:
    stock = _series(x, sweep, lambda estimate: estimate.base_stock)
    caption = _verdict(x, stock, now, "needs less stock", "need the same stock") + aside
    return Chart(f"Stock against {title}", "line", heading, _STOCK, stock, marks, caption)


def _with(values: np.ndarray, now: float) -> list[float]:
    return sorted([now, *values[np.abs(values - now) > ROUNDING].tolist()])


def _with_share(plain: Plain, share: float) -> Plain:
    """The looser tiers keep their proportions."""
    others = np.array(plain.shares[:-1]) if any(plain.shares[:-1]) else np.ones(len(plain.shares) - 1)
    return replace(plain, shares=(*(others / others.sum() * (1 - share)), share))


def _with_ratio(plain: Plain, ratio: float) -> Plain:
    """The loosest tier stays, and those between keep their places on a log scale."""
    ratios = np.array(plain.radii) / plain.radii[0]
    return replace(plain, radii=tuple(plain.radii[0] * ratio ** (np.log(ratios) / np.log(ratios[-1]))))


def _series(x: list[float], sweep: Sweep, figure: Callable[[Estimate], float]) -> list[Series]:
    return [Series(name, x, [figure(point[key]) for point in sweep]) for key, name in SETUP_NAMES.items()]


def _verdict(x: list[float], series: Sequence[Series], now: float, wins: str, tie: str) -> str:
    flat, nested = (np.array(line.y, dtype=float) for line in series[:2])
    lead = np.where(np.abs(flat - nested) <= _SAME * np.maximum(flat, nested), 0, np.sign(flat - nested))
    at = x.index(now)
    if lead[at] == 0:
        here = f"At {percent(now)}, flat and nested {tie}."
    else:
        saving = abs(flat[at] - nested[at]) / max(flat[at], nested[at])
        here = f"At {percent(now)}, {'nested' if lead[at] > 0 else 'flat'} {wins}, by {percent(saving)}."
        rivals = np.flatnonzero(lead == -lead[at])
        other = "Flat" if lead[at] > 0 else "Nested"
        if len(rivals):
            nearest = x[rivals[np.argmin(np.abs(rivals - at))]]
            here += f" {other} {wins} at {percent(nearest)}."
        else:
            here += f" {other} never wins in this range."
    return f"{here} One central depot ignores the promised times."


def setups_chart(setups: Mapping[str, Mapping]) -> Chart:
    names, flat, nested = [SETUP_NAMES[name] for name in setups], setups["flat"], setups["nested"]
    parts = {"fixed": "Sites", "transport": "Transport", "holding": "Stock"}
    series = [
        Series(title, names, [setup["cost"][key] for setup in setups.values()])
        for key, title in parts.items()
    ]
    caption = (
        f"The cheaper set-up on real sites is {cheaper(flat['cost']['total'], nested['cost']['total'])}. "
        f"Both take {counted(flat['sites'], 'site')}. Flat holds {counted(flat['units'], 'unit')}; nested holds "
        f"{nested['units']:,}, with {counted(nested['sites_by_tier'][0], 'hub')}."
    )
    return Chart(
        "Cost on real sites",
        "stacked",
        Heading("Set-up"),
        Heading("Cost a year", "money"),
        series,
        caption=caption,
    )
