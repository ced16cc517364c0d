"""A depot's shelf under calls of several sizes, each served only in full: (W13)."""

from spl_engine.models.system.kernels.arrays import Work
from spl_engine.numerics.jit import inner

_VAST = 1e200


@inner(forceinline=True)
def lead_of(state: int, depot: int, work: Work) -> float:
    """The years until a unit is back, stretched by the state's pace."""
    return work.states[state].pace * (work.transit[depot] + work.states[state].delay)


@inner
def fill_occupancy(state: int, depot: int, packs: int, work: Work) -> None:
    """By Kaufman and Roberts' recursion, for every level up to so many packs."""
    sums, lead = work.occupancy[state], lead_of(state, depot, work)
    sums[0] = 1.0
    for away in range(1, packs + 1):
        weight = 0.0
        for at in range(work.hand[0].bands):
            band = work.bands[at]
            if band.packs > away:
                break
            weight += band.load * band.packs * work.shelves[at, state, depot].load * sums[away - band.packs]
        sums[away] = weight * lead / away
        if sums[away] > _VAST:
            for fewer in range(away + 1):
                sums[fewer] /= _VAST
    for away in range(1, packs + 1):
        sums[away] += sums[away - 1]


@inner(forceinline=True)
def band_loss(band: int, state: int, packs: int, work: Work) -> float:
    """At a level of so many packs, from the occupancy last filled in."""
    wanted, sums = work.bands[band].packs, work.occupancy[state]
    return 1.0 if wanted > packs or sums[packs] == 0 else 1 - sums[packs - wanted] / sums[packs]
