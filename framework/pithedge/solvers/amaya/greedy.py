"""The greedy method: the final pit, earliest starts, redefined benefits, and best block first."""

import heapq
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pithedge.errors import InputError
from pithedge.problem import Problem
from pithedge.solvers.amaya.scope import refuse_extras, with_lp_bound
from pithedge.solvers.closure import maximum_closure
from pithedge.solvers.presolve import free_values
from pithedge.solvers.run import Found, Run
from pithedge.solvers.search.candidates import Valuer
from pithedge.solvers.valuation import no_whole_blocks


@dataclass(frozen=True)
class Greedy:
    """Fill each period with the uncovered blocks of greatest benefit, until a capacity is reached.

    A benefit is the value of the `block`, or of its whole `cone`, discounted to the first period in
    which that cone could be mined. The slides' method knows no exposed ore. Here the first ore that
    a period uncovers is set aside for the next, until there is enough.
    """

    benefit: Literal["block", "cone"] = "block"

    def __post_init__(self) -> None:
        if self.benefit not in ("block", "cone"):
            raise InputError(f"the benefit is 'block' or 'cone', not {self.benefit!r}")

    def find(self, problem: Problem, run: Run) -> Found:
        refuse_extras(problem, "greedy")
        run.progress("greedy", 0, 1)
        worth, period = free_values(problem)[0], np.full(problem.blocks, problem.periods, np.int32)
        if len(blocks := np.flatnonzero(maximum_closure(worth, problem.precedence))):
            pit = problem.among(blocks)
            earliest, cone_worth = _cones(pit, worth[blocks])
            benefit = worth[blocks] if self.benefit == "block" else cone_worth
            period[blocks] = _filled(pit, np.append(pit.discount, 0)[earliest] * benefit)
        if missed := (reached := Valuer(problem)(period)).misses:
            raise no_whole_blocks(missed[0])
        run.record(value=reached.value)
        return with_lp_bound(problem, period, run)


def _cones(problem: Problem, worth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(block,) the first period by which the mining capacity could hold its cone, and its worth."""
    amounts = np.column_stack([worth, problem.usage[0].clip(0)])
    numbers = np.arange(problem.blocks)
    sums = np.array(
        [amounts[problem.precedence.cone(numbers == block)].sum(axis=0) for block in numbers]
    )
    room = np.where(np.isinf(problem.rows.excess_price), problem.rows.upper, np.inf).cumsum(axis=0)
    return (sums[:, None, 1:] > room).any(axis=2).sum(axis=1), sums[:, 0]


def _filled(problem: Problem, benefit: np.ndarray) -> np.ndarray:
    graph, successors, exposure = (
        problem.precedence,
        problem.precedence.reversed(),
        problem.exposure,
    )
    waiting = graph.stop - graph.start
    metal = exposure.amount.sum(axis=0) if exposure else np.zeros(problem.blocks)
    period = np.full(problem.blocks, problem.periods, dtype=np.int32)
    uncovered, aside = np.flatnonzero(waiting == 0).tolist(), list[int]()
    for t in range(problem.periods):
        usage, room = _capacities(problem, t)
        lacking = exposure.rows.lower[t, 0] if exposure else 0.0
        queue = [(-np.inf, block) for block in aside] + [
            (-benefit[block], block) for block in uncovered
        ]
        heapq.heapify(queue)
        uncovered, aside = [], []
        while queue:
            rank, block = heapq.heappop(queue)
            above = problem.lags.arcs(np.array([block]))[1] if problem.lags else np.empty(0, int)
            if lacking > 0 and metal[block] and rank > -np.inf:
                aside.append(block)
                lacking -= metal[block]
            elif (usage[block] > room).any() or (period[above] >= t).any():
                uncovered.append(block)
            else:
                period[block], room = t, room - usage[block]
                freed = successors.arcs(np.array([block]))[1]
                waiting[freed] -= 1
                for other in freed[waiting[freed] == 0].tolist():
                    heapq.heappush(queue, (-benefit[other], other))
    return period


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
