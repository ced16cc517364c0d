"""The search: a Lagrangian bound, branch and bound on it, and the same again on small neighbourhoods."""
