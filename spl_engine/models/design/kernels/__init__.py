"""The compiled loops. They release the GIL, and return early once `halt[0]` is set.

They keep to plain loops over arrays that the caller allocates. That needs no reference counting (`_nrt`),
which makes them quicker both to compile and to run.
"""

from numba import njit

kernel = njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False)
inner = njit(error_model="numpy", no_cfunc_wrapper=True, no_cpython_wrapper=True, _nrt=False)
"""For a function that only kernels call. It is cached as part of them."""
