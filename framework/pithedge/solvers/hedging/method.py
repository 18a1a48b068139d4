"""The method `ph`: hedge the scenarios to a consensus, then round that and search."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pithedge.errors import InputError
from pithedge.problem import Problem
from pithedge.solvers.bounding import relax
from pithedge.solvers.direct import closeness
from pithedge.solvers.hedging.subproblem import NativeSubproblem
from pithedge.solvers.presolve import folded, free_values, softened, useful_blocks, usual_value
from pithedge.solvers.pricing import Prices, model_of
from pithedge.solvers.run import Found, Run
from pithedge.solvers.search.search import Search
from pithedge.solvers.valuation import fractional, value_of

if TYPE_CHECKING:
    from pithedge.solvers.hedging.array_ph import ArrayPH

TOLERANCE = 1e-4  # of the joint relaxation, which gives a bound and nothing else
AGREED = 2e-3  # hedging ends when its consensus is this near the bound
BOUND_EVERY = 10  # iterations
H = dict(rho=1.0)


@dataclass(frozen=True)
class ProgressiveHedging:
    """mpi-sppy's progressive hedging on the scenarios' LP relaxations, on all cores.

    It runs for `iterations`, or until the consensus is within 0.2% of the bound.
    """

    iterations: int = 20

    def __post_init__(self) -> None:
        if self.iterations < 0:
            raise InputError(f"hedging takes 0 or more iterations, not {self.iterations}")

    def find(self, problem: Problem, run: Run) -> Found:
        from pithedge.solvers.hedging.array_ph import ArrayPH  # mpi-sppy is slow to import

        blocks = useful_blocks(problem)
        reduced = problem.among(blocks)
        joint = folded(reduced)
        bound, price = _joint_bound(joint, run)
        soft = softened(reduced, price)
        scenarios = [soft.in_scenario(s) for s in range(soft.routing.scenarios)] or [soft]
        probability = soft.routing.probability if soft.routing.scenarios else np.ones(1)
        subproblems = [NativeSubproblem(scenario, run) for scenario in scenarios]
        model, own_bound = model_of(soft), np.inf

        def watch(ph: ArrayPH) -> bool:
            nonlocal own_bound
            consensus = value_of(model, fractional(ph.xbar)).value
            done = bound - consensus <= AGREED * abs(bound) or ph.iteration == self.iterations
            if not ph.iteration:
                own_bound = ph.trivial_bound
            elif (done or ph.iteration % BOUND_EVERY == 0) and not run.past(0.5):
                own_bound = min(own_bound, ph.lagrangian_bound())
            run.record(bound=own_bound, consensus=consensus)
            run.progress("hedging", ph.iteration + 1, self.iterations + 1)
            return done or run.past(0.6)

        run.progress("hedging", 0, self.iterations + 1)
        rho = _rho(soft, scenarios, probability)
        ph = ArrayPH(subproblems, probability, rho, self.iterations, run, watch)
        ph.hedge()
        run.progress("hedging", self.iterations + 1, self.iterations + 1)
        prices = _joint_prices(joint, reduced, [own.prices for own in subproblems], probability)
        search = Search(joint, ph.xbar, prices, min(bound, own_bound), run)
        return search.finish().within(problem, blocks)


def _joint_bound(problem: Problem, run: Run) -> tuple[float, float]:
    def watch(value: float, bound: float) -> bool:
        run.progress("bound", closeness(value, bound, TOLERANCE), 100)
        return run.past(0.25)

    relaxed, price = relax(problem, TOLERANCE, watch)
    run.progress("bound", 100, 100)
    return relaxed.bound, price


def _rho(problem: Problem, scenarios: list[Problem], probability: np.ndarray) -> np.ndarray:
    """(period, block) a block's spread of value over the scenarios × what a period's delay loses."""
    values = np.array([free_values(own)[0] for own in scenarios]) / problem.discount[0]
    mean = np.average(values, axis=0, weights=probability)
    spread = np.sqrt(np.average((values - mean) ** 2, axis=0, weights=probability))
    lost = np.maximum(-np.diff(problem.discount, append=0), 0.02 * problem.discount)
    return H["rho"] * np.outer(lost, np.maximum(spread, 0.1 * usual_value(problem)))


def _joint_prices(
    joint: Problem, problem: Problem, own: list[Prices], probability: np.ndarray
) -> Prices:
    """The scenarios' last prices, in the rows of the folded joint problem."""
    shared = len(problem.rows)
    mining = np.average([prices.mining[:, :shared] for prices in own], axis=0, weights=probability)
    routing = np.stack(
        [np.hstack([p.mining[:, shared:], p.routing.reshape(len(mining), -1)]) for p in own], axis=1
    )
    if joint.routing.scenarios:
        return Prices(mining, routing)
    weighted = (routing * probability[:, None]).reshape(len(mining), -1)
    return Prices(np.hstack([mining, weighted]), np.zeros((len(mining), 0, 0)))
