"""Positions from postcodes and towns."""

from spl_engine.files.reading.layout.header_words import key_of
from spl_engine.files.reading.sheet import Sheet

_HEADERS = frozenset({"postcode", "zip", "plz", "town", "city", "ort"})


def has_addresses(sheet: Sheet) -> bool:
    """Whether its headers name a postcode or a town."""
    return any(key_of(name) in _HEADERS for name in sheet.columns)
