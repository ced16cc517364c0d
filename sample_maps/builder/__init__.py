"""Builds the sample maps and the base map from their public sources. See docs/internals/samples.md."""
