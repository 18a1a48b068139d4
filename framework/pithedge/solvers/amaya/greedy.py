"""The greedy method: the final pit, earliest starts, redefined benefits, and best block first."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pithedge.errors import InputError
from pithedge.problem import Problem
from pithedge.solvers.amaya.scope import refuse_extras, with_lp_bound
from pithedge.solvers.closure import maximum_closure
from pithedge.solvers.presolve import free_values
from pithedge.solvers.run import Found, Run
from pithedge.solvers.search.candidates import Valuer, best_of
from pithedge.solvers.search.rounding import cones_first
from pithedge.solvers.valuation import no_whole_blocks


@dataclass(frozen=True)
class Greedy:
    """Fill each period with the uncovered blocks of greatest benefit, until a capacity is reached.

    A benefit is the value of the `block`, or of its whole `cone`, discounted to the first period in
    which that cone could be mined. The slides' method knows no exposed ore. Here, while some is
    lacking, waste is dug towards ore, and ore is set aside for the next period: either the first
    that is uncovered or what the plant has no room for, whichever does better.
    """

    benefit: Literal["block", "cone"] = "block"

    def __post_init__(self) -> None:
        if self.benefit not in ("block", "cone"):
            raise InputError(f"the benefit is 'block' or 'cone', not {self.benefit!r}")

    def find(self, problem: Problem, run: Run) -> Found:
        refuse_extras(problem, "greedy")
        run.progress("greedy", 0, 1)
        worth, period = free_values(problem)[0], np.full(problem.blocks, problem.periods, np.int32)
        blocks = np.flatnonzero(maximum_closure(worth, problem.precedence))
        options = [] if len(blocks) else [period]
        if len(blocks):
            pit = problem.among(blocks)
            earliest, cone_worth, cone_size = _cones(pit, worth[blocks])
            benefit = worth[blocks] if self.benefit == "block" else cone_worth
            benefit = np.append(pit.discount, 0)[earliest] * benefit
            for reserve_first in (False, True) if problem.exposure else (False,):
                period[blocks] = _filled(pit, benefit, cone_size, reserve_first)
                options.append(period.copy())
        if missed := (reached := best_of(*map(Valuer(problem), options))).misses:
            raise no_whole_blocks(missed[0])
        run.record(value=reached.value)
        return with_lp_bound(problem, reached.period, run)


def _cones(problem: Problem, worth: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(block,) the first period by which each one's cone could be mined, its worth and its size."""
    amounts = np.column_stack([worth, np.ones_like(worth), problem.usage[0].clip(0)])
    numbers = np.arange(problem.blocks)
    sums = np.array(
        [amounts[problem.precedence.cone(numbers == block)].sum(axis=0) for block in numbers]
    )
    room = np.where(np.isinf(problem.rows.excess_price), problem.rows.upper, np.inf).cumsum(axis=0)
    return (sums[:, None, 2:] > room).any(axis=2).sum(axis=1), sums[:, 0], sums[:, 1]


def _filled(
    problem: Problem, benefit: np.ndarray, cone_size: np.ndarray, reserve_first: bool
) -> np.ndarray:
    exposure, pit = problem.exposure, _Pit(problem)
    metal = exposure.amount.sum(axis=0) if exposure else np.zeros(problem.blocks)
    to_ore = cones_first(problem.precedence, metal / cone_size)
    to_ore = np.where(benefit > 0, -benefit, to_ore)
    aside: list[int] = []
    for t in range(problem.periods):
        pit.begin(t)
        pit.passed += [block for block in aside if not pit.mine(block)]
        aside, lacking = [], exposure.rows.lower[t, 0] if exposure else 0.0
        for block in pit.in_order(to_ore) if lacking > 0 else ():
            if not (reserve_first and metal[block]) and pit.mine(block):
                continue
            (aside if metal[block] else pit.passed).append(block)
            if (lacking := lacking - metal[block]) <= 0:
                break
        for block in pit.in_order(-benefit):
            if not pit.mine(block):
                pit.passed.append(block)
    return pit.period


class _Pit:
    """A pit as it is dug. Each block with nothing over it is `uncovered`, queued or `passed`."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._successors = problem, problem.precedence.reversed()
        self._waiting = problem.precedence.stop - problem.precedence.start
        self.period = np.full(problem.blocks, problem.periods, dtype=np.int32)
        self.uncovered: list[int] = np.flatnonzero(self._waiting == 0).tolist()
        self.passed: list[int] = []
        self._queue: list[tuple[float, int]] = []

    def begin(self, t: int) -> None:
        self._t, (self._usage, self._room) = t, _capacities(self._problem, t)

    def in_order(self, rank: np.ndarray) -> Iterator[int]:
        """Hand out the blocks with nothing over them, lowest rank first, as more come to light."""
        self.uncovered += self.passed + [block for _, block in self._queue]
        self.passed, self._queue = [], []
        while self.uncovered or self._queue:
            while self.uncovered:
                heapq.heappush(self._queue, (rank[block := self.uncovered.pop()], block))
            yield heapq.heappop(self._queue)[1]

    def mine(self, block: int) -> bool:
        """False if the period has no room for it, or has sunk too far."""
        lags, one = self._problem.lags, np.array([block])
        too_deep = lags and (self.period[lags.arcs(one)[1]] >= self._t).any()
        if too_deep or (self._usage[block] > self._room).any():
            return False
        self.period[block], self._room = self._t, self._room - self._usage[block]
        freed = self._successors.arcs(one)[1]
        self._waiting[freed] -= 1
        self.uncovered += freed[self._waiting[freed] == 0].tolist()
        return True


def _capacities(problem: Problem, t: int) -> tuple[np.ndarray, np.ndarray]:
    """(block, capacity) usage, with each block at its best destination, and the room in each."""
    routing, usage, room = problem.routing, [problem.usage_in(t)], [problem.rows.upper[t]]
    if routing.scenarios:
        owners = routing.destination[:, None] == np.arange(routing.allowed.shape[2])
        earned = np.where(
            routing.allowed, routing.quantity @ (routing.worth[t, :, None] * owners), -np.inf
        )
        fed = routing.quantity * (routing.destination == earned.argmax(axis=2)[:, :, None])
        usage.append(np.tensordot(routing.probability, fed, 1) @ routing.coefficient[t].T)
        room.append(np.where(routing.rows.upper[t] > 0, routing.rows.upper[t], np.inf))
    return np.hstack(usage), np.concatenate(room)
