"""Compiled code that several models call."""
