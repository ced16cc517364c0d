"""Two plans side by side. They are matched by id, so their studies may differ."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from spl_engine.errors import counted
from spl_engine.solving.plan import Plan
from spl_engine.views.content import Chart, Figure, Format, Heading, Series, Table
from spl_engine.views.plan_view import PlanView, cost_title
from spl_engine.views.text import percent, written

_HOLDERS = ["site", "customer", "part"]


@dataclass(frozen=True, eq=False)
class Comparison:
    """Both views have a plan. Only where `one_model` priced both is their difference a saving."""

    before: PlanView
    after: PlanView
    before_name: str
    after_name: str
    notes: Sequence[str] = ()

    @property
    def one_model(self) -> bool:
        return self.before.solved.model == self.after.solved.model

    @property
    def plans(self) -> dict[str, Plan]:
        return {self.before_name: self.before.solved, self.after_name: self.after.solved}

    @property
    def saving(self) -> float | None:
        return self.before.solved.total - self.after.solved.total if self.one_model else None

    @property
    def verdict(self) -> str:
        saving, base = self.saving, self.before.solved.total
        if saving is None:
            return f"{self.after_name} and {self.before_name} count different costs, so no saving can be claimed."
        if abs(saving) <= 1e-9 * base:
            return f"{self.after_name} costs the same as {self.before_name}."
        amount = written(abs(saving), "money", self.after.study.settings.currency)
        share = f" ({percent(abs(saving) / base)})" if base > 0 else ""
        if saving > 0:
            return f"{self.after_name} saves {amount} a year{share} against {self.before_name}."
        return f"{self.after_name} costs {amount} a year more{share} than {self.before_name}."

    @property
    def changes(self) -> str:
        change, moved = self.sites.frame["change"], self.stock.frame["change"]
        return (
            f"{counted(int((change == 'opened').sum()), 'site')} opened and {(change == 'closed').sum():,} closed; "
            f"{counted(int(moved[moved > 0].sum()), 'unit')} added and {-moved[moved < 0].sum():,} taken away; "
            f"{counted(len(self.customers.frame), 'customer')} reassigned."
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
        frame = pd.DataFrame({side: dict(view.solved.cost) for side, view in self._sides})
        frame = frame.loc[[*frame.index.drop("total"), "total"]]
        headings = {"cost": Heading("Cost a year")} | self._headings("money")
        if self.one_model:
            frame["change"], headings["change"] = frame["after"] - frame["before"], Heading("Change", "money")
        frame = frame.rename(index=cost_title).rename_axis("cost").reset_index()
        return Table("compared_costs", "Costs compared", frame, headings)

    @cached_property
    def sites(self) -> Table:
        """The sites that either plan opens, with their places."""
        frame, shapes = self._joined("sites", ["open", "stock", "customers"])
        was, now = (frame[f"open_{side}"].fillna(False).astype(bool) for side in ("before", "after"))
        counts = {
            f"{name}_{side}": (
                Heading(f"{title} in {called}", "count"),
                frame[f"{name}_{side}"].fillna(0).astype(int),
            )
            for name, title in (("stock", "Units"), ("customers", "Customers"))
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
            side: view.solved.stock.reindex(columns=[*_HOLDERS, "level"])
            .astype(dict.fromkeys(_HOLDERS, "str"))
            .fillna(dict.fromkeys(_HOLDERS, ""))
            .groupby(_HOLDERS)["level"]
            .sum()
            for side, view in self._sides
        }
        frame = pd.DataFrame(levels).fillna(0).astype(int).reset_index()
        frame = frame.assign(change=frame["after"] - frame["before"])
        if (frame["customer"] == "").all():
            frame = frame.drop(columns="customer")
        headings = {name: Heading(name.capitalize()) for name in _HOLDERS} | self._headings(
            "count", "Units in "
        )
        table = Table("stock_moved", "Stock moved", frame, headings | {"change": Heading("Change", "count")})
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
        if self.saving is not None:
            figures.append(Figure("Saving a year", self.saving, "money"))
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
