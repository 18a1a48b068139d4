"""The greedy method: the final pit, earliest starts, redefined benefits, and best block first."""

import heapq
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

from pithedge.errors import InputError
from pithedge.problem import Problem
from pithedge.solvers.closure.pseudoflow import maximum_closure
from pithedge.solvers.methods.method import Method, with_lp_bound
from pithedge.solvers.methods.scope import refuse_extras, waiting
from pithedge.solvers.parallel.run import Found, OutOfTimeError, Run
from pithedge.solvers.reformulate.presolve import free_values
from pithedge.solvers.routing.valuation import no_whole_blocks
from pithedge.solvers.search.candidates import Valuer


@dataclass(frozen=True)
class Greedy(Method):
    """Fill each period with the uncovered blocks of greatest benefit, until a capacity is reached.

    A benefit is the value of the `block`, or of its whole `cone`, discounted to the first period in
    which that cone could be mined. The slides' method knows no exposed ore. Here each period
    first uncovers the ore with the most metal for each block over it, and sets that aside for the
    next, until there is enough.
    """

    takes_whole = True

    benefit: Literal["block", "cone"] = "block"

    def __post_init__(self) -> None:
        if self.benefit not in ("block", "cone"):
            raise InputError(f"the benefit is 'block' or 'cone', not {self.benefit!r}")

    def find(self, problem: Problem, run: Run) -> Found:
        refuse_extras(problem, "greedy")
        run.progress("greedy", 0, 1)
        worth, period = free_values(problem)[0], np.full(problem.blocks, problem.periods, np.int32)
        blocks = np.flatnonzero(maximum_closure(worth, problem.precedence))
        if len(blocks):
            pit = problem.among(blocks)
            earliest, cone_worth = _over_cones(pit, worth[blocks], run)
            benefit = worth[blocks] if self.benefit == "block" else cone_worth
            period[blocks] = _filled(pit, np.append(pit.discount, 0)[earliest] * benefit, run)
        if missed := (reached := Valuer(problem)(period)).misses:
            raise no_whole_blocks(missed[0])
        run.record(value=reached.value)
        return with_lp_bound(problem, reached.period, run)


def _cone(problem: Problem, block: int, run: Run) -> np.ndarray:
    """The numbers of a block and of all that must be mined for it."""
    if run.overdue:
        raise OutOfTimeError("greedy found no schedule in time; allow more, or use direct")
    return np.flatnonzero(problem.precedence.cone(np.arange(problem.blocks) == block))


def _over_cones(problem: Problem, worth: np.ndarray, run: Run) -> tuple[np.ndarray, np.ndarray]:
    """(block,) the first period by which each one's cone could be mined, and that cone's worth."""
    amounts = np.column_stack([worth, problem.usage[0].clip(0)])
    sums = np.array([amounts[_cone(problem, b, run)].sum(axis=0) for b in range(problem.blocks)])
    room = np.where(np.isinf(problem.rows.excess_price), problem.rows.upper, np.inf).cumsum(axis=0)
    return (sums[:, None, 1:] > room).any(axis=2).sum(axis=1), sums[:, 0]


def _filled(problem: Problem, benefit: np.ndarray, run: Run) -> np.ndarray:
    pit, aside, exposure = _Pit(problem), np.zeros(problem.blocks, dtype=bool), problem.exposure
    ore = _Ore(problem, exposure.amount.sum(axis=0), run) if exposure else None
    for t in range(problem.periods):
        if run.overdue:
            break
        pit.begin(t)
        for block in np.flatnonzero(aside).tolist():
            pit.mine(block)
        if ore and exposure:
            aside = ore.uncover(pit, exposure.rows.lower[t, 0])
        pit.fill(np.where(aside, np.nan, benefit))
    return pit.period


class _Ore:
    """The blocks that count as exposed ore, with their cones."""

    def __init__(self, problem: Problem, metal: np.ndarray, run: Run) -> None:
        self._metal, self._depth = metal, problem.precedence.depths()
        cones = [
            _cone(problem, b, run) if metal[b] else np.empty(0, int) for b in range(len(metal))
        ]
        pointers = np.cumsum([0, *map(len, cones)])
        self._cones = sparse.csr_array(
            (np.ones(pointers[-1]), np.concatenate(cones), pointers), shape=(len(metal),) * 2
        )

    def uncover(self, pit: "_Pit", least: float) -> np.ndarray:
        """Dig down to that much metal, or as near as there is room for, and give its mask."""
        cones, wanted = self._cones, self._metal * pit.unmined
        aside = np.zeros(len(wanted), dtype=bool)
        while self._metal @ aside < least and wanted.any():
            target = np.argmax(wanted / np.maximum(cones @ pit.unmined, 1))
            cone = cones.indices[cones.indptr[target] : cones.indptr[target + 1]]
            over = cone[pit.unmined[cone] & (cone != target)]
            aside[target] = all(pit.mine(block) for block in over[np.argsort(self._depth[over])])
            wanted[target] = 0
            wanted[~pit.unmined | (cones @ aside > 0)] = 0
        return aside


class _Pit:
    """A pit as it is dug, one period after another."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._successors = problem, problem.precedence.reversed()
        self._waiting = problem.precedence.stop - problem.precedence.start
        self.period = np.full(problem.blocks, problem.periods, dtype=np.int32)

    @property
    def unmined(self) -> np.ndarray:
        return self.period == self._problem.periods

    def begin(self, t: int) -> None:
        self._t, (self._usage, self._room) = t, _capacities(self._problem, t)
        self._too_soon = waiting(self._problem, self.period, t)

    def fill(self, benefit: np.ndarray) -> None:
        """Mine uncovered blocks that fit, the best first. Those whose benefit is NaN stay."""

        def ready(blocks: np.ndarray) -> list[tuple[float, int]]:
            blocks = blocks[(self._waiting[blocks] == 0) & ~np.isnan(benefit[blocks])]
            return list(zip(-benefit[blocks], blocks, strict=True))

        queue = sorted(ready(np.flatnonzero(self.unmined)))
        while queue:
            if self.mine(block := heapq.heappop(queue)[1]):
                for freed in ready(self._successors.arcs(np.array([block]))[1]):
                    heapq.heappush(queue, freed)

    def mine(self, block: int) -> bool:
        """False if the period has no room for it, or a rule holds it back."""
        if (phasing := self._problem.phasing) and phasing.active and phasing.phase is not None:
            others = np.unique(phasing.phase[self.period == self._t])
            if len(others) == phasing.active and phasing.phase[block] not in others:
                return False
        if self._too_soon[block] or (self._usage[block] > self._room).any():
            return False
        self.period[block], self._room = self._t, self._room - self._usage[block]
        self._waiting[self._successors.arcs(np.array([block]))[1]] -= 1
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
