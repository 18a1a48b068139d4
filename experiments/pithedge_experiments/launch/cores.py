"""Sharing a machine's cores among processes."""

import os
from collections import Counter
from collections.abc import Collection, Sequence
from fractions import Fraction

_THREAD_COUNTS = (
    *("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"),
    *("BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMEXPR_NUM_THREADS", "RAYON_NUM_THREADS"),
)


def usable_cores() -> set[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def fair_share(own: Collection[int], everyones: Sequence[Collection[int]]) -> int:
    """Threads for one of a node's processes, if each core is split among those that may use it."""
    users = Counter(core for cores in everyones for core in cores)
    return max(int(sum(Fraction(1, users[core]) for core in own)), 1)


def thread_limits(threads: int) -> dict[str, str]:
    """The environment that holds each library to so many threads, or to fewer if it is set so."""
    given = {name: os.environ.get(name, "") for name in _THREAD_COUNTS}
    return {
        name: count if count.isdecimal() and 0 < int(count) < threads else str(threads)
        for name, count in given.items()
    }
