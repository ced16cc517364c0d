"""Lanes, once their figures are read: which rows are trips of this study, and which trips go without saying."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spl_engine.errors import InputError, counted, listed
from spl_engine.files.reading.doubts import warn, warn_of_rows
from spl_engine.files.reading.figures.numbers import parse_numbers
from spl_engine.files.reading.lanes.lane_ends import End, Geography, Pairs
from spl_engine.files.reading.lanes.lane_forms import LANE_FIGURES, UNNAMED, is_routers_cost, unfold_lanes
from spl_engine.files.reading.lanes.lane_labels import read_ends, sort_out_strangers
from spl_engine.files.reading.lanes.lane_lengths import (
    check_lengths,
    follows_the_map,
    lane_named,
    settle_meaning,
)
from spl_engine.files.reading.lanes.no_routes import blank_false_zeros, blank_worded_markers, numeric_markers
from spl_engine.files.reading.problems import Question, quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.geo.travel import check_pair_count

_FULL_TRIANGLE = 0.75  # Of all the pairs of its towns.
_BARRED = "no route"  # Among the reading's values, until the figures are read.
_NAMED = 5  # Lanes in a note.
_SAMPLE = 200


def bring_lanes_to_rows(reading: Reading) -> None:
    if not {"site", "customer"} <= reading.columns.keys():
        unfold_lanes(reading)
    check_pair_count(len(reading.sheet), f"lanes are in {reading.label}")
    fields = [field for field in LANE_FIGURES if field in reading.columns]
    reading.values[_BARRED] = blank_worded_markers(reading, fields)


def finish_lanes(reading: Reading) -> None:
    """Once the labels and the figures are read."""
    fields, barred = [field for field in LANE_FIGURES if field in reading.values], reading.values.pop(_BARRED)
    geography = Geography(reading.context)
    if not (geography.sites.count and geography.customers.count):  # The dialog has yet to be given them.
        reading.keep(~barred & (_has_figure(reading, fields) | (not reading.matrix_of)))
        return
    start, end = read_ends(reading, geography)
    pairs = Pairs.between(start, end, geography)
    if (misspelt := sort_out_strangers(reading, start, end, pairs, geography)).any():
        _keep_for_refusal(reading, misspelt, (start, end), pairs, geography)
        return
    straight = geography.straight_km(*pairs.either_way())
    straight[pairs.within_town] = np.nan
    if reading.matrix_of or barred.any() or _has_figure(reading, fields).any():
        straight = _keep_routes(reading, fields, barred, (start, end), pairs, straight, geography)
        _weigh(reading, straight)
    else:
        rows = pairs.outward | _turned(reading, pairs, np.ones_like(barred), geography)
        site, customer = pairs.either_way()
        _take(reading, rows, site[rows], customer[rows], geography)
        _warn_of_unread_figures(reading, straight[rows])


def _has_figure(reading: Reading, fields: list[str]) -> np.ndarray:
    found = np.zeros(len(reading.sheet), dtype=bool)
    for field in fields:
        found |= ~np.isnan(reading.values[field])
    return found


def _keep_for_refusal(
    reading: Reading, rows: np.ndarray, ends: tuple[End, End], pairs: Pairs, geography: Geography
) -> None:
    """The study's own check names the file that lacks the label, and the nearest one that it has."""
    sides = {"site": (geography.sites, pairs.site), "customer": (geography.customers, pairs.customer)}
    for end, (field, (points, found)) in zip(ends, sides.items(), strict=True):
        reading.values[field] = np.where(found >= 0, points.ids[found], end.labels[end.codes])
    # A square table has the label at both ends, and the message must blame the table that it was meant for.
    to_customer, from_site = rows & (pairs.site >= 0), rows & (pairs.customer >= 0)
    has_every_site = len(np.unique(pairs.site[pairs.site >= 0])) == geography.sites.count
    clearest = (to_customer, from_site, rows) if has_every_site else (from_site, to_customer, rows)
    reading.keep(next(filter(np.any, clearest)))
    reading.keep(~pd.DataFrame({field: reading.values[field] for field in sides}).duplicated().to_numpy())
    for field in set(LANE_FIGURES) & reading.values.keys():
        reading.values[field] = np.abs(reading.values[field])  # A marker would be refused first.


