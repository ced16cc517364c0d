"""Each part by itself: local search, a Lagrangian bound, and enumeration."""
