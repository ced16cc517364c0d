"""The tuning constants of the search. No bound's truth depends on them."""

from spl_engine.solving.plan import OPTIMAL_GAP

# solve: comparing the strategies.
LEAST_COMPARING_SECONDS = 10.0
WORTH_COMPARING = 1.1  # A search cut short further above its bound would misstate its strategy.

# warehouse_search: the stages at one warehouse.
GOAL = 0.5 * OPTIMAL_GAP
MOST_DEDICATED_ROWS = 120  # With more, and fewer items than that, column generation hardly moves the prices.
MOST_LISTED = 4000
POOL_CELLS = 1_500_000  # Of a pool: its entries times the customers.
MOST_INTEGER_CELLS = 16_000
PHASES, COOLINGS = 8, 9
CONTENT = 2e-4  # Each phase of annealing widens by this much the gap that ends it.
FEW_ITEMS_EACH = 3  # With fewer for each customer, their stock is fitted one customer at a time.
FEW_ITEMS = 8  # With fewer, HiGHS is quicker than more annealing.
POOL_HEATS = 0.08, 0.04, 0.15  # As shares of the gap, by turns.

# bound: the prices.
PRICE_TOLERANCE = 1e-5
GENERATION_ROUNDS = 80
FIRST_STEP = 0.7  # In the logarithm of a price.
POOL_ENTRIES = 1500
MANY_ITEMS = 600  # With more, a pool that HiGHS solves quickly has too few entries for each.
ENTRIES_PER_ITEM = 8
TRUST = 1.4  # How far one round of column generation may move a price.
NODES_PER_PROOF = 2_000_000  # Of one user each, shared among the items, before a bound starts to give way.
LEAST_PRICE = 1e-4  # Against the mean price over the customers' count, so that a price can always rise again.

# master: the programs for HiGHS.
ROWS_AT_A_TIME = 120
REFERENCE_ROWS = 8
SOFTNESS = 0.005  # As a share of what an entry changes in cost.

# improve: annealing over the column pool.
# Of a penalty: shares of its price, of the mean price and of the mean regret.
LEAST_MARKUP = 0.15, 0.003, 1e-4

# level_search: the warehouse's stock alone.
MOST_DESCENT_CELLS = 30_000_000  # Customers times items, over all the moves of one descent.
CELLS_PER_ITEM, EMERGENCY_WORK = 150, 15  # An item's overhead, and how much more such a cell takes.
STOCKING_CELLS = 12_000_000  # Stockings times customers times units.
MOST_STOCKINGS, MOST_PER_ITEM = 1500, 90
MOVES_PER_STOCKING = 300
COOLING_WORK = 400_000_000  # In table cells read, over one cooling.
LEVEL_HEATS = (0.3, 0.15, 0.08, 0.3, 0.15, 0.04)  # As shares of a unit's mean holding cost.

# dedicated_stock: each customer's own stock.
FITTING_ROUNDS = 30
FREE_ROUNDS = 2
KEPT_TABLES = 3
