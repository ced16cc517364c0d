"""How late the warehouse is, and its two states: (W1) to (W3) for a plain part, and else (W11) and (W12)."""

import math

import numpy as np

from spl_engine.models.system.kernels.arrays import BEHIND, CALM, Terms, Work
from spl_engine.numerics.jit import inner
from spl_engine.numerics.kernels.poisson import sums, tail
from spl_engine.numerics.tolerances import ROUNDING, TINY
from spl_engine.study.study import HOURS_PER_YEAR

_NO_BACKLOG, _NO_CHANCE = 1e-9, 1e-8
_VAST = 1e200
_SLOWEST = 0.1  # Of the mean pace. The calm state has what the other leaves of it.


@inner
def _fill_on_order(years: float, work: Work) -> None:
    """(W11), by Panjer's recursion. It starts from 1 in place of a chance that may be too small for a float."""
    hand, chances = work.hand[0], work.on_order
    odds = hand.calls * years / hand.certainty
    more, scale = odds / (1 + odds), -(hand.certainty + 1) * math.log1p(odds)
    chances[0] = 1.0
    for units in range(1, hand.ample + 1):
        chance = 0.0
        for at in range(hand.sizes):
            size = work.sizes[at]
            if size.units > units:
                break
            chance += size.chance * (units + hand.certainty * size.units) * chances[units - size.units]
        chances[units] = chance * more / units
        if chances[units] > _VAST:
            scale += math.log(_VAST)
            for earlier in range(units + 1):
                chances[earlier] /= _VAST
    first = math.exp(scale)
    for units in range(hand.ample + 1):
        chances[units] *= first


@inner
def _exposed_years(spare_hours: float, work: Work) -> float:
    """The orders of this time can make a call late. 0 where none can."""
    exposed = work.hand[0].supplier_years - spare_hours / HOURS_PER_YEAR
    return exposed if exposed > ROUNDING * work.hand[0].supplier_years else 0.0


@inner
def _fill_short(spare_hours: float, short: np.ndarray, work: Work) -> None:
    hand, exposed, left = work.hand[0], _exposed_years(spare_hours, work), 1.0
    if spare_hours < 0 or exposed == 0:
        for level in range(hand.ample + 1):
            short[level] = spare_hours < 0
        return
    _fill_on_order(exposed, work)
    for level in range(hand.ample + 1):
        for at in range(hand.sizes):
            size = work.sizes[at]
            if size.units > level:
                break
            left -= size.chance * work.on_order[level - size.units]
        short[level] = max(left, 0.0)


@inner
def tabulate(terms: Terms, work: Work) -> None:
    """For a part whose rate is in doubt, once its calls are gathered."""
    direct = len(work.nodes) - len(work.windows)
    for kind in range(len(work.windows)):
        if work.nodes[direct + kind].ending > 0:
            _fill_short(work.windows[kind] - terms.direct_hours, work.short[kind], work)
    _fill_short(terms.backstop_hours - terms.direct_hours, work.short[-1], work)
    _fill_on_order(work.hand[0].supplier_years, work)


@inner
def chance_late(level: int, kind: int, spare_hours: float, work: Work) -> float:
    """That the warehouse takes longer than the hours to spare before it can ship. The kind -1 is the backstop."""
    hand, exposed = work.hand[0], _exposed_years(spare_hours, work)
    if hand.certainty < math.inf:
        return work.short[kind, min(level, hand.ample)]
    if spare_hours < 0 or exposed == 0:
        return 1.0 if spare_hours < 0 else 0.0
    return tail(hand.calls * exposed, level)[0] if level else 1.0


@inner
def chance_at_once(level: int, work: Work) -> float:
    """That a call finds all its units on the shelf, for a part whose rate is in doubt."""
    hand, chance = work.hand[0], 0.0
    for at in range(hand.sizes):
        for units in range(min(level - work.sizes[at].units, hand.ample) + 1):
            chance += work.sizes[at].chance * work.on_order[units]
    return min(chance, 1.0)


