"""The compiled loops. They release the GIL, and return early once `halt[0]` is set.

They keep to plain loops over arrays that the caller allocates, which halves the time to compile them.
"""

from numba import njit

kernel = njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
inner = njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, no_cpython_wrapper=True)
"""For a function that only kernels call."""
