"""A quiet, single-threaded HiGHS, fed from sparse matrices."""

import highspy
import numpy as np
from scipy import sparse


def maximiser(gain: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> highspy.Highs:
    """A model that has these columns and no rows yet."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    none = np.empty(0, dtype=np.int32)
    highs.addCols(len(gain), gain, lower, upper, 0, none, none, np.empty(0))
    return highs


def optimise(highs: highspy.Highs) -> None:
    # HiGHS refuses a thread count that differs from that of its first run on this thread.
    if highs.run() == highspy.HighsStatus.kError:
        highs.setOptionValue("threads", 0)
        highs.run()


def add_rows(
    highs: highspy.Highs,
    matrix: np.ndarray | sparse.sparray,
    lower: np.ndarray | float,
    upper: np.ndarray | float,
) -> None:
    rows = sparse.csr_array(matrix)
    count = rows.shape[0]
    least, most = (np.full(count, side, dtype=float) for side in (lower, upper))
    highs.addRows(count, least, most, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)


def add_precedences(highs: highspy.Highs, arcs: np.ndarray) -> None:
    """Keep the first column of each (arc, 2) pair at or below the second."""
    pointers = np.arange(0, arcs.size + 1, 2)
    matrix = sparse.csr_array(
        (np.tile([1.0, -1.0], len(arcs)), arcs.ravel(), pointers),
        shape=(len(arcs), highs.getNumCol()),
    )
    add_rows(highs, matrix, -np.inf, 0.0)
