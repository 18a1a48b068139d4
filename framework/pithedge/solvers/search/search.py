"""The whole search: round, anneal and recombine, until the gap, the work or the time is used up."""

from functools import partial

import numpy as np

from pithedge.problem import Problem
from pithedge.solvers.closure.pseudoflow import maximum_closure
from pithedge.solvers.parallel.run import Found, Run
from pithedge.solvers.reformulate.presolve import free_values, widened
from pithedge.solvers.routing.pricing import Prices
from pithedge.solvers.routing.valuation import no_whole_blocks
from pithedge.solvers.search.annealing import Annealer
from pithedge.solvers.search.candidates import Candidate, Valuer, best_of
from pithedge.solvers.search.recombination import Member, Recombiner
from pithedge.solvers.search.rounding import cones_first, delayed, hurried, rounded
from pithedge.solvers.search.sample import FEW, MANY, missing, sampled
from pithedge.solvers.search.shape_annealing import ShapeAnnealer
from pithedge.solvers.search.windows import Windows
from pithedge.workers import thread_count

TINY = 400  # nodes in a problem that one MIP can hold whole
WIDE = 0.02  # a gap at which that MIP is given longer
SMALL = 30_000  # blocks in a problem on which luck matters, so that several anneals pay
BRIEF, THOROUGH = 500, 4000  # moves of annealing for each block
SAMPLED = 1e-3  # a gap that is nothing beside the error of sampling scenarios
REPAIRS = 12  # more rounds of recombination, while hard limits are missed
LOOSE = 6e-3  # a gap after a first anneal that calls for a larger sample of the scenarios
WIDENINGS = 8  # anneals in a row, each on more scenarios, while hard limits are missed
POPULATION = 6


