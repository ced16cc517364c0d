"""How much stock where, when an empty site's calls go to its neighbours. Private."""
