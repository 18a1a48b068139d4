"""Spreading work over threads in a way that cannot change its result."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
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


@contextmanager
def alone() -> Iterator[None]:
    """Hold BLAS to one thread, as its sums depend on how it splits them."""
    with _libraries().limit(limits=1, user_api="blas"):
        yield


def spread(
    work: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    progress: Progress | None = None,
    label: str = "",
) -> list[Outcome]:
    """Do each task on one of `NUMBA_NUM_THREADS` threads, and return the outcomes in order."""
    outcomes = []
    pool = ThreadPoolExecutor(vars(numba.config)["NUMBA_NUM_THREADS"])
    with alone():
        try:
            for outcome in pool.map(work, tasks):
                outcomes.append(outcome)
                if progress:
                    progress(label, len(outcomes), len(tasks))
        finally:
            pool.shutdown(cancel_futures=True)
    return outcomes