@inner
def _states_in_doubt(level: int, work: Work) -> None:
    """(W12). The delay is in lead times."""
    hand, calm, behind = work.hand[0], work.states[CALM], work.states[BEHIND]
    pace, on_order = 1 + 1 / hand.certainty, hand.calls * hand.supplier_years * hand.size
    usual = pace * on_order
    telling = 1 / (hand.certainty * hand.size_squared / hand.size + on_order)
    delay = squared = paced = 0.0
    for at in range(hand.sizes):
        size = work.sizes[at]
        if size.units > level:
            delay, squared, paced = delay + size.chance, squared + size.chance, paced + size.chance * pace
            continue
        for units in range(level - size.units + 1, hand.ample + 1):
            if work.on_order[units] < _NO_CHANCE and units > usual and not hand.lumpy:
                break
            awaited = max(units + size.units - level, hand.size)
            term = size.chance * work.on_order[units] * min(awaited / (units + hand.size), 1.0)
            delay, paced = delay + term, paced + term * (pace + telling * (units - usual))
            squared += term * min((awaited + hand.size) / (units + 2 * hand.size), 1.0)
    calm.pace = behind.pace = pace
    if delay > _NO_BACKLOG:
        behind.chance, behind.delay = min(delay**2 / squared, 1.0), hand.supplier_years * squared / delay
        behind.pace = paced / delay
        calm.pace = max(
            (pace - behind.chance * behind.pace) / max(1 - behind.chance, ROUNDING), _SLOWEST * pace
        )


@inner
def _share_out_late(level: int, work: Work) -> None:
    """The large calls that a depot can't fill are late at the warehouse too. Each band's chance goes in `calm_late`."""
    hand, band, units, fewer, whole = work.hand[0], work.hand[0].bands - 1, 0, 0.0, 0.0
    for at in range(hand.bands):
        work.bands[at].calm_late = 0.0
    for at in range(hand.sizes - 1, -1, -1):
        size = work.sizes[at]
        while band and work.bands[band - 1].packs * hand.pack >= size.units:
            band -= 1
        while units <= min(level - size.units, hand.ample):
            units, fewer = units + 1, fewer + work.on_order[units]
        work.bands[band].calm_late += size.chance * max(1 - fewer, 0.0)
        whole += size.chance * max(1 - fewer, 0.0)
    for at in range(hand.bands):
        work.bands[at].calm_late *= hand.late / (whole + TINY) / work.bands[at].chance


@inner
def set_states(level: int, work: Work) -> None:
    """Once the hand has its chance of missing the backstop."""
    hand, calm, behind = work.hand[0], work.states[CALM], work.states[BEHIND]
    behind.chance = behind.delay = calm.delay = 0.0
    calm.pace = behind.pace = 1.0
    if level == 0:
        behind.chance, behind.delay = 1.0, hand.supplier_years
    if hand.certainty == math.inf:
        on_order = hand.calls * hand.supplier_years
        edge, above, backlog, _ = sums(on_order, level, 0.0)
        if level and backlog > _NO_BACKLOG:
            depth = max(on_order - level - 1 + on_order * (edge + above) / backlog, backlog)
            behind.chance, behind.delay = backlog / depth, depth / hand.calls
    elif (
        level == 0
    ):  # It is always behind, so the two states are free to stand for a low rate and a high one.
        root = math.sqrt(hand.certainty + 2)
        calm.pace, behind.pace = root * (root - 1) / hand.certainty, root * (root + 1) / hand.certainty
        behind.chance, calm.delay = (1 - 1 / root) / 2, hand.supplier_years
    elif hand.nodes:
        _states_in_doubt(level, work)
    calm.chance = 1 - behind.chance
    if hand.lumpy and hand.nodes and level:
        _share_out_late(level, work)
    for at in range(hand.bands):
        band = work.bands[at]
        late = band.calm_late if hand.lumpy and hand.nodes and level else hand.late
        band.behind_late = min(late / behind.chance, 1.0) if behind.chance > 0 else 0.0
        band.calm_late = min(max(late - behind.chance, 0.0) / max(calm.chance, ROUNDING), 1.0)
        if calm.delay > 0:
            band.calm_late = band.behind_late = late
