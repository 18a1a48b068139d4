"""A dense simplex for LPs of a dozen rows, which the search solves by the million.

Invariant: row i of the tableau reads `basic[i] = tableau[i, -1] − tableau[i, :-1] · nonbasic`, and
so do the two objective rows at the bottom. All variables are 0 or more.
"""

import numpy as np
from numba import njit

_TINY = 1e-9
_MOST_PIVOTS = 1000
_BLAND_AFTER = 50  # pivots, beyond which the lowest-numbered choice rules out cycling


@njit(cache=True, _nrt=False)
def _pivot(tableau: np.ndarray, labels: np.ndarray, row: int, column: int) -> None:
    """`labels` numbers the variable of each column, and then of each row."""
    height, width = tableau.shape
    inverse = 1 / tableau[row, column]
    tableau[row, column] = 1.0
    for j in range(width):
        tableau[row, j] *= inverse
    for i in range(height):
        factor = tableau[i, column]
        if i != row and factor != 0:
            tableau[i, column] = 0.0
            for j in range(width):
                tableau[i, j] -= factor * tableau[row, j]
    labels[column], labels[width - 1 + row] = labels[width - 1 + row], labels[column]


@njit(cache=True, _nrt=False)
def make_feasible(tableau: np.ndarray, labels: np.ndarray) -> bool:
    """Dual simplex on the last row, from rows that read `tableau[i, :-1] · x ≤ tableau[i, -1]`."""
    rows, columns = tableau.shape[0] - 2, tableau.shape[1] - 1
    for index in range(rows + columns):
        labels[index] = index
    for j in range(columns):
        tableau[-1, j] = 1 + j / 64  # unequal, so that ties are rare
    for _ in range(_MOST_PIVOTS):
        row, column, worst, least = -1, -1, -_TINY, np.inf
        for i in range(rows):
            if tableau[i, columns] < worst:
                row, worst = i, tableau[i, columns]
        if row < 0:
            return True
        for j in range(columns):
            if tableau[row, j] < -_TINY and tableau[-1, j] < -least * tableau[row, j]:
                column, least = j, -tableau[-1, j] / tableau[row, j]
        if column < 0:
            return False
        _pivot(tableau, labels, row, column)
    return False


@njit(cache=True, _nrt=False)
def maximise(tableau: np.ndarray, labels: np.ndarray, gain: np.ndarray, x: np.ndarray) -> float:
    """Primal simplex from a feasible tableau of a bounded LP. Fills `x` and returns its gain."""
    rows, columns = tableau.shape[0] - 2, tableau.shape[1] - 1
    for j in range(columns + 1):
        tableau[rows, j] = -gain[labels[j]] if j < columns and labels[j] < columns else 0.0
    for i in range(rows):
        if labels[columns + i] < columns:
            for j in range(columns + 1):
                tableau[rows, j] += gain[labels[columns + i]] * tableau[i, j]
    for pivots in range(_MOST_PIVOTS):
        row, column, best, least = -1, -1, np.inf, np.inf
        for j in range(columns):
            rank = tableau[rows, j] if pivots < _BLAND_AFTER else labels[j]
            if tableau[rows, j] < -_TINY and rank < best:
                column, best = j, rank
        if column < 0:
            break
        for i in range(rows):
            if tableau[i, column] > _TINY:
                ratio = max(tableau[i, columns], 0.0) / tableau[i, column]
                if ratio < least or (
                    ratio == least and labels[columns + i] < labels[columns + row]
                ):
                    row, least = i, ratio
        if row < 0:
            break
        _pivot(tableau, labels, row, column)
    x[:] = 0.0
    for i in range(rows):
        if labels[columns + i] < columns and tableau[i, columns] > _TINY:
            x[labels[columns + i]] = tableau[i, columns]
    return tableau[rows, columns]
