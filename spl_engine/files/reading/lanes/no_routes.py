"""What routers and tables write in place of a figure where there is no route."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from spl_engine.files.reading.doubts import warn_of_rows
from spl_engine.files.reading.lanes.lane_lengths import follows_the_map
from spl_engine.files.reading.reading import Reading

_WORDS = re.compile(
    r"[-+]?(?:inf(?:inity|inite)?|∞)|x+|[×✗✕/]|-{3,}|\.{1,3}|<na>|nil|undefined|no|false|\d[\d.,]*e\+?30\d|"
    r"no[ _-]?(?:route|path|road|way|connection|lane|service)s?(?:[ _]?found)?|zero_results|"
    r"(?:route[ _])?not[ _]?(?:found|reachable|possible|served)|un(?:reachable|routable)|impossible|"
    r"max_route_length_exceeded|keine (?:route|verbindung)",
    re.IGNORECASE,
)
_NINES = [10**digits - gap for digits in range(4, 10) for gap in (1, 0.1, 0.01)]
_LARGE = np.array([999, 32767, 65535, 1e6, 1e7, 1e8, *_NINES])
_NEGATIVE = np.array([-1, -9, -99, -999, -9999, -99999, -999999, -2147483648])
_HUGE = 1e9
_APART_KM = 1
_STEPS = (24, 12, 10, 5, 1, 0.5, 0.25, 0.1, 0.01)  # That a table may round to, from a courier's hours down.
_NEIGHBOURS = np.arange(-3, 3)  # Among the lanes in order of their straight lines.
_SAMPLE = 20_000


def blank_worded_markers(reading: Reading, fields: list[str]) -> np.ndarray:
    """Empties the cells that say "no route" in words, so that the rest can be read. Gives their rows."""
    barred = np.zeros(len(reading.sheet), dtype=bool)
    for field in fields:
        cells = reading.cells(field)
        if cells.dtype != object:
            marked = np.isinf(cells)
        elif _is_plain(cells):
            continue
        else:
            marked = pd.Series(cells, dtype=object).isin([*filter(_is_worded, set(cells))]).to_numpy()
        if marked.any():
            emptied = np.where(marked, "" if cells.dtype == object else np.nan, cells)
            columns = reading.sheet.columns | {reading.columns[field]: emptied}
            reading.sheet = replace(reading.sheet, columns=columns)
            barred |= marked
    return barred


def _is_plain(cells: np.ndarray) -> bool:
    try:
        return not "".join(cells.tolist()).encode().translate(None, b"0123456789.,")
    except TypeError:  # A workbook's column has numbers among its texts.
        return False


def _is_worded(cell: str | float) -> bool:
    return bool(_WORDS.fullmatch(cell)) if isinstance(cell, str) else abs(cell) >= 1e300


def looks_like_marker(reading: Reading, field: str) -> np.ndarray:
    return _may_be_marker(_as_typed(reading, field))


def _may_be_marker(typed: np.ndarray) -> np.ndarray:
    found = typed >= _HUGE
    rows = np.flatnonzero((typed > 998) | (typed < 0))
    found[rows] |= np.isin(typed[rows].clip(-1e12, 1e12).round(4), np.append(_LARGE.round(4), _NEGATIVE))
    return found


def numeric_markers(reading: Reading, field: str, straight: np.ndarray) -> np.ndarray:
    """The rows whose 9999, -1 or the like can't be the trip's own figure."""
    typed = _as_typed(reading, field)
    marked = _may_be_marker(typed)
    if not marked.any():
        return marked
    rows, usual = np.flatnonzero(marked & (typed > 0)), ~marked & (typed > 0)
    figures, largest = typed[rows].round(4), typed[usual].max(initial=0)
    if field == "cost":  # A price needn't follow the map.
        marked[rows] = (figures > 999) & (figures > 20 * largest) & (usual.any() | (figures >= _HUGE))
        return marked
    expected = _expected(typed, straight, usual, rows)
    if field == "km" and not usual.any():
        expected = straight[rows] * figures / reading.values[field][rows]
    fits = (figures <= 2 * expected) & (figures >= expected / 2)
    is_true = fits if follows_the_map(typed[usual], straight[usual]) else fits | (figures <= 2 * largest)
    for figure in np.unique(figures[figures < _HUGE]):
        same = figures == figure
        if np.count_nonzero(np.abs(typed[usual] - figure) <= max(figure / 1000, 10)) >= 4 * same.sum():
            is_true |= same  # It comes no more often than the figures around it.
    is_true &= figures < _HUGE
    marked[rows[is_true]] = False
    either = np.zeros_like(marked)
    either[rows[is_true & np.isin(figures, figures[~is_true])]] = True
    summary = "A figure that elsewhere means no route was read as it stands, since it suits the trip"
    warn_of_rows(reading, "marker_kept", either, summary, "Read as a true figure.")
    return marked


def blank_false_zeros(reading: Reading, field: str, straight: np.ndarray, judged: np.ndarray) -> np.ndarray:
    """A 0 is no figure where the table, however it rounds, would have shown more. Gives those rows."""
    typed, zeros = _as_typed(reading, field), np.zeros_like(judged)
    rows = np.flatnonzero((typed == 0) & (straight > _APART_KM) & judged)
    if len(rows) and (usual := (typed > 0) & (straight > 0) & judged).any():
        figures, km = typed[usual], straight[usual]
        shown = figures[:_SAMPLE].round(6)
        step = next((step for step in _STEPS if np.allclose(shown, (shown / step).round() * step, rtol=0)), 0)
        least_per_km = np.quantile((figures - step / 2) / km, 0.1)
        zeros[rows[least_per_km * straight[rows] >= step]] = True
        reading.values[field] = np.where(zeros, np.nan, reading.values[field])
    return zeros


def _as_typed(reading: Reading, field: str) -> np.ndarray:
    factor = reading.units[field].factor if field in reading.units else 1
    return reading.values[field].clip(max=_HUGE * 1000 * factor) / factor


def _expected(values: np.ndarray, straight: np.ndarray, usual: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """What the lanes of about the same straight length suggest for these rows."""
    known = np.flatnonzero(usual & (straight > 0))
    if not len(known):
        return np.full(len(rows), np.nan)
    known = known[:: len(known) // _SAMPLE + 1]
    known = known[np.argsort(straight[known])]
    near = (np.arange(len(known) + 1)[:, None] + _NEIGHBOURS).clip(0, len(known) - 1)
    per_km = np.median((values[known] / straight[known])[near], axis=1)
    return per_km[np.searchsorted(straight[known], straight[rows])] * straight[rows]
