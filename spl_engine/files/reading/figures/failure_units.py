"""The units of a failure rate: of one unit or of a whole machine, and in what time."""

import re

from spl_engine.files.reading.figures.unit_words import SECONDS, terms_of
from spl_engine.files.reading.layout.header_words import words_of

PER_MACHINE = "per machine"
FAILURE_UNITS = (
    "per year",
    f"{PER_MACHINE} per year",
    "percent per year",
    "per month",
    "per 1,000 hours",
    "per 1,000,000 hours",
    "FIT",
)
_NAMED = {"fit": 1e9, "fits": 1e9, "fpmh": 1e6}  # Failures in so many hours.
_COUNTS = {"hundreds": 1e2, "thousands": 1e3, "millions": 1e6, "billions": 1e9}
_MACHINE = re.compile(
    r"(?:machine|maschine|system|equipment|device|gerate?|geraete?|anlage|maquina|macchina|assembly|model)[sn]?"
)


def failure_unit(text: str) -> tuple[str, float] | None:
    """Its name and its factor to failures a year, or None where the words are unclear."""
    words, terms = words_of(text), terms_of(text)
    period, span, among, count, percent = "", 1.0, 1.0, 1.0, False
    for place, term in enumerate(terms):
        follows_per = any(other.sense == "per" for other in terms[:place])
        if term.text in _NAMED:
            period, span = "hours", _NAMED[term.text]
        elif term.text == "ppm" or term.sense == "foreign":
            return None
        elif term.sense == "percent":
            percent = True
        elif term.sense == "figure" and follows_per:
            count *= int(term.text[:12])
        elif term.sense == "scale" and term.meaning in _COUNTS:
            count *= _COUNTS[term.meaning]
        elif term.sense in ("time", "period") and (follows_per or not term.is_weak):
            period, span, count = term.meaning, count, 1
        elif term.sense == "piece" or _MACHINE.fullmatch(term.text):
            among, count = among * count, 1
        elif term.sense == "length" or term.text in ("cycles", "landings", "operations", "km"):
            return None
    if count != 1 or not span * among:
        return None
    period, of_machine = period or "years", any(map(_MACHINE.fullmatch, words))
    name = ["percent"] * percent
    if among > 1 or of_machine:
        thing = "machine" if of_machine else "unit"
        name.append(f"per {among:,.0f} {thing}s" if among > 1 else PER_MACHINE)
    is_fit = (period, span) == ("hours", _NAMED["fit"])
    name.append("FIT" if is_fit else f"per {span:,.0f} {period}" if span > 1 else f"per {period[:-1]}")
    return " ".join(name), SECONDS["years"] / SECONDS[period] / span / among / (100 if percent else 1)
