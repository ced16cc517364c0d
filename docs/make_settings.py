"""Write docs/settings.md from the settings' schema: `python docs/make_settings.py`."""

import re
from pathlib import Path

from spl_engine.models import StudySettings
from spl_engine.study.schema import SHARE, SettingInfo, describe
from spl_engine.study.setting_errors import bounds_in_words

PAGE = Path(__file__).with_name("settings.md")
HEAD = """# Settings

<!-- make_settings.py writes this page from the schema in the code. -->

Every setting is optional. Change it in the window, under its `[section]` in [`study.toml`](files.md#from-a-terminal),
or with `--set section.key=value`. An unknown key or a negative number is refused.
A plan's notes list each default that is a guess, and each setting that your tables override everywhere.

A year has 365 days. In a file, write a share as `0.95` or `"95%"`, and a list as
`targets = [{ hours = 3, share = 0.6 }, { hours = 6, share = 0.95 }]`.
"""
INTRODUCTIONS = {
    "travel": "A trip takes the handling time plus the driving time. It costs the cost per shipment plus its km "
    "times the transport cost.",
    "classes": "There is one section for each class. A call's delivery window is the tighter of its class's and its "
    "part's, or the model's where neither has one.",
    "parts": "Each replaces a whole column of the parts table, but not of `site_parts`.",
    "sites": "Each replaces a whole column of the sites table.",
}
FROM_THE_TABLE = "from the table"


def title_of(info: SettingInfo) -> str:
    return f"{info.title} ({info.unit})" if info.unit not in ("", SHARE) else info.title


def default_of(info: SettingInfo) -> str:
    if info.default in (None, ""):
        return info.unset
    if isinstance(info.default, float):
        return info.show(info.default) if info.unit == SHARE else f"{info.default:g}"
    return f"`{str(info.default).lower()}`"


def range_of(info: SettingInfo) -> str:
    """The head of the page says once that no number is negative."""
    words = bounds_in_words(info).removeprefix("at least 0").removeprefix(" and ")
    form = ".0%" if info.unit == SHARE else ",.10g"
    return re.sub(r"\d\S*", lambda limit: format(float(limit[0]), form), words)


def meaning_of(info: SettingInfo) -> str:
    """With the values allowed. A choice is as a file spells it, then in the window's words where those differ."""
    choices = [f"`{key}`" if key in words else f"`{key}` ({words})" for key, words in info.choices.items()]
    allowed = ", ".join(choices) or range_of(info)
    return f"{info.meaning} Values: {allowed}." if allowed else info.meaning


def rows_of(infos: list[SettingInfo], prefix: str = "") -> list[list[str]]:
    rows = []
    for info in infos:
        rows.append([f"{title_of(info)}<br>`{prefix}{info.name}`", default_of(info), meaning_of(info)])
        if info.kind == "list" and info.item:
            rows += rows_of(describe(info.item), f"{info.name}[].")
    return rows


def table_of(infos: list[SettingInfo]) -> str:
    rows = [["setting and key", "default", "meaning"], ["---"] * 3, *rows_of(infos)]
    if all(info.unset == FROM_THE_TABLE for info in infos):
        rows = [[setting, meaning] for setting, _, meaning in rows]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def page() -> str:
    def section(title: str, introduction: str, infos: list[SettingInfo]) -> str:
        return "\n\n".join(filter(None, [f"## {title}", introduction, table_of(infos)])) + "\n"

    everything = describe(StudySettings)
    sections = [section("The study", "", [info for info in everything if info.item is None])]
    for info in everything:
        if info.item and info.key != "layers":
            title = f"[{info.key}.NAME]" if info.kind == "sections" else f"[{info.key}]"
            sections.append(section(title, INTRODUCTIONS.get(info.key, ""), describe(info.item)))
    return "\n".join([HEAD, *sections])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
