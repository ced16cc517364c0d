"""One key for all the ways in which people write a place's name."""

import re
import unicodedata
from functools import lru_cache

_PLAIN = str.maketrans(
    {"ł": "l", "ø": "o", "æ": "ae", "œ": "oe", "đ": "d", "ð": "d", "þ": "th", "ħ": "h", "\u0131": "i"}
    | dict.fromkeys("'’‘`ʻʼ", "")  # noqa: RUF001
)
_WORD = re.compile(r"[^\W_]+")
_SHORT_FORMS = {
    **dict.fromkeys(("saint", "sainte", "ste", "sankt", "sint"), "st"),
    "fort": "ft",
    "mount": "mt",
    "n": "north",
    "w": "west",
}
# `Frankfurt am Main` is also `Frankfurt/Main`.
LINKS = frozenset("a am an auf b bei d der dem i im in ob aan den on upon the sur en nad pod".split())  # noqa: SIM905


@lru_cache(maxsize=65_536)
def words_in(name: str) -> tuple[str, ...]:
    text = name.casefold().translate(_PLAIN)
    if not text.isascii():
        text = "".join(
            sign for sign in unicodedata.normalize("NFKD", text) if not unicodedata.combining(sign)
        )
    return tuple(_SHORT_FORMS.get(word, word) for word in _WORD.findall(text))


def key_from(words: tuple[str, ...]) -> str:
    return "".join(word for at, word in enumerate(words) if not at or word not in LINKS)


@lru_cache(maxsize=65_536)
def name_key(name: str) -> str:
    """Without case, accents, spaces and signs."""
    return key_from(words_in(name))
