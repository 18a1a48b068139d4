"""mpi-sppy's PH as it comes, with a Pyomo object for each x, x̄, W and ρ.

So any of its extensions and convergers can read and change them. Only the call to the solver is
ours, so that it can be the native engine, and so that a MIP solver stops when it is told to.
"""

import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pithedge.errors import InputError, PithedgeError
from pithedge.extensions import described, raised, source_file
from pithedge.solvers.hedging.base_ph import WatchedPH, quiet
from pithedge.solvers.hedging.bundle import Bundle
from pithedge.solvers.hedging.settings import Settings
from pithedge.solvers.lp.relaxation import FREE

from mpisppy.extensions.extension import MultiExtension  # isort: skip - it has greeted by now


class StockPH(WatchedPH):
    def __init__(self, *arguments: Any, settings: Settings) -> None:
        options = {
            "solver_name": settings.solver or "native",
            "PHIterLimit": settings.iterations + 1,  # the last ends once it has its x̄
            "convthresh": settings.convergence or 0.0,
            "linearize_binary_proximal_terms": True,
        }
        self._classes = [*settings.extensions, *filter(None, [settings.converger])]
        keywords: dict[str, Any] = {
            "options": options | dict(settings.options or {}),
            "extensions": MultiExtension if settings.extensions else None,
            "extension_kwargs": {"ext_classes": list(settings.extensions)},
            "ph_converger": settings.converger,
        }
        with _blamed(self._classes):
            super().__init__(*arguments, **keywords)

    def hedge(self) -> None:
        with quiet(), _blamed(self._classes):
            self.ph_main()

    def _model(self, k: int) -> pyo.ConcreteModel:
        own = self._own[k]
        if not isinstance(own, Bundle):
            return own.model
        # The objective is linear in x at the rows' first prices, and `rest` makes it true.
        model, weights = pyo.ConcreteModel(), own.first_values()
        model.mined_by = pyo.Var(*map(range, weights.shape), domain=pyo.Binary, initialize=0)
        model.rest = pyo.Param(initialize=0.0, mutable=True)
        terms = zip(weights.ravel().tolist(), model.mined_by.values(), strict=True)
        value = pyo.quicksum(weight * node for weight, node in terms) + model.rest
        model.objective = pyo.Objective(expr=value, sense=pyo.maximize)
        return model

    def _array(self, model: pyo.ConcreteModel, name: str) -> np.ndarray:
        return np.reshape([each.value or 0.0 for each in _objects(model, name)], self.rho.shape)

    def _solve_natively(self, bundle: Bundle, model: pyo.ConcreteModel) -> tuple[float, float]:
        """Set x, and give the value and a bound, with the penalties."""
        terms, nodes = model._mpisppy_model, _objects(model, "x")
        rho, xbar = terms.prox_on.value * self._array(model, "rho"), self._array(model, "xbars")
        penalty = terms.W_on.value * self._array(model, "W") + rho * (0.5 - xbar)
        fixed = np.reshape([round(n.value) if n.fixed else FREE for n in nodes], rho.shape)
        x, bound = bundle.solve(penalty, bundle.implied(fixed))
        _assign(nodes, x)
        model.rest = bundle.value + ((penalty - bundle.first_values()) * x).sum()
        constant = (rho / 2 * xbar**2).sum()
        return bundle.value - constant, bound - constant

    # What follows overrides mpi-sppy, under its names.

    def attach_Ws_and_prox(self) -> None:
        super().attach_Ws_and_prox()
        for model in self.local_scenarios.values():
            _assign(_objects(model, "rho"), self.rho)

    def solve_one(self, options: Any, name: str, model: pyo.ConcreteModel, **_: Any) -> float:
        own, data, began = self._own[int(name)], model._mpisppy_data, self._run.seconds
        if self.extensions:
            self.extobject.pre_solve(model)
        if isinstance(own, Bundle):
            data.inner_bound, data.outer_bound = self._solve_natively(own, model)
        else:
            data.inner_bound, data.outer_bound = own.solve((options or {}).get("mipgap"))
        data.solution_available = True
        if self.extensions:
            self.extobject.post_solve(model, None)
        return self._run.seconds - began

    def convergence_diff(self) -> float:
        """Show the watch the arrays, and take back what it changes. Extensions' changes stand."""
        difference = super().convergence_diff()
        models = {int(name): model for name, model in self.local_scenarios.items()}
        self.x = {k: self._array(model, "x") for k, model in models.items()}
        self.W = {k: self._array(model, "W") for k, model in models.items()}
        self.xbar, rho, fixed = self.mean(self.x).round(12), self.rho, self.fixed
        self.solved_bound = self.expected(m._mpisppy_data.outer_bound for m in models.values())
        self._stop_if(self._watch(self))
        for k, model in models.items():
            _assign(_objects(model, "W"), self.W[k])
            _assign(_objects(model, "rho"), self._array(model, "rho") * (self.rho / rho))
            self._weigh(model, float(self.probability[k]))
            if self.fixed is not None:
                nodes = _objects(model, "x")
                for place in np.flatnonzero(self.fixed != (FREE if fixed is None else fixed)):
                    nodes[place].fix(int(self.fixed.flat[place]))
        return difference

    def _weigh(self, model: pyo.ConcreteModel, probability: float) -> None:
        """A risk measure moves the probabilities."""
        model._mpisppy_probability = model._mpisppy_data.prob_coeff["ROOT"] = probability


def _objects(model: pyo.ConcreteModel, name: str) -> list:
    """x, or mpi-sppy's parameter of that name, by period and then block."""
    nodes = model._mpisppy_data.nonant_indices
    own = nodes if name == "x" else getattr(model._mpisppy_model, name)
    return [own[node] for node in nodes]


def _assign(objects: Iterable, values: np.ndarray) -> None:
    for each, value in zip(objects, values.ravel().tolist(), strict=True):
        each._value = value


@contextmanager
def _blamed(classes: list[type]) -> Iterator[None]:
    """What goes wrong within one of these classes is bad input."""
    try:
        yield
    except (PithedgeError, MemoryError):
        raise
    except Exception as error:
        files = {frame.filename for frame in traceback.extract_tb(error.__traceback__)}
        for kind in (kind for kind in classes if source_file(kind) in files):
            raise InputError(
                f"{described(kind)} {raised(error, source_file(kind))}. Correct it, or give it "
                "what it needs in the options of ph"
            ) from error
        raise
