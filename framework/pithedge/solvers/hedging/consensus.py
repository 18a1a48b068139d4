"""Steering mpi-sppy's hedging: its first weights, its ρ, and when it stops.

Left alone, W grows by ρ in each iteration until it cancels the differences between the scenarios'
values of a block. Those differences are known once the scenarios have priced their rows, so in the
first iterations W is set to them. That lets ρ start small; it then grows, to force agreement.
"""

from dataclasses import dataclass

import numpy as np

from pithedge.problem import Problem
from pithedge.solvers.hedging.array_ph import ArrayPH
from pithedge.solvers.hedging.coupling import Coupling
from pithedge.solvers.hedging.subproblem import NativeSubproblem
from pithedge.solvers.presolve import free_values, usual_value
from pithedge.solvers.pricing import Prices
from pithedge.solvers.run import Run

SEEDED = 3  # iterations after which W is set from the prices
FORESIGHT = 2.0  # a scenario that picks its own blocks prices its plants about this much too high
FIRST_RHO, RHO_GROWTH = 0.02, 1.5  # as a share of the full ρ, at which the growth ends
AGREED = 3e-3  # hedging ends when its consensus is this near the bound,
STALLED, PATIENCE = 1e-3, 4  # or has gained less than this in so many iterations
BOUND_EVERY = 10  # iterations


@dataclass(frozen=True)
class Consensus:
    mined_by: np.ndarray  # (period, block) the best x̄
    prices: Prices  # the scenarios', in the rows of the folded problem of them all
    bound: float  # hedging's own


def hedge(problem: Problem, iterations: int, goal: float | None, run: Run) -> Consensus:
    """Every side needs a finite price. With the joint LP bound as its `goal`, it is recorded."""
    coupling = Coupling(problem)
    scenarios = coupling.scenarios()
    subproblems = [NativeSubproblem(scenario, run) for scenario in scenarios]
    shared, values, bound = len(scenarios[0].rows), [], np.inf
    best: list[tuple[np.ndarray, Prices]] = []

    def watch(ph: ArrayPH) -> bool:
        nonlocal bound
        prices = coupling.joint_prices([own.prices for own in subproblems])
        values.append(coupling.follow(ph.xbar, prices))
        if values[-1] >= max(values):
            best[:] = [(ph.xbar, prices)]
        done = ph.iteration == iterations or _settled(values, goal) or run.past(0.6)

        ph.probability = coupling.probability
        for weights, own in zip(ph.W, subproblems, strict=True):
            own.usage = coupling.usage
            if ph.iteration < SEEDED:
                weights[:] = own.node_values(shared, 1 if ph.iteration else 1 / FORESIGHT)
        ph.W -= ph.mean(ph.W)
        if ph.iteration >= SEEDED and FIRST_RHO * RHO_GROWTH ** (ph.iteration - SEEDED) < 1:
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
    rho = FIRST_RHO * _full_rho(problem, scenarios, coupling.probability)
    ArrayPH(subproblems, coupling.probability, rho, iterations, run, watch).hedge()
    return Consensus(*best[0], bound)


def _settled(values: list[float], goal: float | None) -> bool:
    if goal is None:
        return False
    gained = max(values[-PATIENCE:]) - max(values[:-PATIENCE], default=-np.inf)
    near = goal - max(values) <= 10 * AGREED * abs(goal)
    return goal - values[-1] <= AGREED * abs(goal) or (near and gained < STALLED * abs(goal))


def _full_rho(problem: Problem, scenarios: list[Problem], probability: np.ndarray) -> np.ndarray:
    """(period, block) a block's spread of value over scenarios × what a period's delay loses."""
    values = np.array([free_values(own)[0] for own in scenarios]) / problem.discount[0]
    mean = np.average(values, axis=0, weights=probability)
    spread = np.sqrt(np.average((values - mean) ** 2, axis=0, weights=probability))
    lost = np.maximum(-np.diff(problem.discount, append=0), 0.02 * problem.discount)
    return np.outer(lost, np.maximum(spread, 0.1 * usual_value(problem)))
