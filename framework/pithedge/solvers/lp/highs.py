"""A quiet, single-threaded HiGHS, fed from sparse matrices."""

import os
from collections.abc import Callable

import highspy
import numpy as np
from scipy import sparse

from pithedge.solvers.parallel.clock import Deadline

Bounds = np.ndarray | float

BRIEF = 100  # nodes; in a search no longer than this, the following cost more than they bring
BRIEFLY = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}


def end_threads() -> None:
    """HiGHS keeps the thread count of its first run on a thread, and its results depend on that."""
    highspy.Highs.resetGlobalScheduler(True)


if hasattr(os, "register_at_fork"):  # a fork would wait for ever on threads that it lacks
    os.register_at_fork(before=end_threads)


def maximiser(gain: np.ndarray, lower: Bounds, upper: Bounds) -> highspy.Highs:
    """A model that has these columns and no rows yet."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    add_columns(highs, gain, lower, upper)
    return highs


def add_columns(highs: highspy.Highs, gain: np.ndarray, lower: Bounds, upper: Bounds) -> np.ndarray:
    """Add a column for each gain, and give their numbers in the same shape."""
    first, none = highs.getNumCol(), np.empty(0, dtype=np.int32)
    least, most = np.full(gain.size, lower, dtype=float), np.full(gain.size, upper, dtype=float)
    highs.addCols(gain.size, gain.ravel(), least, most, 0, none, none, np.empty(0))
    return first + np.arange(gain.size).reshape(gain.shape)


def optimise(highs: highspy.Highs) -> None:
    if highs.run() == highspy.HighsStatus.kError:  # as when another user left it more threads
        end_threads()
        highs.run()


def stop_when(highs: highspy.Highs, stop: Callable[[], bool] = lambda: False) -> None:
    """Have a MIP ask that between its steps, which also lets Python answer a signal."""
    highs.cbMipInterrupt.clear()
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop()))


def optimise_whole(
    highs: highspy.Highs, start: np.ndarray, nodes: int, gap: float, deadline: Deadline
) -> bool:
    """Make the first columns whole, search from their values `start`, and say if any was found."""
    columns = np.arange(len(start), dtype=np.int32)
    highs.changeColsIntegrality(len(start), columns, np.ones(len(start), dtype=np.uint8))
    options: dict[str, str | float] = {
        "presolve": "on",
        "mip_rel_gap": gap,
        "mip_abs_gap": 1e-4,
        "mip_max_nodes": nodes,
        "time_limit": max(deadline.seconds, 0.01),
    }
    for option, value in (options | (BRIEFLY if nodes <= BRIEF else {})).items():
        highs.setOptionValue(option, value)
    stop_when(highs, deadline.passed)
    highs.setSolution(len(start), columns, start.astype(float))
    optimise(highs)
    return highs.getSolution().value_valid


def add_rows(
    highs: highspy.Highs,
    matrix: np.ndarray | sparse.sparray,
    lower: Bounds,
    upper: Bounds,
) -> np.ndarray:
    """Give the numbers of the new rows."""
    rows, first = sparse.csr_array(matrix), highs.getNumRow()
    count = rows.shape[0]
    least, most = (np.full(count, side, dtype=float) for side in (lower, upper))
    highs.addRows(count, least, most, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    return first + np.arange(count)


def add_precedences(highs: highspy.Highs, arcs: np.ndarray) -> None:
    """Keep the first column of each (arc, 2) pair at or below the second."""
    pointers = np.arange(0, arcs.size + 1, 2)
    matrix = sparse.csr_array(
        (np.tile([1.0, -1.0], len(arcs)), arcs.ravel(), pointers),
        shape=(len(arcs), highs.getNumCol()),
    )
    add_rows(highs, matrix, -np.inf, 0.0)
