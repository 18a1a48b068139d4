"""Limits that link periods, met by sharing each one out among its periods.

Price the links, and the LP of the rest is a bound. A mix of its solutions at several prices meets
the links, and says how much of each link each period should have (Dantzig–Wolfe decomposition).
With those shares as limits of their own, the periods are independent again.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import linprog

from pithedge.errors import InfeasibleError, Obstacle
from pithedge.problem import Links, Problem
from pithedge.solvers.lp.bounds import relax
from pithedge.solvers.lp.relaxation import Relaxation
from pithedge.solvers.parallel.run import Finder, Found, Run
from pithedge.solvers.reformulate.presolve import softened, usual_value
from pithedge.solvers.routing.valuation import row_sizes

TOLERANCE = 2e-4
MARGINS = 0.5, 2.0, 8.0  # the room that each share has to spare, in blocks, attempt by attempt


def find_linked(problem: Problem, links: Links, method: Finder, run: Run) -> Found:
    mixer = _Mixer(problem, links, run)
    if missed := mixer.mix(links.lower, links.upper)[1]:
        raise Obstacle(missed).error()
    for margin in MARGINS:
        spare = np.minimum(margin * mixer.sizes, (links.upper - links.lower) / 2)
        shared = problem.shared_out(mixer.mix(links.lower + spare, links.upper - spare)[0])
        try:
            found = method.find(shared, run)
        except InfeasibleError:
            if margin == MARGINS[-1] or run.overdue:
                raise
        else:
            break
    return replace(found, routed_in=shared).with_bound(mixer.bound, run)


class _Mixer:
    def __init__(self, problem: Problem, links: Links, run: Run) -> None:
        self._problem, self._links, self._run = problem, links, run
        price = relax(problem, 1e-2, lambda value, bound: False, lambda: run.past(0.2))[1]
        self._relaxation = Relaxation(softened(problem, price))
        self.sizes = self._links.sums(np.concatenate(row_sizes(problem)))  # a block in each term
        terms = self._links.sums(np.ones(1))
        self._steep = 1e3 * usual_value(problem) * terms / self.sizes
        self._values: list[float] = []
        self._totals: list[np.ndarray] = []  # each (period, row)
        self.bound = self._priced(np.zeros(len(links.names)))

    def mix(self, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, str]:
        """The (period, row) totals of the best mix within these limits, and any link missed."""
        count, best, centre = len(lower), np.inf, np.zeros(len(lower))
        unit = max(abs(self.bound), 1.0)
        for iteration in range(200):
            sums = np.array([self._links.sums(totals) for totals in self._totals]).T
            scaled, columns = sums / self.sizes[:, None], len(self._values)
            sides = np.concatenate([upper, -lower]) / np.tile(self.sizes, 2)
            solved = linprog(
                np.concatenate([-np.array(self._values), self._steep * self.sizes]) / unit,
                A_ub=np.hstack([np.vstack([scaled, -scaled]), np.tile(-np.eye(count), (2, 1))]),
                b_ub=sides.clip(max=1e15),
                A_eq=[[1] * columns + [0] * count],
                b_eq=[1],
            )
            if best + solved.fun * unit <= TOLERANCE * unit or (iteration and self._run.past(0.5)):
                break
            duals = solved.ineqlin.marginals
            prices = (duals[count:] - duals[:count]) * unit / self.sizes
            prices = (prices + centre) / 2 if iteration % 3 else prices  # damp the swings
            value = self._priced(prices)
            self.bound = min(
                self.bound, value + _dual_value(prices, self._links.lower, self._links.upper)
            )
            if value + _dual_value(prices, lower, upper) < best:
                best, centre = value + _dual_value(prices, lower, upper), prices
            self._run.progress("sharing out", iteration, 200)
        weights, misses = solved.x[:columns], solved.x[columns:]
        missed = self._links.names[np.argmax(misses)] if misses.max() > 1e-4 else ""
        return np.tensordot(weights, self._totals[:columns], 1), missed

    def _priced(self, prices: np.ndarray) -> float:
        """Add the LP's solution at these prices to the mix, and give its bound less the links."""
        problem, routing = self._problem, self._problem.routing
        each = np.append(prices, 0.0)[self._links.owner]
        mining, routed = np.hsplit(each, [len(problem.rows)])
        self._relaxation.revalue(
            problem.value - (problem.usage * mining[:, None]).sum(axis=2),
            routing.worth - np.einsum("tr,trj->tj", routed, routing.coefficient),
        )
        relaxed = self._relaxation.solve(TOLERANCE / 4, late=lambda: self._run.past(0.5))
        valuation = relaxed.valuation
        means = np.einsum("s,tsr->tr", routing.probability, valuation.routed.totals)
        self._totals.append(np.hstack([valuation.totals, means]))
        self._values.append(valuation.value + (each * self._totals[-1]).sum())
        return relaxed.bound


def _dual_value(prices: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> float:
    return float(prices @ np.where(prices > 0, upper, np.where(prices < 0, lower, 0.0)))
