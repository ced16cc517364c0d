"""A planner's files as tables: a file becomes a `Sheet` of cells, and a sheet becomes one of our tables."""
