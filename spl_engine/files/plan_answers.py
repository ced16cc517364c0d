"""How a command or a program says how to read a table of stock, which has no entry in study.toml."""

import json
import os
import shlex
import subprocess
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from spl_engine.errors import InputError, suggest
from spl_engine.files.plan_table import review_plan_table
from spl_engine.files.reading.drafts import Draft
from spl_engine.files.reading.layout.references import REFERENCES
from spl_engine.files.reading.layout.spellings import FIELDS, PLAN_TABLE
from spl_engine.files.reading.problems import Question
from spl_engine.solving.plan import Decisions
from spl_engine.study.setting_errors import explain
from spl_engine.study.settings import LayerSource
from spl_engine.study.study import Study
from spl_engine.study.warning_notes import topic_of, without_how_to_accept

Answers = Mapping[str, object] | None
_KEYS = (
    *(
        "layer",
        "encoding",
        "decimal",
        "hidden_rows",
        "struck_rows",
        "confirmed",
        "units.level",
        "units.plant_stock",
    ),
    *(f"columns.{field}" for field in FIELDS[PLAN_TABLE]),
    *(f"matched_by.{field}" for field in REFERENCES),
)


def read_plan_table(study: Study, path: Path, answers: Answers, keyword: str) -> Decisions:
    """A question stops it, with the flag and the keyword that answer."""
    found = review_plan_table(Draft(PLAN_TABLE, _source(path, answers or {}, keyword)), study)
    if found.decisions is not None:
        return replace(
            found.decisions, notes=tuple(_reworded(note, keyword) for note in found.decisions.notes)
        )
    reading = found.drafts[0].reading
    assert reading is not None and reading.error is not None
    if isinstance(error := reading.error, Question):
        raise InputError(f"{error.text} {_how_to_answer(error, keyword)}")
    raise error


def without_a_table(keyword: str) -> InputError:
    return InputError(
        f"{_named(keyword)} says how to read a table of stock, but no such file is given for it."
    )


def _source(path: Path, answers: Mapping[str, object], keyword: str) -> LayerSource:
    if not isinstance(answers, Mapping):
        raise InputError(f'{keyword} must map keys to answers, as in {{"columns.site": "Plant"}}.')
    values: dict[str, Any] = {"path": str(path)}
    for key, value in answers.items():
        inner = value.items() if isinstance(value, Mapping) else ()
        for dotted, answer in [(f"{key}.{name}", each) for name, each in inner] or [(key, value)]:
            if dotted not in _KEYS:
                raise InputError(f'{_named(keyword)} has no key "{dotted}". {suggest(str(dotted), _KEYS)}')
            outer, _, field = dotted.partition(".")
            if field:
                values.setdefault(outer, {})[field] = answer
            else:
                values[dotted] = [answer] if dotted == "confirmed" and isinstance(answer, str) else answer
    try:
        return LayerSource.model_validate(values)
    except ValidationError as error:
        raise InputError(f"{_named(keyword)}: {' '.join(explain(error, LayerSource))}") from None


def _how_to_answer(question: Question, keyword: str) -> str:
    if question.key == "confirmed":  # Its values don't explain themselves, as a column's name does.
        ways = question.titles.items()
        return " ".join(f"{title}: add {_answer(keyword, question.key, value)}." for value, title in ways)
    return f"To answer, add for example {_answer(keyword, question.key, (*question.options, '...')[0])}."


def _reworded(note: str, keyword: str) -> str:
    if (topic := topic_of(note)) is None:
        return note
    return f"{without_how_to_accept(note)} To accept this, add {_answer(keyword, 'confirmed', topic)}."


def _answer(keyword: str, key: str, value: str) -> str:
    typed = subprocess.list2cmdline([f"{key}={value}"]) if os.name == "nt" else shlex.quote(f"{key}={value}")
    return f"{_flag(keyword)} {typed} (in Python, {keyword}={json.dumps({key: value}, ensure_ascii=False)})"


def _flag(keyword: str) -> str:
    return f"--{keyword.replace('_', '-')}"


def _named(keyword: str) -> str:
    return f"{_flag(keyword)} (in Python, {keyword})"
