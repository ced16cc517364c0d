"""The arithmetic that the models share. Only `jit` and `kernels` load numba. Private."""
