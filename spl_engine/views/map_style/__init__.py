"""How a plan looks on a map. The window and the pictures draw what it says. See docs/internals/map.md."""
