"""What ties scenarios together beyond one schedule, in a form that each can be solved with alone.

A chance row becomes a plain row, the mean of its tangents at the consensus so far. Risk aversion
becomes risk weights, which favour the scenarios in which the consensus has done worst. Both
relax the problem, so hedging's bound still holds.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linprog

from pithedge.problem import Problem
from pithedge.solvers.reformulate.presolve import foldable
from pithedge.solvers.routing.pricing import Prices, model_of
from pithedge.solvers.routing.valuation import fractional, value_of


@dataclass
class Linearisation:
    """All of a Coupling that changes."""

    tangents: np.ndarray  # (period, chance, scenario)
    probability: np.ndarray  # (scenario,)
    outcomes: list[np.ndarray]  # each consensus's value in each scenario


class Coupling:
    def __init__(self, problem: Problem) -> None:
        self._problem, chances, routing = problem, problem.chances, problem.routing
        self._rest = problem.without_chances()
        free = problem.rows.shortfall_price.copy()
        free[:, chances.rows] = 0
        self._model = model_of(replace(problem, rows=replace(problem.rows, shortfall_price=free)))
        probability = routing.probability if routing.scenarios else np.ones(1)
        self.linearisation = Linearisation(chances.tangents(np.zeros_like(free)), probability, [])

    def follow(self, mined_by: np.ndarray, prices: Prices) -> float:
        """Adapt to a consensus, and give its value, with missed chance rows at these prices."""
        problem, chances, linearisation = self._problem, self._problem.chances, self.linearisation
        valuation = value_of(self._model, fractional(mined_by))
        routed = valuation.routing_value.sum(axis=0)
        linearisation.outcomes.append(valuation.value + routed - routed @ valuation.probability)
        if problem.aversion.weight:
            linearisation.probability = (linearisation.probability + self._worst_probability()) / 2
        if len(chances.rows):
            step = chances.tangents(valuation.totals) - linearisation.tangents
            linearisation.tangents += step * 2 / (len(linearisation.outcomes) + 1)
        missed = (problem.rows.lower - valuation.totals)[:, chances.rows].clip(0)
        return valuation.value + float((missed * prices.mining[:, chances.rows]).sum())

    def joint_prices(self, own: list[Prices], groups: list[slice]) -> Prices:
        """The bundles' prices, in the rows of the folded problem of all the scenarios."""
        problem, chances, periods = self._problem, self._problem.chances, self._problem.periods
        probability = self.linearisation.probability
        rest = np.setdiff1d(range(len(problem.rows)), [*chances.rows, *chances.columns.flat])
        mining = np.zeros_like(problem.rows.upper)
        for members, each in zip(groups, own, strict=True):
            mining[:, [*rest, *chances.rows]] += probability[members].sum() * each.mining
        mining[:, chances.columns] = mining[:, chances.rows, None] * (
            self.linearisation.tangents - 1 / chances.kept.shape[2]
        )
        routing = np.concatenate([each.routing for each in own], axis=1)
        if problem.routing.scenarios and not foldable(problem):
            return Prices(mining, routing, probability)
        weighted = (routing * probability[:, None]).reshape(periods, -1)
        return Prices(np.hstack([mining, weighted]), np.zeros((periods, 0, 0)), np.empty(0))

    def plain(self) -> Problem:
        """The problem with plain rows in place of its chance rows."""
        problem, chances = self._problem, self._problem.chances
        if not len(chances.rows):
            return problem
        usage = [
            np.einsum("bcs,cs->bc", problem.usage_in(t)[:, chances.columns], tangents)
            for t, tangents in enumerate(self.linearisation.tangents)
        ]
        return self._rest.with_rows(problem.rows.only(chances.rows), np.array(usage))

    def _worst_probability(self) -> np.ndarray:
        """Of those that the aversion allows, the one under which the best consensus is worst."""
        probability, (weight, tail) = self._problem.routing.probability, self._problem.aversion
        outcomes = np.array(self.linearisation.outcomes)
        outcomes = (outcomes - outcomes.max()) / max(np.ptp(outcomes), 1e-12)
        least = (1 - weight) * probability
        solved = linprog(
            np.append(np.zeros_like(least), 1),
            A_ub=np.column_stack([outcomes, -np.ones(len(outcomes))]),
            b_ub=np.zeros(len(outcomes)),
            A_eq=[np.append(np.ones_like(least), 0)],
            b_eq=[1],
            bounds=[*zip(least, least + weight * probability / tail, strict=True), (None, None)],
        )
        return solved.x[:-1] if solved.success else self.linearisation.probability
