"""The search's tuning constants."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    # Prices. A step is in their logarithms, and the lowest and the highest are multiples of a usual price.
    first_gain: float = 1.3
    gain_growth: float = 1.4
    most_gain: float = 40.0
    longest_step: float = 1.4
    lowest_price: float = 0.001
    highest_price: float = 1e7
    most_passes: int = 40
    parts_in_a_piece: int = 150
    # Shares of the bound: a gain that no longer counts, and one that may still change where a part is held.
    settled: float = 0.0001
    unsettled: float = 0.003
    # Under a budget, capital counts this many times its holding cost, and the misses fall as this power of the value.
    capital_weight: float = 6.0
    budget_elasticity: float = 2.0

    # Crowded depots: how full one must be, or what share of the holding cost the room's price must make.
    overfull: float = 1.5
    telling_rent: float = 0.04
    turns: int = 32
    fewest_in_a_turn: int = 5
    parts_in_an_easing_piece: int = 7
    first_easing: float = 5.0
    easing_growth: float = 1.3
    easing_margin: float = 0.01
    eased: float = 0.02  # The limits' mean distance from what they allow, weighed by their worth.
    least_eased: float = 0.01  # Of a usual price. It would take too long to climb from lower.
    most_easing_passes: int = 8
    most_fitting_passes: int = 3
    # A first plan has room for this share of the units that a few passes with no limit would hold.
    room_to_start: float = 0.8
    passes_without_limit: int = 3
    more_depots: float = 1.3  # Times as many, where they still can't hold the stock.

    # Starts. Each takes a depot to hold a share of one unit of every part.
    stock_shares: tuple[float, ...] = (0.3, 0.08, 0.02, 0.004)
    most_in_a_start: int = 40
    # Moves. Closing a depot is taken to save a share of the mean depot's stock.
    stock_saved: float = 0.5
    additions: int = 6
    swaps_for_each_site: int = 4
    hubs_among: int = 5  # Times as many sites as are chosen for their transport.
    neighbours: int = 3
    moves_together: int = 4
    sample_parts: tuple[int, int] = (120, 400)  # For a promise by class, and by customer.
    glance_at_one_in: int = 6
    glance_errors: float = 1.5
    # Kicks. The patience is for the default time limit, and grows with a longer one.
    closed_by_a_kick: tuple[int, int] = (2, 5)
    kick_noise: float = 0.4
    leeway: float = 0.002
    patience: int = 12
    most_patience: int = 1_000
    most_kept: int = 200

    # The sets of sites that are stocked in full.
    finalists: int = 3
    most_finalists: int = 12
    share_of_the_gap: float = 0.5
    worth_a_fit: float = 0.005
    handful_of_parts: int = 5
    few_parts: int = 30

    # The column pool. A pair is for a quick fit, and for a thorough one.
    price_factors: tuple[float, ...] = (1.15, 0.87, 1.5, 0.67)
    neighbour_rounds: tuple[int, int] = (1, 5)
    neighbours_in_a_round: int = 12_000
    most_columns: int = 6_000
    pool_figures: int = 4_000_000
    first_stiffness: float = 1.5
    selection_rounds: int = 120
    recentrings: int = 12
    exact_columns: int = 400
    exact_figures: int = 8_000
    exact_nodes: int = 300
    most_checks: int = 14

    # Shares of the time that is left, which count only where the clock cuts a stage short.
    share_for_cover: float = 0.1
    share_for_sites: tuple[float, float] = (0.3, 0.65)
    first_plans_kept_back: float = 26.0
    share_for_finishing: float = 0.4

    factors_on_the_curve: tuple[tuple[float, ...], ...] = ((0.7, 0.4, 0.2), (1.4, 2.0, 3.0))


PARAMETERS = Parameters()
