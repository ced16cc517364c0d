"""A plan is replayed under its own settings. These say where the study's now differ."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from spl_engine.errors import InputError, NoPlanError
from spl_engine.models.base import Model
from spl_engine.models.in_force import InForce, in_force, settings_of
from spl_engine.models.plan_views import differing_settings
from spl_engine.solving.plan import Decisions
from spl_engine.study.study import Study

_LABELS = ("currency", "crs", "country")


def differences(used: InForce, study: Study, given: Decisions) -> list[dict[str, str]]:
    """Each setting's `key` and `title`, the value `used`, and the `study`'s, both as a planner writes them."""
    if not given.stated.get("settings"):
        return []
    own, now = used.settings, settings_of(study, used.model)
    if own != now:
        # The plan's settings hold what its model worked out, so the study's must too.
        with suppress(InputError, NoPlanError):
            now = in_force(study, used.model, given).settings
    return [] if own == now else _between(own, now, study)


def edits_since(used: Mapping[str, Any], then: Study, now: Study, model: Model) -> list[dict[str, str]]:
    """The same for a study that has been edited since a plan was made. It works nothing out, so it is instant."""
    written = settings_of(now, model)
    edited = {each["key"] for each in _between(settings_of(then, model), written, now)}
    return [each for each in _between(used, written, now) if each["key"] in edited]


def in_words(differing: Sequence[Mapping[str, str]]) -> list[str]:
    named = "; ".join(
        f"{each['title'][0].lower()}{each['title'][1:]} {each['used']}, not {each['study']} ({each['key']})"
        for each in differing
    )
    return [f"This test used the plan's own settings, and the study's now differ: {named}."] if named else []


def _between(used: Mapping[str, Any], now: Mapping[str, Any], study: Study) -> list[dict[str, str]]:
    return [
        {"key": key, "title": title, "used": was, "study": has}
        for title, key, was, has in differing_settings(used, now, study.settings.currency)
        if key not in _LABELS
    ]
