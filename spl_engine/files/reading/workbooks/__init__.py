"""A workbook's sheets: their values, and what only their looks tell."""
