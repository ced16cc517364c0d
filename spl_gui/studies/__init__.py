"""The way of a study into the window and out of it: opening, importing, saving and closing."""