def _keep_routes(
    reading: Reading,
    fields: list[str],
    barred: np.ndarray,
    ends: tuple[End, End],
    pairs: Pairs,
    straight: np.ndarray,
    geography: Geography,
) -> np.ndarray:
    """Leaves a row for each lane, and gives their straight lines."""
    was_filled = barred | _has_figure(reading, fields)
    for field in fields:
        barred = barred | numeric_markers(reading, field, straight)
    start, end = ends
    for field in ("hours", "km"):
        if field in fields and (reading.values[field] == 0).any():
            elsewhere = pd.Index(end.labels).get_indexer(start.labels)[start.codes] != end.codes
            zeros = blank_false_zeros(reading, field, straight, elsewhere & ~barred)
            summary = (
                f"Read 0 as an empty cell in {quoted(reading.columns[field])}, between places that lie apart"
            )
            reading.remark(zeros & _has_figure(reading, fields), summary, "Its 0 was read as empty.")
    routed = _has_figure(reading, fields) & ~barred
    outward = routed & pairs.outward
    back = _turned(reading, pairs, routed, geography) | _mirrored(reading, ends, pairs, routed, geography)
    if not (outward.any() or back.any()):
        raise InputError(f"{reading.label} has no route from any site to any customer. Check its figures.")
    towns, town_rows = _towns_without_own_lane(pairs, routed, back, geography)
    lost = pairs.outward & ~routed & ~pairs.within_town & (was_filled | (not reading.matrix_of))
    if lost.any() and back.any():
        given = _keys(pairs.back_site[back], pairs.back_customer[back], geography)
        lost[lost] = ~np.isin(_keys(pairs.site[lost], pairs.customer[lost], geography), given)
    _note_no_route(reading, lost, ends)
    if reading.matrix_of:
        _warn_of_two_halves(reading, reading.values[reading.matrix_of], pairs, routed, geography)
    if outward.all() and not back.any() and not len(towns):
        _take(reading, None, pairs.site, pairs.customer, geography)
        return straight
    rows = np.concatenate([np.flatnonzero(outward), np.flatnonzero(back), town_rows])
    site = np.concatenate([pairs.site[outward], pairs.back_site[back], towns])
    customer = np.concatenate(
        [pairs.customer[outward], pairs.back_customer[back], geography.customer_at[towns]]
    )
    _take(reading, rows, site, customer, geography)
    straight = straight[rows]
    if len(towns):
        straight[-len(towns) :] = np.nan
        _serve_themselves(reading, fields, len(towns))
    return straight


def _keys(site: np.ndarray, customer: np.ndarray, geography: Geography) -> np.ndarray:
    return site.astype(np.int64) * geography.customers.count + customer


def _take(
    reading: Reading, rows: np.ndarray | None, site: np.ndarray, customer: np.ndarray, geography: Geography
) -> None:
    if rows is not None:
        reading.keep(rows)
    reading.values |= {"site": geography.sites.ids[site], "customer": geography.customers.ids[customer]}


def _turned(reading: Reading, pairs: Pairs, routed: np.ndarray, geography: Geography) -> np.ndarray:
    """The rows from a customer to a site that stand for the trip out, since the table gives each pair once."""
    rows = routed & pairs.backward & ~pairs.outward
    if not rows.any():
        return rows
    outward = routed & pairs.outward
    listed_out = _keys(pairs.site[outward], pairs.customer[outward], geography)
    twice = np.isin(_keys(pairs.back_site[rows], pairs.back_customer[rows], geography), listed_out)
    unused = twice | (twice.mean() >= 0.5)  # Then a missing trip out is a router's "no route".
    rows[rows] = ~unused
    if unused.any():
        reading.note(f"Left out {counted(int(unused.sum()), 'trip')} from a customer back to a site.")
    if rows.any():
        reading.note(
            f"Turned round {counted(int(rows.sum()), 'lane')} given only from the customer to the site."
        )
    return rows


def _mirrored(
    reading: Reading, ends: tuple[End, End], pairs: Pairs, routed: np.ndarray, geography: Geography
) -> np.ndarray:
    """The rows between two towns that each have a site, where the table is a triangle."""
    between = routed & ~pairs.within_town
    rows = between & pairs.outward & pairs.backward
    if not rows.any():
        return rows
    there = _keys(pairs.site[rows], pairs.customer[rows], geography)
    back = _keys(pairs.back_site[rows], pairs.back_customer[rows], geography)
    count = max(len(side.labels) for side in ends)
    is_full = between.sum() >= _FULL_TRIANGLE * count * (count - 1) / 2 and between.sum() >= 3
    if not is_full or back[0] in there or np.isin(back, there).any():
        return np.zeros_like(rows)
    reading.note("It gives each pair of towns once, so each lane was taken to hold both ways.")
    return rows


