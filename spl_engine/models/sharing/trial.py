"""Random calls against one part's stock, for networks too large for the chain.

Poisson calls see the shelves as they stand at a random moment. So the shelves are noted at many moments, a bit
each, and every customer's figures come from all of those moments, however seldom that customer calls.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from spl_engine.models.sharing.kernels.trial import count_service, note_shelves
from spl_engine.models.sharing.problem import Part

BATCHES = 16
_WORDS = 16  # Of 64 moments, in each batch.
_BATCH_CALLS = 20_480
_LEAD_TIMES = 10  # The least that a batch lasts, so that batches are next to independent.
_MOST_ROUNDS = 64


@dataclass(frozen=True, eq=False)
class Trial:
    """The share of each node's calls that it served, and the standard error of each target's share."""

    served: np.ndarray
    error: np.ndarray


def try_out(part: Part, levels: np.ndarray) -> Trial:
    """A part meets the same calls and lead times whatever its stock, so the same stock gets the same figures."""
    sourcing, random = part.sourcing, np.random.default_rng(part.row)
    load = part.demand * part.lead_years.max()
    rounds = int(np.clip(np.ceil(_LEAD_TIMES * load / _BATCH_CALLS), 1, _MOST_ROUNDS))
    gaps, leads, shuffle = _draws(rounds)
    counts = random.multinomial(len(gaps), part.rate / part.demand)
    callers = np.repeat(np.arange(len(part.rate), dtype=np.int32), counts)
    first_unit = np.concatenate([[0], np.cumsum(np.minimum(levels, part.ample))])
    stocked = note_shelves(
        gaps, callers.take(shuffle), leads, sourcing.starts, sourcing.tries.site,
        part.lead_years * part.demand, first_unit, (BATCHES + 1) * _WORDS,
    )  # fmt: skip
    served, figures = count_service(part.calls, stocked, _WORDS)
    return Trial(served, figures[:, 1:].std(axis=0, ddof=1) / np.sqrt(BATCHES))


@cache
def _standard_draws() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return _new_draws(1)


def _draws(rounds: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return _standard_draws() if rounds == 1 else _new_draws(rounds)


def _new_draws(rounds: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    random, count = np.random.default_rng([rounds, BATCHES]), (BATCHES + 1) * _BATCH_CALLS * rounds
    gaps, leads = random.standard_exponential((2, count), dtype=np.float32)
    # Draws with the right means carry less noise into the figures.
    return gaps / gaps.mean(), leads / leads.mean(), random.permutation(count)
