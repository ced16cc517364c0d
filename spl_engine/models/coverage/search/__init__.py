"""The fewest sites, and then the cheapest cover of that size."""
