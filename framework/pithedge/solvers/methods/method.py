"""What a method is, and the tools with which anyone can write one."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pithedge.errors import InputError
from pithedge.extensions import blamed
from pithedge.problem import Problem
from pithedge.solvers.lp.bounds import closeness, lp_bound, relax, rough_relaxation
from pithedge.solvers.lp.whole_pits import whole_pits
from pithedge.solvers.parallel.run import Found, Run
from pithedge.solvers.reformulate.presolve import free_values, useful_blocks
from pithedge.solvers.routing.pricing import Prices
from pithedge.solvers.routing.valuation import no_whole_blocks
from pithedge.solvers.search.candidates import Valuer

TOLERANCE = 3e-4  # of a guide's LP


class Guide(NamedTuple):
    """What the LP relaxation of a problem shows."""

    mined_by: np.ndarray  # (period, block)
    prices: Prices  # of which those on the routing rows are the problem's own
    bound: float


class Tools:
    """A problem, as a method of one's own sees it. Periods count from 1, and 0 is never.

    Its blocks may be fewer than the mine's. `random` is a generator with the run's seed.
    """

    def __init__(self, problem: Problem, run: Run) -> None:
        self.blocks, self.periods, self.random = problem.blocks, problem.periods, run.random
        self._problem, self._run, self._valuer = problem, run, Valuer(problem)

    @cached_property
    def arcs(self) -> np.ndarray:
        """(arc, 3) a block, one that it requires, and how many periods earlier that must go."""
        graphs = [
            (self._problem.precedence, 0),
            *((g.graph, g.periods) for g in self._problem.lags),
        ]
        return np.vstack([np.insert(np.column_stack(g.arcs()), 2, lag, 1) for g, lag in graphs])

    @cached_property
    def depths(self) -> np.ndarray:
        """(block,) numbers that are higher for each block than for all that it requires."""
        return self._problem.precedence.depths()

    @cached_property
    def block_values(self) -> np.ndarray:
        """(period, block) discounted, at the best destination, as if there were no limit."""
        return free_values(self._problem)

    @cached_property
    def relaxed(self) -> np.ndarray:
        """(period, block) the part that the LP relaxation has mined by the end of each period."""
        blocks, relaxed = rough_relaxation(self._problem, lambda: self._run.past(0.5))
        mined_by = np.zeros((self.periods, self.blocks))
        mined_by[:, blocks] = relaxed.mined_by
        return mined_by

    @property
    def out_of_time(self) -> bool:
        """Whether the time limit has come, or the run was interrupted."""
        return self._run.past(0.9)

    def value(self, period: ArrayLike) -> float:
        """The objective under the best routing. A missed hard limit costs more than any gain.

        It is −inf if an arc is broken.
        """
        own = self._from_zero(period)
        return -np.inf if self._broken(own).size else self._valuer(own).value

    def _from_zero(self, period: ArrayLike) -> np.ndarray:
        given = np.asarray(period)
        if given.shape != (self.blocks,) or not np.isin(given, range(self.periods + 1)).all():
            raise InputError(
                f"a schedule has shape ({self.blocks},), and whole periods from 0 to "
                f"{self.periods}; this one has shape {given.shape}. Correct it"
            )
        return (given.astype(np.int32) - 1) % (self.periods + 1)

    def _broken(self, period: np.ndarray) -> np.ndarray:
        block, required, lag = self.arcs.T
        return self.arcs[(period[block] < self.periods) & (period[required] + lag > period[block])]

    def _found(self, period: ArrayLike) -> Found:
        own = self._from_zero(period)
        for block, required, _ in self._broken(own)[:1]:
            rules = " and ".join(["the slopes", *self._problem.restrictions])
            raise InputError(
                f"its schedule mines block {block} too soon for block {required}, under {rules}; "
                "keep to tools.arcs"
            )
        if missed := (reached := self._valuer(own)).misses:
            raise no_whole_blocks(missed[0])
        self._run.record(value=reached.value)
        return with_lp_bound(self._problem, own, self._run)


class Method:
    """A way to find a schedule. Subclass it as a frozen dataclass, and write `schedule`.

    pithedge then routes that schedule, checks it against every rule, and adds the LP's bound.
    """

    takes_whole = False  # if not, stocks, links and excused scenarios are settled for it first
    takes_cycles = False  # of blocks that require one another
    takes_phases = False  # if not, their order comes to it as precedences
    is_native = False  # it anneals within phases, and yields to a MIP on tiny, awkward problems

    def __init_subclass__(cls) -> None:
        """A class that writes `schedule` is run by it, though it inherits from one of ours."""
        if "schedule" in vars(cls):
            for name in ("find", "takes_whole", "takes_cycles", "takes_phases", "is_native"):
                setattr(cls, name, vars(cls).get(name, vars(Method)[name]))

    def schedule(self, tools: Tools) -> ArrayLike:
        """(block,) the period of each of `tools.blocks`, from 1, or 0 if it is never mined."""
        raise InputError("a method needs schedule(self, tools) that gives periods; write one")

    def first_pits(self, problem: Problem, guide: Guide, run: Run) -> np.ndarray:
        """(period, block) a fractional schedule from which to design phases. It is not public."""
        return guide.mined_by

    def find(self, problem: Problem, run: Run) -> Found:
        """pithedge's own methods override this instead. It is not public."""
        tools = Tools(problem, run)
        with blamed(self, "schedule"):
            return tools._found(self.schedule(tools))


def with_lp_bound(problem: Problem, period: np.ndarray, run: Run) -> Found:
    """A heuristic has no bound of its own."""
    run.progress("bound", 0, 1)
    run.record(bound=(bound := lp_bound(problem, late=lambda: run.past(1))))
    return Found(period, bound, "work")


def bounded(problem: Problem, until: float, run: Run) -> Guide:
    """By that share of the time limit. Chance rows that may miss in some scenarios are left out."""
    convex = problem.without_chances() if problem.chances.misses else problem
    reduced = convex.among(blocks := useful_blocks(convex))

    def watch(value: float, bound: float) -> bool:
        run.progress("bound", closeness(value, bound, TOLERANCE), 100)
        return run.past(until)

    relaxed, _ = run.kept(
        "guide", reduced, lambda: relax(reduced, TOLERANCE, watch, lambda: run.past(until))
    )
    pits = whole_pits(reduced, relaxed, run)
    mined_by = np.zeros((problem.periods, problem.blocks))
    mined_by[:, blocks] = relaxed.mined_by
    if pits:  # the LP mines a little of a large pit at first, and so shows no first phase
        mined_by[:, blocks] = (relaxed.mined_by + np.sort(pits.mined_by, axis=0)) / 2
    return Guide(mined_by, relaxed.prices, min(relaxed.bound, pits.bound if pits else np.inf))
