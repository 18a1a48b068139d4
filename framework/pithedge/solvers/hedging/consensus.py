"""Steering mpi-sppy's hedging: its first weights, its ρ, and when it stops.

Left alone, W grows by ρ in each iteration until it cancels the differences between the scenarios'
values of a block. Those differences are known once the scenarios have priced their rows, so in the
first iterations W is set to them. That lets ρ start small; it then grows, to force agreement.
"""

from dataclasses import dataclass

import numpy as np

from pithedge.problem import Problem
from pithedge.solvers.hedging.array_ph import ArrayPH
from pithedge.solvers.hedging.subproblem import NativeSubproblem
from pithedge.solvers.presolve import free_values, usual_value
from pithedge.solvers.pricing import Prices, model_of
from pithedge.solvers.run import Run
from pithedge.solvers.valuation import fractional, value_of

SEEDED = 3  # iterations after which W is set from the prices
FORESIGHT = 2.0  # a scenario that picks its own blocks prices its plants about this much too high
FIRST_RHO, RHO_GROWTH = 0.02, 1.5  # as a share of the full ρ, at which the growth ends
AGREED = 3e-3  # hedging ends when its consensus is this near the bound,
STALLED, PATIENCE = 1e-3, 4  # or has gained less than this in so many iterations
BOUND_EVERY = 10  # iterations


@dataclass(frozen=True)
class Consensus:
    mined_by: np.ndarray  # (period, block) the best x̄
    bound: float  # hedging's own
    own_prices: list[Prices]  # each scenario's, in its folded subproblem
    problem: Problem

    def prices(self, joint: Problem) -> Prices:
        """The scenarios' prices, in the rows of the folded problem of them all."""
        shared, probability = len(self.problem.rows), _probability(self.problem)
        own, periods = self.own_prices, joint.periods
        mining = np.average([each.mining[:, :shared] for each in own], axis=0, weights=probability)
        rest = [np.hstack([p.mining[:, shared:], p.routing.reshape(periods, -1)]) for p in own]
        routing = np.stack(rest, axis=1)
        if joint.routing.scenarios:
            return Prices(mining, routing)
        weighted = (routing * probability[:, None]).reshape(periods, -1)
        return Prices(np.hstack([mining, weighted]), np.zeros((periods, 0, 0)))


def hedge(problem: Problem, iterations: int, goal: float | None, run: Run) -> Consensus:
    """Every side needs a finite price. With the joint LP bound as its `goal`, it is recorded."""
    scenarios = [problem.in_scenario(s) for s in range(problem.routing.scenarios)] or [problem]
    subproblems = [NativeSubproblem(scenario, run) for scenario in scenarios]
    probability, model = _probability(problem), model_of(problem)
    values: list[float] = []
    best, prices, bound = np.empty(0), [], np.inf

    def watch(ph: ArrayPH) -> bool:
        nonlocal best, prices, bound
        values.append(value_of(model, fractional(ph.xbar)).value)
        if values[-1] >= max(values):
            best, prices = ph.xbar, [own.prices for own in subproblems]
        done = ph.iteration == iterations or _settled(values, goal) or run.past(0.6)
        if ph.iteration < SEEDED:
            for weights, own in zip(ph.W, subproblems, strict=True):
                weights[:] = own.node_values(
                    len(problem.rows), 1 if ph.iteration else 1 / FORESIGHT
                )
            ph.W -= np.average(ph.W, axis=0, weights=probability)
        elif FIRST_RHO * RHO_GROWTH ** (ph.iteration - SEEDED) < 1:
            ph.rho *= RHO_GROWTH
        if not ph.iteration:
            bound = ph.trivial_bound
        elif (done or ph.iteration % BOUND_EVERY == 0) and not run.past(0.5):
            bound = min(bound, ph.lagrangian_bound())
        if goal is not None:
            run.record(bound=bound, consensus=values[-1])
            run.progress("hedging", iterations + 1 if done else len(values), iterations + 1)
        return done

    run.progress("hedging" if goal is not None else "first schedules", 0, iterations + 1)
    rho = FIRST_RHO * _full_rho(problem, scenarios)
    ArrayPH(subproblems, probability, rho, iterations, run, watch).hedge()
    return Consensus(best, bound, prices, problem)


def _settled(values: list[float], goal: float | None) -> bool:
    if goal is None:
        return False
    gained = max(values[-PATIENCE:]) - max(values[:-PATIENCE], default=-np.inf)
    near = goal - max(values) <= 10 * AGREED * abs(goal)
    return goal - values[-1] <= AGREED * abs(goal) or (near and gained < STALLED * abs(goal))


def _probability(problem: Problem) -> np.ndarray:
    return problem.routing.probability if problem.routing.scenarios else np.ones(1)


def _full_rho(problem: Problem, scenarios: list[Problem]) -> np.ndarray:
    """(period, block) a block's spread of value over scenarios × what a period's delay loses."""
    values = np.array([free_values(own)[0] for own in scenarios]) / problem.discount[0]
    mean = np.average(values, axis=0, weights=_probability(problem))
    spread = np.sqrt(np.average((values - mean) ** 2, axis=0, weights=_probability(problem)))
    lost = np.maximum(-np.diff(problem.discount, append=0), 0.02 * problem.discount)
    return np.outer(lost, np.maximum(spread, 0.1 * usual_value(problem)))
