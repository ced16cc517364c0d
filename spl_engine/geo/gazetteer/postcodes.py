"""A postcode as it was typed, and the forms in which a country's list may hold it."""

import re

from spl_engine.geo.gazetteer.countries import country_named
from spl_engine.geo.gazetteer.pack import index

_SIGNS = re.compile(r"[\W_]+")
_AS_NUMBER = re.compile(r"(?<=\d{3})[.,]00?$")
_PREFIXED = re.compile(r"([A-Z]{1,3}) ?([-–]?) ?(\d\d[- ]?\d.*)")
_BRITISH = re.compile(r"([A-Z]{1,2}\d[A-Z\d]?)(?: ?\d[A-Z]{2}| \d)?")
_BRITISH_LANDS = ("GB", "GG", "IM", "JE")
_DISTRICTS = {  # The list has only the first part.
    "CA": re.compile(r"([A-Z]\d[A-Z])(?:\d[A-Z]\d)?"),
    "IE": re.compile(r"([A-Z]\d[\dW])(?:[A-Z\d]{4})?"),
    "MT": re.compile(r"([A-Z]{3})\d{0,4}"),
    "NL": re.compile(r"(?:NL)?(\d{4})(?:[A-Z]{2})?"),
    "AR": re.compile(r"[A-Z]?(\d{4})(?:[A-Z]{3})?"),
}
_ZIP_LANDS = ("US", "PR", "VI", "GU", "AS", "MP")
_ZIP_PLUS_FOUR = re.compile(r"\d{5}-?\d{4}")
_MOST_LOST_ZEROS = 2
# Their lists have one code for a whole town, so a code that isn't there is no sign of a fault.
PARTLY_LISTED = frozenset(("BR", "CL", "CN"))


def bare(postcode: str) -> str:
    """In capitals, without spaces and signs, or the `.0` of a number."""
    return _SIGNS.sub("", _AS_NUMBER.sub("", postcode.upper()))


def country_before(postcode: str) -> tuple[str | None, bool]:
    """The country whose letters lead it, as in `D-12345`, and whether a dash makes that plain."""
    found = _PREFIXED.fullmatch(postcode.upper())
    return (country_named(found[1]), bool(found[2])) if found else (None, False)


def forms_of(postcode: str, country: str) -> tuple[str, ...]:
    """The most exact first. Empty where it can't be one of that country's."""
    if len(postcode) == index()[country]["digits"] and postcode.isdigit() and country != "PT":
        return (postcode,)
    if country in _ZIP_LANDS and _ZIP_PLUS_FOUR.fullmatch(postcode):
        return (postcode[:5],)
    text = " ".join(postcode.upper().split())
    if country in _BRITISH_LANDS:
        text = text.removeprefix("GB-").removeprefix("UK-")
        found = _BRITISH.fullmatch(text.replace("-", " ")) or _BRITISH.fullmatch(bare(text))
        return (found[1], re.sub(r"(?<=\d)[A-Z]$", "", found[1])) if found else ()
    if country in _DISTRICTS:
        found = _DISTRICTS[country].fullmatch(bare(text))
        return (found[1],) if found else ()
    if not (width := index()[country]["digits"]):
        return (bare(text),)
    if (found := _PREFIXED.fullmatch(text)) and _may_lead(found[1], bool(found[2]), country):
        text = found[3]
    digits = bare(text.partition("CEDEX")[0])
    if not (digits.isascii() and digits.isdigit()):
        return ()
    if country in _ZIP_LANDS:
        digits = _without_plus_four(text, digits)
    if country == "PT":
        return (digits, digits[:4]) if len(digits) in (4, width) else ()
    return (digits.zfill(width),) if max(width - _MOST_LOST_ZEROS, 3) <= len(digits) <= width else ()


def _may_lead(letters: str, dashed: bool, country: str) -> bool:
    """The country's own letters, or a state's, as in `CA 94105`."""
    return country_named(letters) == country or (country in (*_ZIP_LANDS, "AU") and not dashed)


def _without_plus_four(text: str, digits: str) -> str:
    first, *rest = _SIGNS.split(text)
    if rest and len(first) >= 3:
        return first
    return digits[:-4] if 7 <= len(digits) <= 9 else digits
