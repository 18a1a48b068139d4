"""What ties scenarios together beyond one schedule, in a form that each can be solved with alone.

A chance row becomes a plain row, the mean of its tangents at the consensus so far. A risk measure
becomes risk weights, which favour the scenarios in which the consensus has done worst. Both
relax the problem, so hedging's bound still holds.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linprog

from pithedge.problem import Problem, Risk
from pithedge.solvers.reformulate.presolve import foldable
from pithedge.solvers.routing.pricing import Prices, model_of
from pithedge.solvers.routing.valuation import fractional, value_of

REPLIES = 50  # the most weights that are mixed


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
        probability = problem.risk.centre if problem.risk else probability
        self.linearisation = Linearisation(chances.tangents(np.zeros_like(free)), probability, [])

    def follow(self, mined_by: np.ndarray, prices: Prices) -> float:
        """Adapt to a consensus, and give its value, with missed chance rows at these prices."""
        problem, chances, linearisation = self._problem, self._problem.chances, self.linearisation
        valuation = value_of(self._model, problem.risk, fractional(mined_by))
        routed = valuation.routing_value.sum(axis=0)
        linearisation.outcomes.append(valuation.value + routed - routed @ valuation.probability)
        if problem.risk:
            worst = _worst_weights(problem.risk, np.array(linearisation.outcomes))
            linearisation.probability = (linearisation.probability + worst) / 2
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


def _worst_weights(risk: Risk, outcomes: np.ndarray) -> np.ndarray:
    """Of the measure's weights, those under which the best (consensus, scenario) outcome is worst.

    This is a game between the two, solved by adding the measure's reply to each mix of outcomes.
    """
    outcomes = (outcomes - outcomes.max()) / max(np.ptp(outcomes), 1e-12)
    cuts, ones = np.array([risk.centre]), np.ones(len(outcomes))
    while True:
        solved = linprog(
            np.append(np.zeros(len(cuts)), 1),
            A_ub=np.column_stack([outcomes @ cuts.T, -ones]),
            b_ub=0 * ones,
            A_eq=[np.append(np.ones(len(cuts)), 0)],
            b_eq=[1],
            bounds=[*[(0, 1)] * len(cuts), (None, None)],
        )
        mixed = -solved.ineqlin.marginals @ outcomes
        reply = risk.weights(mixed, cuts)
        if reply @ mixed >= solved.fun - 1e-5 or len(cuts) == REPLIES:
            return solved.x[:-1].clip(0) @ cuts
        cuts = np.vstack([cuts, reply])
