"""The period that a table's own dates or columns say its demand covers. `demand_years` wins over it."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

from spl_engine.errors import counted
from spl_engine.study.warning_notes import warning_text

DISAGREEMENT = "demand_years"  # The topic of the warning that the setting and the file disagree.
_ALIKE = 1.2
_ROUNDING = 1e-6
_SET_TO = "The demand period is set to "
_ANSWER = re.compile(r"(?<=: )(?:Warning|Confirmed): | To accept this, .*")


@dataclass(frozen=True)
class Period:
    """`years` is in force while `demand_years` is not given, and `told` has the notes that are true only then.

    `facts` says what the file shows, as in `"Month" runs from May to June`. They bear out no period shorter
    than `least` years, and where they are `sure`, none longer than `years`.
    """

    file: str
    years: float
    facts: str
    least: float
    sure: bool
    told: tuple[str, ...] = ()
    confirmed: bool = False

    @classmethod
    def from_saved(cls, values: Mapping[str, Any]) -> Self:
        """A later release may save more."""
        known = {each.name: values[each.name] for each in fields(cls) if each.name in values}
        known["told"] = tuple(known.get("told", ()))
        return cls(**known)

    def notes(self, given: float | None) -> tuple[str, ...]:
        """`given` is the user's `demand_years`."""
        if given is None:
            return self.told
        if self.least / _ALIKE <= given and not (self.sure and given > self.years * _ALIKE):
            return ()
        text = f"{_SET_TO}{in_words(given)}, but {self.facts}. Left unset, it is {in_words(self.years)}."
        return (f"{self.file}: {warning_text(text, DISAGREEMENT, self.confirmed)}",)


def with_period_notes(
    notes: Sequence[str], periods: Collection[Period], true: Sequence[str] = ()
) -> tuple[str, ...]:
    """Of all that these periods may say, only the `true` notes. One that the user has confirmed stays so."""
    missing = {_unanswered(note): note for note in true}
    told = {_unanswered(note) for period in periods for note in period.told}
    starts = tuple(f"{period.file}: {_SET_TO}" for period in periods)
    kept = []
    for note in notes:
        text = _unanswered(note)
        if missing.pop(text, None) or not (text in told or text.startswith(starts)):
            kept.append(note)
    return (*kept, *missing.values())


def _unanswered(note: str) -> str:
    return _ANSWER.sub("", note)


def in_words(years: float) -> str:
    """`3 years`, `18 months`, `10 weeks`."""
    for unit, count in (("year", years), ("month", years * 12), ("week", years * 365 / 7)):
        if count < 1000 and round(count) and abs(count - round(count)) < _ROUNDING:
            return counted(round(count), unit)
    return counted(round(years * 365), "day") if 1 / 365 <= years < 1 else f"{years:.3g} years"
