"""Coordinates whose minutes, seconds or hemisphere stand outside their own column."""

import re

import numpy as np

from spl_engine.files.reading.header_words import key_of
from spl_engine.files.reading.numbers import parse_numbers
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import texts_of

_AXIS = "(lat|lon|lng|long|latitude|longitude)"
_SIXTIETHS = (
    re.compile(rf"{_AXIS}?(min|minutes)\d?|{_AXIS}m"),
    re.compile(rf"{_AXIS}?(sec|seconds)\d?|{_AXIS}s"),
)
_SIDES = (({"e", "east"}, {"w", "west"}), ({"n", "north"}, {"s", "south"}))
_SIDE_IN_HEADER = (re.compile(r"[(°\s_](w|west)\)?$", re.I), re.compile(r"[(°\s_](s|south)\)?$", re.I))


def joined_angle(reading: Reading, name: str, degrees: np.ndarray, axis: int) -> np.ndarray:
    """`degrees` are the column's own figures. `axis` is 0 for a longitude."""
    names = list(reading.sheet.columns)
    place = names.index(name)
    following = [other for other in names[place + 1 : place + 4] if other not in reading.columns.values()]
    for power, pattern in enumerate(_SIXTIETHS, 1):
        if (
            not following
            or not pattern.fullmatch(key_of(following[0]))
            or (power == 1 and (degrees % 1 > 0).any())
        ):
            break
        degrees = _with_sixtieths(reading, name, following.pop(0), degrees, power)
    for other in (*following[:1], *names[max(place - 1, 0) : place]):
        cells, (positive, negative) = reading.sheet.columns[other], _SIDES[axis]
        if _holds_only(cells[:20], positive | negative) and _holds_only(cells, positive | negative):
            flipped = np.array([cell.lower() in negative for cell in texts_of(cells)])
            if flipped.any():
                reading.note(f'Took the hemisphere of "{name}" from "{other}".')
                return np.where(flipped, -np.abs(degrees), degrees)
    if _SIDE_IN_HEADER[axis].search(name) and not (degrees < 0).any():
        reading.note(f'Read "{name}" as degrees {("west", "south")[axis]}.')
        return -degrees
    return degrees


def _with_sixtieths(reading: Reading, name: str, other: str, degrees: np.ndarray, power: int) -> np.ndarray:
    numbers, unit = parse_numbers(reading.sheet.columns[other]), ("minutes", "seconds")[power - 1]
    wrong = numbers.bad | (numbers.values < 0) | (numbers.values > 60)
    reading.refuse(wrong, lambda _: f"{other} holds {unit}, so it must be a number from 0 to 60.", other)
    reading.note(f'Took the {unit} of "{name}" from "{other}".')
    return degrees + np.copysign(np.nan_to_num(numbers.values) / 60**power, degrees)


def _holds_only(cells: np.ndarray, words: set[str]) -> bool:
    return {cell.lower() for cell in texts_of(cells)} <= {*words, ""}
