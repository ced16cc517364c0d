"""The map: its canvas, its layers and its tools."""
