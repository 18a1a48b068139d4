"""mpi-sppy's PH as pithedge runs it: quiet, maximising, and watched after each iteration."""

import contextlib
import io
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pithedge.ranks import Ranks
from pithedge.solvers.parallel.run import Run

with contextlib.redirect_stdout(io.StringIO()):  # it greets on import
    import mpisppy
    from mpisppy import MPI
    from mpisppy.opt.ph import PH
    from mpisppy.utils.sputils import _ScenTree, attach_root_node

FOR_EVER = 2**31  # iterations


def holders(subproblems: int, ranks: int) -> list[int]:
    """The rank to which mpi-sppy gives each subproblem."""
    shares = _ScenTree(["ROOT"], _names(subproblems)).scen_names_to_ranks(ranks)[1]
    return [rank for rank, share in enumerate(shares) for _ in share]


class WatchedPH(PH):
    """`own` has this rank's subproblems by number, and so do x and W. The rest is on every rank.

    `watch` is called once x̄ and W are up to date. It sees them as (period, block) arrays, may
    change W, ρ and what is fixed, and ends the iteration by returning True.
    """

    def __init__(
        self,
        own: Mapping[int, Any],
        probability: np.ndarray,
        rho: np.ndarray,
        run: Run,
        watch: Callable[[Any], bool],
        ranks: Ranks,
        options: Mapping[str, Any] | None = None,
        **plugged_in: Any,
    ) -> None:
        self.rho, self.xbar, self.probability = rho, np.full_like(rho, 0.5), probability
        self.fixed: np.ndarray | None = None
        self.x: dict[int, np.ndarray] = {}
        self.W = {k: np.zeros_like(rho) for k in own}
        self.solved_bound = np.inf  # of the last solves, with their penalties and fixings
        self.traffic = 0  # bytes that a rank has added to sums
        self._own, self._run, self._watch, self._ranks = own, run, watch, ranks
        usual = {
            "solver_name": "native",
            "PHIterLimit": FOR_EVER,
            "defaultPHrho": 1.0,
            "convthresh": 0.0,
            "verbose": False,
            "display_progress": False,
        }
        communicator = ranks.communicator if ranks.size > 1 else _alone()
        ranks.meet()
        with quiet():
            super().__init__(
                usual | dict(options or {}),
                _names(len(probability)),
                self._scenario,
                mpicomm=communicator,
                **plugged_in,
            )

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

    def _model(self, k: int) -> pyo.ConcreteModel:
        """That of a subproblem, with an `objective` and the first stage `mined_by`."""
        raise NotImplementedError

    def _scenario(self, name: str) -> pyo.ConcreteModel:
        model = self._model(int(name))
        attach_root_node(model, model.objective, [model.mined_by])
        model._mpisppy_probability = float(self.probability[int(name)])
        return model

    def _stop_if(self, done: bool) -> None:
        if done:
            self.options["convthresh"] = np.inf

    def _create_solvers(self) -> None:
        """This overrides mpi-sppy. The subproblems hold their own."""
        for model in self.local_scenarios.values():
            model._solver_plugin = None

    def _prox_is_quadratic(self) -> bool:
        """Likewise. On binaries the proximal term is linear."""
        return False


@contextlib.contextmanager
def quiet() -> Iterator[None]:
    """Keep mpi-sppy's timer from printing."""
    timer, stream = mpisppy.tt_timer, mpisppy.tt_timer.ostream
    timer.ostream = None
    try:
        yield
    finally:
        timer.ostream = stream


def _names(count: int) -> list[str]:
    return [str(number) for number in range(count)]


def _alone() -> Any:
    """A communicator of this process only."""
    return MPI.COMM_SELF if mpisppy.haveMPI else MPI.COMM_WORLD
