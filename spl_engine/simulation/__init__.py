"""Replay random calls against a plan. It shares no formula with the evaluators, so it can catch them out. Private."""
