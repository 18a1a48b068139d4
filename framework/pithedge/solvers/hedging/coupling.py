"""What ties scenarios together beyond one schedule, in a form that each can be solved with alone.

A chance row becomes a plain row, the mean of its tangents at the consensus so far. Risk aversion
becomes probabilities that lean towards the scenarios in which the consensus has done worst. Both
relax the problem, so hedging's bound still holds.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import linprog

from pithedge.problem import Problem
from pithedge.solvers.presolve import foldable
from pithedge.solvers.pricing import Prices, model_of
from pithedge.solvers.valuation import fractional, value_of


class Coupling:
    def __init__(self, problem: Problem) -> None:
        self._problem, chances, routing = problem, problem.chances, problem.routing
        self._rest = problem.without_chances()
        free = problem.rows.shortfall_price.copy()
        free[:, chances.rows] = 0
        self._model = model_of(replace(problem, rows=replace(problem.rows, shortfall_price=free)))
        self._tangents = chances.tangents(np.zeros_like(free))
        self._outcomes: list[np.ndarray] = []  # each consensus's value in each scenario
        self.probability = routing.probability if routing.scenarios else np.ones(1)
        self.usage: np.ndarray | None = None  # of the scenarios' mining rows, once it has changed

    def scenarios(self) -> list[Problem]:
        plain = self._plain()
        return [plain.in_scenario(s) for s in range(plain.routing.scenarios)] or [plain]

    def follow(self, mined_by: np.ndarray, prices: Prices) -> float:
        """Adapt to a consensus, and give its value, with missed chance rows at these prices."""
        problem, chances = self._problem, self._problem.chances
        valuation = value_of(self._model, fractional(mined_by))
        routed = valuation.routing_value.sum(axis=0)
        self._outcomes.append(valuation.value + routed - routed @ valuation.probability)
        if problem.aversion.weight:
            self.probability = (self.probability + self._worst_probability()) / 2
        if len(chances.rows):
            step = chances.tangents(valuation.totals) - self._tangents
            self._tangents += step * 2 / (len(self._outcomes) + 1)
            self.usage = self._plain().usage
        missed = (problem.rows.lower - valuation.totals)[:, chances.rows].clip(0)
        return valuation.value + float((missed * prices.mining[:, chances.rows]).sum())

    def joint_prices(self, own: list[Prices]) -> Prices:
        """The scenarios' prices, in the rows of the folded problem of them all."""
        problem, chances, periods = self._problem, self._problem.chances, self._problem.periods
        rest = np.setdiff1d(range(len(problem.rows)), [*chances.rows, *chances.columns.flat])
        shared = np.concatenate([rest, chances.rows])
        mining = np.zeros_like(problem.rows.upper)
        for probability, each in zip(self.probability, own, strict=True):
            mining[:, shared] += probability * each.mining[:, : len(shared)]
        mining[:, chances.columns] = mining[:, chances.rows, None] * (
            self._tangents - 1 / chances.kept.shape[2]
        )
        routed = [
            np.hstack([p.mining[:, len(shared) :], p.routing.reshape(periods, -1)]) for p in own
        ]
        routing = np.stack(routed, axis=1)
        if problem.routing.scenarios and not foldable(problem):
            return Prices(mining, routing, self.probability)
        weighted = (routing * self.probability[:, None]).reshape(periods, -1)
        return Prices(np.hstack([mining, weighted]), np.zeros((periods, 0, 0)), np.empty(0))

    def _plain(self) -> Problem:
        problem, chances = self._problem, self._problem.chances
        if not len(chances.rows):
            return problem
        usage = [
            np.einsum("bcs,cs->bc", problem.usage_in(t)[:, chances.columns], tangents)
            for t, tangents in enumerate(self._tangents)
        ]
        return self._rest.with_rows(problem.rows.only(chances.rows), np.array(usage))

    def _worst_probability(self) -> np.ndarray:
        """Of those that the aversion allows, the one under which the best consensus is worst."""
        probability, (weight, tail) = self._problem.routing.probability, self._problem.aversion
        outcomes = np.array(self._outcomes)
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
        return solved.x[:-1] if solved.success else self.probability
