"""A plan as tables, map features and charts, for the window and every export. Private."""
