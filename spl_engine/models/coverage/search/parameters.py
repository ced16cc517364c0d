"""The tuning constants of the search. No bound's truth depends on them."""

# improve: the cheaper cover.
# Work is counted, not timed, so that a study gets the same plan on any machine.
LISTING_WORK = 60_000_000  # Trips and demand rows looked at, over all covers priced.
SWAPPING_WORK = 100_000_000
PRICING_OVERHEAD = 20_000
NEAREST_SITES = 6  # The program sees each customer's nearest few sites.
LARGEST_PROGRAM = 300  # The dearest steps of transport. More slow it down and find nothing better.
PROGRAM_NODES = 60
PROGRAM_GAP = 2e-3

# exact: listing every cover.
LISTING_STEPS = 1_500_000  # Needs looked at: about half a second.
DEEPEST = 300  # Sites in a cover, for each is a level of recursion.
