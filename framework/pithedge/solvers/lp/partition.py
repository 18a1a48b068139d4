"""A partition of the nodes "b is mined by t" into parts that move as one."""

from typing import NamedTuple

import numpy as np
from numba import njit

from pithedge.mine.precedence import Precedence
from pithedge.problem import Held
from pithedge.solvers.routing.pricing import LinearModel
from pithedge.solvers.routing.simplex import Flows, best_destination, net_worth


class Partition(NamedTuple):
    part: np.ndarray  # (period, block) int32, numbered from 0 with none empty
    parts: int

    def split(self, inside: np.ndarray) -> "Partition":
        """Divide each part into its nodes inside the (period, block) mask and the rest."""
        return Partition(*_split(self.part, self.parts, inside))

    def merged(self, key: np.ndarray) -> tuple["Partition", np.ndarray]:
        """Join the parts with equal (part, n) keys. Also give one old part for each new one."""
        _, member, number = np.unique(key, axis=0, return_index=True, return_inverse=True)
        return Partition(number.ravel().astype(np.int32)[self.part], len(member)), member

    def arcs(self, graph: Precedence) -> np.ndarray:
        """(arc, 2) pairs of a part and another that it requires in the graph of the nodes."""
        requires = _requires(self.part.ravel(), self.parts, graph.start, graph.stop, graph.offsets)
        np.fill_diagonal(requires, False)
        return np.argwhere(requires)

    def periods(self) -> np.ndarray:
        """(part,) the last period in which each part has a node."""
        period = np.empty(self.parts, dtype=np.int64)
        for t, row in enumerate(self.part):
            period[row] = t
        return period


def by_period(periods: int, blocks: int) -> Partition:
    return Partition(np.repeat(np.arange(periods, dtype=np.int32)[:, None], blocks, 1), periods)


@njit(cache=True, nogil=True)
def _split(part: np.ndarray, parts: int, inside: np.ndarray) -> tuple[np.ndarray, int]:
    number, count = np.full(2 * parts, -1, np.int32), 0
    finer = np.empty_like(part)
    for t in range(part.shape[0]):
        for block in range(part.shape[1]):
            half = 2 * part[t, block] + inside[t, block]
            if number[half] < 0:
                number[half] = count
                count += 1
            finer[t, block] = number[half]
    return finer, count


@njit(cache=True, nogil=True)
def _requires(
    part: np.ndarray, parts: int, start: np.ndarray, stop: np.ndarray, offsets: np.ndarray
) -> np.ndarray:
    requires = np.zeros((parts, parts), np.bool_)
    for node in range(len(part)):
        own = np.uint32(part[node])
        for arc in range(np.uint32(start[node]), np.uint32(stop[node])):
            requires[own, np.uint32(part[np.uint32(node + offsets[arc])])] = True
    return requires


def mining_sums(model: LinearModel, partition: Partition) -> tuple[np.ndarray, np.ndarray]:
    """What mining each part adds to the value (part,) and to the rows (period, part, row)."""
    return _mining_sums(model.value, model.usage, *partition)


@njit(cache=True, nogil=True)
def _mining_sums(
    values: np.ndarray, usages: np.ndarray, part: np.ndarray, parts: int
) -> tuple[np.ndarray, np.ndarray]:
    periods, rows = len(values), usages.shape[2]
    value, usage = np.zeros(parts), np.zeros((periods, parts, rows))
    for t in range(periods):
        used = usages[t % len(usages)]
        for block in range(part.shape[1]):
            now = part[t, block]
            value[now] += values[t, block]
            for row in range(rows):
                usage[t, now, row] += used[block, row]
            if t:
                before = part[t - 1, block]
                value[before] -= values[t, block]
                for row in range(rows):
                    usage[t, before, row] -= used[block, row]
    return value, usage


def routing_sums(
    model: LinearModel, partition: Partition, where: np.ndarray, prices: np.ndarray
) -> np.ndarray:
    """(cut, part) what each part adds to routing at `prices`, in the (period, scenario) `where`."""
    order = np.argsort(where[:, 1], kind="stable")
    sums = np.empty((len(where), partition.parts))
    parts = model.feeds.each(_routing_sums, model.flows, partition, where[order], prices[order])
    sums[order] = np.vstack(parts)
    return sums


def _routing_sums(
    held: Held, flows: Flows, partition: Partition, where: np.ndarray, prices: np.ndarray
) -> np.ndarray:
    own = slice(*np.searchsorted(where[:, 1], [held.first, held.members.stop]))
    sums, net = np.zeros((len(where[own]), partition.parts)), np.empty(flows.worth.shape[1])
    cuts = where[own] - [0, held.first], prices[own]
    _add_routing(flows.given(held), partition.part, *cuts, net, sums)
    return sums


@njit(cache=True, nogil=True, _nrt=False)
def _add_routing(
    flows: Flows,
    part: np.ndarray,
    where: np.ndarray,
    prices: np.ndarray,
    net: np.ndarray,
    sums: np.ndarray,
) -> None:
    for cut in range(len(where)):
        t, s = where[cut, 0], where[cut, 1]
        net_worth(flows, t, prices[cut], net, 1.0)
        for block in range(part.shape[1]):
            earned = best_destination(flows, s, block, net)[1]
            sums[cut, part[t, block]] += earned
            if t:
                sums[cut, part[t - 1, block]] -= earned
