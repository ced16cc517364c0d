"""Whether a plan's inputs have changed since it was made."""

from typing import Any

import pandas as pd

from spl_engine.study.settings import Settings
from spl_engine.study.study import Study

_LABELS = {"format", "name", "currency", "crs", "country", "layers"}


def same_inputs(then: Study, now: Study, model: str) -> bool:
    """Whether `model` would meet the same problem in both."""
    return then is now or (_rules(then, model) == _rules(now, model) and same_tables(then, now))


def same_tables(then: Study, now: Study) -> bool:
    if then.tables is now.tables:
        return True
    old, new = then.tables.present(), now.tables.present()
    return old.keys() == new.keys() and all(_equal(old[layer], new[layer]) for layer in old)


def _equal(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    return old is new or old.equals(new)


def _rules(study: Study, model: str) -> dict[str, Any]:
    return study.settings.model_dump(include=(set(Settings.model_fields) - _LABELS) | {model})
