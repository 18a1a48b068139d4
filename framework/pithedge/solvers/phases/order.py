"""The order within each phase, and a problem in which that order is plain precedence."""

from dataclasses import replace

import numpy as np

from pithedge.mine.precedence import Precedence
from pithedge.problem import Problem
from pithedge.solvers.reformulate.presolve import free_values


class Sweeps:
    """The eight ways across a bench: from each side, and along each row from either end."""

    def __init__(self, problem: Problem) -> None:
        assert problem.phasing is not None
        z, y, x = (problem.phasing.cells - problem.phasing.cells.min(axis=0)).T
        self.bench, self.benches = z.max() - z, int(z.max()) + 1  # from the top
        self._count, self._weight = problem.phasing.count, problem.phasing.weight
        self._worth = free_values(problem)[0]
        block, after = problem.precedence.arcs()
        self._arcs = block[z[block] == z[after]], after[z[block] == z[after]]
        self._orders = [
            np.lexsort((second * across, first * along))
            for along, across in ((x, y), (y, x))
            for first, second in ((1, 1), (1, -1), (-1, 1), (-1, -1))
        ]
        self._places = np.argsort(self._orders, axis=1)

    def keys(self, phase: np.ndarray) -> np.ndarray:
        """(phase + 1, block) numbers that rise along each phase's order, were the block in it.

        Each bench is swept the way that other orders ask for, or else that puts its value first.
        """
        group, groups = phase * self.benches + self.bench, (self._count + 1) * self.benches
        block, after = (ends[group[self._arcs[0]] == group[self._arcs[1]]] for ends in self._arcs)
        small, scores = group.astype(np.min_scalar_type(groups)), []
        for order, place in zip(self._orders, self._places, strict=True):
            order = order[np.argsort(small[order], kind="stable")]
            lateness = self._weight[order].cumsum() - self._weight[order] / 2
            against = np.bincount(group[block], place[block] < place[after], groups)
            scores.append(
                (np.bincount(group[order], self._worth[order] * lateness, groups), against)
            )
        best = np.lexsort(np.swapaxes(scores, 0, 1), axis=0)[0].reshape(-1, self.benches)
        return self.bench * len(phase) + self._places[best[:, self.bench], np.arange(len(phase))]

    def strips(self, phase: np.ndarray, parts: int) -> np.ndarray:
        """(phase + 1, block) the same in coarse: `parts` × its bench + its part of that bench."""
        strips, tops = [], np.arange(self.benches + 1) * len(phase)
        for number, keys in enumerate(self.keys(phase)):
            own = np.sort(keys[phase == number])
            first = np.searchsorted(own, tops)
            place = np.searchsorted(own, keys) - first[self.bench]
            part = place * parts // np.diff(first).clip(1)[self.bench]
            strips.append(parts * self.bench + part.clip(max=parts - 1))
        return np.array(strips, np.int32)


def in_order(problem: Problem) -> Problem:
    """With each block's rank in its phase."""
    phasing = problem.phasing
    assert phasing is not None and phasing.phase is not None
    rank = Sweeps(problem).keys(phasing.phase)[phasing.phase, np.arange(problem.blocks)]
    return replace(problem, phasing=replace(phasing, rank=rank))


def chained(problem: Problem) -> Problem:
    """The phases' order and their limit on benches, as precedences and a lag.

    An exposure then asks for more than it should, since the order counts as cover.
    """
    assert problem.phasing is not None
    order, benches = problem.phasing.lags()
    arcs = [graph.arcs() for graph in (problem.precedence, order.graph, benches.graph)]
    block, after = np.hstack(arcs)
    problem = replace(problem, precedence=Precedence.from_arcs(block, after, problem.blocks))
    return problem.with_lag(benches) if benches.graph.offsets.size else problem


def relaxed_in_order(problem: Problem) -> Problem:
    """One whose LP bounds the schedules within the phases. Any other is left as it is."""
    if not problem.ordered:
        return problem
    return replace(chained(problem), phasing=None, exposure=None)
