"""The cache of compiled kernels, which `pithedge` and `pithedge_geostat` both import first.

numba's own cache looks only at a kernel's own file, so it goes stale when a kernel or a constant in
another changes. Two writers can corrupt its index, and it refuses to load where it cannot write.
Importing this package gives each `@njit(cache=True)` of pithedge's a `KernelCache` in its place.
Other people's kernels are left as they are.
"""

from numba.core.dispatcher import Dispatcher

from pithedge_kernels.cache import KernelCache
from pithedge_kernels.fingerprint import is_ours

_enable_numbas = Dispatcher.enable_caching


def _enable_caching(kernel: Dispatcher) -> None:
    if is_ours(kernel.py_func.__module__):
        kernel._cache = KernelCache(kernel)
    else:
        _enable_numbas(kernel)


Dispatcher.enable_caching = _enable_caching
