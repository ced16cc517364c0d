"""Small covers without proof: a start for HiGHS, and the answer where it runs out of time."""

import time

import numpy as np
from scipy import sparse

from spl_engine.solving.run import Run

_EASY_NEEDS = 400  # HiGHS proves so few sooner than a local search can help.
_STEPS_PER_NEED = 4


def small_cover(
    needs: sparse.csr_array, allowed: np.ndarray, forced: np.ndarray, run: Run, seconds: float
) -> np.ndarray:
    """A mask of allowed sites, the forced among them, that meets every need."""
    needs = needs.astype(float)
    by_site = needs.T.tocsr()
    chosen = forced.copy()
    while (unmet := needs @ chosen == 0).any():
        chosen[np.argmax((by_site @ unmet) * allowed)] = True
    met = needs @ chosen
    for site in np.flatnonzero(chosen & ~forced).tolist():
        if (met[_row(by_site, site)] > 1).all():
            chosen[site] = False
            met[_row(by_site, site)] -= 1
    if needs.shape[0] <= _EASY_NEEDS:
        return chosen
    # Drop the site that is missed least, and add the best for one unmet need. Needs gain weight while they
    # wait, which leads the search out of dead ends.
    best, weights, added, dropped = chosen.copy(), np.ones(len(met)), -1, -1
    random, deadline = np.random.default_rng(run.seed), time.monotonic() + seconds
    for _ in range(_STEPS_PER_NEED * len(met)):
        if time.monotonic() > deadline or run.should_stop():
            break
        if met.all():
            best = chosen.copy()
        elif chosen.sum() < best.sum() - 1:
            options = _row(needs, random.choice(np.flatnonzero(met == 0)))
            options = options[allowed[options]]
            gain = (by_site @ (weights * (met == 0)))[options] * (options != dropped)
            added = int(options[np.argmax(gain)])
            chosen[added] = True
            met[_row(by_site, added)] += 1
            weights += met == 0
            continue
        free = np.flatnonzero(chosen & ~forced)
        if not len(free):
            break
        loss = (by_site @ (weights * (met == 1)))[free]
        dropped = int(free[np.argmin(np.where(free == added, np.inf, loss))])
        chosen[dropped] = False
        met[_row(by_site, dropped)] -= 1
    return best


def least_cover(needs: sparse.csr_array) -> float:
    """The bound (V4), which takes no search: each need pays its part of the busiest site that could meet it."""
    busiest = np.maximum.reduceat(needs.sum(axis=0)[needs.indices], needs.indptr[:-1])
    return float((1 / busiest).sum())


def _row(matrix: sparse.csr_array, row: int) -> np.ndarray:
    return matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
