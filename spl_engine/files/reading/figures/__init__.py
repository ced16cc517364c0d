"""Cells as numbers in our own units."""
