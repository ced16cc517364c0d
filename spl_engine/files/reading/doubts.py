"""The one rule for what a file leaves open.

The user's answer comes first. A guess is applied only on strong evidence, and is told. On anything less we ask.
What is read as it stands, but looks wrong, gets a warning that stays until it is answered.
"""

from collections.abc import Callable, Mapping

import numpy as np

from spl_engine.files.reading.problems import Doubt, Question
from spl_engine.files.reading.reading import Reading
from spl_engine.study.warning_notes import warning_text

_NEARLY_ALL, _AT_MOST_HALF = 0.9, 0.5


def strong_evidence(support: Mapping[str, float]) -> str | None:
    """The option that nearly all of the evidence bears out, where at most half bears out any other.

    `support` has, for each option, the share of the rows or other facts that agree with it.
    """
    best, *rivals = sorted(support, key=support.__getitem__, reverse=True) or [""]
    is_alone = all(support[rival] <= _AT_MOST_HALF for rival in rivals)
    return best if support.get(best, 0) >= _NEARLY_ALL and is_alone else None


def answer_to(reading: Reading, key: str) -> str | None:
    outer, _, inner = key.partition(".")
    value = getattr(reading.source, outer)
    return value.get(inner) if inner else value


def decide(
    reading: Reading,
    question: Question,
    support: Mapping[str, float],
    told: Callable[[str], str],
    topic: str = "",
) -> str:
    """`told` words a guess for the notes. With a `topic`, it is told in a warning, which the question answers."""
    if (answer := answer_to(reading, question.key)) is not None:
        return answer
    if (guess := strong_evidence(support)) is None:
        raise question
    if topic:
        warn(reading, topic, told(guess), remedy=question)
    else:
        reading.note(told(guess))
    return guess


def warn(reading: Reading, topic: str, text: str, remedy: Question | None = None) -> None:
    """The first sentence of `text` stands beside a plan's headline. `remedy` offers other ways to read the file."""
    confirmed = topic in reading.source.confirmed
    reading.note(warning_text(text, topic, confirmed))
    if not confirmed:
        reading.doubts.append(Doubt(reading.notes[-1], topic, remedy))


def warn_of_rows(
    reading: Reading, topic: str, rows: np.ndarray, summary: str, each: str, remedy: Question | None = None
) -> None:
    """One warning for the rows of a mask, and a line for each in the dialog."""
    if rows.any():
        warn(reading, topic, f"{summary}: {reading.rows_listed(rows)}.", remedy)
        if topic not in reading.source.confirmed:
            reading.mark(rows, each)
