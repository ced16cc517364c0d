"""The settings behind a plan, in a planner's words, for the workbook and the report."""

from collections.abc import Iterator

import pandas as pd

from spl_engine.models import model_named
from spl_engine.study.schema import Section, SettingInfo, describe
from spl_engine.study.settings import ContractClass, EveryPart, EverySite, Scale, Settings, TravelSettings
from spl_engine.views.content import Heading, Table
from spl_engine.views.plan_view import PlanView

_OVERRIDES: dict[str, type[Section]] = {"What if": Scale, "Every part": EveryPart, "Every site": EverySite}


def settings_table(view: PlanView) -> Table:
    """All of the model's and of travel; of the others, those that have been set."""
    settings = view.study.settings
    rows = [
        (group, info.title, info.show(value, settings.currency), info.key)
        for group, info, always in _settings(view)
        if (value := settings.get(info.key)) != info.default or always
    ]
    headings = {"group": "Of", "setting": "Setting", "value": "Value", "key": "In study.toml"}
    frame = pd.DataFrame(rows, columns=list(headings))
    return Table("settings", "Settings", frame, {name: Heading(title) for name, title in headings.items()})


def _settings(view: PlanView) -> Iterator[tuple[str, SettingInfo, bool]]:
    assert view.plan is not None
    model = model_named(view.plan.model)
    yield from ((model.title, info, True) for info in describe(model.settings))
    yield from (("Travel", info, True) for info in describe(TravelSettings))
    yield from (
        ("Study", info, True) for info in describe(Settings) if info.key in ("demand_years", "holding_rate")
    )
    for name in view.study.settings.classes:
        yield from ((f"Class {name}", info, False) for info in describe(ContractClass, f"classes.{name}"))
    for group, section in _OVERRIDES.items():
        yield from ((group, info, False) for info in describe(section))
