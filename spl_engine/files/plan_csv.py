"""The plan's stock table as CSV, which `spl evaluate` reads back."""

import re
from pathlib import Path

from spl_engine.files.atomic import swapped_in
from spl_engine.views.content import Table
from spl_engine.views.plan_view import PlanView

# Text that already starts with apostrophes gets one more, so that taking one off is always right.
_WOULD_RUN = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


def write_stock_csv(view: PlanView, target: Path) -> None:
    write_csv(view.stock, target)


def write_csv(table: Table, target: Path) -> None:
    frame = table.frame.copy()
    for name, column in table.frame.items():
        if column.dtype.kind == "O":
            frame[name] = column.map(defused, na_action="ignore")
    with swapped_in(target) as draft:
        # Without the byte-order mark, Excel takes UTF-8 for the local code page.
        frame.to_csv(draft, index=False, encoding="utf-8-sig", lineterminator="\r\n", float_format="%.12g")


def defused(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return f"'{cell}" if isinstance(cell, str) and _WOULD_RUN.match(cell) else cell
