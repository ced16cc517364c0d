"""Settings as typed on a command line: `section.key=value`."""

import tomllib
from collections.abc import Iterable

from spl_engine.errors import InputError
from spl_engine.study.schema import Section, find
from spl_engine.study.settings import steps_of


def parse_assignments(texts: Iterable[str], root: type[Section]) -> dict[str, object]:
    changes = {}
    for text in texts:
        key, value = split_assignment(text)
        changes[key] = parse_value(key, value, root)
    return changes


def split_assignment(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f'"{text}" sets nothing. Write section.key=value, such as design.fill_rate=0.95.')
    return key.strip(), value.strip()


def parse_value(key: str, text: str, root: type[Section]) -> object:
    """The value is TOML, a bare word is a string, and nothing at all puts the default back."""
    if not text:
        return None
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except RecursionError:
        raise InputError(f"{key}: its brackets nest without end.") from None
    except tomllib.TOMLDecodeError as error:
        if text[0] in "[{":
            raise InputError(
                f"{key}: {text} is not valid TOML ({str(error).partition(' (at')[0]})."
            ) from None
        return text
    info = find(root, steps_of(key))[1]
    # An id such as 1.50 or 2026-01-05 is text, whatever TOML would make of it.
    return text if info and info.kind == "text" and not isinstance(value, str) else value
