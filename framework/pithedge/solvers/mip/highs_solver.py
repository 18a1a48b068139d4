"""A Pyomo model in the hands of HiGHS, which can be stopped at any moment.

HiGHS asks whether to stop only between the steps of its search, and one step can take minutes. So
any but a tiny model is searched in another process, which is ended without asking.
"""

import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, LinearStandardFormInfo

from pithedge.solvers.lp.highs import end_threads
from pithedge.solvers.mip import highs_search
from pithedge.solvers.mip.solver import POLL, Answer
from pithedge.solvers.parallel.clock import Deadline

TINY = 5000  # entries in a matrix on which no step is long, so that a process is not worth starting


@dataclass
class _Best:
    values: np.ndarray | None = None
    bound: float = -np.inf
    ending: str = "its process was ended"

    def take(self, report: highs_search.Report) -> None:
        values, self.bound, ending = report
        self.values = self.values if values is None else values
        self.ending = ending or self.ending


@dataclass(frozen=True)
class HighsSolver:
    gap: float

    def solve(self, model: pyo.ConcreteModel, deadline: Deadline, warm: bool) -> Answer:
        form = LinearStandardFormCompiler().write(model, format="MIXED_STANDARD_FORM")
        arrays, best = _arrays(form, warm) | {"gap": self.gap}, _Best()
        if form.A.nnz <= TINY:
            end_threads()
            highs_search.minimise(arrays, best.take, deadline.passed)
        else:
            _minimise_apart(arrays, best.take, deadline.passed)
        if best.values is not None:
            for variable, value in zip(form.columns, best.values.tolist(), strict=True):
                variable.set_value(value, skip_validation=True)
        return Answer(best.values is not None, -best.bound, best.ending)


def _arrays(form: LinearStandardFormInfo, warm: bool) -> dict[str, Any]:
    """The standard form is a minimum."""
    bounds = np.array([variable.bounds for variable in form.columns], float)  # None becomes NaN
    least, most = np.fmax(bounds[:, 0], -np.inf), np.fmin(bounds[:, 1], np.inf)
    side, ends = np.array([row.bound_type for row in form.rows]), np.array(form.rhs, float)
    lower, upper = np.where(side > 0, -np.inf, ends), np.where(side < 0, np.inf, ends)
    whole = np.flatnonzero([variable.is_integer() for variable in form.columns]).astype(np.int32)
    rows, count, none = form.A.tocsr(), len(bounds), np.empty(0, np.int32)
    values = np.array([variable.value or 0 for variable in form.columns], float)
    return {
        "columns": (count, form.c.toarray()[0], least, most, 0, none, none, np.empty(0)),
        "rows": (len(ends), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data),
        "whole": (len(whole), whole, np.ones(len(whole), np.uint8)),
        "offset": float(form.c_offset[0]),
        "start": (count, np.arange(count, dtype=np.int32), values) if warm else None,
    }


def _minimise_apart(
    model: dict[str, Any], report: Callable[[highs_search.Report], None], stop: Callable[[], bool]
) -> None:
    def converse() -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):  # the process has ended
            pickle.dump(model, child.stdin)
            child.stdin.flush()
            while True:
                report(pickle.load(child.stdout))

    command, pipe = [sys.executable, "-P", highs_search.__file__], subprocess.PIPE
    child: Any = subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True)
    listener = threading.Thread(target=converse, daemon=True)
    with suppress(BrokenPipeError), child:
        try:
            listener.start()
            while listener.is_alive() and not stop():
                listener.join(POLL)
        finally:
            child.kill()
            listener.join()
