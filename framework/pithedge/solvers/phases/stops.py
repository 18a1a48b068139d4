"""The places along each phase's chain at which a period may end."""

import numpy as np

from pithedge.mine.precedence import Precedence
from pithedge.problem import Problem


class Stops:
    """They are numbered on through all the phases. At a phase's `first`, none of it is mined.

    They are `step` blocks apart, and every bench ends at one. Every block must be in a phase, and
    the phases in order.
    """

    def __init__(self, problem: Problem, step: int = 1) -> None:
        assert problem.phasing is not None
        self._problem, self._phasing = problem, problem.phasing
        self.of_block = np.zeros(problem.blocks, np.int32)  # the first at which it is mined
        first, ends = [0], []
        for chain in self._phasing.chains():
            new_bench = np.diff(self._phasing.cells[chain, 0], prepend=-1) != 0
            own = first[-1] + (new_bench | (np.arange(len(chain)) % step == 0)).cumsum()
            self.of_block[chain] = own
            ends.append(own[np.roll(new_bench, -1)])
            first.append(own.max(initial=first[-1]) + 1)
        self.first = np.array(first)  # (phase + 1,)
        self.bench_ends = np.concatenate(ends)
        self.phase = self.phase_at(self.of_block)  # (block,)

    def phase_at(self, stops: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.first, stops, "right") - 1

    def reaching(self, period: np.ndarray) -> np.ndarray:
        """(period + 1, phase) stops that mine as many of each phase's blocks as these periods."""
        stops = np.tile(self.first[:-1], (self._problem.periods + 1, 1))
        for phase in np.unique(self.phase):
            own = self.phase == phase
            counts = np.bincount(period[own], minlength=len(stops)).cumsum()[:-1]
            stops[1:, phase] = np.append(stops[0, phase], np.sort(self.of_block[own]))[counts]
        return stops

    def periods(self, stops: np.ndarray) -> np.ndarray:
        """(block,) from the (period + 1, phase) stops at the start and at each period's end."""
        return (stops[1:, self.phase] < self.of_block).sum(axis=0, dtype=np.int32)

    def running(self, amounts: np.ndarray) -> np.ndarray:
        """(row, stop) totals, of (row, block) amounts."""
        return running_totals(self.of_block, self.first[-1], amounts)

    def needs(self) -> tuple[np.ndarray, np.ndarray]:
        """(lag,) periods, and the (lag, stop, phase) stop to have reached so long before."""
        graphs = [(self._problem.precedence, 0), (self._phasing.lags()[1].graph, 1)]
        graphs += [(lag.graph, lag.periods) for lag in self._problem.lags]
        lags = np.unique([lag for _, lag in graphs])
        need = [np.max([self._need(g) for g, own in graphs if own == lag], axis=0) for lag in lags]
        return lags, np.array(need)

    def _need(self, graph: Precedence) -> np.ndarray:
        need = np.zeros((self.first[-1], len(self.first) - 1), np.int32)
        block, after = graph.arcs()
        np.maximum.at(need, (self.of_block[block], self.phase[after]), self.of_block[after])
        return np.vstack([np.maximum.accumulate(own) for own in np.split(need, self.first[1:-1])])


def running_totals(of_block: np.ndarray, stops: int, amounts: np.ndarray) -> np.ndarray:
    sums = [np.bincount(of_block, row, stops) for row in amounts]
    return np.reshape(sums, (-1, stops)).cumsum(axis=1)
