"""The reader's names and messages, in the dialog's words."""

import re

from spl_engine.files.reading.figures.units import unit_in, usual_units
from spl_engine.files.reading.formats.encodings import COMMON
from spl_engine.files.reading.layout.spellings import FIELDS, PLAN_TABLE
from spl_engine.files.reading.positions.coordinates import crs_title
from spl_engine.files.reading.problems import Question
from spl_engine.files.reading.reading import Reading
from spl_engine.study.columns import COLUMNS
from spl_engine.study.schema import describe
from spl_engine.study.settings import PLANAR, LayerSource
from spl_gui.dialogs.table_titles import TABLE_TITLES
from spl_gui.forms.wording import with_titles

DECIMAL_TITLES = {".": "Point: 1,250.5", ",": "Comma: 1.250,5"}
_FIELD_TITLES = {
    **dict.fromkeys(("lon", "x"), "Longitude or x"),
    **dict.fromkeys(("lat", "y"), "Latitude or y"),
    "position": "Position in one cell",
    "road_class": "Road class",
    "emergency_hours": "Emergency time",
    "emergency_cost": "Emergency cost",
    "cost": "Cost",
    "lon_side": "East or west",
    "lat_side": "North or south",
    "price_unit": "Price is for",
    "cells": "The figures are",
    "site": "Site",
    "customer": "Customer",
    "part": "Part",
    "level": "Stock",
    "country": "Country column",
    "failure_rate": "Failure rate",
    "mtbf_hours": "MTBF",
    "critical_levels": "Reserved stock",
    "plant_stock": "Plant's stock",
    "echelon": "Central or depot",
}
_STATED_UNIT = re.compile(r" \(.*\)$| a year$")
# Such as `lead_time_days`. What stands in quotation marks is the user's, and is passed over.
_OUR_NAME = re.compile(r'"[^"]*"|(?:(?<= as )|(?<= be )|(?<= the )|(?<= give ))[a-z]+(?:_[a-z]+)+\b(?!\.\w)')
_REWORDINGS = (
    (r", or take it out of \[layers\]", ", or leave it out"),
    (r'(?<=" as )km(?=[.,]| and )', "distance"),  # Our names for a lane's figures would pass for their units.
    (r'(?<=" as )hours(?=[.,]| and )', "time"),
    (r', or "planar" for plain km', ""),
    (r"Set demand_years to", 'After importing, set "Demand period" to'),
    (r'(?<=" as )rate\b|(?<=" could each be )rate\b', "demand"),
    (r"Correct its path, which starts from the study's folder\.", ""),
)


def reworded(message: str | Exception) -> str:
    text = message.text if isinstance(message, Question) else str(message)
    for pattern, words in _REWORDINGS:
        text = re.sub(pattern, words, text)
    text = with_titles(_OUR_NAME.sub(lambda found: _in_words(found[0]), text))
    return text.replace(" in the import dialog", " on the left")


def _in_words(name: str) -> str:
    table = next((table for table, fields in FIELDS.items() if name in fields), None)
    return name if table is None else field_title(table, name).lower()


def table_title(table: str) -> str:
    return "Today's stock" if table == PLAN_TABLE else TABLE_TITLES.get(table, "?").partition(" or ")[0]


def field_title(table: str, field: str) -> str:
    """Without a unit, where the file may have another."""
    if (table, field) == ("installed_base", "name"):
        return "Customer's name"
    titles = {column.name: column.title for column in COLUMNS.get(table, ())} | _FIELD_TITLES
    title = titles.get(field, field.replace("_", " ").capitalize())
    return _STATED_UNIT.sub("", title) if usual_units(field) else title


def key_title(table: str, key: str) -> str:
    """Of any key that a question may have."""
    outer, _, field = key.rpartition(".")
    if info := next((info for info in describe(LayerSource) if info.key == key), None):
        return info.title
    return (
        f"Match {field}s" if outer == "matched_by" else field_title(table, field) + " in" * (outer == "units")
    )


def unit_title(name: str) -> str:
    """Short enough for its box."""
    return name.replace("percent", "%").replace(" per ", "/")


def meaning_of(reading: Reading, field: str) -> str:
    """What a column was taken for, and in which unit."""
    title, unit = field_title(reading.table, field), unit_in_force(reading, field)
    return f"{title} ({unit_title(unit)})" if unit else title


def unit_in_force(reading: Reading, field: str) -> str:
    """Where reading stopped before it came to the figure, the user's word counts, and else the header's."""
    if field in reading.units:
        return reading.units[field].name
    stated = None if field in reading.values else unit_in(reading.columns.get(field, ""), field)
    return reading.source.units.get(field) or next(
        (unit.name for unit in (stated, *usual_units(field)) if unit), ""
    )


def options_of(question: Question) -> dict[str, str]:
    """The words for each option: the reader's own where it has any, else ours."""
    outer = question.key.partition(".")[0]

    def title(value: str) -> str:
        if not value:
            return "None of these"
        if outer == "units":
            return unit_title(value)
        if outer == "encoding":
            return encoding_title(value)
        return DECIMAL_TITLES.get(value, value) if outer == "decimal" else " ".join(value.split())

    return {
        value: title(value) if words in (value, "") else words for value, words in question.titles.items()
    }


def system_title(name: str) -> str:
    return "Plain x and y in km" if name == PLANAR else crs_title(name)


def encoding_title(name: str) -> str:
    return COMMON.get(name, name)
