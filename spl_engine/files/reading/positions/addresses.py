"""Which of a table's columns hold an address, and each row's address as it was typed."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from spl_engine.files.reading.figures.numbers import NOTHING, UNKNOWN
from spl_engine.files.reading.layout.header_words import key_of, words_of
from spl_engine.files.reading.layout.spellings import ADDRESS_FIELDS
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import Sheet, is_blank, objects, texts_of
from spl_engine.geo.gazetteer.countries import country_named
from spl_engine.geo.gazetteer.names import name_key
from spl_engine.geo.gazetteer.pack import gazetteer

# For each field, its sure spellings as `key_of` makes them, and those that count only where no surer one is there.
_SPELLINGS = {
    "postcode": (
        "postcode postcodes postalcode zip zipcode zip5 zip4 zipcode4 zippostalcode zippostcode postalzipcode "
        "postcodezip postalcodezip zippostal postal postcd postalcd pstlz plz postleitzahl codepostal codigopostal "
        "codicepostale cep npa postnummer postnr postinumero kodpocztowy psc iranyitoszam eircode pincode "
        "outcode postcodedistrict индекс почтовыииндекс plzort postcodetown zipcity",
        "cap cp pin pcode",
    ),
    "town": (
        "town city towncity citytown posttown postalcity postaltown ort ort01 stadt wohnort ortschaft ville commune "
        "localite ciudad localidad poblacion citta comune localita cidade localidade plaats woonplaats stad "
        "postort poststed postitoimipaikka kaupunki miasto miejscowosc mesto obec varos город citystate",
        "municipality municipio gemeinde gemeente locality suburb village place",
    ),
    "state": (
        "state province stateprovince provincestate stateprov stateregion bundesland kanton canton provincia "
        "provincie wojewodztwo uf",
        "region regio regione st prov estado",
    ),
    "country": (
        "country countryregion land land1 lander landerschlussel landercode landerkennzeichen lkz staat pays pais "
        "paese nazione kraj ctry cntry",
        "nation iso iso2 iso3",
    ),
}
_WHERE = "ship shipping shipto delivery deliver service install installation installed site location physical liefer"
_WHOSE = "customer cust client account depot warehouse plant store hospital address addr kunde kunden standort to of"
_WHOSE += " de du name code key iso abbr abbreviation mailing billing bill"
_ELSEWHERE = {"mailing", "billing", "bill"}  # Where the invoices go, which may not be where the machine is.
_LOOSE = 3
_WIDEST, _SAMPLE = 500, 200
_CODE_THEN_TOWN = re.compile(
    r"((?:[A-Z]{1,2}-)?\d{2,5}(?:[- ]\d{2,3})?(?: ?[A-Z]{2}(?= ))?),? +([^\W\d]{2}.*)"
)
_TOWN_THEN_STATE = re.compile(r"(.+), *([^\d,]+?)(?: +(\d{5}(?:-\d{4})?|[A-Z]\d[A-Z] ?\d[A-Z]\d))?")
_NO_ADDRESS = frozenset(NOTHING | UNKNOWN) - {"na"}  # Namibia.


class Address(NamedTuple):
    postcode: str
    town: str
    state: str
    country: str

    def __str__(self) -> str:
        """As the messages word it, and as the layer's `placed` names it: `62701 Springfield, IL, US`."""
        parts = (f"{self.postcode} {self.town}", self.state, self.country)
        return ", ".join(" ".join(part.split()) for part in parts if part.strip())

    def taken_apart(self) -> "Address":
        """One cell may hold more: `10115 Berlin`, `Springfield, IL 62701`, `Lyon, France`."""
        postcode, town, state, country = self
        if not (postcode and town):
            text = postcode or town
            if (
                " " in text
                and "cedex" not in text[:12].lower()
                and (found := _CODE_THEN_TOWN.fullmatch(text))
            ):
                postcode, town = found.groups()
        if "," in town and not state and (found := _TOWN_THEN_STATE.fullmatch(town)):
            last = found[2]
            if len(last) > 2 and last != "Georgia" and not country and country_named(last):
                return Address(postcode or found[3] or "", found[1], "", last).taken_apart()
            return Address(postcode or found[3] or "", found[1], last, country)
        return self if (postcode, town) == self[:2] else Address(postcode, town, state, country)


def has_addresses(sheet: Sheet) -> bool:
    """Whether it has a column of postcodes or of towns, by which its rows could be placed."""
    return any(columns_for(sheet, field) for field in ("postcode", "town"))


