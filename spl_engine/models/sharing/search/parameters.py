"""The tuning constants of the search. No bound's truth depends on them."""

# solve: the work for each step.
# Work is counted in visits to nodes, about 7e7 a second, so that a seed gives the same plan on any machine.
# Each budget is for all parts together, with the least and the most for one part.
SEARCH_WORK = (1.5e9, 8e6, 1.5e8)
BOUND_WORK = (6e8, 1e7, 1e8)
PROOF_WORK = (1.5e9, 5e7, 1.5e9)
QUICK_WORK = 2e7
COMPARISON_GAP = 1e-3
FEW_PARTS = 50  # With more, checking them all takes too long to wait for a first plan.

# start: the unchecked first stock.
DEPTH = 12  # With generous stock, hardly a call gets past so many sites.
ESTIMATE_SWEEPS = 200
ESTIMATE_TOLERANCE = 1e-5

# part_search: aims and checks.
# Until a check has measured it, the approximation is taken to see only this share of the calls that come late.
MISSES_SEEN = 0.6
# It also undercounts long trips, and so holds too little. A last round makes up for that with cheaper stock.
HOLDING_FACTOR = 0.85
ROUNDS = 4  # Of search and check, in a whole budget.
REPAIRS = 4

# improve: the local search.
# A missed target's least price is this share of a cost of at least this.
FIRST_PRICE, LEAST_COST = 1e-3, 1e-6
LARGE_TREE = 2000
MOVES_AT_ONCE = 100
FAR_SHIFTS = 40
IDLE_KICKS = 25
# The fixed point's tolerance and its negligible chance, on a large tree and on a small one.
ROUGH_PRECISION, CLOSE_PRECISION = (3e-5, 5e-4), (1e-7, 1e-11)
BINDING = 1e4  # Prices so many times as high let no target be missed.

# bound: the relaxation.
ASCENT_STEPS, FIRST_PACE = 600, 0.3
STEPS_PER_PROOF = 25  # The other steps only estimate the bound.
STEP_OVERHEAD = 10_000  # The work of a step outside its kernel.
TARGET_WEIGHT = 0.1

# exact: the enumeration.
MOST_VECTORS = 1e10
VECTORS_AT_ONCE = 512

# unshared: stock where no site helps another.
MOST_RISES, PRICE_RISE = 1500, 1.1
