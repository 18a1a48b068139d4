"""mpi-sppy's PH, with its variables held in arrays behind one placeholder for each subproblem.

Pyomo objects cost about 2 kB for each variable in each scenario, which a mine cannot afford. The
iteration is still mpi-sppy's; only its arithmetic and its solver calls are replaced. On binaries
the proximal term is linear: a node's weight falls by W + ρ(½ − x̄).
"""

from typing import Any

import pyomo.environ as pyo

from pithedge.solvers.hedging.base_ph import WatchedPH, quiet


class ArrayPH(WatchedPH):
    def hedge(self) -> None:
        """At first x̄ is ½, at which the proximal term is nothing."""
        with quiet():
            self.ph_main(finalize=False)

    def _model(self, k: int) -> pyo.ConcreteModel:
        model = pyo.ConcreteModel()
        model.mined_by = pyo.Var(initialize=0.0, bounds=(0, 1))
        model.objective = pyo.Objective(expr=model.mined_by, sense=pyo.maximize)
        return model

    # What follows overrides mpi-sppy, under its names.

    def PH_Prep(self, **_: Any) -> None:
        self.attach_Ws_and_prox()

    def Compute_Xbar(self, verbose: bool = False) -> None:
        self.xbar = self.mean(self.x).round(12)

    def Update_W(self, verbose: bool = False) -> None:
        for k, x in self.x.items():
            self.W[k] += self.rho * (x - self.xbar)

    def convergence_diff(self) -> float:
        """The watch has its own measure."""
        self._stop_if(self._watch(self))
        return 1.0

    def solve_loop(self, *_: Any, **__: Any) -> None:
        proximal = self.rho * (0.5 - self.xbar)

        def solve(name: str, model: pyo.ConcreteModel) -> float:
            k, data = int(name), model._mpisppy_data
            self.x[k], data.outer_bound = self._own[k].solve(self.W[k] + proximal, self.fixed)
            data.solution_available = True
            return data.outer_bound

        models = self.local_scenarios
        self.solved_bound = self.expected(self._run.map(solve, models, models.values()))
