"""The figures that a plan rests on though nobody gave them, and how much of its cost is theirs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from spl_engine.errors import Caution, counted, listed
from spl_engine.solving.frames import rows_of
from spl_engine.solving.ledger import full_total, holdings
from spl_engine.solving.plan import Plan
from spl_engine.study.demand_sources import source_of_demand
from spl_engine.study.study import Study
from spl_engine.views.text import percent, written

STOCK = ("holding", "plant_holding")
EVERYTHING = ("total",)
_LEAST_SHOWN = 1e-3


@dataclass(frozen=True)
class Guess:
    """`words` names it and its value. `lines` are the lines of the full cost that it prices, or else shapes."""

    words: str
    lines: tuple[str, ...]
    is_price: bool = False


def guess_cautions(study: Study, plan: Plan, guesses: Sequence[Guess], gaps: Sequence[str]) -> Iterator[str]:
    """`guesses` come from the settings. `gaps` are the keys of `Study.filled` that the tables leave to a guess."""
    shaping = [guess for guess in guesses if not guess.is_price]
    if "lead_time_days" in gaps and _share_of_stock(study, plan, "lead_time_days"):
        shaping.append(Guess(_filled_words(study, "lead_time_days", "lead times"), STOCK))
    if source_of_demand(study.tables) == "customers" and study.customers["demand"].isna().all():
        shaping.insert(0, Guess("one call for each customer", EVERYTHING))
    if shaped := list(_shaped(study, plan, shaping)):
        yield Caution(" ".join(shaped))
    yield from _price_cautions(study, plan, [guess for guess in guesses if guess.is_price], gaps)


def _amount(plan: Plan, lines: Sequence[str]) -> float:
    return sum(plan.full_cost.get(line, 0.0) for line in lines)


def _shaped(study: Study, plan: Plan, guesses: Sequence[Guess]) -> Iterator[str]:
    for lines, what in ((EVERYTHING, "Its whole cost"), (STOCK, "Its stock"), ((), "Who is in reach")):
        words = [guess.words for guess in guesses if guess.lines == lines]
        amount = _amount(plan, lines)
        if words and (amount or not lines):
            cost = f", {written(amount, 'money', study.settings.currency)} a year," if lines else ""
            yield f"{what}{cost} rests on {'a guess' if len(words) == 1 else 'guesses'}: {listed(words)}."


def _price_cautions(study: Study, plan: Plan, guesses: Sequence[Guess], gaps: Sequence[str]) -> Iterator[str]:
    amounts = {guess.words: _amount(plan, guess.lines) for guess in guesses}
    if "holding_cost" in gaps:
        words = _filled_words(study, "holding_cost", "holding costs")
        amounts[words] = plan.cost["holding"] * _share_of_stock(study, plan, "holding_cost")
    free = ""
    if "fixed_cost" in gaps:
        fixed, rows = study.filled["fixed_cost"], rows_of(study, "sites", plan.sites["id"])
        blank = rows[np.isnan(fixed.given[rows])]
        amounts[f"the fixed cost of {counted(len(blank), 'site')}"] = fixed.values[blank].sum()
        free = (
            "No site has a fixed cost, so all are assumed to be free." if np.isnan(fixed.given).all() else ""
        )
    amounts = {words: amount for words, amount in amounts.items() if amount > 0}
    if amounts:
        total = sum(amounts.values())
        share = round(total / full_total(plan), 3) or _LEAST_SHOWN
        yield Caution(
            f"Assumed prices make up {percent(share)} of the cost. They are "
            f"{listed(list(amounts))}, and come to {written(total, 'money', study.settings.currency)} a year. "
            f"{free}".strip()
        )
    elif free:
        yield Caution(free)


def _filled_words(study: Study, key: str, plural: str) -> str:
    blank = int(np.isnan(study.filled[key].given).any(axis=0).sum())
    return f"the {plural}" if blank == len(study.parts) else f"the {plural} of {counted(blank, 'part')}"


def _share_of_stock(study: Study, plan: Plan, key: str) -> float:
    """The share of the stock's holding cost that lies with parts for which this figure is a guess."""
    held = holdings(plan)
    if "plant_holding" in plan.cost:  # A line of its own.
        held = held[held["plant"].isna()]
    part = rows_of(study, "parts", held["part"])
    # Stock at a customer has no site, and is weighed as at the first.
    site = np.maximum(study.sites.set_index("id").index.get_indexer(held["site"].fillna(held["plant"])), 0)
    cost = study.holding_cost[site, part] * held["level"].to_numpy(float)
    return (
        float(cost[np.isnan(study.filled[key].given[site, part])].sum() / cost.sum()) if cost.any() else 0.0
    )
