"""Two plans side by side. They are matched by id, so their studies may differ."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from spl_engine.errors import counted
from spl_engine.numerics.tolerances import ROUNDING
from spl_engine.solving.ledger import HOLDERS, full_total, holdings, unit_values
from spl_engine.solving.plan import Plan
from spl_engine.views.content import Chart, Figure, Format, Heading, Series, Table
from spl_engine.views.plan_view import PlanView, cost_title
from spl_engine.views.text import percent, written

_HOLDERS = [*HOLDERS, "part"]
_CHANGES = {"change": Heading("Change", "count"), "value": Heading("Change in value", "money")}


@dataclass(frozen=True, eq=False)
class Comparison:
    """Both views have a plan. `unlike` says why their difference is no saving, as in "the two ..."."""

    before: PlanView
    after: PlanView
    before_name: str
    after_name: str
    notes: Sequence[str] = ()
    unlike: str = ""
    repriced: bool = False  # The base line's figures are then not those that it has by itself.

    @property
    def plans(self) -> dict[str, Plan]:
        return {self.before_name: self.before.solved, self.after_name: self.after.solved}

    @property
    def saving(self) -> float | None:
        return None if self.unlike else full_total(self.before.solved) - full_total(self.after.solved)

    @property
    def verdict(self) -> str:
        saving, base = self.saving, full_total(self.before.solved)
        if saving is None:
            return f"{self.after_name} and {self.before_name} {self.unlike}, so no saving can be claimed."
        amount = written(abs(saving), "money", self.after.study.settings.currency)
        share = f" ({percent(abs(saving) / base)})" if base > 0 else ""
        but = "" if self.after.solved.meets_targets else ", but misses a target"
        other = self.before_name + ", priced again on the same footing" * self.repriced
        if abs(saving) <= ROUNDING * base:
            return f"{self.after_name} costs the same as {other}."
        if saving < 0:
            return f"{self.after_name} costs {amount} a year more{share} than {other}."
        if but:
            return f"{self.after_name} costs {amount} a year less{share} than {other}{but}."
        return f"{self.after_name} saves {amount} a year{share} against {other}."

    @property
    def changes(self) -> str:
        change, stock = self.sites.frame["change"], self.stock.frame
        added, taken = (stock[stock["change"] * sign > 0] for sign in (1, -1))
        worth = [
            f" (worth {written(abs(rows['value'].sum()), 'money', self.after.study.settings.currency)})"
            if "value" in rows and len(rows)
            else ""
            for rows in (added, taken)
        ]
        return (
            f"{counted(int((change == 'opened').sum()), 'site')} opened and {(change == 'closed').sum():,} closed; "
            f"{counted(int(added['change'].sum()), 'unit')} added{worth[0]} and {-taken['change'].sum():,} taken "
            f"away{worth[1]}; {counted(len(self.customers.frame), 'customer')} reassigned."
        )

    @property
    def tables(self) -> list[Table]:
        return [self.figures, self.costs, self.sites, self.stock, self.customers]

    @cached_property
    def figures(self) -> Table:
        """Each plan's summary, as it is written."""
        columns = {
            side: {
                line.label: written(line.value, line.format, view.study.settings.currency)
                for line in view.summary
            }
            for side, view in self._sides
        }
        frame = pd.DataFrame(columns).fillna("").rename_axis("figure").reset_index()
        return Table(
            "compared_figures", "Side by side", frame, {"figure": Heading("Figure")} | self._headings("text")
        )

    @cached_property
    def costs(self) -> Table:
        frame = pd.DataFrame({side: dict(view.solved.full_cost) for side, view in self._sides})
        frame = frame.loc[[*frame.index.drop("total"), "total"]]
        headings = {"cost": Heading("Cost a year")} | self._headings("money")
        if not self.unlike:
            frame["change"], headings["change"] = frame["after"] - frame["before"], Heading("Change", "money")
        own = {**self.before.presentation.cost_titles, **self.after.presentation.cost_titles}
        frame = frame.rename(index=lambda key: cost_title(key, own)).rename_axis("cost").reset_index()
        return Table("compared_costs", "Costs compared", frame, headings)

    @cached_property
    def sites(self) -> Table:
        """The sites that either plan opens, with their places."""
        shown: dict[str, tuple[str, Format]] = {"stock": ("Units", "count")}
        if all("stock_value" in view.sites.headings for _, view in self._sides):
            shown["stock_value"] = ("Stock value", "money")
        shown["customers"] = ("Customers", "count")
        frame, shapes = self._joined("sites", ["open", *shown])
        was, now = (frame[f"open_{side}"].fillna(False).astype(bool) for side in ("before", "after"))
        counts = {
            f"{name}_{side}": (
                Heading(f"{title} in {called}", format),
                frame[f"{name}_{side}"].fillna(0).astype(int if format == "count" else float),
            )
            for name, (title, format) in shown.items()
            for side, called in self._names
        }
        change = np.select([was & now, now], ["kept", "opened"], "closed")
        columns = _named(frame) | {"change": (Heading("Change"), change)} | counts
        return _only(Table.of("compared_sites", "Sites compared", columns, shapes), was | now)

    @cached_property
    def customers(self) -> Table:
        """The customers whose main site differs, with their places."""
        frame, shapes = self._joined("customers", ["site", "hours"])
        columns = _named(frame)
        for side, called in self._names:
            columns[f"site_{side}"] = (Heading(f"Site in {called}"), frame[f"site_{side}"])
            columns[f"hours_{side}"] = (Heading(f"Trip in {called} (h)", "hours"), frame[f"hours_{side}"])
        moved = frame["site_before"].fillna("") != frame["site_after"].fillna("")
        return _only(Table.of("reassigned", "Customers reassigned", columns, shapes), moved)

    @cached_property
    def stock(self) -> Table:
        """The levels that differ."""
        levels = {
            side: holdings(view.solved).fillna(dict.fromkeys(_HOLDERS, "")).groupby(_HOLDERS)["level"].sum()
            for side, view in self._sides
        }
        frame = pd.DataFrame(levels).fillna(0).astype(int).reset_index()
        frame = frame.assign(change=frame["after"] - frame["before"])
        frame = frame.drop(columns=[name for name in HOLDERS[1:] if (frame[name] == "").all()])
        if (values := unit_values(self.after.study)) is not None:
            by_part = pd.Series(values, self.after.study.parts["id"])
            frame["value"] = frame["change"] * frame["part"].map(by_part)
        headings = {name: Heading(name.capitalize()) for name in _HOLDERS} | self._headings(
            "count", "Units in "
        )
        for table in self.after.presentation.features:
            if table.key == "plant":
                headings["plant"] = Heading(table.title)
        if "value" in frame and self.after.presentation.stock is not None:
            frame = frame.sort_values("value", key=abs, ascending=False, kind="stable")
        table = Table("stock_moved", "Stock moved", frame, headings | _CHANGES)
        return _only(table, frame["change"] != 0)

    @property
    def chart(self) -> Chart:
        parts = self.costs.frame.iloc[:-1].fillna(0)
        names = [self.before_name, self.after_name]
        series = [Series(row["cost"], names, [row["before"], row["after"]]) for _, row in parts.iterrows()]
        cost = Heading("Cost a year", "money")
        return Chart("Costs compared", "stacked", Heading("Plan"), cost, series, caption=self.verdict)

    def as_view(self) -> PlanView:
        """The later plan's view with the comparison added, which takes it into the workbook and the report."""
        after, shown = self.after, self.after.presentation
        figures = [Figure("Compared with", self.before_name)]
        if (saving := self.saving) is None:
            figures.append(Figure("No saving is shown", f"the two {self.unlike}"))
        elif saving < 0:
            figures.append(Figure("Extra cost a year", -saving, "money"))
        else:
            label = "Saving a year" if after.solved.meets_targets else "Less a year, but missing a target"
            figures.append(Figure(label, saving, "money"))
        if not self.before.solved.meets_targets:
            figures.append(Figure("The base line", f"misses a target: {self.before.presentation.service}"))
        shown = replace(
            shown,
            figures=[*shown.figures, *figures],
            tables=[*shown.tables, *(replace(table, geometry=None) for table in self.tables)],
            charts=[self.chart, *shown.charts],
        )
        plan = replace(after.solved, notes=(self.verdict, self.changes, *self.notes, *after.solved.notes))
        return PlanView(after.study, plan, shown, after.backdrop, after.source)

    @property
    def _sides(self) -> tuple[tuple[str, PlanView], ...]:
        return ("before", self.before), ("after", self.after)

    @property
    def _names(self) -> tuple[tuple[str, str], ...]:
        return ("before", self.before_name), ("after", self.after_name)

    def _headings(self, format: Format, prefix: str = "") -> dict[str, Heading]:
        return {side: Heading(prefix + called, format) for side, called in self._names}

    def _joined(self, layer: str, names: list[str]) -> tuple[pd.DataFrame, np.ndarray]:
        """Both plans' columns by id, and each row's place: the later plan's where it has one."""
        tables: dict[str, Table] = {side: getattr(view, layer) for side, view in self._sides}
        frames = {
            side: table.frame.assign(at=table.geometry).set_index("id") for side, table in tables.items()
        }
        known = pd.concat([frames["after"], frames["before"]])[["name", "at"]]
        known = known[~known.index.duplicated()]
        joined = known.join([frame[names].add_suffix(f"_{side}") for side, frame in frames.items()])
        return joined.reset_index(), joined["at"].to_numpy()


def _named(frame: pd.DataFrame) -> dict[str, tuple[Heading, object]]:
    return {"id": (Heading("Id"), frame["id"]), "name": (Heading("Name"), frame["name"])}


def _only(table: Table, rows: pd.Series) -> Table:
    geometry = None if table.geometry is None else table.geometry[rows.to_numpy()]
    return replace(table, frame=table.frame[rows].reset_index(drop=True), geometry=geometry)
