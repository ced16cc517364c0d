"""Random calls against one part's shelves, and the service that follows from them."""

import numpy as np

from spl_engine.models.sharing.problem import Calls
from spl_engine.numerics.jit import inner, kernel


@kernel(allocates=True)
def note_shelves(
    gaps: np.ndarray,
    callers: np.ndarray,
    leads: np.ndarray,
    starts: np.ndarray,
    site_of: np.ndarray,
    lead_time: np.ndarray,
    first_unit: np.ndarray,
    words: int,
) -> np.ndarray:
    """By site, a bit for each moment at which it had stock. Time counts in mean gaps between calls."""
    count = len(lead_time)
    stocked = np.zeros((count, words), dtype=np.uint64)
    # Each site's units are a heap of the times from which they are on the shelf.
    back_at, soonest = np.zeros(first_unit[-1]), np.zeros(count)
    for site in range(count):
        if first_unit[site] == first_unit[site + 1]:
            soonest[site] = np.inf
    now, between = 0.0, len(gaps) // (64 * words)
    for moment in range(64 * words):
        for call in range(moment * between, (moment + 1) * between):
            now += gaps[call]
            if call == moment * between:
                for site in range(count):
                    stocked[site, moment >> 6] |= np.uint64(soonest[site] <= now) << np.uint64(moment & 63)
            for attempt in range(starts[callers[call]], starts[callers[call] + 1]):
                site = site_of[attempt]
                if soonest[site] <= now:
                    units = back_at[first_unit[site] : first_unit[site + 1]]
                    _replace_least(units, now + leads[call] * lead_time[site])
                    soonest[site] = units[0]
                    break
    return stocked


@inner
def _replace_least(heap: np.ndarray, value: float) -> None:
    slot, child = 0, 1
    while child < len(heap):
        if child + 1 < len(heap) and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] >= value:
            break
        heap[slot] = heap[child]
        slot, child = child, 2 * child + 1
    heap[slot] = value


@kernel(allocates=True)
def count_service(calls: Calls, stocked: np.ndarray, words: int) -> tuple[np.ndarray, np.ndarray]:
    """Each node's share over all batches, and each batch's figures. The first batch only warms up."""
    batches = stocked.shape[1] // words - 1
    served, figures = np.zeros(len(calls.rate)), np.zeros((batches, calls.worth.shape[1]))
    # A row of `waiting` has the moments at which a call gets past so many stocked sites.
    waiting = np.full((len(stocked) + 1, batches * words), ~np.uint64(0))
    row_at, has_stock = np.zeros(len(stocked) + 1, dtype=np.int64), np.zeros(len(stocked), dtype=np.bool_)
    for site in range(len(stocked)):
        for bits in stocked[site]:
            has_stock[site] |= bits != 0
    node = 0
    while node < len(served):
        site, row = calls.site[node], row_at[calls.rank[node]]
        row_at[calls.rank[node] + 1] = row + has_stock[site]
        left = np.uint64(not has_stock[site])
        for batch in range(batches if has_stock[site] and calls.rate[node] else 0):
            hits = np.int64(0)
            for word in range(batch * words, (batch + 1) * words):
                hits += _bit_count(waiting[row, word] & stocked[site, words + word])
                waiting[row + 1, word] = waiting[row, word] & ~stocked[site, words + word]
                left |= waiting[row + 1, word]
            served[node] += hits / (64 * words * batches)
            for column in range(figures.shape[1] if hits else 0):
                figures[batch, column] += hits / (64 * words) * calls.worth[node, column]
        node = node + 1 if left else calls.after[node]
    return served, figures


@inner
def _bit_count(bits: np.uint64) -> np.int64:
    """The compiler knows this pattern, and makes it one instruction."""
    bits -= (bits >> np.uint64(1)) & np.uint64(0x5555555555555555)
    bits = (bits & np.uint64(0x3333333333333333)) + ((bits >> np.uint64(2)) & np.uint64(0x3333333333333333))
    bits = (bits + (bits >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((bits * np.uint64(0x0101010101010101)) >> np.uint64(56))
