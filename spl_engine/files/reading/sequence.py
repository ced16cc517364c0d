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
from spl_engine.study.settings import PLANAR, LayerSource, Settings


@dataclass(frozen=True, eq=False)
class Wanted:
    """A table to read. `earlier` may spare reading its file again, and `sheet` stands in for one."""

    table: str
    source: LayerSource
    earlier: Reading | None = None
    sheet: Callable[[Context], Sheet] | None = None


def read_in_order(wanted: Sequence[Wanted], context: Context, *, past_errors: bool = False) -> list[Reading]:
    """Of two for one table, the first is what later tables see."""
    start = context = replace(context, supplied=context.supplied | supplied_by(each.table for each in wanted))
    readings: list[Reading] = []
    for each in wanted:
        reading = examine(
            each.table, each.source, context, each.earlier, sheet=each.sheet and each.sheet(context)
        )
        if isinstance(found := reading.error, IdsFound):
            again = [
                replace(its, earlier=read) for its, read in zip(wanted, [*readings, reading], strict=False)
            ]
            hinted = replace(start, found_ids={**start.found_ids, found.table: found.column})
            readings = read_in_order([*again, *wanted[len(again) :]], hinted, past_errors=past_errors)
            home = next(read for read in readings if read.table == found.table)
            home.note(f'Read "{found.column}" as id, since {found.label} names the {found.table} by it.')
            return readings
        if reading.error is not None and not past_errors:
            raise reading.error
        if all(read.table != each.table for read in readings):
            context = _context_after(context, reading)
        readings.append(reading)
    return readings


def supplied_by(tables: Iterable[str], settings: Settings | None = None) -> frozenset[str]:
    """The figures that need no column in their own table."""
    gives = {"demand": ["customers.demand"], "site_parts": ["parts.value", "parts.lead_time_days"]}
    keys = {key for table in tables for key in gives.get(table, ())}
    for table in ("parts", "sites") if settings else ():
        keys |= {f"{table}.{name}" for name in getattr(settings, table).model_dump(exclude_none=True)}
    if settings and "demand_years" in settings.model_fields_set:
        keys.add("demand_years")
    return frozenset(keys)


def _context_after(context: Context, reading: Reading) -> Context:
    if reading.frame is None:
        return context
    table = reading.table
    return replace(
        context,
        tables={**context.tables, table: reading.frame},
        skipped={**context.skipped, table: reading.skipped_ids},
        planar=context.planar or reading.crs == PLANAR,
        skipped_rows={**context.skipped_rows, table: reading.skipped_rows},
        left_out=context.left_out | ({table} if reading.has_left_out else set()),
        id_columns={**context.id_columns, table: reading.columns.get("id", "")},
        numbered=context.numbered | ({table} if _is_numbered(reading) else set()),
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
