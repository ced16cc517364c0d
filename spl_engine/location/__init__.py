"""Set cover and facility location, for every model that needs them. Private."""
