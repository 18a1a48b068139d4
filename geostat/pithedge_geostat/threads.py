"""Spreading work over threads in a way that cannot change its result."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import numba
from threadpoolctl import ThreadpoolController

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
Progress = Callable[[str, int, int], None]  # label, done, total


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def spread(
    work: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    progress: Progress | None = None,
    label: str = "",
) -> list[Outcome]:
    """Do each task on one of `NUMBA_NUM_THREADS` threads, and return the outcomes in order.

    BLAS is held to one thread meanwhile, as its sums depend on how it splits them.
    """
    outcomes = []
    pool = ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
    with _libraries().limit(limits=1, user_api="blas"):
        try:
            for outcome in pool.map(work, tasks):
                outcomes.append(outcome)
                if progress:
                    progress(label, len(outcomes), len(tasks))
        finally:
            pool.shutdown(cancel_futures=True)
    return outcomes
