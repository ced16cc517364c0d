"""Why a level is what it is: what one unit fewer or more would cost, gain and break."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spl_engine.errors import InputError
from spl_engine.models.system.evaluator import Outcome, assess, judged
from spl_engine.models.system.holdings import given_stock
from spl_engine.models.system.problem import Depots, Problem
from spl_engine.models.system.rules import Rules
from spl_engine.solving.frames import row_named
from spl_engine.solving.plan import Plan, decisions_of
from spl_engine.study.study import Study
from spl_engine.views.content import Figure
from spl_engine.views.text import written

_FEWEST_CALLS = 0.0005  # A year. Fewer would be written as 0.
_HALF_A_CENT = 0.005
_CHECKING = Figure("", "Checking the targets…")


@dataclass(frozen=True, eq=False)
class Change:
    """What `units` more would add in a year. The calls are those in time, but for the `backstop`'s."""

    units: int
    cost: float
    by_class: np.ndarray
    by_customer: np.ndarray
    backstop: float

    @classmethod
    def between(cls, now: Outcome, then: Outcome, units: int) -> "Change":
        return cls(
            units,
            then.cost["total"] - now.cost["total"],
            now.by_class.mean - then.by_class.mean,
            now.by_customer.mean - then.by_customer.mean,
            float(now.backstop.mean[0] - then.backstop.mean[0]),
        )


class Shelf:
    """One part at one depot of a plan, or with no `site` in its warehouse."""

    def __init__(self, study: Study, plan: Plan, part: str, site: str | None) -> None:
        self.plan, self.rules = plan, Rules(study)
        given = given_stock(self.rules, decisions_of(plan))
        self._levels, self._part = given.levels, row_named(study, "parts", "The part", part)
        depots = study.sites["id"].iloc[given.sites].tolist()
        if site is not None and site not in depots:
            raise InputError(f'"{site}" is not open as a depot in this plan.')
        self._place = -1 if site is None else depots.index(site)
        self._alone = Problem(self.rules, np.array([self._part]))
        self._depots = Depots.of(self._alone, given.sites)

    @property
    def level(self) -> int:
        return int(self._levels[self._part, self._place])

    def changes(self) -> list[Change]:
        """The parts don't affect each other, so this one is priced alone, on the same random calls each time."""

        def priced(units: int) -> Outcome:
            return assess(self._alone, self._depots, self._with(units)[[self._part]])

        now = priced(0)
        return [Change.between(now, priced(units), units) for units in (-1, 1) if self.level + units >= 0]

    def whole_plan(self, change: Change) -> Outcome:
        """A solved plan only just holds, so nothing less would agree with the verdict on that very edit."""
        return judged(Problem(self.rules), self._depots, self._with(change.units))

    def _with(self, units: int) -> np.ndarray:
        levels = self._levels.copy()
        levels[self._part, self._place] += units
        return levels


def explain(study: Study, plan: Plan, part: str, site: str | None) -> Iterator[list[Figure]]:
    """Each change's effect, with its verdict beneath it. The verdicts take longer, and come one by one."""
    shelf = Shelf(study, plan, part, site)
    changes, answer = shelf.changes(), list[Figure]()
    for change in changes:
        answer += [Figure("One more" if change.units > 0 else "One fewer", _effect(shelf, change)), _CHECKING]
    yield list(answer)
    for place, change in enumerate(changes):
        answer[2 * place + 1] = _verdict(plan, shelf.whole_plan(change))
        yield list(answer)


def _effect(shelf: Shelf, change: Change) -> str:
    rules, currency = shelf.rules, shelf.rules.study.settings.currency
    money = f"{'Saves' if change.cost < 0 else 'Costs'} {written(abs(change.cost), 'money', currency)} a year"
    if abs(change.cost) < _HALF_A_CENT:
        money = "Costs the same"
    # A unit more never loses a call in the long run, so a figure with the other sign is the sample's noise.
    calls = np.maximum(change.by_class * change.units, 0)
    classes = [
        f"{name} {written(each, 'number')}"
        for name, each in zip(rules.class_names, calls.tolist(), strict=True)
        if each >= _FEWEST_CALLS
    ]
    verb, pieces = "gains" if change.units > 0 else "loses", []
    if classes:
        split = f" ({', '.join(classes)})" * (len(rules.class_names) > 1)
        pieces.append(f"{written(calls.sum(), 'number')} calls a year in time{split}")
    if (backstop := change.backstop * change.units) >= _FEWEST_CALLS:
        unit = "" if pieces else " calls a year"
        pieces.append(f"{written(backstop, 'number')}{unit} within {rules.settings.backstop_hours:g} h")
    if not pieces:
        return f"{money}, and {verb} next to no calls."
    text = f"{money}, and {verb} {' and '.join(pieces)}."
    if (worth := _worth(shelf, change) * change.units) >= _HALF_A_CENT:
        how = "Elsewhere they could be won for" if change.units > 0 else "To win them back elsewhere costs"
        text += f" {how} about {written(float(f'{worth:.2g}'), 'money')}."
    return text


def _worth(shelf: Shelf, change: Change) -> float:
    """The calls at the search's prices of a miss, which are what the last call of each target cost to win."""
    if not (prices := shelf.plan.details.get("miss_prices")):
        return 0.0
    rules = shelf.rules
    if rules.settings.promise == "customer":
        calls = pd.Series(change.by_customer, rules.study.customers["id"])
    else:
        calls = pd.Series(change.by_class, rules.class_names)
    price = pd.Series({row["id"]: row["price"] for row in prices["targets"]}, dtype=float)
    return float((calls * price).sum() + change.backstop * prices["backstop"])


def _verdict(plan: Plan, changed: Outcome) -> Figure:
    if changed.verdict.in_doubt:
        return Figure("", "A target would then be too close to call met.", outcome="loss")
    if faults := changed.verdict.faults:
        fault = faults[0][0].lower() + faults[0][1:]
        return Figure(
            "", f"{'Then' if plan.meets_targets else 'It would still fail:'} {fault}", outcome="loss"
        )
    if changed.problem.rules.settings.budget is not None:
        return Figure("", "The stock would be within the budget.")
    if plan.meets_targets:
        return Figure("", "Every target would still be met.")
    return Figure("", "Every target would then be met.", outcome="gain")
