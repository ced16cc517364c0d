"""The labels of a table of lanes: which way round they run, and those that name no point of the study."""

from dataclasses import replace
from difflib import get_close_matches

import numpy as np
import pandas as pd

from spl_engine.errors import counted, listed
from spl_engine.files.reading.doubts import strong_evidence, warn
from spl_engine.files.reading.lanes.lane_ends import End, Geography, Pairs
from spl_engine.files.reading.lanes.no_routes import looks_like_marker
from spl_engine.files.reading.problems import quoted
from spl_engine.files.reading.reading import Reading

_FEWEST_TO_SHOW_AN_ORDER = 6
_SAMPLE = 5000
_MOST_COMPARED = 200  # Labels among which a misspelt one is sought.


def read_ends(reading: Reading, geography: Geography) -> tuple[End, End]:
    """The end at which the sites are, and the other."""
    start, end = (End.of(reading.values[field], geography) for field in ("site", "customer"))
    namesakes = start.has_namesakes(geography) or end.has_namesakes(geography)
    if _only_count(start, end, namesakes):
        return _in_the_studys_order(reading, start, end, geography)
    usual = (start.site >= 0).sum() + (end.customer >= 0).sum()
    turned = (end.site >= 0).sum() + (start.customer >= 0).sum()
    all_turned = ((end.site >= 0) | end.unknown).all() and ((start.customer >= 0) | start.unknown).all()
    if turned > usual and (namesakes or all_turned):
        start, end = end, start
        if not reading.matrix_of:
            reading.note("Its lanes run from the customers to the sites, and were turned round.")
    if namesakes:  # Only its column says what a label means.
        start = replace(start, customer=np.full_like(start.customer, -1))
        end = replace(end, site=np.full_like(end.site, -1))
    return start, end


def _numbers(side: End) -> np.ndarray | None:
    """The labels as numbers, where they run on without a gap."""
    if not all(label.isdecimal() and len(label) < 9 and label == str(int(label)) for label in side.labels):
        return None
    numbers = side.labels.astype(int)
    return numbers if len(numbers) and np.ptp(numbers) == len(numbers) - 1 else None


def _only_count(start: End, end: End, namesakes: bool) -> bool:
    """Whether the labels are a router's numbers for the points that it was given, though some may look like ids."""
    if not (start.unknown.any() or end.unknown.any()):
        return False
    down, across = _numbers(start), _numbers(end)
    if down is None or across is None or min(down.min(), across.min()) > 1:
        return False
    return bool(
        start.unknown[down == 0].any()
        or end.unknown[across == 0].any()
        or not ((start.site >= 0).any() or (end.site >= 0).any())
        or not ((start.customer >= 0).any() or (end.customer >= 0).any())
        or (namesakes and set(down) == set(across))
    )


def _in_the_studys_order(reading: Reading, start: End, end: End, geography: Geography) -> tuple[End, End]:
    layouts = _layouts(start, end, geography)
    support = {name: _agreement(reading, *ends, geography) for name, ends in layouts.items()}
    if (layout := strong_evidence(support)) is None:
        for field, side in (("site", start), ("customer", end)):
            reading.refuse(
                side.unknown[side.codes],
                lambda row: (
                    f"{field} {quoted(side.labels[side.codes[row]])} is not in {field}s. "  # noqa: B023
                    "The labels only count the points, and the figures don't show in which order. "
                    "Label the lanes with the ids or names of the sites and customers."
                ),
            )
    warn(
        reading,
        "lanes_by_order",
        "Its labels only count the points, so they were matched to the sites and customers by order, not by id. "
        f"It was read with {layout}, in the order of their own files, which the straight lines bear out.",
    )
    return layouts[str(layout)]


def _layouts(start: End, end: End, geography: Geography) -> dict[str, tuple[End, End]]:
    sites, customers = geography.sites.count, geography.customers.count

    def placed(side: End, first_site: int | None, first_customer: int | None) -> End:
        places = side.labels.astype(int) - side.labels.astype(int).min()

        def rows(first: int | None, count: int) -> np.ndarray:
            shifted = places - (len(places) if first is None else first)
            return np.where((shifted >= 0) & (shifted < count), shifted, -1)

        return replace(side, site=rows(first_site, sites), customer=rows(first_customer, customers))

    shape, layouts = (len(start.labels), len(end.labels)), {}
    alike = np.array_equal(geography.sites.axes, geography.customers.axes, equal_nan=True)
    if shape == (sites, customers):
        layouts["sites as origins"] = (placed(start, 0, None), placed(end, None, 0))
    if shape == (customers, sites) and not alike:
        layouts["customers as origins"] = (placed(end, 0, None), placed(start, None, 0))
    if shape == (sites + customers,) * 2:
        layouts["the sites before the customers"] = (placed(start, 0, sites), placed(end, 0, sites))
        if not alike:
            layouts["the customers before the sites"] = (
                placed(start, customers, 0),
                placed(end, customers, 0),
            )
    return layouts


