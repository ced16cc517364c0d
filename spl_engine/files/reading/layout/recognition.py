"""Tell which table a file or a sheet is, from its name and its columns."""

import re

from spl_engine.files.reading.demand.period_columns import series_in
from spl_engine.files.reading.layout.header_words import words_of
from spl_engine.files.reading.layout.matching import fields_in, is_dated, stem_of
from spl_engine.files.reading.layout.spellings import LOOSE, fit
from spl_engine.files.reading.positions.addresses import has_addresses
from spl_engine.files.reading.sheet import Holds, Sheet, texts_of

PLANNERS_OWN = (
    "installed_base",
    "bill",
    "history",
    "stock",
    "postcodes",
)  # Their columns say more than a name.
_WIDEST = 500
_TABLE_WORDS = {
    "site_parts": "siteparts",
    "lanes": "lanes lane matrix distances traveltimes",
    "demand": "demand calls calllog usage bedarf",
    "parts": "parts part skus items teile pieces materials materialien materialstamm ersatzteile artikel",
    "roads": "roads road streets highways",
    "region": "region regions boundary outline area",
    "sites": "sites site depots depot warehouses warehouse candidates stores facilities lager standorte entrepots "
    "plants werke zentrallager kandidaten 3pl",
    "customers": "customers customer clients kunden clientes installedbase machines",
}
_MACHINES = re.compile(r"install|machine|maschine|equipment|fleet|asset|ger(a|ae)te|anlagen|\bparc\b")
_POSTCODES = re.compile(r"post(al)? ?code|\bzip|\bplz\b|postleitzahl")
_RENT = re.compile(r"miete|loyer|alquiler|affitto|\b(rent|lease|huur)\b")
_PART_FIGURES = {"holding_cost", "lead_time_days", "value"}
_PRICE = re.compile(r"price|preis|prix|precio|lieferzeit|beschaffungszeit|lead time")


def table_named(name: str) -> str | None:
    """The table that a file's or a sheet's name speaks of."""
    words = {*words_of(name), stem_of(name)}
    return next((table for table, known in _TABLE_WORDS.items() if words & set(known.split())), None)


def has_positions(sheet: Sheet) -> bool:
    found = fields_in(sheet, "customers")
    return sheet.holds != "rows" or {"lon", "lat"} <= found or {"x", "y"} <= found or "position" in found


def has_places(sheet: Sheet) -> bool:
    return has_positions(sheet) or has_addresses(sheet)


def guess_table(name: str, sheet: Sheet) -> str | None:
    """The table that a dropped file is likely to be. None for points that could be customers or sites."""
    named, holds = table_named(name), _shapes_in(sheet)
    if holds == "lines":
        return "roads"
    if table := _planners_own(" ".join(words_of(name)), named, sheet):
        return table
    if has_positions(sheet) or (has_addresses(sheet) and "part" not in fields_in(sheet, "demand")):
        return _of_places(named, sheet, holds)
    for table, keys in (("lanes", "site customer"), ("site_parts", "site part"), ("demand", "customer part")):
        if set(keys.split()) <= fields_in(sheet, table):
            return table
    if named is None and describes_parts(sheet):
        return "parts"
    return named or ("demand" if "customer" in fields_in(sheet, "demand") else None)


def describes_parts(sheet: Sheet) -> bool:
    is_priced = "part" in fields_in(sheet, "bill") and _any_header(sheet, _PRICE)
    return is_priced or bool(fields_in(sheet, "parts") & _PART_FIGURES)


def is_by_period(sheet: Sheet) -> bool:
    return any(len(series.stamps) > 2 for series in series_in(list(sheet.columns)[:_WIDEST], sheet.groups))


def _planners_own(words: str, named: str | None, sheet: Sheet) -> str | None:
    if "part" not in fields_in(sheet, "history"):
        if _POSTCODES.search(words) and named is None and has_positions(sheet):
            return "postcodes"
        return "installed_base" if _lists_machines(words, named, sheet) else None
    if (
        _lists_machines(words, named, sheet)
        and _MACHINES.search(words)
        and _is_sure(sheet, "installed_base", "model")
    ):
        return "installed_base"  # In an ERP, a machine is a material too.
    bill = fields_in(sheet, "bill")
    is_rated = bool(bill & {"failure_rate", "mtbf_hours"})
    if "model" in bill and (
        is_rated or (not is_dated(sheet) and "quantity" in bill and not describes_parts(sheet))
    ):
        return "bill" if "customer" not in fields_in(sheet, "history") else None
    if {"site", "on_hand"} <= fields_in(sheet, "stock") and (
        _is_sure(sheet, "stock", "on_hand")
        or not (is_dated(sheet) or "customer" in fields_in(sheet, "history"))
    ):
        return None if fields_in(sheet, "site_parts") & {*_PART_FIGURES, "fill_rate"} else "stock"
    if is_dated(sheet) and not has_positions(sheet):
        is_as_written = "customer" in fields_in(sheet, "demand") and (
            _is_sure(sheet, "demand", "rate") or re.search(r"\b(demand|bedarf)\b", words)
        )
        is_catalogue = not is_by_period(sheet) and describes_parts(sheet) and _has_each_part_once(sheet)
        return None if is_as_written or is_catalogue else "history"
    return None


def _lists_machines(words: str, named: str | None, sheet: Sheet) -> bool:
    found = fields_in(sheet, "installed_base")
    if "model" not in found or not ("customer" in found or has_places(sheet)):
        return False
    if _MACHINES.search(words):
        return True
    has_other_figures = "demand" in fields_in(sheet, "customers") or "fixed_cost" in fields_in(sheet, "sites")
    is_placed_customers = named in ("customers", "sites") and has_places(sheet) and "machine" not in found
    return _is_sure(sheet, "installed_base", "model") and not has_other_figures and not is_placed_customers


def _of_places(named: str | None, sheet: Sheet, holds: Holds) -> str | None:
    found = fields_in(sheet, "customers") | fields_in(sheet, "sites")
    if named in ("customers", "sites"):
        return named
    if "fixed_cost" in found or "demand" in found or named == "demand":
        return "sites" if "fixed_cost" in found else "customers"
    return "region" if holds == "polygons" else "sites" if _any_header(sheet, _RENT) else None


def _is_sure(sheet: Sheet, table: str, field: str) -> bool:
    ranks = (fit(name, table, field) for name in list(sheet.columns)[:_WIDEST])
    return any(rank is not None and rank < LOOSE for rank in ranks)


def _any_header(sheet: Sheet, pattern: re.Pattern[str]) -> bool:
    return any(pattern.search(" ".join(words_of(name))) for name in list(sheet.columns)[:_WIDEST])


def _has_each_part_once(sheet: Sheet) -> bool:
    cells = next(its for name, its in sheet.columns.items() if fit(name, "history", "part") is not None)
    return len(set(texts_of(cells))) == len(cells)


def _shapes_in(sheet: Sheet) -> Holds:
    if sheet.holds == "rows":
        for name in list(sheet.columns)[:_WIDEST]:
            if fit(name, "region", "position") is not None:
                typed = " ".join(cell[:40] for cell in texts_of(sheet.columns[name][:20])).upper()
                return "lines" if "LINESTRING" in typed else "polygons" if "POLYGON" in typed else "rows"
    return sheet.holds


def lists_trips(sheet: Sheet) -> bool:
    """Distances or times, in a table that has no positions. Its ends may be called anything."""
    return not has_positions(sheet) and any(
        fit(name, "lanes", field) is not None
        for name in list(sheet.columns)[:20]
        for field in ("km", "hours")
    )
