"""The processes that share one job, over MPI or alone."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

T = TypeVar("T")
LONGEST_NAP = 0.01  # seconds


@dataclass(frozen=True)
class Ranks:
    """Wraps an mpi4py communicator, or none. Every rank makes the same calls in the same order."""

    communicator: Any = None

    @property
    def rank(self) -> int:
        return 0 if self.communicator is None else self.communicator.Get_rank()

    @property
    def size(self) -> int:
        return 1 if self.communicator is None else self.communicator.Get_size()

    @property
    def leads(self) -> bool:
        """Whether this is the rank that writes and prints."""
        return self.rank == 0

    def own(self, count: int) -> range:
        """This rank's share of so many things."""
        return range(self.rank * count // self.size, (self.rank + 1) * count // self.size)

    def map(self, work: Callable[[Any], T], items: Sequence) -> list[T]:
        """Share out the work. Every rank gets all the results, in order."""
        done = [work(items[index]) for index in self.own(len(items))]
        if self.size == 1:
            return done
        self.meet()
        return [result for part in self.communicator.allgather(done) for result in part]

    def from_leader(self, work: Callable[[], T]) -> T:
        """Only the leader does the work. Every rank gets the result."""
        result = work() if self.leads else None
        self.meet()
        return self.communicator.bcast(result) if self.size > 1 else result  # type: ignore[return-value]

    def meet(self) -> None:
        """Wait for every rank, asleep. MPI's own waits spin, and take a core from those at work."""
        if self.size > 1:
            wait_until(self.communicator.Ibarrier().Test)


def wait_until(ready: Callable[[], Any]) -> None:
    """Poll, with naps that grow with the wait so far."""
    began = time.perf_counter()
    while not ready():
        time.sleep(min(0.05 * (time.perf_counter() - began), LONGEST_NAP))


ALONE = Ranks()
