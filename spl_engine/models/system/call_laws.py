"""Each part's sizes of calls, and the doubt in its rate, in the forms that the kernels take."""

from typing import NamedTuple

import numpy as np

from spl_engine.models.system.kernels.arrays import BAND, MOST_BANDS, MOST_PACES, PACE, SIZE
from spl_engine.ranges import runs_of
from spl_engine.study.demand import Demand

_PACKS_IN_A_CALL = 4  # On average, for a part whose calls are large.
_RARE_BAND = 0.005  # A chance times the logarithm by which its size is rounded up.
# The doubt is lost in the noise of the calls where it adds less than this share to their variance and to their pace.
_SLIGHT_DOUBT = 0.01


class CallLaws(NamedTuple):
    """`facts` are fields of `PART`. The rest are those of `Parts`."""

    size_start: np.ndarray
    sizes: np.ndarray
    bands: np.ndarray
    paces: np.ndarray
    facts: dict[str, np.ndarray]

    def of_parts(self, rows: np.ndarray) -> "CallLaws":
        start = np.append(0, np.cumsum(np.diff(self.size_start)[rows]))
        facts = {name: values[rows] for name, values in self.facts.items()}
        sizes = self.sizes[runs_of(self.size_start, rows)[0]]
        return CallLaws(start, sizes, self.bands[rows], self.paces[rows], facts)


def call_laws(calls: Demand, supplier_years: np.ndarray) -> CallLaws:
    given, certainty = calls.sizes, calls.certainty
    sizes = np.zeros(len(given.units), SIZE)
    sizes["units"], sizes["chance"] = given.units, given.chance
    pack = np.maximum(given.mean // _PACKS_IN_A_CALL, 1).astype(np.int64)
    smallest = given.units[given.start[:-1]]
    pack = np.where(smallest == given.largest, smallest, pack)
    bands, band_count = _bands(sizes, given.start, pack)
    is_slight = np.maximum(calls.by_part * supplier_years, 1) < _SLIGHT_DOUBT * certainty
    facts = {
        "certainty": certainty,
        "size": given.mean,
        "size_squared": given.mean_square,
        "pack": pack,
        "bands": band_count,
        "paces": np.where(is_slight, 1, MOST_PACES),
    }
    return CallLaws(given.start.astype(np.int64), sizes, bands, _paces(certainty, is_slight), facts)


def _bands(sizes: np.ndarray, start: np.ndarray, pack: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each part's sizes join the next larger, the least telling first, until few are left."""
    row, part = runs_of(start, np.arange(len(pack)))
    packs, chance = -(-sizes["units"] // pack[part]), sizes["chance"].copy()
    units = chance * sizes["units"]
    while True:
        first = np.searchsorted(part, np.arange(len(pack) + 1))
        harm = np.append(chance[:-1] * np.log(packs[1:] / packs[:-1]), np.inf)
        harm[first[1:] - 1] = np.inf
        least = np.lexsort((harm, part))[first[:-1]]
        if not len(joining := least[(np.diff(first) > MOST_BANDS) | (harm[least] < _RARE_BAND)]):
            break
        chance[joining + 1] += chance[joining]
        units[joining + 1] += units[joining]
        part, packs, chance, units = (np.delete(each, joining) for each in (part, packs, chance, units))
    bands, at = np.zeros((len(pack), MOST_BANDS), BAND), (part, row[: len(part)] - first[part])
    bands["packs"][at], bands["chance"][at], bands["load"][at] = packs, chance, units / (packs * pack[part])
    return bands, np.diff(first)


def _paces(certainty: np.ndarray, is_slight: np.ndarray) -> np.ndarray:
    """Gauss and Laguerre's rule for the gamma law of shape k + 1 and rate k, by Golub and Welsch's matrix."""
    paces, shape = np.zeros((len(certainty), MOST_PACES), PACE), certainty[~is_slight, None]
    paces["chance"][:, 0], paces["factor"][:, 0] = 1, 1 + 1 / certainty
    order, matrix = np.arange(MOST_PACES), np.zeros((len(shape), MOST_PACES, MOST_PACES))
    matrix[:, order, order] = 2 * order + shape + 1
    matrix[:, order[1:], order[:-1]] = np.sqrt(order[1:] * (order[1:] + shape))
    nodes, vectors = np.linalg.eigh(matrix)
    paces["chance"][~is_slight], paces["factor"][~is_slight] = vectors[:, 0] ** 2, nodes / shape
    return paces
