"""Plain facility location in HiGHS, on only the pairs that the relaxation's prices favour.

Where many sites tie, as in a p-median problem on a graph, prices give a tight bound but don't say which
sites to take. A linear program settles such ties at once (the core heuristic of Avella et al.).
"""

from spl_engine.location.facility_location import location_program
from spl_engine.models.design.problem import CLOSED, Flags, Floats, Problem, Solution
from spl_engine.models.design.search.parameters import CORE_NODES, CORE_PAIRS, PRICE_MARGIN
from spl_engine.models.design.search.start import plain_location
from spl_engine.solving.highs import solve_program
from spl_engine.solving.run import Run


def likely_sites(location: Problem, known: Solution, prices: Floats, run: Run) -> Flags | None:
    """The best sites that HiGHS finds with those pairs and the known solution's. None if they are too many."""
    whole, sites = location.parts[0], len(location.fixed)
    favoured = whole.cost <= PRICE_MARGIN * prices[whole.row]
    favoured[known.supplies[0].pairs] = True
    if favoured.sum() > CORE_PAIRS:
        return None
    program = location_program(*plain_location(location, location.fixed, location.status != CLOSED, favoured))
    answer = solve_program(program, run, options={"mip_max_nodes": CORE_NODES})
    return None if answer.x is None else answer.x[:sites] > 0.5
