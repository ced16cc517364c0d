"""A header as plain words, whatever its case, accents and signs."""

import re
import unicodedata
from functools import lru_cache

_PLAIN = str.maketrans({"ł": "l", "ø": "o", "æ": "ae", "º": "o", "#": " no "})


@lru_cache(maxsize=4096)
def words_of(header: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold().translate(_PLAIN)
    bare = "".join(sign for sign in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(sign))
    return tuple(re.findall(r"[^\W_]+", bare))


def key_of(header: str) -> str:
    return "".join(words_of(header))
