"""Longitudes and latitudes as people type them: `51.5N`, `W 0° 7' 39"`, `51:30:26`."""

import re
import unicodedata
from dataclasses import dataclass

_FIGURE = r"\d{1,3}(?:[.,]\d+)?"
_SIDE = r"north|south|east|west|nord|sud|ost|ouest|oeste|[nsewo]"
_ANGLE = re.compile(
    rf"(?P<before>{_SIDE})? ?(?P<sign>[-+]?) ?(?P<degrees>{_FIGURE})"
    rf"""(?:(?: ?(?:°|deg|d|:|-) ?| )(?P<minutes>{_FIGURE})"""
    rf"""(?:(?: ?(?:'|min|m|:|-) ?| )(?P<seconds>{_FIGURE}) ?(?:"|''|sec|(?<=\d)s(?= ?[nsewo]))?| ?'?)| ?(?:°|deg)?)"""
    rf" ?(?P<after>{_SIDE})?"
)
_SIGNS = str.maketrans(
    dict.fromkeys("º˚", "°")
    | dict.fromkeys("′’‘\xb4`", "'")
    | dict.fromkeys("″”“", '"')
    | dict.fromkeys("−–", "-")
)
_SIDES = {"ost": "e", "ouest": "w", "oeste": "w"}


@dataclass(frozen=True)
class Angle:
    """`side` is n, s, e, w or "". It is o where that letter was typed: east in German, west in French."""

    degrees: float
    side: str = ""


def parse_angle(text: str) -> Angle | None:
    """None where the text is no angle."""
    found = _ANGLE.fullmatch(_plain(text)) if len(text) <= 64 else None
    if found is None or (found["before"] and found["after"]):
        return None
    typed = [found[name] for name in ("degrees", "minutes", "seconds") if found[name]]
    figures = [float(figure.replace(",", ".")) for figure in typed]
    if any(figure > 60 for figure in figures[1:]) or not all(figure.isdigit() for figure in typed[:-1]):
        return None
    word = found["before"] or found["after"] or ""
    side = _SIDES.get(word, word[:1])
    if found["sign"] == "-" and side in ("n", "e"):
        return None
    degrees = sum(figure / 60**place for place, figure in enumerate(figures))
    return Angle(-degrees if found["sign"] == "-" or side in ("s", "w") else degrees, side)


def split_pair(text: str) -> tuple[str, str] | None:
    """The two halves of `51.5, -0.12`, `51,5; -0,12` or `51°30'N 0°7'W`, in their order."""
    text = _plain(text[:200]).strip("()[] ")
    for separator in (" ?[;/|] ?", ", ", " ?, ?", " "):
        if len(halves := re.split(separator, text)) == 2 and all(map(_is_coordinate, halves)):
            # `51,5` is one number more likely than two.
            return None if re.fullmatch(r"-?\d+,\d+", text) else (halves[0], halves[1])
    found = re.fullmatch(r"(\d.*?[nsewo])[ ,]*(\d.*[nsewo])|([nsewo].*?)[ ,]*([nsewo] ?\d.*)", text)
    if found is None:
        return None
    first, second = filter(None, found.groups())
    return (first, second) if parse_angle(first) and parse_angle(second) else None


def _is_coordinate(text: str) -> bool:
    return bool(re.fullmatch(r"[-+]?\d+(?:[.,]\d+)?", text) or parse_angle(text))


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text.translate(_SIGNS)).lower().split())
