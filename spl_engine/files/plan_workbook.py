"""The plan as an Excel workbook, with real numbers, fitted columns, and text that stays text."""

import datetime
import io
import math
import re
import traceback
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.worksheet import Worksheet

from spl_engine.files.atomic import swapped_in
from spl_engine.files.settings_in_force import settings_table
from spl_engine.models import model_named
from spl_engine.solving.frames import ids_of, rows_of
from spl_engine.solving.ledger import beyond_model, unit_values
from spl_engine.solving.plan import plain
from spl_engine.views.content import Chart, Figure, Format, Heading, Table
from spl_engine.views.plan_view import PlanView, value_column
from spl_engine.views.text import leads_of, written
from spl_engine.watching import checkpoint

MOST_ROWS = 1_048_575  # Under the headings. A longer table goes on in the next sheet.
_MOST_PART_COLUMNS = 250
_WIDEST = 50
_INK = "#1c2733"
_NUMBERS: dict[Format, str] = {
    "count": "#,##0",
    "number": "#,##0.00",
    "money": "#,##0",
    "share": "0.0%",
    "hours": "#,##0.00",
    "degrees": "0.0000",
}
_HEADING = {"bold": True, "font_color": "white", "bg_color": "#2b4560", "valign": "vcenter"}
_FIGURES = {"align": "right", "indent": 2}  # Clear of the filter's button, and of the next column's words.
_STYLES: dict[str, dict[str, Any]] = {
    "plain": {},
    "title": {"bold": True, "font_size": 16, "font_color": _INK},
    "strong": {"bold": True},
    "muted": {"font_color": "#5f6b78"},
    "warning": {"font_color": "#9a5b00"},
    "wrapped": {"text_wrap": True, "valign": "top"},
    "heading": _HEADING,
    "figures": _FIGURES,
    "figures heading": _HEADING | _FIGURES,
}
_CHART_TYPES = {
    "bar": {"type": "column"},
    "stacked": {"type": "column", "subtype": "stacked"},
    "line": {"type": "scatter", "subtype": "straight"},
    "step": {"type": "scatter", "subtype": "straight"},
    "scatter": {"type": "scatter"},
}
_CHART_ROWS = 17


def write_workbook(view: PlanView, target: Path) -> None:
    with swapped_in(target) as draft:
        # Rows wait in files beside the draft, not in memory; the zip is far smaller than they are.
        packed = io.BytesIO()
        book = _Book(packed, draft.parent, view.study.settings.currency)
        try:
            book.summary(view)
            for table in _tables(view):
                book.table(table)
            book.charts(view)
            book.table(settings_table(view))
            book.notes(view)
            book.close()
        finally:
            book.release()
        draft.write_bytes(packed.getvalue())


def _tables(view: PlanView) -> Iterator[Table]:
    for table in view.tables:
        yield table
        if table is view.stock and (grid := _stock_grid(view)) is not None:
            yield grid
    titles = {table.title for table in view.tables}
    yield from (
        table for table in view.presentation.features if table.title not in titles and len(table.frame)
    )


def _stock_grid(view: PlanView) -> Table | None:
    """A row for each site that holds stock, and a column for each part. A warehouse has a row of its own."""
    stock, study = view.stock.frame, view.study
    if "site" not in stock or "part" not in stock or not 1 < len(study.parts) <= _MOST_PART_COLUMNS:
        return None
    stock = stock[stock["site"].notna()]
    stock = stock.assign(row=rows_of(study, "sites", stock["site"]))
    holders = ["echelon", "row"] if "echelon" in stock else ["row"]
    grid = stock.groupby([*holders, "part"])["level"].sum().unstack(fill_value=0)
    units = grid.reindex(columns=study.parts["id"], fill_value=0).to_numpy(np.int64)
    rows = grid.index.get_level_values("row").to_numpy(np.intp)
    columns: dict[str, tuple[Heading, object]] = {
        "id": (Heading("Site"), ids_of(study, "sites", rows)),
        "name": (Heading("Site name"), study.labels("sites")[rows]),
        **{key: (view.stock.heading(key), grid.index.get_level_values(key)) for key in holders[:-1]},
        "total": (Heading("All parts", "count"), units.sum(axis=1)),
    }
    if (values := unit_values(study)) is not None:
        columns |= value_column(units @ values)
    labels = study.labels("parts")
    columns |= {f"part {at}": (Heading(labels[at], "count"), level) for at, level in enumerate(units.T)}
    return Table.of("stock_grid", "Stock by site and part", columns)


