"""Write docs/settings.md from the settings' schema: `python docs/make_settings.py`."""

import json
from pathlib import Path

from spl_engine.models import MODELS, StudySettings
from spl_engine.study.schema import SHARE, SettingInfo, describe
from spl_engine.study.setting_errors import bounds_in_words

PAGE = Path(__file__).with_name("settings.md")
HEAD = """# Settings

<!-- make_settings.py writes this page from the schema in the code. -->

Every setting can stand in `study.toml`, be changed in the window, or be given as `--set section.key=value`.
None is needed. A plan's notes list each default that is a guess, and each setting that the tables override
everywhere. A key that isn't here is an error.

Demand is calls a year, money is per year, and a year has 365 days. A share is a fraction: `0.95`, or `"95%"`.
`[layers]` is in [files.md](files.md).
"""
INTRODUCTIONS = {
    "travel": "A trip's hours are the handling time plus the driving time. Its cost is the cost per shipment plus "
    "its km times the cost per km. Without [roads or lanes](roads.md), km is the WGS 84 geodesic times the detour.",
    "scale": "What-if factors on the tables, for every model.",
    "classes": "One table for each contract class that the customers' `class` column names. A call's window is the "
    "tighter of its class's and its part's, else the model's.",
    "parts": "Each replaces a whole column of the parts table. `site_parts` still wins.",
    "sites": "Each replaces a whole column of the sites table.",
} | {name: f"{model.question} See [{name}.md]({name}.md)." for name, model in MODELS.items()}


def values_of(info: SettingInfo) -> str:
    if info.kind == "choice":
        return ", ".join(f"`{choice}`" for choice in info.choices)
    if info.kind == "list":
        return "a list of tables"
    kind = {"flag": "`true`, `false`", "text": "text", "integer": "whole number"}.get(info.kind, "")
    unit = {SHARE: "share", "×": "factor"}.get(info.unit, info.unit)
    return ", ".join(filter(None, [unit or kind or "number", bounds_in_words(info)]))


def rows_of(infos: list[SettingInfo], prefix: str = "") -> list[str]:
    rows = []
    for info in infos:
        default = info.unset if info.default in (None, "") else f"`{json.dumps(info.default)}`"
        rows.append(
            f"| `{prefix}{info.name}` | {info.title} | {values_of(info)} | {default} | {info.meaning} |"
        )
        if info.kind == "list" and info.item:
            rows += rows_of(describe(info.item), f"{info.name}[].")
    return rows


def page() -> str:
    def section(title: str, introduction: str, infos: list[SettingInfo]) -> str:
        table = ["| key | in the window | values | default | meaning |", "| --- " * 5 + "|", *rows_of(infos)]
        return "\n\n".join(filter(None, [f"## {title}", introduction, "\n".join(table)])) + "\n"

    everything = describe(StudySettings)
    sections = [section("The study", "", [info for info in everything if info.item is None])]
    for info in everything:
        if info.item and info.key != "layers":
            title = f"[{info.key}.NAME]" if info.kind == "sections" else f"[{info.key}]"
            sections.append(section(title, INTRODUCTIONS[info.key], describe(info.item)))
    return "\n".join([HEAD, *sections])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
