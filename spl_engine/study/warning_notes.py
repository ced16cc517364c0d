"""A warning about the input as its note states it, which is all that a saved study or a plan keeps of it."""

import re

WARNING, CONFIRMED = "Warning: ", "Confirmed: "
_ACCEPTING = re.compile(r' To accept this, (?:give the layer confirmed = \["(\w+)"\]|add --read[^\n]*?\))\.')


def warning_text(text: str, topic: str, confirmed: bool) -> str:
    """As it follows the file's label in a note."""
    if confirmed:
        return CONFIRMED + text
    return f'{WARNING}{text} To accept this, give the layer confirmed = ["{topic}"].'


def is_confirmed(note: str) -> bool:
    return f": {CONFIRMED}" in note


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
