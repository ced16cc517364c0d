"""Column generation with a true bound, then the integer problem."""
