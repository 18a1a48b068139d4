"""What each block would feed to each destination, in each scenario.

These are a problem's only large arrays by scenario, and each rank may hold just some rows of them.
The solvers therefore send work to the rows, and get back sums or a few numbers for each scenario.
"""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pithedge.share import Share
from pithedge.workers import Kept, Workers, thread_count

T = TypeVar("T")

WORTH_THREADS = 50_000  # scenarios × blocks
USUAL = 4  # the first so many scenarios show the usual size of a stream


class Held(NamedTuple):
    """Some scenarios in a row."""

    first: int
    allowed: np.ndarray  # (scenario, block, destination); at least one for each block
    quantity: np.ndarray  # (scenario, block, stream) from sending the whole block

    @property
    def members(self) -> slice:
        return slice(self.first, self.first + len(self.allowed))

    def within(self, members: slice | range) -> Held:
        """Those of these scenarios that it has."""
        start, stop = (max(end - self.first, 0) for end in (members.start, members.stop))
        return Held(self.first + start, self.allowed[start:stop], self.quantity[start:stop])


@dataclass(frozen=True, eq=False)
class Feeds:
    """While a model is being built, each rank has its own. In a solve, the leader's is `kept`."""

    held: Held  # on this rank
    share: Share
    kept: Kept | None = None

    @classmethod
    def of(cls, allowed: np.ndarray, quantity: np.ndarray, share: Share | None = None) -> Feeds:
        """From the rows that this rank holds: by default, all."""
        share = share or Share(len(allowed))
        arrays = np.ascontiguousarray(allowed), np.ascontiguousarray(quantity, dtype=float)
        return cls(Held(share.held.start, *arrays), share)

    def led_by(self, workers: Workers) -> Feeds:
        """For the leader to use. If they are shared out already, every rank makes this call."""
        if workers.ranks.size == 1:
            return self
        if self.share.is_whole:
            share = Share(self.share.count, workers.ranks)
            parts = (self.held.within(share.owned_by(k)) for k in range(workers.ranks.size))
            handed = workers.hand(enumerate(parts))
            kept = workers.keep(list.pop, handed)
        else:
            share, kept = self.share, workers.kept(self.held.within(self.share.own))
        return Feeds(kept.own, share, kept)

    def each(self, work: Callable[..., T], *arguments: Any) -> list[T]:
        """`work(held, *arguments)` for runs of scenarios that together are all, in order."""
        if self._kept is None:
            return _on_threads(self.held, work, arguments)
        parts = self._kept.workers.each(_on_threads, self._kept, work, arguments)
        return [result for part in parts for result in part]

    def total(self, work: Callable[..., np.ndarray], shape: tuple, *arguments: Any) -> np.ndarray:
        """The sum of those. Its terms must be `summable`, so that their order does not matter."""
        if self._kept is None:
            return _summed(self.held, work, shape, arguments)
        return self._kept.workers.total(_summed, self._kept, work, shape, arguments)

    def changed(self, change: Callable[..., Held], *arguments: Any) -> Feeds:
        """With `change(held, *arguments)` in place of each rank's rows."""
        if self.kept is None:
            return Feeds(change(self.held, *arguments), self.share)
        kept = self.kept.workers.keep(change, self.kept, *arguments)
        return Feeds(kept.own, self.share, kept)

    def among(self, blocks: np.ndarray) -> Feeds:
        return self.changed(_among, blocks)

    def given(self, scenarios: Sequence[int]) -> Feeds:
        """Those few, in rising order, all on this rank."""
        if isinstance(scenarios, range) and (self.share.is_whole or not scenarios):
            return Feeds.of(*self.held.within(scenarios)[1:])
        parts = self.each(_chosen, np.array(scenarios, dtype=int))
        allowed, quantity = map(np.concatenate, zip(*parts, strict=True))
        return Feeds.of(allowed, quantity)

    @cached_property
    def whole(self) -> Held:
        """All the scenarios on this rank, for what cannot do without."""
        return self.given(range(self.share.count)).held

    @cached_property
    def largest(self) -> np.ndarray:
        """(stream,) the most that a block gives, of either sign."""
        return np.max([np.zeros(self.held.quantity.shape[2]), *self.each(_largest)], axis=0)

    @cached_property
    def usual(self) -> np.ndarray:
        """(stream,) the mean size of what a block gives, where it gives any."""
        sums = [row for part in self.each(_sizes) for row in part]
        size, count = sum(sums, np.zeros((2, self.held.quantity.shape[2])))
        return np.where(count > 0, size / np.maximum(count, 1), 1.0)

    @cached_property
    def has_choice(self) -> bool:
        """Whether any block may go to more than one destination."""
        return any(self.each(_has_choice))

    @cached_property
    def fingerprint(self) -> bytes:
        return b"".join(self.each(_fingerprint))

    @property
    def _kept(self) -> Kept | None:
        if self.kept is None and not self.share.is_whole:
            raise RuntimeError("scenarios that are shared out can be read only within a solve")
        return self.kept


def summable(most: np.ndarray | float) -> np.ndarray:
    """A shift m for terms whose sizes sum to `most` or less.

    (term + m) − m is the term rounded to a step at which all sums of such terms are exact.
    """
    return 3 * 2.0 ** np.frexp(most)[1]


def _on_threads(held: Held, work: Callable[..., T], arguments: tuple) -> list[T]:
    """Any thread but the main one has others at work beside it."""
    (count, blocks), first = held.allowed.shape[:2], held.first
    alone = threading.current_thread() is not threading.main_thread()
    threads = 1 if alone or count * blocks < WORTH_THREADS else min(thread_count(), count)
    if threads == 1:
        return [work(held, *arguments)] if count else []
    ends = pairwise(first + k * count // threads for k in range(threads + 1))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(lambda own: work(held.within(slice(*own)), *arguments), ends))


def _summed(held: Held, work: Callable[..., Any], shape: tuple, arguments: tuple) -> np.ndarray:
    parts = _on_threads(held, work, arguments)
    return reduce(np.ndarray.__iadd__, parts) if parts else np.zeros(shape)


def _among(held: Held, blocks: np.ndarray) -> Held:
    return Held(held.first, held.allowed.take(blocks, axis=1), held.quantity.take(blocks, axis=1))


def _chosen(held: Held, scenarios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rows = scenarios[(scenarios >= held.first) & (scenarios < held.members.stop)] - held.first
    return held.allowed[rows], held.quantity[rows]


def _largest(held: Held) -> np.ndarray:
    streams = np.moveaxis(held.quantity, 2, 0)
    return np.array([max(own.max(initial=0), -own.min(initial=0)) for own in streams])


def _sizes(held: Held) -> list[np.ndarray]:
    quantity = held.within(range(USUAL)).quantity
    return [np.array([np.abs(own).sum(axis=0), np.count_nonzero(own, axis=0)]) for own in quantity]


def _has_choice(held: Held) -> bool:
    return any(np.count_nonzero(own) > len(own) for own in held.allowed)


def _fingerprint(held: Held) -> bytes:
    rows = (own for pair in zip(held.allowed, held.quantity, strict=True) for own in pair)
    return b"".join(hashlib.sha256(own.reshape(-1).view(np.uint8)).digest() for own in rows)
