"""Local search for plans, beside branch and bound on a Lagrangian bound."""
