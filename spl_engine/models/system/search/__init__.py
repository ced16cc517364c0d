"""The search: prices for misses, each part's levels at those prices, and the sites."""
