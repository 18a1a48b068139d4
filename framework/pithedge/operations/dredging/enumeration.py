"""Every chain through a network, in lexicographic order (Posaner 1974, §3.2.2 and §3.2.4)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit

from pithedge.errors import InputError
from pithedge.operations.dredging.deposit import Deposit, Dredge
from pithedge.operations.dredging.network import Network, feed_of, network, present_value
from pithedge.operations.dredging.path import DredgePath, checked_path


class Chains(NamedTuple):
    best: np.ndarray  # its nodes, in order
    chains: int  # how many were completed
    steps: int  # nodes entered, which is the work done


@njit(cache=True, _nrt=False)
def _enumerate(
    net: Network,
    leaving: np.ndarray,
    profits: np.ndarray,
    most: float,
    most_steps: int,
    paths: np.ndarray,
    sums: np.ndarray,
    flags: np.ndarray,
) -> tuple[int, int, int]:
    """Depth first. `sums[k]` has the value, discount, profit and losses of `path[:k]`."""
    path, tried, best, feed = paths[0], paths[1], paths[2], paths[3]
    record, record_profit, length, chains = -np.inf, -np.inf, 0, 0
    depth, node = 0, net.start
    for steps in range(1, most_steps + 1):
        path[depth], tried[depth], flags[0, node] = node, 0, True
        value = sums[depth + 1, 0] = sums[depth, 0] + sums[depth, 1] * net.worth[node]
        discount = sums[depth + 1, 1] = sums[depth, 1] * net.decay[node]
        sums[depth + 1, 2] = sums[depth, 2] + profits[node]
        sums[depth + 1, 3] = sums[depth, 3] + min(profits[node], 0.0)
        if net.is_end[node]:
            chains += 1
            if net.reach.shape[1]:
                value = present_value(net, path[: depth + 1], flags[1], feed)
            if value + discount * leaving[node] > record:
                record, length = value + discount * leaving[node], depth + 1
                record_profit = sums[depth + 1, 2] + leaving[node]
                for index in range(length):
                    best[index] = path[index]
        node = -1
        while node < 0:
            if tried[depth] == net.neighbours.shape[1]:
                flags[0, path[depth]] = False
                depth -= 1
                if depth < 0:
                    return length, chains, steps
                continue
            node = net.neighbours[path[depth], tried[depth]]
            tried[depth] += 1
            if node >= 0 and (
                flags[0, node]
                or most + sums[depth + 1, 3] + min(profits[node], 0.0) < record_profit
            ):
                node = -1
        depth += 1
    return -1, chains, most_steps


def chains(
    net: Network,
    remedy: str,
    leaving: np.ndarray | None = None,
    profits: np.ndarray | None = None,
    most_steps: int = 300_000_000,
) -> Chains:
    """`leaving` is the (node,) value of stopping at each end.

    With undiscounted `profits`, drop a chain once its losses keep it from matching the profit of
    the best so far. That is the thesis's branch and bound; under discounting it is a heuristic.
    """
    nodes = len(net.worth)
    leaving = np.zeros(nodes) if leaving is None else leaving
    most = np.inf if profits is None else profits.clip(0).sum() + leaving[net.is_end].max()
    profits = np.zeros(nodes) if profits is None else profits
    paths, sums = np.zeros((4, nodes), dtype=np.int64), np.zeros((nodes + 1, 4))
    sums[0, 1] = 1.0
    most_steps //= 10 if net.reach.shape[1] else 1
    length, count, steps = _enumerate(
        net, leaving, profits, most, most_steps, paths, sums, np.zeros((2, nodes), dtype=bool)
    )
    if length < 0:
        raise InputError(f"{nodes:,} nodes have too many chains to enumerate; {remedy}")
    return Chains(paths[2, :length], count, steps)


@dataclass(frozen=True)
class Enumeration:
    """The best path, by trying every one. It suits up to about 40 blocks."""

    def plan(self, deposit: Deposit, dredge: Dredge) -> DredgePath:
        net = network(deposit, dredge)
        best = chains(net, "use the search").best
        return checked_path(deposit, dredge, net, best, feed_of(net, best)[2])
