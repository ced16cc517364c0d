"""Readers in, exports out, and the saved study. Private."""
