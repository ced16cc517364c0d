"""A warning about the input as its note states it, which is all that a saved study or a plan keeps of it."""

import re

from spl_engine.files.reading.doubts import CONFIRMED, WARNING

_ACCEPTING = re.compile(r' To accept this, (?:give the layer confirmed = \["(\w+)"\]|add --read[^\n]*?\))\.')


def is_warning(note: str) -> bool:
    return f": {WARNING}" in note


def topic_of(note: str) -> str | None:
    found = _ACCEPTING.search(note)
    return found and found[1]


def label_of(note: str) -> str:
    """The file that it speaks of."""
    return note.partition(f": {WARNING}")[0]


def without_how_to_accept(text: str) -> str:
    return _ACCEPTING.sub("", text)


def as_confirmed(note: str) -> str:
    """The note that reading the file again would give, with the warning's topic confirmed."""
    return without_how_to_accept(note).replace(f": {WARNING}", f": {CONFIRMED}", 1)
