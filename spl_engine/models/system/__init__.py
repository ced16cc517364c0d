"""Depots, a central warehouse and thousands of parts, under one promise for each class. Private."""
