"""The order within each phase, and a problem in which that order is plain precedence."""

from dataclasses import replace

import numpy as np

from pithedge.mine.precedence import Precedence
from pithedge.problem import Problem
from pithedge.solvers.reformulate.presolve import free_values


def in_order(problem: Problem) -> Problem:
    """Each bench is swept from the side that puts its value first, or that other orders ask for."""
    phasing = problem.phasing
    assert phasing is not None and phasing.phase is not None
    (z, y, x), worth = phasing.cells.T, free_values(problem)[0]
    bench = phasing.phase * (z.max() + 1) + z.max() - z
    block, after = problem.precedence.arcs()
    block, after = block[bench[block] == bench[after]], after[bench[block] == bench[after]]
    ranks, scores = [], []
    for along, across in ((x, y), (y, x)):
        for first, second in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
            order = np.lexsort((second * across, first * along, bench))
            ranks.append(rank := np.argsort(order))
            lateness = phasing.weight[order].cumsum()[rank] - phasing.weight / 2
            against = np.bincount(bench[block], rank[block] < rank[after], bench.max() + 1)
            scores.append((np.bincount(bench, worth * lateness), against))
    best = np.lexsort(np.swapaxes(scores, 0, 1), axis=0)[0]
    rank = np.array(ranks)[best[bench], np.arange(problem.blocks)]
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
