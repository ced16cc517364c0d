"""How much we read. Each limit is checked before the memory that it guards is taken."""

import re
import zipfile
from collections.abc import Iterable, Sequence

import numpy as np

from spl_engine.errors import InputError

MAX_ROWS = 10_000_000
MAX_DEMAND_ROWS = 40_000_000  # In a CSV that is regular enough to be read a block at a time.
MAX_CELLS = 200_000_000
MAX_BYTES = 2 * 2**30  # Of a text file, and of a zip or workbook once unpacked.
MAX_MEMBERS = 10_000
MAX_CELL_LENGTH = 1_000_000  # But for a shape that is written out.
_SHAPE = re.compile(r"SRID=|[A-Za-z ]{5,25}\(|[\[{<]|0[01]0")
MAX_DEPTH = (
    100  # Of shapes within shapes, and of brackets or tags within others. The libraries recurse on them.
)


def too_deep(what: str) -> str:
    return (
        f"{what} is nested more than {MAX_DEPTH} levels deep, which is the limit. Simplify it, or remove it."
    )


def check_rows(label: str, count: int, table: str = "") -> None:
    if count > (most := MAX_DEMAND_ROWS if table == "demand" else MAX_ROWS):
        raise InputError(
            f"{label} has more than {most:,} rows, which is the limit for one table. "
            "Merge rows that belong together, or split the study by region."
        )


def check_irregular_rows(label: str, count: int, irregularity: str) -> None:
    if count > MAX_ROWS:
        raise InputError(
            f"{label}: {irregularity}. A table of more than {MAX_ROWS:,} rows must be plain CSV in UTF-8, with one "
            "header that names every column. Correct it, or export it again."
        )


def check_cells(label: str, count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(
            f"{label} spans {count:,} cells, and the limit is {MAX_CELLS:,}. "
            "Remove the rows and columns that the plan doesn't need, and any stray cell far outside the table."
        )


def check_cell_lengths(label: str, cells: Iterable[object], rows: Sequence[int] | np.ndarray) -> None:
    """`rows` has the number of each cell's row."""
    for place, cell in enumerate(cells):
        if type(cell) is str and len(cell) > MAX_CELL_LENGTH and not _SHAPE.match(cell):
            raise InputError(
                f"{label}, row {rows[place]}: a cell has {len(cell):,} characters, and the limit is "
                f"{MAX_CELL_LENGTH:,}. Shorten it, or remove it."
            )


def check_bytes(label: str, size: int, verb: str = "is") -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{label} {verb} {size / 2**30:,.1f} GB, and the limit is {MAX_BYTES / 2**30:g} GB. "
            "Save just the table that the plan needs."
        )


def check_archive(label: str, archive: zipfile.ZipFile) -> None:
    members = archive.infolist()
    check_bytes(label, sum(member.file_size for member in members), "unpacks to")
    if len(members) > MAX_MEMBERS:
        raise InputError(f"{label} holds {len(members):,} files, and the limit is {MAX_MEMBERS:,}.")
