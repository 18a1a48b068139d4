"""Exposure in the linear form that the relaxation needs.

Each block that can count gets a shadow, which is "mined" once the block is exposed or mined. The
block requires its shadow. The shadow requires the block's predecessors, and the block itself a
period later. What is exposed is then the running total of the shadows less that of their blocks.
That an exposed block goes to its destination is left out, which relaxes the problem.
"""

from dataclasses import replace

import numpy as np

from pithedge.mine.precedence import Precedence
from pithedge.problem import Feeds, Problem, Rows


class Lifted:
    """A problem with any shadows after its blocks, and any exposure as its last mining row."""

    def __init__(self, problem: Problem) -> None:
        self.blocks, self.rows, exposure = problem.blocks, len(problem.rows), problem.exposure
        self.problem, self._usage = problem, np.empty((problem.blocks, 0))
        if exposure is None:
            self.graph = problem.nodes()
            return
        expected = exposure.amount.sum(axis=0)
        owners = np.flatnonzero(expected)
        count = self.blocks + len(owners)
        shadow = np.arange(self.blocks)
        shadow[owners] = shadows = np.arange(self.blocks, count)
        block, predecessor = problem.precedence.arcs()
        precedence = Precedence.from_arcs(
            np.append(shadow[block], owners), np.append(predecessor, shadows), count
        )
        lags = [(Precedence.from_arcs(*g.graph.arcs(), count), g.periods) for g in problem.lags]
        later = Precedence.from_arcs(shadows, owners, count), -1
        self.graph = precedence.over_periods(problem.periods, [*lags, later])
        self._usage = np.append(-expected, expected[owners])[:, None]
        routing = problem.routing
        feeds = Feeds.of(self.padded(routing.allowed, fill=True), self.padded(routing.quantity))
        self.problem = replace(
            problem,
            precedence=precedence,
            value=self.padded(problem.value),
            usage=self.usage(problem.usage),
            rows=Rows.joined([problem.rows, exposure.rows], problem.periods),
            routing=replace(routing, feeds=feeds),
            exposure=None,
        )

    @property
    def running(self) -> np.ndarray:
        """The rows whose totals run on from period to period."""
        return np.arange(self.rows, len(self.problem.rows))

    def padded(self, array: np.ndarray, fill: float = 0) -> np.ndarray:
        """An array whose second axis is by block, with room for the shadows."""
        widths = [(0, 0)] * array.ndim
        widths[1] = 0, len(self._usage) - self.blocks
        return np.pad(array, widths, constant_values=fill) if widths[1][1] else array

    def usage(self, usage: np.ndarray) -> np.ndarray:
        if not self._usage.size:
            return usage
        own = np.broadcast_to(self._usage, (len(usage), *self._usage.shape))
        return np.concatenate([self.padded(usage), own], axis=2)
