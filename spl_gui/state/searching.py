"""How typed words are matched against names."""

import unicodedata


def plain(text: str) -> str:
    """Without case or accents, so that `cote` finds `Côte`."""
    if text.isascii():
        return text.lower()
    return "".join(
        sign for sign in unicodedata.normalize("NFD", text.casefold()) if not unicodedata.combining(sign)
    )
