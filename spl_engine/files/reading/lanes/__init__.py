"""Routers' lists and matrices, and published tables of distances."""
