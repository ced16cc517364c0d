"""The delivery window that a contract's name speaks of: `4h`, `24x7x4`, `NBD`."""

import re

from spl_engine.files.reading.layout.header_words import words_of

_DAY = 24.0
_FIGURE = r"(?<![\d.,])(\d{1,3}(?:[.,]\d\d?)?)[ -]?"
_SPANS = (
    (re.compile(rf"{_FIGURE}(?:h|hrs?|hours?|std|stunden?|heures?|horas?|ore|uur)(?![a-z])"), 1.0),
    (re.compile(rf"{_FIGURE}(?:min|mins|minutes?|minuten)(?![a-z])"), 1 / 60),
    (re.compile(rf"{_FIGURE}(?:d|n?bd|wd|(?:business |working )?days?|tage?|jours?|dias?)(?![a-z])"), _DAY),
    (re.compile(r"\d\d?x\d\d?x(\d\d?)(?!\d)"), 1.0),  # Hours a day, days a week, hours to respond.
)
_HOURS_COVERED = re.compile(r"\b(?:24 ?h? ?[/x] ?7|[89] ?[/x] ?5)(?![x\d]) ?d?\b")
_NEXT_DAY = re.compile(r"(?:\b|(?<=x))(?:nbd|ncd|nwd|nd|next (?:\w+ )?day|nachster \w*tag|folgetag|j 1)\b")
_SAME_DAY = re.compile(r"\b(?:sbd|same (?:\w+ )?day)\b")


def window_named(name: str) -> float | None:
    """In hours. The next day counts as 24, and the same day as 8."""
    text = _HOURS_COVERED.sub(" ", name.casefold())
    for pattern, hours in _SPANS:
        if found := pattern.search(text):
            return float(found[1].replace(",", ".")) * hours or None
    words = " ".join(words_of(text))
    return _DAY if _NEXT_DAY.search(words) else 8.0 if _SAME_DAY.search(words) else None
