"""The least rise in an LP's objective from fixing one column (Posaner 1974, eqs. 58–67)."""

import highspy
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

_TINY = 1e-9


def penalties(
    highs: highspy.Highs,
    matrix: sparse.csc_array,
    lower: np.ndarray,
    upper: np.ndarray,
    columns: np.ndarray,
    targets: np.ndarray,
) -> np.ndarray:
    """For moving each of `columns` to its target, from the optimum that `highs` has just found.

    `matrix` is the LP's with −I beside it, so that rows are variables too, within these bounds.
    """
    solution = highs.getSolution()
    value = np.append(solution.col_value, solution.row_value)
    reduced = np.append(solution.col_dual, solution.row_dual)
    basic = np.array(highs.getBasicVariables()[1])  # type: ignore[attr-defined]
    basic = np.where(basic < 0, highs.getNumCol() - 1 - basic, basic)  # row r is listed as −1 − r
    factors = splu(matrix[:, basic])
    shift = targets - value[columns]

    # Where each basic variable stands after the change, and the bounds that it must then meet.
    after = value[basic, None] - factors.solve(matrix[:, columns].toarray()) * shift
    is_basic = basic[:, None] == columns
    above = np.where(is_basic, -shift, after - upper[basic, None])
    below = np.where(is_basic, shift, lower[basic, None] - after)
    rows = np.flatnonzero((np.maximum(above, below) > 1e-7).any(axis=1))

    # The ratio test of the dual simplex, in each row that some change makes infeasible.
    free = np.setdiff1d(np.flatnonzero(upper > lower), basic, assume_unique=True)
    at_upper = abs(value[free] - upper[free]) < abs(value[free] - lower[free])
    inverse = factors.solve(1.0 * (np.arange(len(basic))[:, None] == rows), trans="T")
    fall = (matrix[:, free].T @ inverse) * np.where(at_upper, -1, 1)[:, None]  # (free, row)
    ratio = abs(reduced[free, None]) / np.maximum(abs(fall), _TINY)
    extra = np.zeros(len(columns))
    for excess, helps in ((above[rows], fall > _TINY), (below[rows], fall < -_TINY)):
        rate = np.where(helps, ratio, np.inf).min(axis=0, initial=np.inf)
        rises = np.where(excess > 1e-7, rate[:, None], 0) * excess.clip(0)
        extra = np.maximum(extra, rises.max(axis=0, initial=0))
    return np.maximum(reduced[columns] * shift, 0) + extra
