"""Spreading work over threads in a way that cannot change its result."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numba
from threadpoolctl import ThreadpoolController

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
Progress = Callable[[str, int, int], None]  # label, done, total
# Like the built-in `map`. It may do the tasks anywhere, and gives their outcomes in order.
Mapper = Callable[[Callable[[Any], Any], Sequence], Iterable]


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def alone() -> Iterator[None]:
    """Hold BLAS to one thread, as its sums depend on how it splits them."""
    with _libraries().limit(limits=1, user_api="blas"):
        yield


def on_threads(work: Callable[[Task], Outcome], tasks: Sequence[Task]) -> Iterator[Outcome]:
    """The usual `Mapper`: each task is done on one of `NUMBA_NUM_THREADS` threads."""
    pool = ThreadPoolExecutor(vars(numba.config)["NUMBA_NUM_THREADS"])
    with alone():
        try:
            yield from pool.map(work, tasks)
        finally:
            pool.shutdown(cancel_futures=True)


def outcomes(
    work: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    mapper: Mapper,
    progress: Progress | None,
    label: str,
) -> Iterator[tuple[Task, Outcome]]:
    """Each task with its outcome, as they come, so that they need not all be held at once."""
    with alone():
        for done, pair in enumerate(zip(tasks, mapper(work, tasks), strict=True), 1):
            yield pair
            if progress:
                progress(label, done, len(tasks))


def spread(work: Callable[[Task], Outcome], tasks: Sequence[Task]) -> list[Outcome]:
    """Do the tasks on all threads, and return the outcomes in order."""
    return list(on_threads(work, tasks))
