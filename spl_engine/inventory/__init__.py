"""Poisson and Erlang arithmetic that the models share. Private."""
