"""The models, in the order that a planner meets them. A new one needs its folder and a line here. Private."""

from importlib import import_module
from typing import Any

from pydantic import Field, create_model

from spl_engine.errors import InputError, suggest
from spl_engine.models.base import Model
from spl_engine.study.settings import Settings

DEFAULT_MODEL = "design"

# Each folder's `model.py` has a `MODEL`.
_FOLDERS: tuple[str, ...] = (
    "coverage",
    "design",
    "pools",
    "sharing",
    "contracts",
    "system",
)  # fmt: skip

MODELS: dict[str, Model] = {name: import_module(f"{__name__}.{name}.model").MODEL for name in _FOLDERS}

_sections: dict[str, Any] = {
    name: (model.settings, Field(default_factory=model.settings)) for name, model in MODELS.items()
}
StudySettings: type[Settings] = create_model(
    "StudySettings", __base__=Settings, __module__=__name__, **_sections
)


def model_named(name: str) -> Model:
    if name not in MODELS:
        raise InputError(f'There is no model "{name}". {suggest(name, MODELS)}')
    return MODELS[name]
