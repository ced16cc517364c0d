"""What the report's pages are made of: tables, tiles, bars and pictures."""

import io
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure as Picture
from reportlab import platypus
from reportlab.graphics.shapes import Drawing, Rect
from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4

from spl_engine.errors import listed
from spl_engine.files.drawing.look import LIGHT, one_line, save_png
from spl_engine.files.report.typesetting import para, width_of
from spl_engine.views.content import Figure, Format, Table
from spl_engine.views.text import percent, written

MARGIN = 44
WIDTH = A4[0] - 2 * MARGIN
_PADDING, _AIR = 4, 8
_WIDEST_COLUMN = 190
_RULE, _TILE, _BAR = HexColor(LIGHT.grid), HexColor("#f2f5f8"), HexColor("#46617d")
_ROWS = [
    ("VALIGN", (0, 0), (-1, -1), "MIDDLE"),
    ("LINEBELOW", (0, 0), (-1, -1), 0.4, _RULE),
    *((f"{side}PADDING", (0, 0), (-1, -1), _PADDING) for side in ("LEFT", "RIGHT")),
    *((f"{side}PADDING", (0, 0), (-1, -1), 2.6) for side in ("TOP", "BOTTOM")),
]


def picture(figure: Picture, dpi: int) -> platypus.Image:
    drawn = io.BytesIO()
    save_png(figure, drawn, dpi)
    return platypus.Image(drawn, *(figure.get_size_inches() * 72), mask=None)


def captioned(image: platypus.Image, caption: str) -> platypus.Table:
    """One cell, which no page break can split."""
    bare = [(f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "RIGHT")]
    return platypus.Table([[[image, para(caption, "caption")]]], [WIDTH], style=bare, spaceBefore=8)


def grouped_list(groups: Mapping[str, Sequence[str]]) -> platypus.Table:
    rows = [
        [para(name, "strong cell"), para(" · ".join(entries), "cell")] for name, entries in groups.items()
    ]
    return platypus.Table(rows, [95, WIDTH - 95], style=[*_ROWS, ("VALIGN", (0, 0), (-1, -1), "TOP")])


def tiles(entries: Sequence[tuple[str, str]]) -> platypus.Table:
    """Large figures side by side, each above its label. The last may be a sentence, and gets the spare room."""
    *short, (last, _) = entries
    widths = [
        min(max(width_of(value, "figure"), width_of(label, "label")) + 22, 140) for value, label in short
    ]
    widths.append(WIDTH - sum(widths))
    styles = ["figure"] * len(short) + [
        "figure" if width_of(last, "figure") < widths[-1] - 22 else "small figure"
    ]
    rows = [
        [para(value, style) for (value, _), style in zip(entries, styles, strict=True)],
        [para(label, "label") for _, label in entries],
    ]
    style = [
        ("BACKGROUND", (0, 0), (-1, -1), _TILE),
        ("LINEAFTER", (0, 0), (-2, -1), 4, "white"),
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
        ("VALIGN", (0, 1), (-1, 1), "TOP"),
        ("LEFTPADDING", (0, 0), (-1, -1), 10),
        ("TOPPADDING", (0, 0), (-1, 0), 8),
        ("TOPPADDING", (0, 1), (-1, 1), 0),
        ("BOTTOMPADDING", (0, 1), (-1, 1), 8),
    ]
    return platypus.Table(rows, widths, style=style, spaceAfter=10)


def cost_bars(parts: Sequence[Figure], total: float, currency: str | None) -> platypus.Table:
    room = WIDTH - 310
    rows = []
    for part in parts:
        share = float(part.value) / total if total else 0.0
        bar = Drawing(room, 7, Rect(0, 0, room * share, 7, fillColor=_BAR, strokeColor=None))
        amount = para(
            f"{written(part.value, 'count' if total >= 1000 else 'money')} {currency or ''}",
            "cell",
            right=True,
        )
        rows.append([para(part.label, "cell"), bar, amount, para(percent(share), "cell", right=True)])
    rows.append(
        [para("Total", "strong cell"), "", para(written(total, "money", currency), "strong cell", True), ""]
    )
    return platypus.Table(rows, [130, room + 10, 115, 55], style=_ROWS)


def figure_list(figures: Sequence[Figure], currency: str | None) -> platypus.Table:
    rows = [
        [para(figure.label, "cell"), para(written(figure.value, figure.format, currency), "cell", right=True)]
        for figure in figures
    ]
    return platypus.Table(rows, [WIDTH * 0.45, WIDTH * 0.55], style=_ROWS, spaceAfter=6)


def table(source: Table, currency: str | None, most_rows: int) -> list[platypus.Flowable]:
    """The first rows, and the columns that fit the page, with a word on what is left out."""
    frame = source.frame.head(most_rows)
    columns, widths, aired, was_right = [], [], [], False
    titles: list[str] = []
    before: list[str] = []
    for name, values in frame.items():
        heading = source.heading(name)
        cells = _cells(values, heading.format)
        if len(frame) and (not any(cells) or (heading.format == "text" and cells == before)):
            continue  # It is blank, or holds names that only repeat their ids.
        before = cells
        title = heading.title + (f" ({currency})" if currency and heading.format == "money" else "")
        need = max(width_of(cell, "cell") for cell in ["", *cells])
        need = max(
            [need, width_of(title, "column") / 2.2, *(width_of(word, "column") for word in title.split())]
        )
        right = heading.format not in ("text", "flag")
        if was_right and not right:
            aired.append(len(titles))
            need += _AIR
        was_right = right
        titles.append(title)
        widths.append(min(need, _WIDEST_COLUMN) + 2 * _PADDING + 1)
        columns.append([para(title, "column", right), *(para(cell, "cell", right) for cell in cells)])
    if not columns:
        return []
    fitting = max(int(np.searchsorted(np.cumsum(widths), WIDTH, side="right")), 1)
    spare = (WIDTH - sum(widths[:fitting])) / fitting
    style = [*_ROWS, ("VALIGN", (0, 0), (-1, 0), "BOTTOM"), ("LINEBELOW", (0, 0), (-1, 0), 0.7, LIGHT.muted)]
    rows = [list(row) for row in zip(*columns[:fitting], strict=True)]
    # Words straight after figures need air between them.
    style += [("LEFTPADDING", (at, 0), (at, -1), _PADDING + _AIR) for at in aired if at < fitting]
    blocks = [platypus.Table(rows, [width + spare for width in widths[:fitting]], style=style, repeatRows=1)]
    rest = [f"the other {len(source.frame) - most_rows:,} rows"] * (len(source.frame) > most_rows)
    if left_out := rest + [f'the column "{title}"' for title in titles[fitting:]]:
        blocks.append(para(f"The Excel workbook also has {listed(left_out)}.", "caption"))
    return blocks


def _cells(values: pd.Series, format: Format) -> list[str]:
    """Figures get the same number of decimals down a column, so that they line up."""
    if format in ("number", "hours") and values.dtype.kind == "f":
        largest = values[np.isfinite(values)].abs().max()
        digits = 0 if largest >= 1000 else 1 if largest >= 100 else 2 if largest >= 0.1 else 3
        return [
            f"{value:,.{digits}f}" if np.isfinite(value) else ""
            for value in values.to_numpy(float, na_value=np.nan)
        ]
    return [one_line(written(value, format), 160) for value in values.tolist()]
