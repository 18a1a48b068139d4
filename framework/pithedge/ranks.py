"""The processes that share one job, over MPI or alone."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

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
        return self.pooled([work(items[index]) for index in self.own(len(items))])

    def pooled(self, own: list[T]) -> list[T]:
        """Every rank's list, end to end."""
        if self.size == 1:
            return own
        self.meet()
        return [item for part in self.communicator.allgather(own) for item in part]

    def total(self, own: np.ndarray) -> np.ndarray:
        """The sum of every rank's array. Only an exact one is the same in any order."""
        if self.size == 1:
            return own
        self.meet()
        self.communicator.Allreduce(own, summed := np.empty_like(own))
        return summed

    def gathered(self, own: T) -> list[T]:
        """Every rank's thing, for the leader alone."""
        if self.size == 1:
            return [own]
        self.meet()
        return self.communicator.gather(own)

    def reduced(self, own: np.ndarray) -> np.ndarray:
        """As `total`, for the leader alone."""
        if self.size == 1:
            return own
        self.meet()
        self.communicator.Reduce(own, summed := np.empty_like(own) if self.leads else None)
        return own if summed is None else summed

    def scattered(self, make: Callable[[int], T], source: int) -> T:
        """One rank makes a thing for each, given its number."""
        if self.size == 1:
            return make(0)
        things = [make(rank) for rank in range(self.size)] if self.rank == source else None
        self.meet()
        return self.communicator.scatter(things, source)

    def received(self, source: int) -> Any:
        wait_until(lambda: self.communicator.Iprobe(source))
        return self.communicator.recv(source=source)

    def from_leader(self, work: Callable[[], T]) -> T:
        """Only the leader does the work. Every rank gets the result."""
        result = work() if self.leads else None
        self.meet()
        return self.communicator.bcast(result) if self.size > 1 else result  # type: ignore[return-value]

    def handed(self, make: Callable[[], T], source: int, target: int) -> T | None:
        """One rank makes a thing and another gets it. The rest need not wait."""
        if self.rank == source:
            if source == target:
                return make()
            self.communicator.send(make(), target)
        elif self.rank == target:
            return self.received(source)
        return None

    @contextmanager
    def first(self, count: int) -> Iterator["Ranks | None"]:
        """The first so many ranks as a job of their own; None on the rest."""
        if self.size == 1:
            yield self
            return
        self.meet()
        communicator = self.communicator.Split(int(self.rank >= count), self.rank)
        yield Ranks(communicator) if self.rank < count else None
        communicator.Free()

    def meet(self) -> None:
        """Wait for every rank, asleep. MPI's own waits spin, and take a core from those at work."""
        if self.size > 1:
            wait_until(self.communicator.Ibarrier().Test)


def wait_until(ready: Callable[[], Any]) -> None:
    """Poll, with naps that grow with the wait so far."""
    began = time.perf_counter()
    while not ready():
        time.sleep(min(0.05 * (time.perf_counter() - began), LONGEST_NAP))


def peak_megabytes(children: bool = False) -> float:
    """The most memory that this process, or one of its `children`, has held. NaN on Windows."""
    if sys.platform == "win32":
        return np.nan
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    if children:
        peak = max(peak, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


ALONE = Ranks()
