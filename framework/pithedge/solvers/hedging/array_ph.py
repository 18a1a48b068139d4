"""mpi-sppy's PH, with its variables held in arrays behind one placeholder for each subproblem.

Pyomo objects cost about 2 kB for each variable in each scenario, which a mine cannot afford. The
iteration is still mpi-sppy's; only its arithmetic and its solver calls are replaced. It maximises.
On binaries the proximal term is linear: a node's weight falls by W + ρ(½ − x̄).
"""

import contextlib
import io
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Protocol

import numpy as np
import pyomo.environ as pyo

from pithedge.ranks import ALONE, Ranks
from pithedge.solvers.parallel.run import Run

with contextlib.redirect_stdout(io.StringIO()):  # it greets on import
    import mpisppy
    from mpisppy import MPI
    from mpisppy.opt.ph import PH
    from mpisppy.utils.sputils import _ScenTree, attach_root_node

FOR_EVER = 2**31  # iterations


class Subproblem(Protocol):
    def solve(self, penalty: np.ndarray, fixed: np.ndarray | None) -> tuple[np.ndarray, float]: ...

    def bound(self, penalty: np.ndarray) -> float: ...


def holders(subproblems: int, ranks: int) -> list[int]:
    """The rank to which mpi-sppy gives each subproblem."""
    shares = _ScenTree(["ROOT"], _names(subproblems)).scen_names_to_ranks(ranks)[1]
    return [rank for rank, share in enumerate(shares) for _ in share]


class ArrayPH(PH):
    """`own` has this rank's subproblems by number, and so do x and W. The rest is on every rank.

    `watch` is called once x̄ and W are up to date, and ends the iteration by returning True.
    """

    def __init__(
        self,
        own: Mapping[int, Subproblem],
        probability: np.ndarray,
        rho: np.ndarray,
        run: Run,
        watch: Callable[["ArrayPH"], bool],
        ranks: Ranks = ALONE,
    ) -> None:
        self.rho, self.xbar, self.probability = rho, np.full_like(rho, 0.5), probability
        self.fixed: np.ndarray | None = None
        self.x: dict[int, np.ndarray] = {}
        self.W = {k: np.zeros_like(rho) for k in own}
        self.solved_bound = np.inf  # of the last solves, with their penalties and fixings
        self.traffic = 0  # bytes that a rank has added to sums
        self._own, self._run, self._watch, self._ranks = own, run, watch, ranks
        options = {
            "solver_name": "native",
            "PHIterLimit": FOR_EVER,
            "defaultPHrho": 1.0,
            "convthresh": 0.5,
            "verbose": False,
            "display_progress": False,
        }
        communicator = ranks.communicator if ranks.size > 1 else _alone()
        ranks.meet()
        with _quiet():
            super().__init__(
                options, _names(len(probability)), self._placeholder, mpicomm=communicator
            )

    def hedge(self) -> None:
        """At first x̄ is ½, at which the proximal term is nothing."""
        with _quiet():
            self.ph_main(finalize=False)

    def lagrangian_bound(self) -> float:
        """The mean of the subproblems' bounds under W alone, which is valid since W averages 0."""
        return self.expected(self._run.map(lambda k: self._own[k].bound(self.W[k]), self._own))

    def expected(self, own: Iterable[float]) -> float:
        """The mean of a number from each subproblem."""
        return math.fsum(self.probability * self._ranks.pooled(list(own)))

    def mean(self, own: Mapping[int, np.ndarray], weights: np.ndarray | None = None) -> np.ndarray:
        """The mean of an array from each subproblem, by probability or by weights that sum to 1.

        It is summed in integers, and so does not depend on which rank holds which.
        """
        weights = self.probability if weights is None else weights
        largest = max(self._ranks.pooled([max(a.max(), -a.min()) for a in own.values()]))
        unit = 2.0 ** max(math.frexp(largest)[1] - 61, -900)
        total = np.zeros(self.rho.shape, dtype=np.int64)
        for k, array in own.items():
            total += (array * (weights[k] / unit)).astype(np.int64)
        self.traffic += total.nbytes
        return self._ranks.total(total) * unit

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
        self.xbar = self.mean(self.x).round(12)

    def Update_W(self, verbose: bool = False) -> None:
        for k, x in self.x.items():
            self.W[k] += self.rho * (x - self.xbar)

    def convergence_diff(self) -> float:
        return 0.0 if self._watch(self) else 1.0

    def solve_loop(self, *_: Any, **__: Any) -> None:
        proximal = self.rho * (0.5 - self.xbar)

        def solve(name: str, model: pyo.ConcreteModel) -> float:
            k, data = int(name), model._mpisppy_data
            self.x[k], data.outer_bound = self._own[k].solve(self.W[k] + proximal, self.fixed)
            data.solution_available = True
            return data.outer_bound

        models = self.local_scenarios
        self.solved_bound = self.expected(self._run.map(solve, models, models.values()))


def _names(count: int) -> list[str]:
    return [str(number) for number in range(count)]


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
