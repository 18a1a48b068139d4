"""mpi-sppy's PH, with its variables held in arrays behind one placeholder for each scenario.

Pyomo objects cost about 2 kB for each variable in each scenario, which a mine cannot afford. The
iteration is still mpi-sppy's; only its arithmetic and its solver calls are replaced. It maximises.
On binaries the proximal term is linear: a node's weight falls by W + ρ(½ − x̄).
"""

import contextlib
import io
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

import numpy as np
import pyomo.environ as pyo

from pithedge.solvers.run import Run

with contextlib.redirect_stdout(io.StringIO()):  # it greets on import
    import mpisppy
    from mpisppy import MPI
    from mpisppy.opt.ph import PH
    from mpisppy.utils.sputils import attach_root_node


class Subproblem(Protocol):
    def solve(self, toll: np.ndarray, for_bound: bool) -> tuple[np.ndarray, float]:
        """The best (period, block) "mined by" when each node pays `toll`, and a bound on it."""


class ArrayPH(PH):
    """`watch` is called once x̄ and W are up to date, and ends the iteration by returning True."""

    def __init__(
        self,
        subproblems: Sequence[Subproblem],
        probability: np.ndarray,
        rho: np.ndarray,
        iterations: int,
        run: Run,
        watch: Callable[["ArrayPH"], bool],
    ) -> None:
        self.rho, self.xbar = rho, np.zeros_like(rho)
        self.x = np.zeros((len(subproblems), *rho.shape))
        self.W = np.zeros_like(self.x)
        self._subproblems, self.probability = subproblems, probability
        self._run, self._watch = run, watch
        options = {
            "solver_name": "native",
            "PHIterLimit": iterations + 1,  # x̄ is formed at the start of the next iteration
            "defaultPHrho": 1.0,
            "convthresh": 1e-9,
            "verbose": False,
            "display_progress": False,
        }
        names = [str(scenario) for scenario in range(len(subproblems))]
        with _quiet():
            super().__init__(options, names, self._placeholder, mpicomm=_alone())

    @property
    def iteration(self) -> int:
        """The number of the solves that x̄ comes from. The first, with no W, is 0."""
        return self._PHIter - 1

    def hedge(self) -> None:
        with _quiet():
            self.ph_main(finalize=False)

    def lagrangian_bound(self) -> float:
        """The mean of the scenarios' bounds under W alone, which is valid since W averages 0."""
        solved = self._run.map(lambda own, toll: own.solve(toll, True), self._subproblems, self.W)
        return float(self.mean([bound for _, bound in solved]))

    def mean(self, by_scenario: Sequence | np.ndarray) -> np.ndarray:
        return np.asarray(sum(map(np.multiply, self.probability, by_scenario)))

    def _placeholder(self, name: str) -> pyo.ConcreteModel:
        model = pyo.ConcreteModel()
        model.placeholder = pyo.Var(initialize=0.0, bounds=(0, 1))
        model.objective = pyo.Objective(expr=model.placeholder, sense=pyo.maximize)
        attach_root_node(model, model.objective, [model.placeholder])
        model._mpisppy_probability = float(self.probability[int(name)])
        return model

    # What follows overrides mpi-sppy, under its names.

    def PH_Prep(self, **_: Any) -> None:
        self.attach_Ws_and_prox()

    def _create_solvers(self) -> None:
        """The subproblems hold their own."""

    def _prox_is_quadratic(self) -> bool:
        return False

    def Compute_Xbar(self, verbose: bool = False) -> None:
        self.xbar = self.mean(self.x)

    def Update_W(self, verbose: bool = False) -> None:
        for x, w in zip(self.x, self.W, strict=True):
            w += self.rho * (x - self.xbar)

    def convergence_diff(self) -> float:
        last = self._PHIter == self.options["PHIterLimit"]
        if self._watch(self) or last:
            return 0.0
        return float(np.mean([np.abs(x - self.xbar).mean() for x in self.x]))

    def solve_loop(self, *_: Any, **__: Any) -> None:
        self._run.map(self._solve_scenario, *zip(*self.local_scenarios.items(), strict=True))

    def _solve_scenario(self, name: str, model: pyo.ConcreteModel) -> None:
        s, switches = int(name), model._mpisppy_model
        toll = pyo.value(switches.W_on) * self.W[s]
        toll += pyo.value(switches.prox_on) * self.rho * (0.5 - self.xbar)
        self.x[s], bound = self._subproblems[s].solve(toll, False)
        model._mpisppy_data.solution_available = True
        model._mpisppy_data.outer_bound = bound


def _alone() -> Any:
    """A communicator of this process only."""
    return MPI.COMM_SELF if mpisppy.haveMPI else MPI.COMM_WORLD


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Keep mpi-sppy's timer from printing."""
    timer, stream = mpisppy.tt_timer, mpisppy.tt_timer.ostream
    timer.ostream = None
    try:
        yield
    finally:
        timer.ostream = stream
