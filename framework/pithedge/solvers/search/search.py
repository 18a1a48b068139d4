"""The whole search: round, anneal, recombine and polish, until the work or the time is used."""

import numpy as np

from pithedge.errors import InfeasibleError
from pithedge.problem import Problem
from pithedge.solvers.closure import maximum_closure
from pithedge.solvers.presolve import free_values
from pithedge.solvers.pricing import Prices
from pithedge.solvers.run import Found, Run
from pithedge.solvers.search.annealing import Annealer, P
from pithedge.solvers.search.candidates import Candidate, Valuer, best_of
from pithedge.solvers.search.rounding import cones_first, rounded
from pithedge.solvers.search.windows import Windows

TINY = 400  # nodes in a problem that one MIP can hold whole
P.update(hot=1.0, cold=0.02, phases=400, moves=1e4, chains=2, fshare=0.2)


class Search:
    """Starts from a fractional schedule and the prices of the rows that go with it."""

    def __init__(
        self, problem: Problem, mined_by: np.ndarray, prices: Prices, bound: float, run: Run
    ) -> None:
        self._whole, self._bound, self._run = problem, bound, run
        worth = free_values(problem)[0]
        self._blocks = _within_reach(problem, mined_by[-1] > 0, worth)
        self._problem = problem = problem.among(self._blocks)
        self._valuer = Valuer(problem)
        rank = cones_first(problem.precedence, worth[self._blocks])
        self._start = rounded(problem, mined_by[:, self._blocks], rank)
        self._annealer = Annealer(problem, prices, self._start)
        self._windows = Windows(self._valuer, run)
        self._best = self._valuer(self._start)
        self._offer(self._best)

    def finish(self) -> Found:
        if not self._closed:
            self._offer(
                *self._anneal(
                    [self._start] * int(P["chains"]),
                    P["hot"],
                    P["moves"] * self._problem.blocks,
                    int(P["phases"]),
                )
            )
        if not self._closed and self._whole.blocks * self._whole.periods <= TINY:
            everything = np.ones((self._problem.periods, self._problem.blocks), dtype=bool)
            window = self._windows.freeing(self._best, everything)
            best, bound = self._windows.improve(self._best, window, nodes=2000, rounds=30)
            self._bound = min(self._bound, bound)
            self._offer(best)
        if self._best.misses:
            raise InfeasibleError(
                f"no schedule of whole blocks was found that meets {self._best.misses[0]}. "
                "Loosen the limit, or put a price on missing it"
            )
        stopped_by = "gap" if self._closed else "time_limit" if self._run.timed else "work"
        return Found(self._best.period, self._bound, stopped_by).within(self._whole, self._blocks)

    @property
    def _closed(self) -> bool:
        return not self._best.misses and self._bound - self._best.value <= 1e-6 * abs(self._bound)

    def _offer(self, *candidates: Candidate) -> None:
        self._best = best_of(self._best, *candidates)
        if not self._best.misses:
            self._run.record(value=self._best.value)

    def _anneal(
        self, starts: list[np.ndarray], hot: float, moves: float, phases: int
    ) -> list[Candidate]:
        annealer, run = self._annealer, self._run
        chains = [annealer.chain(start) for start in starts]
        effort = annealer.effort(starts[0])
        for phase, heat in enumerate(np.geomspace(hot, P["cold"], phases)):
            tasks = [
                (
                    chain,
                    t,
                    heat,
                    int(2 * moves * effort[t] / phases),
                    int(run.random.integers(2**62)),
                )
                for t in sorted(range(phase % 2, annealer.periods, 2), key=lambda t: -effort[t])
                for chain in chains
            ]
            run.map(lambda task: annealer.wander(*task), tasks)
            run.progress("search", phase, phases)

        def settled(chain, seed):
            for t in range(annealer.periods):
                annealer.settle(chain, t, int(P["fshare"] * moves * effort[t]), seed + t)
            return self._valuer(chain.period)

        return run.map(settled, chains, run.random.integers(2**62, size=len(chains)).tolist())


def _within_reach(problem: Problem, relaxed: np.ndarray, worth: np.ndarray) -> np.ndarray:
    """The ultimate pit and all that the relaxation touches, with a margin; or all of a small mine."""
    if problem.blocks <= 2000:
        return np.arange(problem.blocks)
    inside = relaxed | maximum_closure(worth, problem.precedence)
    inside[np.argmax(worth)] = True
    block, predecessor = problem.precedence.arcs()
    outside = np.bincount(block, ~inside[predecessor], problem.blocks)
    inside[block[inside[predecessor] & (outside[block] <= 3)]] = True
    return np.flatnonzero(problem.precedence.cone(inside))
