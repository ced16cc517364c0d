"""Set cover: the fewest sites that reach everyone and, with tiers, the fewest that offer each looser one in turn.

A cover is an array of ranks: for each site, the loosest tier that it offers. A closed site's is the number of tiers.
The programme is (V1) to (V3) in docs/internals/models/coverage.md.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spl_engine.location.small_covers import least_cover, small_cover
from spl_engine.numerics.tolerances import SOLVER_ROUNDING
from spl_engine.solving.highs import Program, solve_program
from spl_engine.solving.run import Run
from spl_engine.watching import checkpoint

_BLOCK = 1_000
_MOST_COMPARED = 10_000  # Comparing every two needs takes their number squared.
_SHARE_OF_TIME = 0.6  # Of what is left, for one tier's count. The rest is for the other tiers and the cost.
# On covers, HiGHS's sub-MIPs, restarts and cuts take several times as long as plain branching.
LEAN = {
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_pool_soft_limit": 1,
    "mip_allow_cut_separation_at_nodes": False,
}


@dataclass(frozen=True, eq=False)
class Covers:
    """`needs[k]` has a row of sites for each need, of which one must offer tier k."""

    needs: list[sparse.csr_array]
    forced: np.ndarray

    @property
    def closed(self) -> int:
        return len(self.needs)

    def flat(self) -> "Covers":
        """With one rank: every open site offers every tier."""
        return Covers(self.needs[-1:], self.forced)

    def offers(self, ranks: np.ndarray) -> np.ndarray:
        """Ranks as the programs' variables: tiers × sites."""
        return (ranks <= np.arange(self.closed)[:, None]).astype(float)

    def ranks(self, x: np.ndarray) -> np.ndarray:
        return (x[: self.closed * len(self.forced)].reshape(self.closed, -1) < 0.5).sum(axis=0)

    def program(self, cost: np.ndarray, counts: dict[int, int]) -> Program:
        """`cost` is tiers × sites. `counts` fixes how many sites offer some of the tiers."""
        tiers, sites = cost.shape
        needs = sparse.block_diag(self.needs)
        steps = sparse.eye_array(tiers - 1, tiers, k=1) - sparse.eye_array(tiers - 1, tiers)
        nesting = sparse.kron(steps, sparse.eye_array(sites))
        counting = sparse.kron(sparse.csr_array(np.eye(tiers)[list(counts)]), np.ones((1, sites)))
        fixed = np.array(list(counts.values()), dtype=float)
        lower = np.zeros((tiers, sites))
        lower[-1] = self.forced
        useful = self.forced | (self.needs[-1].sum(axis=0) > 0)
        return Program(
            cost.ravel(),
            sparse.vstack([needs, nesting, counting]),
            np.concatenate([np.ones(needs.shape[0]), np.zeros(nesting.shape[0]), fixed]),
            np.concatenate([np.full(needs.shape[0] + nesting.shape[0], np.inf), fixed]),
            lower=lower.ravel(),
            upper=np.tile(useful, tiers).astype(float),
            integer=True,
        )


@dataclass(frozen=True, eq=False)
class Fewest:
    """`least` is, by tier, a bound on the sites that offer it, given the counts of the stricter tiers."""

    ranks: np.ndarray
    least: list[int]

    @property
    def counts(self) -> list[int]:
        return [int((self.ranks <= tier).sum()) for tier in range(len(self.least))]

    @property
    def proven(self) -> bool:
        return self.counts == self.least


def covers_of(reaches: Iterable[sparse.csr_array], forced: np.ndarray) -> Covers:
    """From each tier's `reach_matrix`, the loosest first."""
    needs, looser = [], sparse.csr_array((0, len(forced)), dtype=np.int32)
    for reach in reaches:
        # A site that offers a looser tier offers this one, so the looser needs hold here too.
        looser = _essential(sparse.vstack([looser, reach], format="csr"))
        needs.append(looser)
    return Covers(needs, forced)


