"""The plan, the run that finds it, and the solver adapters. Private."""
