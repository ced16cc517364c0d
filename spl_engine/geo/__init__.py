"""Positions, projections, travel and outlines. Private."""
