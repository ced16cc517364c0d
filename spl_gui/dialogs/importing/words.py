"""The reader's names and messages, in the dialog's words."""

import re

from spl_engine.files.reading.coordinates import crs_title
from spl_engine.files.reading.encodings import COMMON
from spl_engine.files.reading.problems import Question
from spl_engine.study.columns import COLUMNS
from spl_engine.study.settings import PLANAR

TABLE_TITLES = {
    "customers": "Customers",
    "sites": "Sites",
    "parts": "Parts",
    "demand": "Demand or a call log",
    "site_parts": "Parts by site",
    "lanes": "Lanes",
    "region": "Region",
    "roads": "Roads",
}
DECIMAL_TITLES = {".": "Point: 1,250.5", ",": "Comma: 1.250,5"}
_FIELD_TITLES = {
    **dict.fromkeys(("lon", "x"), "Longitude or x"),
    **dict.fromkeys(("lat", "y"), "Latitude or y"),
    "position": "Position in one cell",
    "road_class": "Road class",
}
# The reader speaks of keys in study.toml. Here the same choices are boxes.
_REWORDINGS = (
    (r"set (its )?`swap_axes`", 'tick "Swap x and y"'),
    (r"set its `columns` to \{.*\}", 'change "The cells hold"'),
    (r"`crs`", "coordinate system"),
    (r"`decimal`", "decimal mark"),
    (r"`(encoding)`", r"\1"),
    (r", or take it out of \[layers\]", ", or leave it out"),
    (r', or "planar" for plain km', ""),
    (r"Set demand_years to", 'After importing, set "Demand period" to'),
    (r"Correct its path, which starts from the study's folder\.", ""),
)


def reworded(message: str | Exception) -> str:
    text = message.text if isinstance(message, Question) else str(message)
    for pattern, words in _REWORDINGS:
        text = re.sub(pattern, words, text)
    return text


def field_title(table: str, field: str) -> str:
    return _FIELD_TITLES.get(field) or next(column.title for column in COLUMNS[table] if column.name == field)


def system_title(name: str) -> str:
    return "Plain x and y in km" if name == PLANAR else crs_title(name)


def encoding_title(name: str) -> str:
    return COMMON.get(name, name)