def columns_for(sheet: Sheet, field: str) -> list[str]:
    """The columns whose headers name it best, and whose cells bear that out. Several are equally good."""
    ranks = {name: rank for name in list(sheet.columns)[:_WIDEST] if (rank := _rank(name, field)) is not None}
    ranks = {name: rank for name, rank in ranks.items() if _suits(sheet.columns[name], field, rank)}
    if field in ("state", "country"):
        for name in (name for name in list(sheet.columns)[:_WIDEST] if _holds_german_states(sheet, name)):
            ranks.pop(name, None)
            ranks |= {name: _LOOSE} if field == "state" else {}
    return [name for name, rank in ranks.items() if rank == min(ranks.values())]


def address_columns(reading: Reading) -> dict[str, str]:
    """By field, the file's column: the user's word first, then the best spelling."""
    sheet, given = reading.whole or reading.sheet, reading.source.columns
    found = {field: _as_spelt(sheet, given[field]) for field in ADDRESS_FIELDS if field in given}
    taken = {
        *found.values(),
        *(name for field, name in reading.columns.items() if field not in ("id", "name", "customer")),
    }
    for field in ADDRESS_FIELDS:
        if field not in found:
            found[field] = next((name for name in columns_for(sheet, field) if name not in taken), "")
    return {field: found[field] for field in ADDRESS_FIELDS if found[field]}


def is_surely(name: str, field: str) -> bool:
    """A `Region` may be a state, or only a salesman's patch."""
    rank = _rank(name, field)
    return rank is None or rank < _LOOSE


def addresses_in(sheet: Sheet, columns: dict[str, str]) -> tuple[list[Address], np.ndarray]:
    """Each different address, and for each row which it has."""
    cells = [
        _typed(sheet.columns[columns[field]]) if field in columns else [""] * len(sheet)
        for field in ADDRESS_FIELDS
    ]
    which, distinct = pd.factorize(objects(list(zip(*cells, strict=True))))
    return list(map(Address._make, distinct)), which


def address_of(reading: Reading, number: int) -> str:
    """Of the row that has this number in the file, as the layer's `placed` names it. Empty where it has none."""
    sheet = reading.whole or reading.sheet
    found = addresses_in(sheet.take(sheet.rows == number), address_columns(reading))[0]
    return str(found[0]) if found and (found[0].postcode or found[0].town) else ""


def _typed(cells: np.ndarray) -> list[str]:
    texts = texts_of(cells).tolist()
    nothing = {text for text in set(texts) if text.lower() in _NO_ADDRESS}
    return ["" if text in nothing else text for text in texts]


def _as_spelt(sheet: Sheet, wanted: str) -> str:
    if not wanted or wanted in sheet.columns:
        return wanted
    return next((name for name in sheet.columns if key_of(name) in (key_of(wanted), key_of(wanted[:10]))), "")


def _rank(header: str, field: str) -> int | None:
    sure, loose = (spellings.split() for spellings in _SPELLINGS[field])
    words = words_of(re.sub(r"\(.*?\)", " ", header))
    whose = {*_WHERE.split(), *_WHOSE.split()}
    for kept in ({*whose}, {"code"}, set()):  # `Code` belongs to `Postal code`, but not to `Country code`.
        key = "".join(word for word in words if word in kept or word not in whose)
        if key in sure:
            return 0 if set(words) & set(_WHERE.split()) else 2 if set(words) & _ELSEWHERE else 1
        if key in loose:
            return _LOOSE
    return None


def _holds_german_states(sheet: Sheet, name: str) -> bool:
    """`Land` may be either, and `BY` and `TH` are also the codes of Belarus and Thailand."""
    if key_of(name) != "land":
        return False
    typed = set(texts_of(sheet.columns[name][:_SAMPLE])) - {""}
    return (
        not all(map(country_named, typed)) and set(map(name_key, typed)) <= gazetteer("DE").state_named.keys()
    )


def _suits(cells: np.ndarray, field: str, rank: int) -> bool:
    typed = texts_of(cells[~is_blank(cells)][:_SAMPLE]).tolist()
    if field == "postcode" and rank < _LOOSE:
        fitting = [bool(re.search(r"\d|^[A-Z]{3}$", cell)) for cell in typed]
    elif field == "postcode":  # `Cap` may be a capacity, whose figures are round.
        fitting = [
            bool(re.fullmatch(r"\d{4,6}(-\d{3})?", cell)) and not cell.endswith("000") for cell in typed
        ]
    elif field == "country":
        fitting = [country_named(cell) is not None for cell in typed]
        return any(fitting) if rank < _LOOSE else bool(fitting) and all(fitting)
    else:
        fitting = [bool(re.search(r"[^\W\d]", cell)) for cell in typed]
    return sum(fitting) >= max(len(typed) / 2, 1)
