"""A plant, and depots that lend to each other (Bassey and Zelibe). Private."""