def _warn_of_two_halves(
    reading: Reading, values: np.ndarray, pairs: Pairs, routed: np.ndarray, geography: Geography
) -> None:
    """An atlas may have km above its diagonal, and miles or times below it."""
    rows = np.flatnonzero(routed & pairs.outward & pairs.backward & ~pairs.within_town & (values > 0))
    there = pd.Index(_keys(pairs.site[rows], pairs.customer[rows], geography))
    if len(rows) < 6 or not there.is_unique:
        return
    upper = rows[:: len(rows) // _SAMPLE + 1]
    lower = there.get_indexer(_keys(pairs.back_site[upper], pairs.back_customer[upper], geography))
    upper, lower = upper[lower >= 0], rows[lower[lower >= 0]]
    ratios = values[np.minimum(upper, lower)] / values[np.maximum(upper, lower)]
    if len(ratios) >= 6 and max(np.mean(ratios > 1.15), np.mean(ratios < 1 / 1.15)) >= 0.9:
        warn(
            reading,
            "two_halves",
            "Its two halves seem to hold different things, such as km and miles, but were read alike. Above the "
            f"diagonal, a figure is {np.median(ratios):.2g} times the one below it. Empty the half that is wrong.",
        )


def _towns_without_own_lane(
    pairs: Pairs, routed: np.ndarray, back: np.ndarray, geography: Geography
) -> tuple[np.ndarray, np.ndarray]:
    """The sites of the table that are a customer's town too, and for each the row that a message would point to."""
    if (geography.customer_at < 0).all():
        return np.empty(0, dtype=int), np.empty(0, dtype=int)
    row_of = np.full(geography.sites.count, -1)
    for site, rows in ((pairs.back_site, back), (pairs.site, pairs.outward), (pairs.site, pairs.within_town)):
        row_of[site[rows]] = np.flatnonzero(rows)
    own = pairs.outward & (geography.customer_at[pairs.site] == pairs.customer)
    row_of[pairs.site[own & routed]] = -1
    towns = np.flatnonzero((row_of >= 0) & (geography.customer_at[:-1] >= 0))
    return towns, row_of[towns]


def _serve_themselves(reading: Reading, fields: list[str], count: int) -> None:
    """The last rows are copies of others, which become the towns' own lanes."""
    for field in fields:
        reading.values[field][-count:] = 0
    columns = dict(reading.sheet.columns)
    for name in reading.unused():
        kept = columns[name][:-count]
        columns[name] = np.append(
            kept, np.full(count, "", dtype=object) if kept.dtype == object else [np.nan] * count
        )
    reading.sheet = replace(reading.sheet, columns=columns)
    towns = listed([quoted(site) for site in reading.values["site"][-count:]], most=_NAMED)
    reading.note(
        f"It has no figure from a town to itself, so these sites serve their own town at 0: {towns}."
    )


def _note_no_route(reading: Reading, rows: np.ndarray, ends: tuple[End, End]) -> None:
    places = np.flatnonzero(rows)
    lanes = [" to ".join(quoted(side.labels[side.codes[row]]) for side in ends) for row in places[:_NAMED]]
    lanes += [f"{len(places) - _NAMED:,} more"] * (len(places) > _NAMED)
    summary = f"Read {counted(len(places), 'pair')} as having no route, and so not used ({listed(lanes)})"
    reading.remark(rows, summary, "Read as no route.")


def _weigh(reading: Reading, straight: np.ndarray) -> None:
    is_unnamed = reading.columns.get("hours") == UNNAMED
    if is_unnamed or is_routers_cost(reading):
        settle_meaning(reading, "hours" if is_unnamed else "cost", straight, assumed=is_unnamed)
    check_lengths(reading, straight)
    if {"hours", "km"} <= reading.values.keys():
        _tell_of_missing_times(reading, straight)


def _tell_of_missing_times(reading: Reading, straight: np.ndarray) -> None:
    """Some tools give the straight line as the distance, and leave the time out where they find no route."""
    km, timed = reading.values["km"], ~np.isnan(reading.values["hours"])
    rows = ~timed & (km > 0)
    if not rows.any() or rows.sum() > timed.sum():
        return
    summary = (
        f"Worked out the time from the distance for {counted(int(rows.sum()), 'lane')} with none, such as "
        f'{lane_named(reading, int(np.argmax(rows)))}. If there is no route, write "no route" for the time'
    )
    if np.allclose(km[rows], straight[rows], rtol=0.01):
        warn_of_rows(reading, "missing_times", rows, summary, "It has a distance, but no time.")
    else:
        reading.remark(rows, summary, "Its time is worked out from its distance.")


def _warn_of_unread_figures(reading: Reading, straight: np.ndarray) -> None:
    """A table with no figures lists the allowed pairs, unless they are there under a header that we don't know."""
    sample = slice(None, None, len(straight) // _SAMPLE + 1)
    for name in reading.unused()[:20]:
        values = parse_numbers(reading.sheet.columns[name][sample]).values
        rows = (values > 0) & (straight[sample] > 0)
        values, km = values[rows], straight[sample][rows]
        if len(km) >= 4 and km.max() > 3 * km.min() and follows_the_map(values, km):
            text = f"{quoted(name)} looks like the lanes' distance, time or cost, but was not used."
            remedy = Question(f"{reading.label}: {text}", "columns.km", {name: "Read it as the distance"})
            advice = "Name it in the layer's `columns`, as km, hours or cost."
            warn(reading, "unread_figures", f"{text} {advice}", remedy)
            return
