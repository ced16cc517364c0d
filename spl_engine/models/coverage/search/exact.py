"""List every nested cover of the fewest sites, where they are few. Sets of sites are the bits of an int."""

from collections.abc import Iterator

import numpy as np

from spl_engine.location.set_cover import Covers
from spl_engine.models.coverage.search.parameters import DEEPEST, LISTING_STEPS


class _TooManyError(Exception):
    pass


def all_covers(covers: Covers, counts: list[int], most: int) -> list[np.ndarray] | None:
    """The ranks of each, or None where there are over `most`. The counts must be proven the fewest."""
    if sum(counts) > DEEPEST:
        return None
    found: list[tuple[int, ...]] = []
    try:
        for sets in _Lister(covers, counts).nests(
            covers.closed - 1, -1, _bits(np.flatnonzero(covers.forced))
        ):
            found.append(sets)
            if len(found) > most:
                return None
    except _TooManyError:
        return None
    sites = len(covers.forced)
    return [
        covers.closed - np.array([_mask(chosen, sites) for chosen in sets], dtype=np.intp).sum(axis=0)
        for sets in found
    ]


class _Lister:
    def __init__(self, covers: Covers, counts: list[int]) -> None:
        self._needs = [
            [_bits(row) for row in np.split(needs.indices, needs.indptr[1:-1]) if len(row)]
            for needs in covers.needs
        ]
        self._counts, self._steps = counts, 0

    def nests(self, tier: int, allowed: int, forced: int = 0) -> Iterator[tuple[int, ...]]:
        if tier < 0:
            yield ()
            return
        needs = [need & allowed for need in self._needs[tier] if not need & forced]
        for chosen in self._covers(needs, forced, self._counts[tier] - forced.bit_count()):
            for looser in self.nests(tier - 1, chosen):
                yield (*looser, chosen)

    def _covers(self, needs: list[int], chosen: int, left: int) -> Iterator[int]:
        self._steps += len(needs) + 20
        if self._steps > LISTING_STEPS:
            raise _TooManyError
        if not needs:
            yield chosen
            return
        needs.sort(key=int.bit_count)
        taken, apart = 0, 0
        for need in needs:  # Needs that share no site take one each.
            if not need & taken:
                taken, apart = taken | need, apart + 1
        options, tried = needs[0] if apart <= left else 0, 0
        while options:
            site = options & -options
            yield from self._covers(
                [need & ~tried for need in needs if not need & site], chosen | site, left - 1
            )
            options, tried = options ^ site, tried | site


def _bits(sites: np.ndarray) -> int:
    return sum(1 << site for site in sites.tolist())


def _mask(bits: int, count: int) -> np.ndarray:
    packed = np.frombuffer(bits.to_bytes(count // 8 + 1, "little"), dtype=np.uint8)
    return np.unpackbits(packed, count=count, bitorder="little")
