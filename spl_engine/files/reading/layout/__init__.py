"""Which of a sheet's columns and rows are ours, and how it names the other tables."""
