"""First phases, from a few numbers each, so that a search can try many.

A phase takes the ore that is most urgent and nearest to a *focus* of its own, with all that lies
over it, until it has its share of the pit. Pits that do not touch have phases of their own.
"""

import numpy as np
from numba import njit
from scipy.special import softmax

from pithedge.problem import Problem
from pithedge.solvers.phases.trimming import in_one_piece, pieces_of

# What an nth phase adds to a pit, as a share of its value ÷ (n − 1)². A first phase adds it all.
FURTHER = 0.12
PULL, SIZE = 3, 4  # a phase's numbers are its focus (z, y, x), and the logarithms of these two


class Starts:
    def __init__(self, problem: Problem, urgency: np.ndarray, worth: np.ndarray) -> None:
        """`urgency` is (block,), low for what should come first, and infinite outside the pit."""
        assert problem.phasing is not None
        self._graph, self._successors = problem.precedence, problem.precedence.reversed()
        self._count, self._ore = problem.phasing.count, worth > 0
        self._cells = problem.phasing.cells - problem.phasing.cells.min(axis=0)
        self._deepest_first = np.argsort(-problem.precedence.depths(), kind="stable")
        pits = pieces_of(np.isfinite(urgency), self._cells)
        values, counts = np.bincount(pits, worth)[1:], np.zeros(pits.max(), int)
        for _ in range(self._count):
            counts[np.argmax(values * np.where(counts, FURTHER / counts.clip(1) ** 2, 1))] += 1
        self._pits = [
            (own := np.flatnonzero(pits == pit + 1), counts[pit], _ranks(urgency[own]))
            for pit in np.argsort(-values)
            if counts[pit]
        ]

    def any_numbers(self, random: np.random.Generator) -> np.ndarray:
        """(phase, 5) with one focus for all, and the first phases the smallest."""
        numbers = np.tile(random.normal(0, [0.5, 1, 1, 0.7, 0]), (self._count, 1))
        numbers[:, SIZE] = np.log(np.arange(self._count) + 1) * random.uniform(0, 1)
        return numbers

    def phases(self, numbers: np.ndarray) -> np.ndarray:
        """(block,) from 0. A focus is in standard deviations from the middle of its pit's ore."""
        phase, first, graph = np.full(len(self._cells), self._count), 0, self._graph
        for blocks, count, urgency in self._pits:
            cells, ore, own = self._cells[blocks], self._ore[blocks], numbers[first : first + count]
            middle, spread = (
                f(cells[ore] if ore.any() else cells, axis=0) for f in (np.mean, np.std)
            )
            phase[blocks], ends = first + count - 1, softmax(own[:, SIZE]).cumsum()
            for k in range(count - 2, -1, -1):
                away = np.linalg.norm((cells - middle) / (spread + 0.5) - own[k, :PULL], axis=1)
                score = np.full(len(phase), np.inf)
                score[blocks] = np.where(ore, urgency + np.exp(own[k, PULL]) * away / 2, 1e9)
                score[phase > first + k + 1] = np.inf
                _pass_upward(self._deepest_first, graph.start, graph.stop, graph.offsets, score)
                last = np.quantile(score[blocks], ends[k], method="lower")
                phase[blocks[score[blocks] <= min(last, 1e8)]] = first + k
            first += count
        return in_one_piece(phase, self._count, self._cells, self._successors)


def _ranks(values: np.ndarray) -> np.ndarray:
    """From 0 to below 1, and equal for equal values."""
    return np.searchsorted(np.sort(values), values) / len(values)


@njit(cache=True, nogil=True, _nrt=False)
def _pass_upward(
    order: np.ndarray, start: np.ndarray, stop: np.ndarray, offsets: np.ndarray, score: np.ndarray
) -> None:
    """Give each block the least score of any that requires it."""
    for block in order:
        for arc in range(start[block], stop[block]):
            score[block + offsets[arc]] = min(score[block + offsets[arc]], score[block])
