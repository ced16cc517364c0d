"""The tolerances that the engine shares. One that serves a single formula is named beside it."""

TARGET_TOLERANCE = 1e-9
"""A fill rate, a share in time or a wait that misses its target by no more than this meets it."""
ROUNDING = 1e-9
"""Two figures that were worked out in different ways are equal where they differ by no more than this share."""
SUM_ROUNDING = 1e-12
"""The share of a sum that the order of its terms may change. A search counts no smaller gain."""
SOLVER_ROUNDING = 1e-6
"""What HiGHS or an iteration may leave over, in a whole number, a whole share or a bound."""
TRIFLE = 1e-9
"""Too little money or too few calls to matter. Added to a figure that may be 0, it still gives a rank or a scale."""
TINY = 1e-200
"""Keeps a divisor above 0, and changes no other figure."""
