"""The engine names a setting by its key, as `--set` takes it. The window knows it by its title."""

import re
from functools import cache

from spl_engine.models import StudySettings
from spl_engine.study.schema import describe, find
from spl_engine.study.warning_notes import without_how_to_accept

_KEY = r"[a-z]+\.[a-z_]+"
_ASIDE = re.compile(rf" \(`?({_KEY})(?: ?= ?[^()]*)?`?\)")
_BEFORE_A_UNIT = re.compile(r"(?<=\d) (?=(?:h|M|bn)\b)")
_NAMED = re.compile(rf"`?(?<![\w./\\])({_KEY})(?![\w/\\]|\.\w)`?")
# The reader speaks of a layer's keys in study.toml. In the import dialog, the same choices are boxes.
_OF_A_LAYER = (
    (r"set (its )?`swap_axes`", 'tick "Swap x and y"'),
    (r"set its `columns` to \{.*\}", 'change "The cells hold"'),
    (r', or give this layer crs = "planar" too', ', or choose "Plain x and y in km"'),
    (r' To leave \w+ out, give the layer \w+ = "skip"\.', ""),
    (r' To change that, give the layer blanks = "\w+"\.', ""),
    (r"`crs`", "coordinate system"),
    (r"`decimal`", "decimal mark"),
    (r"`(encoding)`", r"\1"),
    (r"([Ss]et) demand_years to", r'\1 "Demand period" to'),
    (r"name it in `columns`", "choose it in the import dialog"),
    (
        r"Name it in the layer's `columns`, as km, hours or cost",
        "Choose it as one of those in the import dialog",
    ),
    (r'give the layer motorways = "two_way"', 'choose "Both ways"'),
)


def with_titles(text: str) -> str:
    """A key in brackets goes, since the words before it say the same. Any other becomes its title."""
    text = without_how_to_accept(text)
    text = _ASIDE.sub(lambda found: "" if _title(found[1]) else found[0], text)
    for pattern, words in _OF_A_LAYER:
        text = re.sub(pattern, words, text)
    return _NAMED.sub(lambda found: f'"{title}"' if (title := _title(found[1])) else found[0], text)


def acceptance_of(topic: str | None) -> str:
    """After `"X" may hold the lead time`, "That is right" would seem to say that it does."""
    return "Leave it unused" if (topic or "").startswith(("unused_", "unread_")) else "That is right"


def unbroken(text: str) -> str:
    """So that no line ends between a number and its unit."""
    return _BEFORE_A_UNIT.sub("\N{NO-BREAK SPACE}", text)


@cache
def _title(key: str) -> str:
    section, name = key.split(".")
    if section not in {info.name for info in describe(StudySettings)} or section == "layers":
        return ""
    info = find(StudySettings, (section, name))[1]
    return info.title if info is not None and info.name == name else ""