def reach_matrix(row: np.ndarray, site: np.ndarray, shape: tuple[int, int]) -> sparse.csr_array:
    """Rows of demand × sites, with a 1 for each given pair."""
    return sparse.csr_array((np.ones(len(row), dtype=np.int32), (row, site)), shape=shape)


def _essential(needs: sparse.csr_array) -> sparse.csr_array:
    """Drop the needs that are empty, repeated, or met whenever a narrower one is. Narrowest first."""
    needs.sort_indices()
    distinct = {
        row.tobytes(): at for at, row in enumerate(np.split(needs.indices, needs.indptr[1:-1])) if len(row)
    }
    rows = np.array(list(distinct.values()), dtype=np.intp)
    needs = needs[rows[np.argsort(np.diff(needs.indptr)[rows], kind="stable")]]
    kept = needs[:0]
    for first in range(0, needs.shape[0], _BLOCK):
        checkpoint("Comparing the customers' choices of site", first / needs.shape[0])
        both = sparse.vstack([kept, needs[first : first + _BLOCK]], format="csr")
        shared = (both @ both[kept.shape[0] :].T).tocoo()
        wider = shared.col + kept.shape[0]
        implied = wider[(shared.data == np.diff(both.indptr)[shared.row]) & (shared.row != wider)]
        kept = both[np.setdiff1d(np.arange(both.shape[0]), implied)]
        if kept.shape[0] > _MOST_COMPARED:
            return sparse.vstack([kept, needs[first + _BLOCK :]], format="csr")
    return kept


def fewest_sites(row: np.ndarray, site: np.ndarray, forced: np.ndarray, run: Run, enough: int = 0) -> Fewest:
    """The plain set cover, where these pairs say which sites reach which rows. It may take the whole run."""
    reach = reach_matrix(row, site, (int(row.max(initial=0)) + 1, len(forced)))
    return fewest(covers_of([reach], forced), run, share=1.0, enough=enough)


def fewest(
    covers: Covers,
    run: Run,
    start: np.ndarray | None = None,
    *,
    share: float = _SHARE_OF_TIME,
    enough: int = 0,
) -> Fewest:
    """A run that is cut short still gives a cover. `start` masks the sites of one that is known.

    Each tier gets a `share` of the time that is left. The search ends, unproven, at `enough` sites or fewer.
    """
    ranks = np.zeros(len(covers.forced), dtype=np.intp)
    least, counts = [0] * covers.closed, dict[int, int]()
    for tier in reversed(range(covers.closed)):
        forced = covers.forced & (tier == covers.closed - 1)
        needs, seconds = covers.needs[tier], run.remaining * share / 2
        ranks[(ranks <= tier) & ~small_cover(needs, ranks <= tier, forced, run, seconds)] = tier + 1
        is_fewer = start is not None and start.sum() < (ranks <= tier).sum()
        if start is not None and tier == covers.closed - 1 and is_fewer and (needs @ start).all():
            ranks = np.where(start, 0, covers.closed)
        least[tier] = int(forced.sum())
        if needs.shape[0] and (ranks <= tier).sum() > enough:
            # Looser tiers don't bind: any cover of this one could offer them all.
            within = Covers(covers.needs[tier:], covers.forced)
            cost = np.zeros((within.closed, len(ranks)))
            cost[0] = 1
            answer = solve_program(
                within.program(cost, {stricter - tier: count for stricter, count in counts.items()}),
                run,
                start=covers.offers(ranks)[tier:].ravel(),
                gap=0,
                time_limit=run.remaining * share,
                options=LEAN | {"mip_abs_gap": 0.99, "objective_target": enough + 0.5},
            )
            if answer.x is not None and answer.objective < (ranks <= tier).sum() - 0.5:
                ranks = within.ranks(answer.x)
                ranks[ranks > 0] += tier
            least[tier] = math.ceil(max(answer.bound, least[tier], least_cover(needs)) - SOLVER_ROUNDING)
        counts[tier] = int((ranks <= tier).sum())
    return Fewest(ranks, least)
