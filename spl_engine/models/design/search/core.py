"""Plain facility location in HiGHS, on only the pairs that the relaxation's prices favour.

Where many sites tie, as in a p-median problem on a graph, prices give a tight bound but don't say which
sites to take. A linear program settles such ties at once (the core heuristic of Avella et al.).
"""

import numpy as np
from scipy import sparse

from spl_engine.models.design.problem import CLOSED, OPEN, Flags, Floats, Problem, Solution
from spl_engine.models.design.search.parameters import CORE_NODES, CORE_PAIRS, PRICE_MARGIN
from spl_engine.solving.highs import Program, solve_program
from spl_engine.solving.run import Run


def likely_sites(location: Problem, known: Solution, prices: Floats, run: Run) -> Flags | None:
    """The best sites that HiGHS finds with those pairs and the known solution's. None if they are too many."""
    whole, sites = location.parts[0], len(location.fixed)
    favoured = whole.cost <= PRICE_MARGIN * prices[whole.row]
    favoured[known.supplies[0].pairs] = True
    if (pairs := int(favoured.sum())) > CORE_PAIRS:
        return None
    part, each, ones = whole.keeping(favoured)[0], np.arange(pairs), np.ones(pairs)
    served = sparse.coo_array((ones, (part.row, each)), shape=(len(part.rate), pairs))
    from_site = sparse.coo_array((ones, (each, part.site)), shape=(pairs, sites))
    counted = sparse.coo_array(np.ones((1, sites)))
    program = Program(
        cost=np.append(location.fixed, part.cost * part.rate[part.row]),
        matrix=sparse.block_array([[None, served], [-from_site, sparse.eye_array(pairs)], [counted, None]]),
        row_lower=np.concatenate([np.ones(len(part.rate)), -np.inf * ones, [location.min_sites]]),
        row_upper=np.concatenate([np.ones(len(part.rate)), 0 * ones, [location.max_sites]]),
        lower=np.append(location.status == OPEN, 0 * ones),
        upper=np.append(location.status != CLOSED, ones),
        integer=np.arange(sites + pairs) < sites,
    )
    answer = solve_program(program, run, options={"mip_max_nodes": CORE_NODES})
    return None if answer.x is None else answer.x[:sites] > 0.5