class ScheduleSearch:
    """Takes one or more fractional schedules to `start` from, and then is told to `finish`."""

    def __init__(self, problem: Problem, mined: np.ndarray, bound: float, run: Run) -> None:
        """`mined` masks the blocks that a relaxation touches."""
        self._whole, self.bound, self._run = problem, bound, run
        worth = free_values(problem)[0]
        self._blocks = _within_reach(problem, mined, worth)
        self._problem = problem = problem.among(self._blocks)
        self._rank = cones_first(problem.precedence, worth[self._blocks])
        self._valuer = Valuer(problem)
        self._members: list[Member] = []  # the best, then the newest
        self._pits = np.empty((0, problem.blocks), dtype=bool)
        self._needed = np.zeros(problem.routing.scenarios, dtype=bool)  # in the annealers' samples

    @property
    def best(self) -> Candidate:
        return self._members[0].schedule

    @property
    def gap(self) -> float:
        """Infinite while no schedule meets the hard limits."""
        if self.best.misses:
            return np.inf
        return (self.bound - self.best.value) / max(abs(self.bound), 1e-9)

    @property
    def closed(self) -> bool:
        return self.gap <= (1e-6 if self._run.timed else 1e-4)

    @property
    def _worth_more_time(self) -> bool:
        """Overtime is only for meeting the hard limits."""
        return not (self._run.overdue if self.best.misses else self._run.past(1))

    def start(self, mined_by: np.ndarray, prices: Prices, hot: float = 1.0) -> None:
        """Round a (period, block) fractional schedule and anneal it briefly, at these prices."""
        if self._members and not self._worth_more_time:
            return
        given = self._problem, mined_by[:, self._blocks], self._rank
        first = best_of(
            *(self._valuer(delayed(given[0], way(*given))) for way in (rounded, hurried))
        )
        self._admit([member := Member(first, self._annealer(prices, first), prices)])
        if not self.closed and self._worth_more_time:
            self._anneal(member, 1, hot, BRIEF, "first schedules")

    def follow(self, pits: np.ndarray, mined_by: np.ndarray, prices: Prices) -> None:
        """Start from a good pit for the end of each period, and draw on those pits later too.

        The fractional schedule breaks ties.
        """
        self._pits = pits[:, self._blocks]
        self.start(0.99 * np.sort(pits, axis=0) + 0.01 * mined_by, prices, hot=0.3)

    def finish(self) -> Found:
        run, windows = self._run, Windows(self._valuer, self._run)
        small = self._problem.blocks <= SMALL
        tiny = self._whole.blocks * self._whole.periods <= TINY
        del self._members[1:]
        if not self.closed and self._worth_more_time:
            best, annealer, prices = self._members[0]
            if annealer.scenarios < self._problem.routing.scenarios and self.gap > LOOSE:
                self._members[0] = Member(best, self._annealer(prices, best), prices)
            self._anneal(self._members[0], *((2, 1.0) if small else (1, 0.3)), THOROUGH, "search")
        if not self.closed and tiny and self._worth_more_time:
            self._solve_whole(windows, 500)
            if self.gap > WIDE and not run.past(1):
                self._solve_whole(windows, 5000)
        recombiner = Recombiner(self._valuer, windows, self._pits, run)
        sampled = self._problem.routing.scenarios > 1 and self.gap <= SAMPLED
        worthwhile = small and recombiner.can_cross and not (tiny or sampled)
        # The MIPs that cross schedules know lags alone, and those leave little to gain.
        self._recombine(
            recombiner, recombiner.rounds if worthwhile and not self._problem.shaped else 0
        )
        if self.best.misses:
            raise no_whole_blocks(self.best.misses[0])
        stopped_by = "gap" if self.closed else "time_limit" if run.timed else "work"
        return Found(self.best.period, self.bound, stopped_by).within(self._whole, self._blocks)

    def _admit(self, members: list[Member]) -> None:
        distinct = {member.schedule.merit: member for member in members + self._members}
        best = distinct.pop(max(distinct))
        improved = not self._members or best.schedule.merit > self.best.merit
        self._members = [best, *distinct.values()][:POPULATION]
        if improved and not self.best.misses:
            self._run.record(value=self.best.value)

    def _annealer(self, prices: Prices, start: Candidate) -> Annealer:
        kind = ShapeAnnealer if self._problem.shaped else Annealer
        size = MANY if self._members and self.gap > LOOSE else FEW
        return kind(*sampled(self._problem, prices, size, self._needed), start.period)

    def _anneal(self, start: Member, chains: int, hot: float, moves: float, stage: str) -> None:
        """While that misses hard limits outside its sample, take those scenarios in and go on."""
        for _ in range(WIDENINGS):
            seed, periods = int(self._run.random.integers(2**62)), [start.schedule.period] * chains
            ends = start.annealer.anneal(periods, hot, moves, seed, self._run, stage)
            self._admit(members := [start._replace(schedule=self._valuer(end)) for end in ends])
            best = best_of(*(member.schedule for member in members))
            missed = missing(self._problem, best.valuation.routed.totals) & ~self._needed
            whole = start.annealer.scenarios == self._problem.routing.scenarios
            if whole or not (best.misses and missed.any() and self._worth_more_time):
                return
            self._needed |= missed
            start = Member(best, self._annealer(start.prices, best), start.prices)
            hot, moves = min(hot, 0.3), min(moves, BRIEF)

    def _solve_whole(self, windows: Windows, nodes: int) -> None:
        everything = np.ones((self._problem.periods, self._problem.blocks), dtype=bool)
        window = windows.freeing(self.best, everything)
        best, bound = windows.improve(self.best, window, nodes=nodes, rounds=20, gap=5e-5)
        self.bound = min(self.bound, bound)
        self._admit([self._members[0]._replace(schedule=best)])

    def _recombine(self, recombiner: Recombiner, rounds: int) -> None:
        """With a time limit, until then; otherwise for so many rounds."""
        run, done = self._run, 0
        while not self.closed and not run.past(0.99):
            if not run.timed and done >= rounds + REPAIRS * bool(self.best.misses):
                return
            share = run.share if run.timed else done / max(rounds, done + 1)
            run.progress("polish", int(100 * share), 100)
            seeds = run.random.integers(2**62, size=max(thread_count(), 2) if run.timed else 2)
            offspring = run.map(partial(recombiner.offspring, self._members), seeds.tolist())
            self._admit([member for children in offspring for member in children])
            done += 1


def _within_reach(problem: Problem, relaxed: np.ndarray, worth: np.ndarray) -> np.ndarray:
    """The ultimate pit and all that the relaxation touches, with a margin. A small mine, whole."""
    if problem.blocks <= 2000:
        return np.arange(problem.blocks)
    inside = relaxed | maximum_closure(worth, problem.precedence)
    inside[np.argmax(worth)] = True
    block, predecessor = problem.precedence.arcs()
    outside = np.bincount(block, ~inside[predecessor], problem.blocks)
    inside[block[inside[predecessor] & (outside[block] <= 3)]] = True
    return np.flatnonzero(widened(problem, problem.precedence.cone(inside)))
