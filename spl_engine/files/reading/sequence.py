"""Read a study's tables in order, since later ones name the ids of earlier ones."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from spl_engine.files.reading.layer import examine
from spl_engine.files.reading.layout.matching import header_rank
from spl_engine.files.reading.layout.references import IdsFound
from spl_engine.files.reading.layout.spellings import FIELDS, LOOSE
from spl_engine.files.reading.reading import Context, Reading
from spl_engine.files.reading.sheet import Sheet
from spl_engine.study.columns import COLUMNS
from spl_engine.study.settings import PLANAR, LayerSource, Settings

_ORDER = list(
    dict.fromkeys(["postcodes", "customers", "installed_base", *COLUMNS])
)  # A base may give the customers.


@dataclass(frozen=True, eq=False)
class Wanted:
    """A table to read. `earlier` may spare reading its file again, and `sheet` stands in for one."""

    table: str
    source: LayerSource
    earlier: Reading | None = None
    sheet: Callable[[Context], Sheet] | None = None


def read_in_order(wanted: Sequence[Wanted], context: Context, *, past_errors: bool = False) -> list[Reading]:
    """Several for one table are joined, in the order given. So are the readings."""
    names = {each: _name_of(each, wanted) for each in wanted}
    tables = [*(each.table for each in wanted), *names.values()]
    context = start = replace(context, supplied=context.supplied | supplied_by(tables))
    readings: dict[Wanted, Reading] = {}
    for each in sorted(wanted, key=lambda each: _ORDER.index(each.table)):
        sheet = each.sheet and each.sheet(context)
        reading = examine(each.table, each.source, context, each.earlier, sheet=sheet, name=names[each])
        readings[each] = reading
        if isinstance(found := reading.error, IdsFound):
            again = [replace(its, earlier=readings.get(its, its.earlier)) for its in wanted]
            hinted = replace(start, found_ids={**start.found_ids, found.table: found.column})
            anew = read_in_order(again, hinted, past_errors=past_errors)
            home = next(read for read in anew if read.table == found.table)
            home.note(f'Read "{found.column}" as id, since {found.label} names the {found.table} by it.')
            return anew
        if reading.error is not None and not past_errors:
            raise reading.error
        context = _context_after(context, reading)
    return [readings[each] for each in wanted]


def _name_of(one: Wanted, wanted: Sequence[Wanted]) -> str:
    """As the settings name it: `parts`, or in a list `sites[2]`."""
    fellows = [other for other in wanted if other.table == one.table]
    return f"{one.table}[{fellows.index(one) + 1}]" if fellows[1:] else one.table


def supplied_by(tables: Iterable[str], settings: Settings | None = None) -> frozenset[str]:
    """The tables that the study has, and the figures that need no column in their own table."""
    gives = {table: ["customers.demand"] for table in ("demand", "bill", "history")}
    gives["site_parts"] = ["parts.value", "parts.lead_time_days"]
    keys = {key for table in tables for key in (table, *gives.get(table, ()))}
    for table in ("parts", "sites") if settings else ():
        keys |= {f"{table}.{name}" for name in getattr(settings, table).model_dump(exclude_none=True)}
    if settings and "demand_years" in settings.model_fields_set:
        keys.add("demand_years")
    return frozenset(keys)


def _context_after(context: Context, reading: Reading) -> Context:
    table, key = ("customers", "customer") if reading.gives_customers else (reading.table, "id")
    if reading.error is not None or table in context.unread:
        # With some of its ids missing, every table that names them would seem at fault too.
        tables = {name: frame for name, frame in context.tables.items() if name != table}
        return replace(context, tables=tables, unread=context.unread | {table})
    is_first = table not in context.earlier
    # Only where each of a list is numbered could another column be its ids.
    is_numbered = _is_numbered(reading) and (is_first or table in context.numbered)
    earlier_rows = context.skipped_rows.get(table, {})
    skipped_rows = {
        name: np.append(earlier_rows.get(name, cells[:0]), cells)
        for name, cells in reading.skipped_rows.items()
    }
    return replace(
        context,
        tables={**context.tables, **{name: rows.frame for name, rows in reading.joined.items()}},
        earlier={**context.earlier, **reading.joined},
        skipped={**context.skipped, table: context.skipped.get(table, frozenset()) | reading.skipped_ids},
        planar=context.planar or reading.crs == PLANAR,
        skipped_rows={**context.skipped_rows, table: {**earlier_rows, **skipped_rows}},
        left_out=context.left_out | ({table} if reading.has_left_out else set()),
        id_columns={table: reading.columns.get(key, ""), **context.id_columns},
        numbered=context.numbered - {table} | ({table} if is_numbered else set()),
    )


def _is_numbered(reading: Reading) -> bool:
    """A column such as `No.` that only counts the rows is no better than our own count."""
    if (
        "id" not in FIELDS[reading.table]
        or "id" in reading.source.columns
        or reading.table in reading.context.found_ids
    ):
        return False
    if "id" not in reading.columns:
        return True
    rank, ids = header_rank(reading.columns["id"], reading.table, "id"), reading.values["id"]
    if (rank is not None and rank < LOOSE) or ids[0] not in ("0", "1"):
        return False
    return bool((ids == (np.arange(len(ids)) + int(ids[0])).astype(str)).all())
