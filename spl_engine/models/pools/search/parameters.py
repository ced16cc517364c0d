"""The tuning constants of the search. No bound's truth depends on them."""

# solve: plain location, before any stock.
LOCATING_SHARE, SWAPPING_SHARE = 0.5, 0.2  # Of the time that is left: for HiGHS, or else for a local search.
MOST_PAIRS_TO_LOCATE = 100_000

# start: its program.
LOCATION_GAP = 1e-5

# stages: how the work is dealt out, and when it ends.
FIRST_SHARE, COMPARING_SHARE = 0.25, 0.2  # Of the time that is left.
TREE_SHARE = 3  # The bound's work for each of the local search's.
SPARE_TURNS = 4  # Once in so many turns, the comparison and the weaker bound get one.
# The search ends within one of these gaps, once the last half of its turns closed less than that share of it.
STALLS = ((0.01, 0.1), (0.0025, 0.4))
LEAST_TURNS = 8

# improve: the local search.
SLICE_WORK = 4_000_000  # Pairs looked at between two looks at the clock.
TRIAL_WORK = 1_500  # What a trial costs on top of its pairs.
HOT, COLD = 0.05, 0.001  # The losses taken, as shares of the cost of an open site.
COOLING_STEPS = 8
COOLING_WORK = 150_000_000  # Of one heating and cooling.
LEAST_UNIT_SHARE, LEAST_UNIT_COST = 1e-4, 1e-6  # Where stock is free: a share of a site's cost, and a sum.

# bound: the relaxation.
SPLIT_INTO = 4
FIRST_PACE = 0.1
EVEN_SHARE = 0.3  # Of a price's step. The rest is in proportion to its calls.

# exact: branch and bound.
NODE_STEPS = 50
ROUND_WORK = 12_000_000  # Large studies take fewer steps between two looks at the clock.
ROUND_OVERHEAD = 150_000
WORTH_ANOTHER_ROUND = 0.12  # Of a node's own gap.
MOST_BYTES = 250 * 2**20
UNDECIDED = 1e-9  # Keeps whatever is still free on the list of things to branch on.
# The share of the money at stake that each kind of branching tends to add to the bound.
PLANT_STAKE, LEVEL_STAKE, COUNT_STAKE, SITE_STAKE, CALL_STAKE = 0.3, 1.0, 0.3, 0.1, 0.1
LEANED_ON = 0.03  # A range of levels that is chosen so often is split.
