"""The empty lines that a spreadsheet writes under a table, down to a stray or formatted cell."""

from pathlib import Path

from spl_engine.files.reading.workbooks.stray_cells import MOST_STRAYS, ROW_GAP

_BLANK = b',;\t| "\r\n'
_PROBE_BYTES = 2**16


def is_mostly_empty(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(path.stat().st_size // 2)
        return not file.read(_PROBE_BYTES).strip(_BLANK)


def without_empty_tail(data: bytes, delimiter: str) -> tuple[bytes, list[tuple[int, int]]]:
    """And the row and the column of each lone cell that went with it."""
    sign = delimiter.encode()
    blank, newline = sign + b" \r\n", b"\n" if b"\n" in data[:_PROBE_BYTES] else b"\r"
    lone: list[tuple[int, int]] = []  # Where each one's line starts, and its column.
    kept, strays = len(data), 0
    below, end = len(data), _end_of_cells(data, len(data), blank)
    while end and len(lone) <= MOST_STRAYS:
        if data.count(newline, end, below) > ROW_GAP:
            kept, strays = data.find(newline, end) + 1, len(lone)
        start = data.rfind(newline, 0, end) + 1
        cell = data[start:end].lstrip(blank)
        if sign in cell or b'"' in cell:
            break
        lone.append((start, data.count(sign, start, end)))
        below, end = start, _end_of_cells(data, start, blank)
    return data[:kept], [(data.count(newline, 0, start), column) for start, column in reversed(lone[:strays])]


def _end_of_cells(data: bytes, end: int, blank: bytes) -> int:
    while end:
        start = max(end - _PROBE_BYTES, 0)
        if filled := len(data[start:end].rstrip(blank)):
            return start + filled
        end = start
    return 0
