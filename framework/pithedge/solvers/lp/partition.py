"""A partition of the nodes "b is mined by t" into parts that move as one."""

from typing import NamedTuple

import numpy as np
from numba import njit

from pithedge.mine.precedence import Precedence
from pithedge.solvers.routing.pricing import LinearModel
from pithedge.solvers.routing.simplex import best_destination, net_worth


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


@njit(cache=True, nogil=True)
def mining_sums(model: LinearModel, part: np.ndarray, parts: int) -> tuple[np.ndarray, np.ndarray]:
    """What mining each part adds to the value (part,) and to the rows (period, part, row)."""
    periods, rows = model.sides.upper.shape
    value, usage = np.zeros(parts), np.zeros((periods, parts, rows))
    for t in range(periods):
        used = model.usage[t % len(model.usage)]
        for block in range(part.shape[1]):
            now = part[t, block]
            value[now] += model.value[t, block]
            for row in range(rows):
                usage[t, now, row] += used[block, row]
            if t:
                before = part[t - 1, block]
                value[before] -= model.value[t, block]
                for row in range(rows):
                    usage[t, before, row] -= used[block, row]
    return value, usage


@njit(cache=True, nogil=True)
def routing_sums(
    model: LinearModel, part: np.ndarray, parts: int, where: np.ndarray, prices: np.ndarray
) -> np.ndarray:
    """(cut, part) what each part adds to routing at `prices`, in the (period, scenario) `where`."""
    flows = model.flows
    sums, net = np.zeros((len(where), parts)), np.empty(flows.worth.shape[1])
    for cut in range(len(where)):
        net_worth(flows, where[cut, 0], prices[cut], net, 1.0)
        _add_routing(model, part, where[cut, 0], where[cut, 1], net, sums[cut])
    return sums


@njit(cache=True, _nrt=False)
def _add_routing(
    model: LinearModel, part: np.ndarray, t: int, s: int, net: np.ndarray, sums: np.ndarray
) -> None:
    for block in range(part.shape[1]):
        earned = best_destination(model.flows, s, block, net)[1]
        sums[part[t, block]] += earned
        if t:
            sums[part[t - 1, block]] -= earned
