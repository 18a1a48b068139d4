"""One rank leads a solve. The others keep things for it, and work on them when it asks."""

import itertools
import os
import threading
import weakref
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

import numba
import numpy as np

from pithedge.errors import PithedgeError
from pithedge.ranks import ALONE, Ranks

T = TypeVar("T")


def thread_count() -> int:
    """The cores that this process may use, or NUMBA_NUM_THREADS if that is fewer."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, numba.config.NUMBA_NUM_THREADS)


class _Key(NamedTuple):
    number: int


class _Request(NamedTuple):
    """Every rank does `reply(ranks, work(*arguments))`, with its own thing for each key."""

    work: Callable[..., Any]
    arguments: tuple
    reply: Callable[[Ranks, Any], Any] | _Key  # or else it keeps the result, under that key
    forgotten: list[_Key]


class _Task(NamedTuple):
    work: Callable[..., Any]
    arguments: tuple
    size: int


class _Parcel(NamedTuple):
    """That rank is about to be sent a thing, for its list under that key."""

    rank: int
    key: _Key


class _Done(NamedTuple):
    depth: int  # of the call to `lead` that has ended
    outcome: Any


class Kept:
    """A thing of which each rank has its own. As an argument of any work, it stands for that."""

    def __init__(self, workers: "Workers", key: _Key, own: Any) -> None:
        self.workers, self.key, self.own = workers, key, own


class Workers:
    """Work is sent as a pickle, so it must be a function of some module. Any thread may ask.

    But for `kept` and `lead`, the methods are for the leader to call, within `lead`.
    """

    def __init__(self, ranks: Ranks = ALONE) -> None:
        self.ranks = ranks
        self._things: dict[_Key, Any] = {}
        self._forgotten: list[_Key] = []
        self._numbers, self._turn = itertools.count(), threading.RLock()
        self._depth, self._busy = 0, False

    def kept(self, own: Any) -> Kept:
        """Every rank makes this call, before any other but this."""
        self._things[key := _Key(next(self._numbers))] = own
        return Kept(self, key, own)

    def lead(self, work: Callable[[], T]) -> T:
        """The leader does the work. The rest serve it, and get its result or its PithedgeError.

        Any other failure, and any within a request or a task, is raised at once and on that rank
        alone, which must then end the job. The ranks that are at a task may call this within it.
        """
        if self.ranks.size == 1:
            return work()
        self._depth += 1
        outcome = self._led(work) if self.ranks.leads else self._served()
        self._depth -= 1
        if isinstance(outcome, PithedgeError):
            raise outcome
        return outcome

    def each(self, work: Callable[..., T], *arguments: Any) -> list[T]:
        """What the work gives on each rank, in order."""
        return self._ask(work, arguments, Ranks.gathered)

    def total(self, work: Callable[..., np.ndarray], *arguments: Any) -> np.ndarray:
        """The sum of what the work gives on each rank."""
        return self._ask(work, arguments, Ranks.reduced)

    def keep(self, work: Callable[..., Any], *arguments: Any) -> Kept:
        """Have each rank keep what the work gives there, for as long as the leader keeps this."""
        key = _Key(next(self._numbers))
        kept = Kept(self, key, self._ask(work, arguments, key))
        if self.ranks.size > 1:
            weakref.finalize(kept, self._forgotten.append, key)
        return kept

    def hand(self, things: Iterable[tuple[int, Any]]) -> Kept:
        """Have each rank keep a list of the things that come with its number, and see no others."""
        kept = self.keep(list)
        for rank, thing in things:
            if rank:
                with self._turn:
                    self._tell(_Parcel(rank, kept.key))
                    self.ranks.communicator.send(thing, rank)
            else:
                kept.own.append(thing)
        return kept

    def only_here(self, thing: Any) -> Kept:
        """The other ranks have None in its place."""
        kept = self.keep(_nothing)
        kept.own = thing
        return kept

    def call(self, task: Callable[..., Any], size: int, *arguments: Any) -> None:
        """Have the first so many ranks do `task(those ranks, *arguments)` together."""
        self._busy = True
        self._tell(_Task(task, _keys(arguments), size))
        self._take_part(_Task(task, _owns(arguments), size))
        self._busy = False

    def _led(self, work: Callable[[], Any]) -> Any:
        busy = self._busy
        try:
            outcome = work()
        except PithedgeError as error:
            if self._busy and not busy:
                raise
            outcome = error
        self._tell(_Done(self._depth, outcome))
        return outcome

    def _served(self) -> Any:
        while True:
            told: Any = self.ranks.from_leader(_nothing)
            if isinstance(told, _Done) and told.depth == self._depth:
                return told.outcome
            if isinstance(told, _Parcel) and told.rank == self.ranks.rank:
                self._things[told.key].append(self.ranks.received(0))
            elif isinstance(told, _Task):
                self._take_part(told._replace(arguments=self._looked_up(told.arguments)))
            elif isinstance(told, _Request):
                self._answer(told)

    def _answer(self, request: _Request) -> None:
        for key in request.forgotten:
            del self._things[key]
        result = request.work(*self._looked_up(request.arguments))
        if isinstance(request.reply, _Key):
            self._things[request.reply] = result
        else:
            request.reply(self.ranks, result)

    def _ask(self, work: Callable[..., Any], arguments: tuple, reply: Any) -> Any:
        def answer() -> Any:
            result = work(*_owns(arguments))
            return result if isinstance(reply, _Key) else reply(self.ranks, result)

        if self.ranks.size == 1:
            return answer()
        with self._turn:
            forgotten = [self._forgotten.pop() for _ in range(len(self._forgotten))]
            busy, self._busy = self._busy, True
            self._tell(_Request(work, _keys(arguments), reply, forgotten))
            result = answer()
            self._busy = busy
            return result

    def _tell(self, message: tuple) -> None:
        with self._turn:
            self.ranks.from_leader(lambda: message)

    def _take_part(self, task: _Task) -> None:
        with self.ranks.first(task.size) as ranks:
            if ranks:
                task.work(ranks, *task.arguments)

    def _looked_up(self, arguments: tuple) -> tuple:
        return tuple(self._things[each] if isinstance(each, _Key) else each for each in arguments)


def _nothing() -> None:
    pass


def _keys(arguments: tuple) -> tuple:
    return tuple(each.key if isinstance(each, Kept) else each for each in arguments)


def _owns(arguments: tuple) -> tuple:
    return tuple(each.own if isinstance(each, Kept) else each for each in arguments)
