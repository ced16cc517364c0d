"""Travel by road: lines joined into a network, points snapped to it, and the fastest routes over it."""
