"""Nested hexagonal lattices, fitted to a region or to points on the ground. Private."""
