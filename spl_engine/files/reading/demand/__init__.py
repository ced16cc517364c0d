"""Demand in any of its forms, and the period that it covers."""
