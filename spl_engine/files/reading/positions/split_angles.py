"""Coordinates whose minutes, seconds or hemisphere stand outside their own column."""

import re

import numpy as np

from spl_engine.files.reading.doubts import decide
from spl_engine.files.reading.figures.numbers import parse_numbers
from spl_engine.files.reading.layout.header_words import key_of
from spl_engine.files.reading.layout.spellings import SIDES
from spl_engine.files.reading.problems import Question, quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import texts_of

_FIELDS = ("lon", "lat")
_AXES = ("(lon|lng|long|longitude)", "(lat|latitude)")
_SIXTIETHS = ("{0}?(min|minutes)\\d?|{0}m", "{0}?(sec|seconds)\\d?|{0}s")
_LETTERS = (
    ({"e", "east", "eastern"}, {"w", "west", "western"}),
    ({"n", "north", "northern"}, {"s", "south", "southern"}),
)
_BOTH_SIDES = ("(ew|eorw|eastwest|we)", "(ns|nors|northsouth)")
_HEMISPHERE, _SIDE = (
    "hemi?(sphere|sphare|sferio|sfero)?",
    "dir|direction|ref|h|side|sign|card|cardinal|indicator",
)
_UNNAMED = re.compile(rf"(column|unnamed|field|{_SIDE})\d*")
_SIDE_IN_HEADER = (re.compile(r"[(°\s_](w|west)\)?$", re.I), re.compile(r"[(°\s_](s|south)\)?$", re.I))
_WIDEST = 500


def joined_angle(reading: Reading, degrees: np.ndarray, axis: int) -> np.ndarray:
    """`degrees` are the column's own figures. `axis` is 0 for a longitude."""
    name = reading.columns[_FIELDS[axis]]
    sixtieths = _sixtieths(reading, axis)
    # A `Minutes` beside only one of the two is some other figure.
    if sixtieths and not (degrees % 1 > 0).any():
        names_axis = re.match(_AXES[axis], key_of(sixtieths[0]))
        for power, other in enumerate(sixtieths if names_axis or _sixtieths(reading, 1 - axis) else (), 1):
            degrees = _with_sixtieths(reading, name, other, degrees, power)
    if side := _side_column(reading, axis, degrees):
        return _with_sides(reading, side, degrees, axis)
    if _SIDE_IN_HEADER[axis].search(name) and not (degrees < 0).any():
        reading.note(f'Read "{name}" as degrees {("west", "south")[axis]}.')
        return -degrees
    return degrees


def _sixtieths(reading: Reading, axis: int) -> list[str]:
    """The columns of minutes and of seconds that follow the degrees."""
    if _FIELDS[axis] not in reading.columns:
        return []
    names = list(reading.sheet.columns)
    found: list[str] = []
    after = names[names.index(reading.columns[_FIELDS[axis]]) + 1 :][:3]
    for other in after:
        if other == reading.columns.get(_FIELDS[1 - axis]) or len(found) == 2:
            break
        if re.fullmatch(_SIXTIETHS[len(found)].format(_AXES[axis]), key_of(other)):
            found.append(other)
    return found


def _with_sixtieths(reading: Reading, name: str, other: str, degrees: np.ndarray, power: int) -> np.ndarray:
    numbers, unit = parse_numbers(reading.sheet.columns[other]), ("minutes", "seconds")[power - 1]
    wrong = numbers.bad | (numbers.values < 0) | (numbers.values > 60)
    reading.refuse(wrong, lambda _: f"{other} holds {unit}, so it must be a number from 0 to 60.", other)
    reading.note(f'Took the {unit} of "{name}" from "{other}".')
    return degrees + np.copysign(np.nan_to_num(numbers.values) / 60**power, degrees)


def _side_column(reading: Reading, axis: int, degrees: np.ndarray) -> str:
    """Its header must say that it is the hemisphere: a `Region` of North and South is none."""
    if SIDES[axis] in reading.source.columns:
        return reading.columns.get(SIDES[axis], "")
    name, axis_words = reading.columns[_FIELDS[axis]], _AXES[axis]
    says = re.compile(
        rf"(gps)?({axis_words}?({_HEMISPHERE}|{_BOTH_SIDES[axis]})+{axis_words}?(indicator)?\d*"
        rf"|{axis_words}({_SIDE})|({_SIDE}){axis_words})"
    )
    free = reading.unused(_WIDEST)
    stated = [other for other in free if says.fullmatch(key_of(other)) and _has_sides(reading, other, axis)]
    beside = [
        other
        for other in _lettered_neighbours(reading, axis)
        if _UNNAMED.fullmatch(key_of(other)) or _are_paired(reading)
    ]
    flipping = [
        other for other in stated or beside if (_is_negative(reading, other, axis) & (degrees > 0)).any()
    ]
    if not flipping or (not stated and (degrees < 0).any()):
        return ""
    question = Question(
        f'{reading.label}: {quoted(flipping[0])} may give the hemisphere of "{name}", which would move some points '
        f"{('west of Greenwich', 'south of the equator')[axis]}. Say whether it does.",
        f"columns.{SIDES[axis]}",
        {other: f"{other} is the hemisphere" for other in flipping} | {"": "It is something else"},
    )
    is_laid_out_so = _are_paired(reading) or bool(_sixtieths(reading, axis))
    support = {
        other: float(other in stated or (is_laid_out_so and bool(_UNNAMED.fullmatch(key_of(other)))))
        for other in flipping
    }
    return decide(
        reading, question, support, lambda other: f'Took the hemisphere of "{name}" from "{other}".'
    )


def _lettered_neighbours(reading: Reading, axis: int) -> list[str]:
    if _FIELDS[axis] not in reading.columns:
        return []
    names = list(reading.sheet.columns)
    place = names.index(reading.columns[_FIELDS[axis]])
    after = place + 1 + len(_sixtieths(reading, axis))
    beside = (*names[after : after + 1], *names[max(place - 1, 0) : place])
    return [
        name for name in beside if name not in reading.columns.values() and _has_sides(reading, name, axis)
    ]


def _are_paired(reading: Reading) -> bool:
    """N and S beside the latitude, and E and W beside the longitude, each as one letter."""
    return all(
        any(
            len(max(texts_of(reading.sheet.columns[name]), key=len)) == 1
            for name in _lettered_neighbours(reading, axis)
        )
        for axis in (0, 1)
    )


def _has_sides(reading: Reading, name: str, axis: int) -> bool:
    cells, words = reading.sheet.columns[name], {"", *_LETTERS[axis][0], *_LETTERS[axis][1]}
    return all({cell.lower() for cell in texts_of(some)} <= words for some in (cells[:20], cells))


def _is_negative(reading: Reading, name: str, axis: int) -> np.ndarray:
    return np.array([cell.lower() in _LETTERS[axis][1] for cell in texts_of(reading.sheet.columns[name])])


def _with_sides(reading: Reading, name: str, degrees: np.ndarray, axis: int) -> np.ndarray:
    cells, words = texts_of(reading.sheet.columns[name]), {"", *_LETTERS[axis][0], *_LETTERS[axis][1]}
    reading.refuse(
        np.array([cell.lower() not in words for cell in cells]),
        lambda row: f"{name} is {quoted(cells[row])}, but it must be {('E or W', 'N or S')[axis]}.",
        name,
    )
    return np.where(_is_negative(reading, name, axis), -np.abs(degrees), degrees)
