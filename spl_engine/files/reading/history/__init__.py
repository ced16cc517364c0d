"""A history of calls: dated rows, or a column for each period."""
