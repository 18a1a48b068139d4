"""New schedules from old: anneal one again, and let a MIP take the best of it and of the others."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pithedge.solvers.parallel.run import Run
from pithedge.solvers.routing.pricing import Prices
from pithedge.solvers.search.annealing import Annealer
from pithedge.solvers.search.candidates import Candidate, Valuer, best_of
from pithedge.solvers.search.windows import Windows

MOVES = 1500  # for each block
HEATS = 0.15, 2.0  # the range of a new start
GRAFTS, GRAFT_HEAT = 0.3, 0.5  # the share of children that are bent to a pit, and their most heat
PARENTS = 4
ROUNDS, ROUND_WORK = (3, 15), 15_000  # the least and most rounds, and blocks × rounds
LUMPY = 50  # with so few blocks to a period, annealing packs them badly, and a MIP does better
PARTS, NODES, ROUTINGS = 800, 30, 100  # the most in one MIP


class Member(NamedTuple):
    """A schedule, and an annealer whose prices suit it."""

    schedule: Candidate
    annealer: Annealer
    prices: Prices  # in all the scenarios


@dataclass(frozen=True)
class Recombiner:
    valuer: Valuer
    windows: Windows
    pits: np.ndarray  # (period, block) a good pit for the end of each period; or none
    run: Run

    @property
    def can_cross(self) -> bool:
        problem = self.valuer.problem
        return problem.periods * problem.routing.scenarios <= ROUTINGS

    @property
    def rounds(self) -> int:
        """Where there is no time limit. A small mine has more, unless each needs costly MIPs."""
        problem = self.valuer.problem
        if self._lumpy or problem.routing.scenarios > 1:
            return ROUNDS[0]
        return int(np.clip(ROUND_WORK / problem.blocks, *ROUNDS))

    @property
    def _lumpy(self) -> bool:
        problem = self.valuer.problem
        return self.can_cross and problem.blocks <= LUMPY * problem.periods

    def offspring(self, members: list[Member], seed: int) -> list[Member]:
        """A child of the members, whose best is first; and a better one than that, if found."""
        random, first = np.random.default_rng(seed), members[0]
        parent = members[int(len(members) * random.random() ** 2)]
        child = self._child(parent, random)
        others = [members[i].schedule for i in random.permutation(len(members)) if i]
        best = self._crossed([first.schedule, child, *others][:PARENTS])
        if (best.misses or self._lumpy) and not self.run.past(1):
            periods = self.valuer.problem.periods
            t = best.misses[0].period if best.misses else int(random.integers(periods))
            window = self.windows.around(best, t, PARTS if best.misses else PARTS // 2, seed)
            best = self.windows.improve(best, window, NODES)[0]
        better = [first._replace(schedule=best)] if best.merit > first.schedule.merit else []
        return [parent._replace(schedule=child), *better]

    def _child(self, parent: Member, random: np.random.Generator) -> Candidate:
        period, hot = parent.schedule.period, np.exp(random.uniform(*np.log(HEATS)))
        if len(self.pits) and random.random() < GRAFTS:
            period, hot = self._grafted(period, random), min(hot, GRAFT_HEAT)
        seed = int(random.integers(2**62))
        return self.valuer(parent.annealer.anneal([period], hot, MOVES, seed, self.run, "")[0])

    def _grafted(self, period: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """The schedule bent to pass through one of the pits, most likely one far from it."""
        apart = (self.pits != (period <= np.arange(len(self.pits))[:, None])).sum(axis=1) + 1
        t = int(random.choice(len(apart), p=apart / apart.sum()))
        return np.where(self.pits[t], np.minimum(period, t), np.maximum(period, t + 1))

    def _crossed(self, parents: list[Candidate]) -> Candidate:
        best = best_of(*parents)
        while self.can_cross and len(parents) > 1 and not self.run.past(1):
            window = self.windows.between(parents)
            if window.parts <= PARTS:
                return self.windows.improve(best, window, NODES)[0]
            parents = parents[:-1]
        return best
