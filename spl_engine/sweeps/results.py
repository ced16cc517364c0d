"""A sweep's outcomes so far, as a table and a chart."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import cast

import pandas as pd

from spl_engine.models import model_named
from spl_engine.solving.ledger import full_total
from spl_engine.solving.plan import Plan
from spl_engine.study.schema import SHARE
from spl_engine.sweeps.grid import Point, Sweep, typed
from spl_engine.sweeps.workers import Outcome
from spl_engine.views.content import Chart, Figure, Format, Heading, Mark, Series, Table
from spl_engine.views.plan_view import STOCK_VALUE, cost_title
from spl_engine.views.text import leads_of, percent, service_by_class, short_money, written

_COST = Heading("Cost a year", "money")
_FIGURES = {
    "total": Heading("Model's own cost", "money"),
    "lower_bound": Heading("Its lower bound", "money"),
    "gap": Heading("Gap on its own cost", "share"),
    "sites": Heading("Open sites", "count"),
    "units": Heading("Units in stock", "count"),
    "stock_value": STOCK_VALUE,
    "seconds": Heading("Seconds", "number"),
    "stopped": Heading("Ended"),
    "reason": Heading("Why it has no plan"),
}


@dataclass(frozen=True, eq=False)
class Results:
    """`outcomes` holds the runs that have ended. `reused` counts those that an earlier sweep had finished."""

    sweep: Sweep
    outcomes: Mapping[Point, Outcome] = field(default_factory=dict)
    reused: int = 0

    @property
    def complete(self) -> bool:
        return len(self.outcomes) == len(self.sweep.points)

    def plan_of(self, point: Point) -> Plan | None:
        return self.outcomes.get(point, Outcome()).plan

    def reusable_in(self, other: Sweep) -> dict[Point, Outcome]:
        """The outcomes that answer another sweep's runs too. A run that failed is tried again."""
        known = {point.inputs: each for point, each in self.outcomes.items() if each.status != "failed"}
        return {point: known[point.inputs] for point in other.points if point.inputs in known}

    def label(self, point: Point, keys: list[str] | None = None) -> str:
        """`fill rate 95%, delivery window 4 h`."""
        shown = list(point.values) if keys is None else keys
        return ", ".join(f"{self._title(key).lower()} {self._shown(key, point)}" for key in shown)

    def table(self) -> Table:
        """A row for each run, in the order of `sweep.points`."""
        plans = [plan for point in self.sweep.points if (plan := self.plan_of(point))]
        lines = dict.fromkeys(key for plan in plans for key in plan.full_cost if key != "total")
        classes = dict.fromkeys(name for plan in plans for name in service_by_class(plan))
        headings = {key: self._heading(key) for key in self.sweep.varied} | {"status": Heading("Result")}
        headings |= {"full_cost": _COST}
        own = model_named(self.sweep.model).cost_titles
        headings |= {key: Heading(cost_title(key, own), "money") for key in lines} | _FIGURES
        headings |= self.own_figures
        headings |= {f"service {name}": Heading(f"Service, {name}") for name in classes}
        headings |= {"warnings": Heading("Warnings")}
        frame = pd.DataFrame([self._row(point) for point in self.sweep.points], columns=list(headings))
        return Table(
            "runs", "Runs", frame.astype({"sites": "Int64", "units": "Int64", "stock_value": float}), headings
        )

    def _row(self, point: Point) -> dict[str, object]:
        outcome = self.outcomes.get(point)
        row = {key: value if _is_number(value) else typed(value) for key, value in point.values.items()}
        if outcome is None:
            return row | {"status": "not run"}
        if (plan := outcome.plan) is None:
            return row | {"status": outcome.status, "reason": outcome.reason}
        figures = {"lower_bound": plan.lower_bound, "gap": plan.gap, "seconds": round(plan.seconds, 3)}
        costs = {**plan.full_cost, "full_cost": full_total(plan), "total": plan.total}
        counts = {"sites": len(plan.sites), "units": plan.units, "stock_value": plan.stock_value}
        words = {f"service {name}": service for name, service in service_by_class(plan).items()}
        words |= {"status": plan.status, "stopped": plan.stopped}
        words |= {"warnings": " ".join(leads_of(plan.warnings))}
        own = {key: figure.value for key, figure in self._own(plan).items()}
        return {**row, **words, **costs, **figures, **counts, **own}

    @property
    def own_figures(self) -> dict[str, Heading]:
        """The columns that the model adds to the table, the chief one first."""
        plans = (outcome.plan for outcome in self.outcomes.values() if outcome.plan)
        figures = next(map(self._own, plans), {})
        return {key: Heading(figure.label, figure.format) for key, figure in figures.items()}

    def _own(self, plan: Plan) -> Mapping[str, Figure]:
        return model_named(self.sweep.model).run_figures(plan)

    def _sought(self) -> tuple[Heading, dict[Point, float]]:
        """The full cost of each run that has a plan, or what else the runs sought."""
        plans = {point: plan for point in self.sweep.points if (plan := self.plan_of(point))}
        own = {point: self._own(plan) for point, plan in plans.items()}
        for key, figure in (item for figures in own.values() for item in figures.items() if item[1].outcome):
            return Heading(figure.label, figure.format), {at: float(own[at][key].value) for at in own}
        return _COST, {point: full_total(plan) for point, plan in plans.items()}

    def curves(self) -> dict[str, list[Point]]:
        """The points of each of the chart's series, in its order: the first setting runs along each."""
        along, *others = self.sweep.varied
        curves: dict[str, list[Point]] = {}
        for point in (point for point in self.sweep.points if not point.fault):
            curves.setdefault(self.label(point, others) or "Cost", []).append(point)
        if self._is_scale(along):
            return {name: sorted(points, key=lambda p: p.values[along]) for name, points in curves.items()}  # type: ignore
        return curves

    def chart(self) -> Chart:
        along = next(iter(self.sweep.varied))
        scale = self._is_scale(along)
        series, (sought, values) = [], self._sought()
        for name, points in self.curves().items():
            x: list = [point.values[along] if scale else self._shown(along, point) for point in points]
            series.append(Series(name, x, [values.get(point, math.nan) for point in points]))
        title = f"{'Cost' if sought is _COST else sought.title} against {self._title(along).lower()}"
        return Chart(
            title, "line" if scale else "bar", self._heading(along), sought, series, caption=self.caption()
        )

    def marks(self, point: Point) -> list[Mark]:
        """What points out this run on the chart. Bars have none."""
        along, (sought, values) = next(iter(self.sweep.varied)), self._sought()
        if point not in values or not self._is_scale(along):
            return []
        words = short_money(values[point]) if sought is _COST else written(values[point], sought.format)
        return [Mark(words, cast(float, point.values[along]), values[point])]

    def caption(self) -> str:
        sought, totals = self._sought()
        if len(totals) < 2 or min(totals.values()) <= 0:
            return ""
        cheapest, dearest = (pick(totals, key=totals.__getitem__) for pick in (min, max))
        if sought is not _COST:
            low, high = (
                f"{written(totals[at], sought.format)} for {self.label(at)}" for at in (cheapest, dearest)
            )
            return f"{sought.title}: from {low}, to {high}."
        if totals[dearest] == totals[cheapest]:
            return "Every run costs the same."
        more = percent(totals[dearest] / totals[cheapest] - 1)
        return f"The plan for {self.label(dearest)} costs {more} more than that for {self.label(cheapest)}."

    def _is_scale(self, key: str) -> bool:
        return all(map(_is_number, self.sweep.varied[key]))

    def _title(self, key: str) -> str:
        section, _, rest = key.partition(".")
        whose = f" of {rest.rpartition('.')[0]}" if section == "classes" else ""
        return self.sweep.info(key).title + whose

    def _shown(self, key: str, point: Point) -> str:
        if point.fault:
            return typed(point.values[key])
        settings = self.sweep.study.settings.changed(point.values)
        return self.sweep.info(key).show(settings.get(key), settings.currency)

    def _heading(self, key: str) -> Heading:
        info = self.sweep.info(key)
        format: Format = "share" if info.unit == SHARE else "count" if info.kind == "integer" else "number"
        unit = "" if info.unit == SHARE else info.unit_label(self.sweep.study.settings.currency)
        return Heading(
            self._title(key) + (f" ({unit})" if unit else ""), format if self._is_scale(key) else "text"
        )


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
