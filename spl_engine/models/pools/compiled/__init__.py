"""The numba kernels, which load only when a search starts. Private."""
