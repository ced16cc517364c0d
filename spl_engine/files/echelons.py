"""The `echelon` of a given plan's stock rows: the central warehouse's, or a depot's."""

from collections.abc import Iterable

import numpy as np

from spl_engine.files.reading.layout.header_words import key_of
from spl_engine.files.reading.problems import quoted
from spl_engine.solving.plan import CENTRAL, DEPOT

_SPELLINGS = {
    CENTRAL: "central centre center centrale centraal centralwarehouse centralstock centraldepot cw cdc "
    "zentral zentrale zentrallager",
    DEPOT: "depot depots forward forwardstock forwarddepot fsl local localdepot field regional lokal dezentral "
    "aussenlager",
}
_ECHELONS = {word: echelon for echelon, words in _SPELLINGS.items() for word in words.split()}


def echelons_of(cells: Iterable[str]) -> np.ndarray:
    """`CENTRAL` or `DEPOT` for each cell, and "" where it is neither. A blank one is a depot's."""
    return np.array(
        [_ECHELONS.get(key_of(cell), "") if cell.strip() else DEPOT for cell in cells], dtype=object
    )


def not_an_echelon(cell: str) -> str:
    return f"echelon is {quoted(cell)}, but it must be {CENTRAL} or {DEPOT}"