def _agreement(reading: Reading, start: End, end: End, geography: Geography) -> float:
    """How closely the figures rise with the straight lines, from 0 to 1."""
    field = next((field for field in ("km", "hours", "cost") if field in reading.values), None)
    if field is None:
        return 0.0
    figures = reading.values[field]
    straight = geography.straight_km(start.site[start.codes], end.customer[end.codes])
    rows = np.flatnonzero((figures > 0) & (straight >= 0) & ~looks_like_marker(reading, field))
    rows = rows[:: len(rows) // _SAMPLE + 1]
    if len(rows) < _FEWEST_TO_SHOW_AN_ORDER or not (np.ptp(figures[rows]) and np.ptp(straight[rows])):
        return 0.0
    return float(np.corrcoef(figures[rows], straight[rows])[0, 1])


def sort_out_strangers(
    reading: Reading, start: End, end: End, pairs: Pairs, geography: Geography
) -> np.ndarray:
    """Tell of the rows that join no site to a customer. Gives those that look misspelt, for the study to refuse."""
    strange = ~pairs.outward & ~pairs.backward
    if not strange.any():
        return strange
    for points in (geography.sites, geography.customers):
        for side in (start, end):
            unplaced = side.unknown & pd.Index(side.labels).isin(points.skipped)
            rows, reason = strange & unplaced[side.codes], reading.context.why_skipped(points.table)
            count = len(pd.unique(reading.sheet.rows[rows]))
            reading.remark(rows, f"Skipped {counted(count, 'row')} {reason}", f"Skipped, as a row {reason}.")
            strange &= ~rows
    outside = strange & (start.unknown[start.codes] | end.unknown[end.codes])
    if (misspelt := _misspelt(outside, (start, end), geography, bool(reading.matrix_of))).any():
        return misspelt
    if not (pairs.outward | pairs.backward).any():
        return strange
    if (alike := strange & ~outside).any():
        reading.note(f"Left out {counted(int(alike.sum()), 'pair')} of two sites or of two customers.")
    if outside.any():
        _tell_of_outsiders(reading, outside, (start, end), pairs)
    return np.zeros_like(strange)


def _misspelt(
    outside: np.ndarray, ends: tuple[End, End], geography: Geography, is_matrix: bool
) -> np.ndarray:
    """Rows with an unknown label, where a point is never named, or where no other row has that label."""
    if not outside.any():
        return outside
    start, end = ends
    unnamed: list[str] = []
    for points, own, other in (
        (geography.sites, start.site, end.site),
        (geography.customers, end.customer, start.customer),
    ):
        absent = ~np.isin(np.arange(points.count), own if is_matrix else np.append(own, other))
        unnamed += [*points.ids[absent][:_MOST_COMPARED], *points.names[absent][:_MOST_COMPARED]]
    labels = [*dict.fromkeys(label for side in ends for label in _unknown_labels(side, outside))]
    near = [label for label in labels[:_MOST_COMPARED] if get_close_matches(label, unnamed, 1, 0.75)]
    rows = np.zeros_like(outside)
    for side, facing in (ends, ends[::-1]):
        counts = np.bincount(side.codes)
        if unnamed:
            suspects = pd.Index(side.labels).isin(near or labels)
        else:
            is_usual = is_matrix or counts[~side.unknown].max(initial=0) == 1
            suspects = (counts == 1) & ~pd.Index(side.labels).isin(facing.labels) & (not is_usual)
        rows |= outside & (side.unknown & (suspects | (side.labels == "")))[side.codes]
    return rows


def _unknown_labels(side: End, rows: np.ndarray) -> np.ndarray:
    codes = pd.unique(side.codes[rows])
    return side.labels[codes[side.unknown[codes]]]


def _tell_of_outsiders(reading: Reading, outside: np.ndarray, ends: tuple[End, End], pairs: Pairs) -> None:
    labels = [*dict.fromkeys(label for side in ends for label in _unknown_labels(side, outside))]
    text = (
        f"The lanes of {counted(len(labels), 'point')} that the study lacks were not used: "
        f"{listed([quoted(label) for label in labels])}."
    )
    joined = pairs.outward | pairs.backward
    sites, customers = (np.count_nonzero(np.bincount(rows[joined])) for rows in pairs.either_way())
    if reading.matrix_of or max(pairs.outward.sum(), pairs.backward.sum()) >= sites * customers:
        reading.note(text)
    else:
        warn(
            reading,
            "unknown_points",
            f"{text} Some pairs have no lane, so check that none of these is misspelt.",
        )
