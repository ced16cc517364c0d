"""The search's tuning constants."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    # Prices. A step is in their logarithms, and the floor and the ceiling are shares of the first guess.
    first_gain: float = 1.3
    gain_growth: float = 1.4
    most_gain: float = 40.0
    longest_step: float = 1.4
    lowest_price: float = 1e-3
    highest_price: float = 1e7
    settled: float = 1e-4
    unsettled: float = 3e-3
    most_passes: int = 40
    parts_in_a_piece: int = 150
    # Under a budget, capital counts this many times its holding cost, and a target's misses go as the value to
    # this power.
    capital_weight: float = 6.0
    budget_elasticity: float = 2.0
    # Sites. A start takes each depot to hold a share of one unit of every part, and closing one to save a share of
    # the mean depot's stock.
    stock_shares: tuple[float, ...] = (0.3, 0.08, 0.02, 0.004)
    stock_saved: float = 0.5
    most_in_a_start: int = 40
    share_for_cover: float = 0.1
    sample_parts: tuple[int, int] = (120, 400)  # For a promise by class, and by customer.
    glance_at_one_in: int = 6
    neighbours: int = 3
    closed_by_a_kick: tuple[int, int] = (2, 5)
    kick_noise: float = 0.4
    leeway: float = 0.004
    most_kept: int = 200
    glance_errors: float = 1.5
    moves_together: int = 4
    swaps_for_each_site: int = 4
    hubs_among: int = 5
    hub_leeway: float = 0.03
    additions: int = 6
    patience: int = 12
    most_patience: int = 1_000
    share_for_sites: float = 0.55
    finalists: int = 3
    most_finalists: int = 12
    # Columns.
    pool_figures: int = 4_000_000
    most_columns: int = 6_000
    price_factors: tuple[float, ...] = (1.15, 0.87, 1.5, 0.67)
    neighbour_rounds: tuple[int, int] = (1, 5)
    neighbours_in_a_round: int = 12_000
    first_stiffness: float = 1.5
    recentrings: int = 12
    few_parts: int = 30
    exact_columns: int = 400
    exact_figures: int = 8_000
    exact_nodes: int = 300
    selection_rounds: int = 120
    share_for_finishing: float = 0.5
    share_of_the_gap: float = 0.5
    handful_of_parts: int = 5
    worth_a_fit: float = 0.005
    # Checks by the evaluator.
    most_checks: int = 10
    factors_on_the_curve: tuple[tuple[float, ...], ...] = ((0.7, 0.4, 0.2), (1.4, 2.0, 3.0))


PARAMETERS = Parameters()
