"""The tuning constants of the search. No bound's truth depends on them."""

from spl_engine.models.design.search.effort import SECOND

# start: the first plan.
SAFETY_UNITS = 1.5  # About what one more site adds to a part's stock.

# sampled_start: the first plan of a large study.
MANY_PARTS = 1_000

# stages: the work for each stage.
COMPARISON_WORK = 1.5 * SECOND
START_WORK = 4 * SECOND
FEW_PAIRS = 200  # HiGHS settles so small a study at once.

# rounds: how the work is dealt out, and when it ends.
# The search gives up once its later half saved under this share of the cost, and closed under this of the gap.
STALLED_COST, STALLED_GAP = 2e-4, 0.15
ROUND_SHARE, LEAST_ROUND, MOST_ROUND = 0.03, 0.02 * SECOND, 0.25 * SECOND  # A round, against the work so far.
NEIGHBOURHOOD_SIZES = (3, 6), (7, 14), (15, 60)  # In sites. Each range is a tactic.

# tactics: the jobs of a round.
LANES = 2

# bound: the relaxation's first prices, and the scale of their steps.
LEAST_SCALE = 1e-3  # Of a part's steps, against the mean part's.
FIRST_PRICE, FIRST_PENALTY = 0.35, 0.2  # The shares of a known solution's cost that these start by covering.

# exact: branch and bound.
BRANCH_TOLERANCE = 4e-5  # A branch that could save less than this share of the cost is dropped.
NODE_STEPS, NODE_PACE = 40, 0.3
ROOT_STEPS, ROOT_PACE = 150, 0.75
LEAST_SAVING = 1e-10  # As a share of the cost.

# site_tree: branching on sites.
LEAST_DOUBT = 1e-6  # Keeps whatever is still free on the list of things to branch on.
SITE_OPEN_FIRST = 0.4  # A site that the relaxation uses so much is tried open before it is tried closed.

# part_tree: branching for one part.
LOAD_DIVISIONS = 8
SHELF_OPEN_FIRST = 0.3  # A site that stocks the part so often is tried open before it is tried closed.
SETTLED_LOAD = 0.005  # A load that wavers by less than this share is not divided.

# rounding: from the relaxation to a solution.
SIFTING_STEPS, SIFTING_PACE = 25, 0.3
STOCKING_TRIES = 10
SPARE = 0.03  # A good `spare` for `sifted`, where sites are cheap.
LEAST_USE, SURE_USE = 1e-3, 0.9  # Of a site, by the relaxation.

# allocation: from levels to flows.
WORTH_POLISHING, WORTH_BALANCING = 1e-7, 1e-5  # Savings, as shares of a part's cost.
LEAST_HOLDING, LEAST_PENALTY = 1e-3, 1e-6  # So that free stock still gives a penalty to start from.
SECANT_STEPS = 24

# improve: neighbourhoods that are solved afresh.
RING_PER_CORE_SITE = 0.7
PART_NODES_PER_SITE, SITE_NODES = 6, 10

# core: plain facility location in HiGHS.
CORE_PAIRS = 15_000
CORE_NODES = 50
PRICE_MARGIN = 1.1

# single_source.bundle: all parts as one.
LOADS_TRIED = 60
BUNDLE_LEVELS = 150

# single_source.assignment: annealing each customer's site.
MOVES_PER_OPTION = 3_000
ANNEALING_VISITS = 40_000_000

# single_source.program: the largest study that HiGHS finishes.
PROGRAM_PAIRS = 4_000
PROGRAM_LEVELS = 2_000
PROGRAM_NODES = 3_000