class _Book:
    def __init__(self, file: io.BytesIO, scratch: Path, currency: str | None) -> None:
        options = {
            "constant_memory": True,
            "tmpdir": str(scratch),
            "remove_timezone": True,
            "use_zip64": True,
        }
        self._book = xlsxwriter.Workbook(file, options)
        self._currency = currency
        self._formats: dict[tuple[str, str, str], Any] = {}

    def close(self) -> None:
        try:
            self._book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            # Frees the half-written zip now. Left to the collector, it would print an error of its own.
            traceback.clear_frames(error.args[0].__traceback__)
            raise error.args[0] from None

    def release(self) -> None:
        """Close the sheets' scratch files after a failure too: Windows can't remove an open file."""
        for sheet in self._book.worksheets():
            with suppress(OSError):
                sheet.row_data_fh.close()

    def summary(self, view: PlanView) -> None:
        assert view.plan is not None
        sheet, model = self._sheet("Summary"), model_named(view.plan.model)
        total, *rest = view.summary
        split = [Figure(f"    {part.label}", part.value, part.format) for part in view.cost_split]
        bound = view.plan.lower_bound
        words = " ".join(f"No plan {view.plan.bound_scope} can cost less than".split())
        proof = [] if bound is None else [Figure(words, bound + beyond_model(view.plan), "money")]
        figures = [total, *split, *proof, *rest]
        sheet.hide_gridlines(2)
        sheet.set_column(0, 0, max(len(figure.label) for figure in figures) + 10)
        sheet.set_column(1, 1, max(len(written(figure.value, figure.format)) for figure in figures) + 4)
        self._write(sheet, 0, 0, view.study.name, style="title")
        self._write(sheet, 1, 0, f"{model.title}: {model.question}", style="muted")
        for row, figure in enumerate(figures, 3):
            style = "strong" if figure is total else "plain"
            self._write(sheet, row, 0, self._titled(Heading(figure.label, figure.format)), style=style)
            self._write(
                sheet, row, 1, figure.value, _number_format(figure.format, [figure.value]), style, "right"
            )
        for row, warning in enumerate(leads_of(view.plan.warnings), len(figures) + 4):
            self._write(sheet, row, 0, f"Warning: {warning}", style="warning")

    def table(self, table: Table) -> None:
        for first in range(0, max(len(table.frame), 1), MOST_ROWS):
            frame, sheet = table.frame.iloc[first : first + MOST_ROWS], self._sheet(table.title)
            headings = [table.heading(name) for name in frame.columns]
            columns = [column.tolist() for _, column in frame.items()]
            numbers = [_number_format(h.format, column) for h, column in zip(headings, columns, strict=True)]
            for at, (heading, column) in enumerate(zip(headings, columns, strict=True)):
                title = self._titled(heading)
                sheet.set_column(at, at, _width(title, heading.format, column))
                self._write(sheet, 0, at, title, style="figures heading" if numbers[at] else "heading")
            sheet.set_row(0, 21)
            for row, cells in enumerate(zip(*columns, strict=True), 1):
                if row % 2000 == 1:
                    checkpoint(f"Writing the sheet {sheet.name}", row / len(frame))
                for at, cell in enumerate(cells):
                    self._write(sheet, row, at, cell, numbers[at], "figures" if numbers[at] else "plain")
            sheet.freeze_panes(1, 1)
            sheet.autofilter(0, 0, len(frame), max(len(columns) - 1, 0))
            sheet.repeat_rows(0)

    def charts(self, view: PlanView) -> None:
        """Each chart's figures, beside an Excel chart of them that the planner can restyle."""
        charts = [chart for chart in view.charts if any(len(series.x) for series in chart.series)]
        if not charts:
            return
        sheet, top = self._sheet("Charts"), 0
        widest = max(len(chart.series) for chart in charts)
        sheet.set_column(0, widest, 22)
        for chart in charts:
            self._write(sheet, top, 0, chart.title, style="strong")
            self._write(sheet, top + 1, 0, chart.caption, style="muted")
            rows = self._chart_rows(sheet, chart, top + 2)
            sheet.insert_chart(top + 2, widest + 2, self._chart(sheet, chart, top + 2, rows))
            top += max(rows, _CHART_ROWS) + 5

    def notes(self, view: PlanView) -> None:
        assert view.plan is not None
        sheet = self._sheet("Notes")
        sheet.set_column(0, 0, 120)
        self._write(sheet, 0, 0, "Notes and assumptions", style="heading")
        for row, note in enumerate(view.plan.notes or ["Nothing was assumed or skipped."], 1):
            self._write(sheet, row, 0, note, style="wrapped")

    def _chart_rows(self, sheet: Worksheet, chart: Chart, top: int) -> int:
        points: dict[tuple[object, int], dict[int, float]] = {}
        for at, series in enumerate(chart.series, 1):
            repeat = pd.Series(series.x).groupby(pd.Series(series.x), dropna=False).cumcount()
            for x, nth, y in zip(series.x, repeat, series.y, strict=True):
                points.setdefault((x, nth), {})[at] = y
        order: list[Any] = list(points)
        if not any(isinstance(x, str) for x, _ in order):
            order.sort()
        for at, title in enumerate([self._titled(chart.x), *(series.name for series in chart.series)]):
            self._write(sheet, top, at, title, style="heading", align="right" if at else "")
        across = _number_format(chart.x.format, [x for x, _ in order])
        up = _number_format(chart.y.format, [y for series in chart.series for y in series.y])
        for row, key in enumerate(order, top + 1):
            self._write(sheet, row, 0, key[0], across)
            for at, y in points[key].items():
                self._write(sheet, row, at, y, up)
        return len(order)

    def _chart(self, sheet: Worksheet, chart: Chart, top: int, rows: int) -> Any:
        by_name = any(isinstance(x, str) for series in chart.series for x in series.x)
        kind = _CHART_TYPES[chart.kind]
        drawn = self._book.add_chart({"type": "line"} if by_name and kind["type"] == "scatter" else kind)
        for at in range(1, len(chart.series) + 1):
            categories, values = ([sheet.name, top + 1, column, top + rows, column] for column in (0, at))
            series = {"name": [sheet.name, top, at], "categories": categories, "values": values}
            dots = {"marker": {"type": "circle", "size": 3, "border": {"none": True}}}
            drawn.add_series(series | (dots if chart.logarithmic else {}))
        drawn.set_title({"none": True})
        grid = {"visible": True, "line": {"color": "#e4e8ec"}}
        # A title that starts with = would be read as a formula.
        scale = {"log_base": 10, "label_position": "low"} if chart.logarithmic else {}
        drawn.set_x_axis({"name": " " + self._titled(chart.x), **scale})
        drawn.set_y_axis({"name": " " + self._titled(chart.y), "major_gridlines": grid, **scale})
        drawn.set_legend({"position": "bottom"} if len(chart.series) > 1 else {"none": True})
        drawn.set_size({"width": 620, "height": 20 * _CHART_ROWS})
        drawn.show_blanks_as("span")
        return drawn

    def _sheet(self, title: str) -> Worksheet:
        stem = re.sub(r"[\[\]:*?/\\']", " ", title).strip()[:31] or "Table"
        taken = {sheet.name.lower() for sheet in self._book.worksheets()}
        names = (stem, *(f"{stem[:27]} {count}" for count in range(2, len(taken) + 2)))
        sheet = self._book.add_worksheet(next(name for name in names if name.lower() not in taken))
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        return sheet

    def _titled(self, heading: Heading) -> str:
        return str(heading.title) + (
            f" ({self._currency})" if heading.format == "money" and self._currency else ""
        )

    def _format(self, number: str, style: str, align: str) -> Any:
        key = (number, style, align)
        if key not in self._formats:
            extra = {name: value for name, value in {"num_format": number, "align": align}.items() if value}
            self._formats[key] = self._book.add_format(_STYLES[style] | extra)
        return self._formats[key]

    def _write(
        self,
        sheet: Worksheet,
        row: int,
        at: int,
        cell: Any,
        number: str = "",
        style: str = "plain",
        align: str = "",
    ) -> None:
        """Never `Worksheet.write`, which would make formulas and links of text."""
        if isinstance(cell, np.generic):
            cell = cell.item()
        if isinstance(cell, bool):
            cell = written(cell)
        elif isinstance(cell, int) and abs(cell) >= 10**15:  # Excel would round a long serial number.
            cell = str(cell)
        if isinstance(cell, int | float):
            if math.isfinite(cell):
                sheet.write_number(row, at, cell, self._format(number, style, align))
        elif cell is None or cell is pd.NA or cell is pd.NaT:
            return
        elif isinstance(cell, datetime.date) and cell.year > 1900:
            timed = isinstance(cell, datetime.datetime) and cell.time() != datetime.time()
            sheet.write_datetime(row, at, cell, self._format("yyyy-mm-dd" + " hh:mm" * timed, style, align))
        elif text := cell if isinstance(cell, str) else str(plain(cell)):
            as_text = self._format("@" if len(text) < 256 else "", style, align)
            if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would pass it on as markup.
                sheet.write_rich_string(row, at, text[0], text[1], text[2:], as_text)
            else:
                sheet.write_string(row, at, text, as_text)


def _number_format(format: Format, cells: list[Any]) -> str:
    """Small sums show their cents, and a share close to 1 shows that it isn't 1."""
    numbers = [abs(cell) for cell in cells if isinstance(cell, float) and math.isfinite(cell)]
    if format == "money" and 0 < max(numbers, default=0) < 100:
        return "#,##0.00"
    if format == "share" and any(0.9995 <= share < 0.999995 for share in numbers):
        return "0.000%"
    if format in ("number", "hours") and 0 < max(numbers, default=0) < 0.1:
        return "0.0000"
    return _NUMBERS.get(format, "")


def _width(title: str, format: Format, cells: list[Any]) -> float:
    """Room for the longest cell, and for the heading beside its filter button."""
    if format in ("text", "flag"):
        longest = max((len(cell if isinstance(cell, str) else written(cell)) for cell in cells), default=0)
    else:
        sizes = (abs(cell) for cell in cells if isinstance(cell, int | float) and math.isfinite(cell))
        longest = len(f"{-max(sizes, default=0):,.4f}") + 1
    return min(max(longest * 1.08 + 2, len(title) * 1.05 + 4), _WIDEST)
